"""What the field potential measures share: the paper's 10 s segments, taken from sound signal only."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np
from scipy.fft import dct, idct

from sopor._settings import check_range
from sopor._types import Bools, Columns, Floats
from sopor.errors import InputError
from sopor.preprocessing.epochs.bridging import BRIDGED, MAINS_LINES, bridge_gaps, judge_around_gaps
from sopor.preprocessing.quality import OK
from sopor.preprocessing.resampling import Resampler
from sopor.preprocessing.seconds import Seconds
from sopor.preprocessing.soundness import judge_seconds
from sopor.preprocessing.windows import Trailing
from sopor.tracks.contract import BaseTracker, Stream

_PAPERS_RATE = 500
_LOWEST_RATE = 16
_HUM_FACTOR = 8
_LEAST_LEFT = 0.05  # up to 1% of the hum leaks past the notch, and would outweigh a weaker signal


@dataclass(frozen=True, kw_only=True)
class SegmentSettings:
    """How a signal is cut for the measures of Shi, Li and Wan (2013).

    Segments last `segment_s`, and one ends every `step_s` (default: they don't overlap). They are resampled
    to `rate` (default: the paper's 500 Hz, or the signal's rate if that is lower), and lose what lies below
    `highpass` Hz, as in the paper's recordings: drift would otherwise read as low complexity. `notch`,
    which the paper lacks, removes mains hum where a segment has it. Gaps are bridged in a segment that lacks
    the share `bridge` of its samples or less, and no more than half of any second.
    """

    segment_s: int = 10
    step_s: int | None = None
    rate: int | None = None
    highpass: float = 0.3
    notch: bool = True
    bridge: float = 0.1

    def __post_init__(self) -> None:
        check_range("segment_s", self.segment_s, 2, 120)
        if self.step_s is not None and not 1 <= self.step_s <= self.segment_s:
            raise InputError(f"step_s must be from 1 to segment_s ({self.segment_s}), not {self.step_s}")
        if self.rate is not None and self.rate < _LOWEST_RATE:
            raise InputError(f"rate must be {_LOWEST_RATE} Hz or more, not {self.rate}")
        check_range("highpass", self.highpass, 0, 3)
        check_range("bridge", self.bridge, 0, 0.2)

    @property
    def every_s(self) -> int:
        return self.step_s or self.segment_s

    def ends_segment(self, time_s: np.ndarray) -> Bools:
        return (time_s >= self.segment_s) & ((time_s - self.segment_s) % self.every_s == 0)

    def rate_for(self, sfreq: float) -> int:
        """The rate of the segments of a signal at `sfreq`."""
        if round(sfreq) < _LOWEST_RATE:
            raise InputError(f"segments need {_LOWEST_RATE} Hz or more, not {sfreq:g} Hz; check --sfreq")
        if self.rate is not None and self.rate > round(sfreq):
            raise InputError(f"rate={self.rate} is above the signal's {sfreq:g} Hz; choose that or less")
        return self.rate or min(_PAPERS_RATE, round(sfreq))

    def cutting(self) -> dict[str, Any]:
        """The fields of this class alone, to hand on to other settings."""
        return {field.name: getattr(self, field.name) for field in fields(SegmentSettings)}


def is_sound(verdicts: np.ndarray) -> Bools:
    """Which verdicts on seconds let them be part of a segment."""
    return (verdicts == OK) | (verdicts == BRIDGED)


class Segmenter:
    """Cuts a stream into segments, in which a channel with a long gap, flat line or clipping is all NaN."""

    def __init__(self, sfreq: float, settings: SegmentSettings) -> None:
        self._settings = settings
        self.rate = settings.rate_for(sfreq)
        self._resampler = None if self.rate == sfreq else Resampler(sfreq, self.rate)
        self._samples = Trailing(settings.segment_s * self.rate, step=self.rate)
        self._sound = Trailing(settings.segment_s, fill=False)

    def push(self, seconds: Seconds) -> Iterator[tuple[np.ndarray, Floats | None]]:
        """For each second: each channel's verdict, and the (n_channels, n_times) segment that it ends."""
        verdicts = (judge_around_gaps if self._settings.bridge else judge_seconds)(seconds)
        whole = self._sound.push(is_sound(verdicts)).min(axis=-1)
        windows = self._samples.push(self._resampler.push(seconds) if self._resampler else seconds.samples)
        for k, ends in enumerate(
            self._settings.ends_segment(seconds.elapsed_s + 1 + np.arange(len(seconds)))
        ):
            segment = self._filter(np.where(whole[:, k, None], windows[:, k], np.nan)) if ends else None
            yield verdicts[:, k], segment

    def _filter(self, segment: Floats) -> Floats:
        """Filter by cosine transform. A filter with memory would ring into the segments after a fault."""
        settings = self._settings
        cosines = dct(bridge_gaps(segment, self.rate, settings.bridge))
        cosines[:, 0] = 0
        freqs = np.arange(cosines.shape[1]) / (2 * settings.segment_s)
        cosines[:, freqs < settings.highpass] = 0
        if settings.notch:
            _remove_hum(cosines, freqs)
        return idct(cosines)


def _remove_hum(cosines: Floats, freqs: Floats) -> None:
    """Zero 1 Hz on each side of a mains line that stands out. A channel of little else becomes NaN."""
    power = cosines**2
    for mains in MAINS_LINES:
        first, start, stop, last = np.searchsorted(freqs, mains + np.array([-3, -1, 1, 3]))
        if stop < freqs.size:
            beside = np.concatenate([power[:, first:start], power[:, stop:last]], axis=1)
            cosines[power[:, start:stop].mean(axis=1) > _HUM_FACTOR * beside.mean(axis=1), start:stop] = 0
    cosines[(cosines**2).sum(axis=1) < _LEAST_LEFT * power.sum(axis=1)] = np.nan


class SegmentTracker(BaseTracker):
    """A measure of segments. Its value stands until the next segment ends or the signal fails.

    The engine's `usable` is not heeded, since field potentials exceed its limits for scalp EEG.
    """

    quality_column: ClassVar[str | None] = None
    """Where to give the verdict on each second."""

    def __init__(self, stream: Stream, settings: SegmentSettings) -> None:
        self._main, self._sfreq = stream.main, stream.sfreq
        self._segmenter = Segmenter(stream.sfreq, settings)
        self.rate = self._segmenter.rate
        self._why_rate = ""
        if settings.rate is not None and settings.rate < round(stream.sfreq):
            self._why_rate = (
                f", not the signal's {stream.sfreq:g} Hz, because a model keeps the rate that it was trained "
                "at (or the option rate says so); run the measure without either"
            )
        self._latest: Columns = {}
        self._left_out: tuple[str, ...] = ()
        self._measured = False
        self._nothing_yet = (
            f"there has been no segment of {settings.segment_s} s without a long gap, flat line, clipping or "
            "overwhelming hum, so the measures and predictions that need one are empty"
        )

    @abstractmethod
    def measure(self, segment: Floats) -> Columns:
        """The panels' columns along the last axis. An array measure takes all channels as a whole."""

    def _leave_out(self, tops: dict[str, float]) -> None:
        """Note the columns whose highest frequency is above the Nyquist rate."""
        self.notes = self._left_out = tuple(
            f"{column} is left out: it needs a rate of {2 * top:g} Hz, and the segments have {self.rate} Hz"
            + self._why_rate * (2 * top <= self._sfreq)
            for column, top in tops.items()
            if top > self.rate / 2
        )

    def update(self, seconds: Seconds, usable: Bools) -> Columns:
        columns = {name: np.full(len(seconds), np.nan) for panel in self.panels for name in panel.columns}
        if not self.uses_all_channels:
            seconds = seconds.channel(self._main)
        quality = np.empty(len(seconds), dtype=object)
        for k, (verdicts, segment) in enumerate(self._segmenter.push(seconds)):
            quality[k] = verdicts[0]
            spoiled = segment is not None and np.isnan(segment).any(axis=1).all()
            if spoiled or not is_sound(verdicts).any():
                self._latest = {}
            elif segment is not None:
                self._latest = self.measure(segment if self.uses_all_channels else segment[0])
                self._measured = True
            for name, value in self._latest.items():
                columns[name][k] = value
        self.notes = self._left_out if self._measured else (*self._left_out, self._nothing_yet)
        return columns | {self.quality_column: quality} if self.quality_column else columns
