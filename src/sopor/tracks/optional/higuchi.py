"""Higuchi's fractal dimension of each second, on 6-47 Hz."""

from dataclasses import dataclass

from sopor._settings import check_range
from sopor._types import Floats
from sopor.errors import InputError
from sopor.measures.higuchi import higuchi_fd
from sopor.preprocessing.epochs.cleaning import EpochSettings
from sopor.preprocessing.epochs.filters import RATES
from sopor.tracks.contract import Panel, Stream
from sopor.tracks.epochs import EpochTracker

COLUMN = "higuchi_fd"


@dataclass(frozen=True, kw_only=True)
class Settings(EpochSettings):
    """The dimension depends on the `rate` of the epochs, so it is the same for every recording.

    The paper has 400 Hz and gives no `kmax`. With 8 there, the longest lag is 20 ms, too short to tell
    the slower rhythms of anesthesia apart.
    """

    kmax: int = 8
    rate: int = 200

    def __post_init__(self) -> None:
        EpochSettings.__post_init__(self)
        if self.rate not in (100, 200, 400):
            raise InputError(f"Higuchi's rate must be 100, 200 or 400 Hz, not {self.rate}")
        check_range("kmax", self.kmax, 2, self.rate // 2)


class Tracker(EpochTracker):
    signal = "higuchi"
    prefix = "higuchi"
    panels = (Panel("Higuchi fractal dimension", (COLUMN,)),)

    def __init__(self, stream: Stream, settings: Settings) -> None:
        super().__init__(stream, settings, [COLUMN])
        self._kmax, self._step = settings.kmax, RATES["higuchi"] // settings.rate

    def _measure(self, epochs: Floats) -> Floats:
        return higuchi_fd(epochs[:, :: self._step], self._kmax)[:, None]
