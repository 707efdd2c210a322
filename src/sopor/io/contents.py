"""What a format's reader hands over: channels in the file's own units, and what goes with them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import numpy as np

from sopor._types import Floats
from sopor.errors import InputError, SoporError
from sopor.recording import Annotation, Reference, SampleSource

GAP_LABEL = "BAD_ACQ_SKIP"
"""The annotation over samples that only fill a gap, as MNE names it. `:CHANNEL` limits it to one channel."""
_BLOCK_SAMPLES = 2**17


@dataclass(frozen=True)
class Channel:
    """Row `row` of `source`. `sfreq` is None and `unit` is empty where the file doesn't state them.

    `variable` is the MATLAB or NumPy variable that holds it, by which it can be asked for too. `step` is
    what `source` gives for one stored count, where the reader applied the file's scale.
    """

    name: str
    source: SampleSource
    row: int
    sfreq: float | None
    unit: str = ""
    auxiliary: bool = False
    variable: str = ""
    step: float = 1.0


@dataclass
class Contents:
    """`notes` become warnings. `rate_origin` names what gave the rate, for when --sfreq contradicts it."""

    format: str
    channels: list[Channel]
    annotations: list[Annotation] = field(default_factory=list)
    references: dict[str, Reference] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    start: datetime | None = None
    simulated: bool = False
    rate_origin: str = "header"


@dataclass(frozen=True)
class Run:
    """`length` samples of `source`, from its sample `first`, that belong at sample `at` of a recording."""

    source: SampleSource
    first: int
    length: int
    at: int


class Spliced:
    """Runs of samples on one time axis, with NaN between them. Where two overlap, the earlier one stands."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self._runs: list[Run] = []
        end = 0
        for run in sorted(runs, key=lambda run: run.at):
            covered = max(end - run.at, 0)
            if covered < run.length:
                self._runs.append(
                    Run(run.source, run.first + covered, run.length - covered, run.at + covered)
                )
                end = run.at + run.length
        self._ends = np.array([run.at + run.length for run in self._runs])
        self.shape = (runs[0].source.shape[0], end)

    def gaps(self) -> list[int]:
        """The samples in each gap between two runs."""
        return [gap for a, b in pairwise(self._runs) if (gap := b.at - a.at - a.length)]

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        out = np.full((len(channels), stop - start), np.nan)
        for index in range(np.searchsorted(self._ends, start, side="right"), len(self._runs)):
            run = self._runs[index]
            if run.at >= stop:
                break
            low, high = max(start, run.at), min(stop, run.at + run.length)
            shift = run.first - run.at
            out[:, low - start : high - start] = run.source.read(channels, low + shift, high + shift)
        return out


class Blanked:
    """The first `n_times` samples of a source, with gaps at (start, stop, channel or None for all)."""

    def __init__(
        self, source: SampleSource, gaps: Sequence[tuple[int, int, int | None]], n_times: int
    ) -> None:
        self._source, self._gaps = source, gaps
        self._bounds = np.array([gap[:2] for gap in gaps]).reshape(-1, 2)
        self.shape = (source.shape[0], n_times)

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        out = self._source.read(channels, start, stop)
        for index in np.flatnonzero((self._bounds[:, 0] < stop) & (self._bounds[:, 1] > start)):
            low, high, channel = self._gaps[int(index)]
            rows = slice(None) if channel is None else np.equal(channels, channel)
            out[rows, max(low - start, 0) : high - start] = np.nan
        return out


class Calibrated:
    """Each row of a source times its gain, plus its offset. The stored value `missing` is a gap."""

    def __init__(
        self, source: SampleSource, gains: Sequence[float], offsets: Sequence[float], missing: float = np.nan
    ) -> None:
        self._source, self._missing, self.shape = source, missing, source.shape
        self._gains, self._offsets = (np.array(each, dtype=float)[:, None] for each in (gains, offsets))

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        stored, rows = self._source.read(channels, start, stop), list(channels)
        return np.where(stored == self._missing, np.nan, stored * self._gains[rows] + self._offsets[rows])


class Gathered:
    """Rows of several sources as one source, each times its gain. Infinities and short ends become gaps."""

    def __init__(self, channels: Sequence[Channel], gains: Sequence[float]) -> None:
        self._channels, self._gains = channels, np.array(gains, dtype=float)
        self.shape = (len(channels), max(channel.source.shape[1] for channel in channels))

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        places: dict[SampleSource, list[int]] = {}
        for place, index in enumerate(channels):
            places.setdefault(self._channels[index].source, []).append(place)
        parts = [
            self._read_source(source, [channels[place] for place in group], start, stop)
            for source, group in places.items()
        ]
        if len(parts) == 1:
            return parts[0]
        out = np.empty((len(channels), stop - start))
        for group, part in zip(places.values(), parts, strict=True):
            out[group] = part
        return out

    def _read_source(self, source: SampleSource, channels: list[int], start: int, stop: int) -> Floats:
        end = min(stop, source.shape[1])
        if end <= start:
            return np.full((len(channels), stop - start), np.nan)
        samples = source.read([self._channels[index].row for index in channels], start, end)
        if np.any(self._gains[channels] != 1):
            with np.errstate(over="ignore", invalid="ignore"):
                samples = samples * self._gains[channels, None]
        if (infinite := np.isinf(samples)).any():
            samples = np.where(infinite, np.nan, samples)
        return samples if end == stop else np.pad(samples, ((0, 0), (0, stop - end)), constant_values=np.nan)


def stretches_where(
    source: SampleSource, holds: Callable[[Floats], np.ndarray], fewest: int
) -> list[tuple[int, int]]:
    """The (start, stop) of each run of `fewest` samples or more for which `holds(all channels)` is True."""
    found: list[tuple[int, int]] = []
    begun = 0
    rows, n_times = range(source.shape[0]), source.shape[1]
    for start in range(0, n_times, _BLOCK_SAMPLES):
        others = start + np.flatnonzero(
            ~holds(source.read(rows, start, min(start + _BLOCK_SAMPLES, n_times)))
        )
        starts = np.append(begun, others + 1)
        long = others - starts[:-1] >= fewest
        found += zip(starts[:-1][long].tolist(), others[long].tolist(), strict=True)
        begun = int(starts[-1])
    return found + [(begun, n_times)] * (n_times - begun >= fewest)


@contextmanager
def parsing(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a parser raises on a damaged file into one line.

    The parser's own message is left to the traceback, since it may quote a header that names the patient.
    """
    try:
        yield
    except SoporError:
        raise
    except (FileNotFoundError, PermissionError) as error:
        missing = Path(error.filename).name if error.filename else f"a file that {path.name} points to"
        raise InputError(
            f"can't open {missing}: {error.strerror or 'not found'}; check that it is there and readable"
        ) from error
    except MemoryError as error:
        raise InputError(f"{path.name} doesn't fit in memory; split it, or save it as EDF") from error
    except Exception as error:
        raise InputError(f"{path.name} is cut, damaged or not {kind}; copy or export it again") from error
