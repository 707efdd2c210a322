"""What the measures on the papers' cleaned 1 s epochs share."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from sopor._types import Bools, Columns, Floats
from sopor.preprocessing.epochs.cleaning import CleanEpochs, EpochSettings, Signal
from sopor.preprocessing.seconds import Seconds
from sopor.tracks.contract import BaseTracker, Stream


class EpochTracker(BaseTracker):
    """Gives `columns` for each accepted epoch, and in `<prefix>_artifact` why another was rejected."""

    signal: ClassVar[Signal]
    prefix: ClassVar[str]

    def __init__(self, stream: Stream, settings: EpochSettings, columns: list[str]) -> None:
        self._main = stream.main
        self._columns = columns
        self._epochs = CleanEpochs(stream.sfreq, self.signal, settings)
        self.notes = self._epochs.notes

    def update(self, seconds: Seconds, usable: Bools) -> Columns:
        epochs = self._epochs.push(seconds.channel(self._main), usable)
        self.notes = self._epochs.notes
        accepted = epochs.accepted
        values = np.full((len(self._columns), len(seconds)), np.nan)
        if accepted.any():
            values[:, accepted] = self._measure(epochs.samples[accepted]).T
        return dict(zip(self._columns, values, strict=True)) | {f"{self.prefix}_artifact": epochs.reason}

    @abstractmethod
    def _measure(self, epochs: Floats) -> Floats:
        """From the next accepted epochs, (n, n_times), to (n, n_columns)."""
