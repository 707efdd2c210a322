"""What a source of live samples is, and what the sources without a file share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from threading import Event

import numpy as np

from sopor._types import Floats
from sopor.io.contents import Channel, Contents
from sopor.io.formats.matrix import Matrix
from sopor.io.reading import assemble
from sopor.recording import Recording

TICK_S = 0.1
STALL_S = 2.2
"""The silence after which a source has stalled. It leaves the page time to say so within 3 s."""

_GAP_PIECE_VALUES = 2**17


@dataclass(frozen=True)
class ReadOptions:
    """As for `sopor.read`."""

    sfreq: float | None = None
    channel: str | None = None
    unit: str | None = None
    scale: float | None = None


class Source(ABC):
    name: str

    speed: float | None = None
    """The pace of a replay. None for a stream, whose samples nobody could check beforehand."""

    lag_s = 0.0
    """How long the latest chunk had waited, which grows if the analysis can't keep up with a stream."""

    @abstractmethod
    def open(self, stop: Event) -> Recording | None:
        """Wait until the source can say what it holds; None if stopped first.

        A stream's recording describes the channels and holds no signal. Later warnings go to its notes.
        """

    @abstractmethod
    def chunks(self, stop: Event) -> Iterator[Floats]:
        """Microvolts shaped (n_channels, n) as they come, until the end or `stop`.

        Lost time is NaN. While nothing comes, there is an empty chunk every `TICK_S`.
        """


class StreamLayout:
    """The choice of a stream's channels and their units, by the rules that hold for files."""

    def __init__(
        self, name: str, described: Sequence[tuple[str, str, bool]], sfreq: float | None, options: ReadOptions
    ) -> None:
        """`described` has the name and unit of each channel, and whether it is known to be no EEG."""
        # A 1 on each channel in turn comes out as its weight in each of the chosen channels.
        ones = Matrix.of(np.eye(len(described)))
        channels = [
            Channel(label, ones, row, sfreq, unit, auxiliary)
            for row, (label, unit, auxiliary) in enumerate(described)
        ]
        self.recording = assemble(Contents("stream", channels), name, **vars(options))
        self._weights = self.recording.data
        self._columns = [np.flatnonzero(row) for row in self._weights]
        self.nothing = np.empty((len(self._columns), 0))

    def microvolts(self, values: Floats) -> Floats:
        """From (n, the stream's channels) to (the chosen channels, n)."""
        with np.errstate(over="ignore", invalid="ignore"):
            terms = (
                values[:, used] * row[used] for row, used in zip(self._weights, self._columns, strict=True)
            )
            samples = np.array([each.sum(axis=1) for each in terms])
        return np.where(np.isinf(samples), np.nan, samples)

    def gap(self, duration_s: float) -> Iterator[Floats]:
        n_times, at_once = round(duration_s * self.recording.sfreq), _GAP_PIECE_VALUES // len(self._columns)
        for start in range(0, n_times, at_once):
            yield np.full((len(self._columns), min(at_once, n_times - start)), np.nan)
