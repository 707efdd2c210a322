"""What the loop asks of a plant."""

import abc

import numpy as np

from sopor._types import Floats
from sopor.recording import Recording


class Plant(abc.ABC):
    first: float = np.nan
    """What is measured before the first second, if anything."""
    unseen: Floats | None = None
    """Where the last `step` gave NaN, what the patients' curves would have read."""

    @abc.abstractmethod
    def step(self, ce_ug_ml: Floats, remifentanil_ng_ml: Floats | float, second: int) -> Floats:
        """Each patient's measurement at the end of this second, before noise is added."""

    def recording(self) -> Recording | None:
        """The EEG, if the plant makes one and was told to keep it."""
        return None
