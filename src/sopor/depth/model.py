"""What a trained model is to the engine and to the model file."""

import hashlib
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sopor._output import staged_file, stamp, write_json
from sopor._settings import plain_settings
from sopor._types import Columns
from sopor.recording import Recording
from sopor.tracks.contract import Measure, Panel

FORMAT_VERSION = 2
_FINGERPRINT_SAMPLES = 2**16

Label = int | float | str
"""A class, as the labels name it."""
Predictor = Callable[[Columns], Columns]
"""Takes the trend's columns for the next seconds and returns its own. It may keep state between calls."""


@dataclass(frozen=True)
class Provenance:
    """Where a model came from.

    `fingerprints` identify the training recordings by content, so that an evaluation can tell when it
    is scoring a model on its own training data.
    """

    n_subjects: int = 0
    fingerprints: tuple[str, ...] = ()
    simulated: bool = False
    credit: str = ""


def fingerprint(recording: Recording) -> str:
    """From where the middle of the signal rises, which neither its file name, format nor unit changes."""
    start = max(recording.n_times - _FINGERPRINT_SAMPLES, 0) // 2
    samples = recording.pick(recording.default_channel).get_data(start, start + _FINGERPRINT_SAMPLES)[0]
    return hashlib.sha256(np.packbits(np.diff(samples) > 0).tobytes()).hexdigest()[:16]


class ModelContract(ABC):
    """What the engine and the model file ask of a model. It is internal, like all that is not exported."""

    def needed_measures(self) -> tuple[Measure, ...]:
        """The measures whose columns the predictor reads."""
        return ()

    def output_panels(self) -> tuple[Panel, ...]:
        """How to draw the predictor's numeric columns."""
        return ()

    def check_rate(self, sfreq: float) -> None:  # noqa: B027 (most models take any rate)
        """Raise `InputError` if a signal at this rate can't give the features that it was trained on."""

    @abstractmethod
    def start_predictor(self) -> Predictor:
        """A predictor for a new stream. A classifier's returns `predicted`, None where it has no answer."""

    @abstractmethod
    def stored_parameters(self) -> dict[str, Any]:
        """What was learned, as values that JSON can hold."""

    @classmethod
    @abstractmethod
    def restore(cls, method: str, settings: Mapping[str, Any], parameters: Mapping[str, Any]) -> Self:
        """The inverse of `save`. It checks shapes, so that a damaged file fails here and not later."""


class Model(ModelContract):
    """A trained model, from `sopor.load_model` or `sopor.train`. Give it to `analyze` or `Monitor`."""

    method: str
    settings: Any
    provenance: Provenance = Provenance()
    name: str = "unsaved"
    """What summaries call it: the name of a model that comes with sopor, or of its file."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as one JSON file at `path`, for `sopor.load_model` and `--model`."""
        document = stamp("model", FORMAT_VERSION) | {
            "method": self.method,
            "settings": plain_settings(self.settings),
            "provenance": plain_settings(self.provenance),
            "parameters": self.stored_parameters(),
        }
        with staged_file(path) as scratch:
            write_json(scratch, document, indent=None)
