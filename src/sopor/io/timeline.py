"""The sampling rate and the gaps that a column of times implies."""

import math
from dataclasses import dataclass

import numpy as np

from sopor._types import Floats, Ints
from sopor.errors import InputError
from sopor.io.arrival import LONGEST_STEP_BACK_S, SENDERS_JITTER_S, Pace, arrival_pace
from sopor.io.contents import Run, Spliced
from sopor.io.limits import check_extent, span_text
from sopor.recording import SampleSource

TIME_NAMES = (
    *("time", "t", "times", "timestamp", "timestamps", "datetime", "date_time", "clock", "elapsed"),
    *(
        "elapsed_time",
        "time_stamp",
        "seconds",
        "secs",
        "sec",
        "milliseconds",
        "ms",
        "minutes",
        "zeit",
        "date",
    ),
)
RATE_TOLERANCE = 0.002
_SLOWEST_HZ = 10.0
_DRIFT_S = 0.5
_LONGEST_BURST_S = 0.25
_USUAL_RATES = (100, 125, 128, 200, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)


@dataclass(frozen=True)
class Timeline:
    """Unbroken runs of samples: the row where each begins (then the row count), and its place in time."""

    sfreq: float
    edges: Ints
    places: Ints
    notes: tuple[str, ...] = ()

    def place(self, rows: Ints) -> Ints:
        """The sample at which each of these rows lies, once the gaps are put back."""
        return rows + (self.places - self.edges[:-1])[np.searchsorted(self.edges, rows, side="right") - 1]

    def spread(self, source: SampleSource) -> SampleSource:
        """The source with its gaps put back."""
        if len(self.places) == 1:
            return source
        runs = zip(self.edges.tolist(), np.diff(self.edges).tolist(), self.places.tolist(), strict=False)
        return Spliced([Run(source, first, length, at) for first, length, at in runs])


def find_timeline(
    times: Floats, *, name: str, sfreq: float | None, in_seconds: bool, by_arrival: bool = False
) -> Timeline:
    """Fit a steady rate to `times`, which may be rounded, broken by gaps, incomplete or those of arrival.

    Unless `in_seconds`, the times may also be milliseconds or sample numbers; `sfreq` then settles it.
    `by_arrival` is for times that are known to be those of arrival, however steady they look.
    """
    times = _filled(times, name)
    first, times = times[0], times - times[0]
    pace = _pace(times, name, in_seconds, by_arrival)
    period, edges, stray = pace.period, pace.edges, pace.stray
    if not period > 0:
        raise InputError(f"the times in {name} are too uneven to give a rate; remove them and give --sfreq")
    second, notes = (1.0, []) if in_seconds else _second(period, name, sfreq)
    check_extent(name, sfreq=second / period, duration_s=times[-1] / second)
    if stray > max(2 * pace.tick, _DRIFT_S * second):
        raise InputError(
            f"the times in {name} stray {span_text(stray / second)} from a steady rate; "
            "split the file where its rate changes, or remove the times and give --sfreq"
        )
    rate = second / period
    # Rounded times can't tell a rate from the plain one next to it.
    slack = min(2 * stray / (period * np.diff(edges).max()), 0.01) + 1e-9
    usual = min(_USUAL_RATES, key=lambda each: abs(each - rate))
    plain = (sfreq or usual, usual, round(rate), round(rate, 3))
    rate = float(next((near for near in plain if abs(near / rate - 1) <= slack), rate))
    places = np.round(pace.starts / (period if pace.by_arrival else second / rate)).astype(np.int64)
    places = edges[:-1] + np.maximum.accumulate(places - edges[:-1])
    if lost := places[-1] - edges[-2]:
        notes.append(gaps_note(name, len(places) - 1, lost / rate))
    if pace.set_back:
        notes.append(
            f"the times in {name} step back by {span_text(pace.set_back / second)} for good; "
            "the samples keep their order, so check that no rows are repeated"
        )
    if 1 < abs(first / second) < 1e8:
        notes.append(
            f"the times in {name} start at {first / second:.6g} s; results and labels count from 0 there"
        )
    return Timeline(rate, edges, places, tuple(notes))


def gaps_note(name: str, count: int, total_s: float) -> str:
    return f"{name} has {count:,} gap{'s' if count > 1 else ''}, {span_text(total_s)} in all"


def looks_like_times(values: Floats) -> bool:
    """True for values that rise and hardly ever step back, as no brain signal does."""
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    rises, falls = np.sum(steps > 0), np.sum(steps < 0)
    if steps.size < 16 or falls > rises / 8 or steps.min() < -np.ptp(values) / 50:
        return False
    # Whole numbers that seldom rise are packets or stages, unless they are large enough for a clock.
    return bool(rises > 0.2 * steps.size or (rises >= 8 and (values[0] > 1e6 or np.any(values % 1 > 0))))


def _pace(times: Floats, name: str, in_seconds: bool, by_arrival: bool) -> Pace:
    """By the recorder's own clock where the times are that steady, else as times of arrival."""
    steps = np.diff(times)
    if steps.max() > 0:
        lag = max(len(steps) // 8, 1)
        rough = np.median(np.abs(np.diff(times[::lag]))) / lag or np.ptp(times) / len(steps)
        second = 1.0 if in_seconds else 1e3 ** max(math.ceil(math.log(rough * _SLOWEST_HZ, 1e3)), 0)
    if steps.max() <= 0 or steps.min() < -min(LONGEST_STEP_BACK_S * second, times[-1] / 10):
        raise InputError(
            f"the times in {name} don't rise at sample {steps.argmin() + 2:,}; sort or split the file, "
            "or remove the times and give --sfreq"
        )
    tick = float(np.median(steps[steps > 0]))
    if by_arrival or steps.min() <= tick / 2 or _in_packets(steps, tick, second):
        return arrival_pace(times, second, SENDERS_JITTER_S * by_arrival)
    edges = _edges(times, steps, tick)
    period, stray = _fit_period(times, edges)
    return Pace(period, edges, times[edges[:-1]], stray, tick, by_arrival=False)


def _in_packets(steps: Floats, tick: float, second: float) -> bool:
    """True where short bursts alternate with pauses that are too long, or too uneven, to be lost samples."""
    pauses = np.flatnonzero(steps > 1.5 * tick)
    if len(pauses) < 3:
        return False
    burst, pause = np.median(np.diff(pauses)) * tick, np.median(steps[pauses]) - tick
    on_grid = np.abs(steps / tick - np.round(steps / tick)).max() < 0.2
    return (
        bool(pause > 2 * burst and burst < _LONGEST_BURST_S * second)
        if on_grid
        else bool(pause > 0.4 * burst and burst < 2 * _LONGEST_BURST_S * second)
    )


def _filled(times: Floats, name: str) -> Floats:
    known = np.isfinite(times)
    if known.sum() < 2:
        raise InputError(f"{name} has fewer than two times, so under 2 s of signal; give a longer recording")
    if known.all():
        return times
    rows, values = np.flatnonzero(known), times[known]
    step = np.median(np.diff(values) / np.diff(rows))
    every = np.arange(len(times))
    last = np.maximum(np.searchsorted(rows, every, side="right") - 1, 0)
    # Between two known times the samples are spread evenly, unless a gap lies there.
    own = np.append(np.diff(values) / np.diff(rows), step)
    steps = np.where(own > 1.25 * step, step, own)
    return values[last] + steps[last] * (every - rows[last])


def _edges(times: Floats, steps: Floats, tick: float) -> Ints:
    def split(longest: float) -> Ints:
        return np.concatenate([[0], np.flatnonzero(steps > longest) + 1, [len(times)]])

    strict = split(1.5 * tick)
    if len(strict) - 2 > max(0.02 * len(steps), 4):
        # So many long steps are rounding or jitter if a steady rate runs through them, else lost samples.
        usual = min(float(np.quantile(steps, 0.99)), 64 * tick)
        loose = split(2 * usual)
        if _fit_period(times, loose)[1] <= 1.5 * usual:
            return loose
    return strict


def _fit_period(times: Floats, edges: Ints) -> tuple[float, float]:
    """The least-squares slope that the runs share, and the furthest that a time lies from it."""
    lengths = np.diff(edges)
    rows = np.arange(len(times), dtype=float)
    rows -= np.repeat(edges[:-1] + (lengths - 1) / 2, lengths)
    centered = times - np.repeat(np.add.reduceat(times, edges[:-1]) / lengths, lengths)
    if not rows.any():
        return math.nan, math.inf
    period = float(rows @ centered / (rows @ rows))
    centered -= period * rows
    return period, float(max(centered.max(), -centered.min()))


def _second(period: float, name: str, sfreq: float | None) -> tuple[float, list[str]]:
    """How many units of an unlabeled time column make a second."""
    counts_samples = math.isclose(period, 1, rel_tol=1e-6)
    if sfreq is not None:
        if counts_samples:
            return sfreq * period, []
        return min((1.0, 1e3, 1e6, 1e9), key=lambda second: abs(math.log(second / period / sfreq))), []
    if 1 / period >= _SLOWEST_HZ:
        return 1.0, []
    if counts_samples or 1e3 / period < _SLOWEST_HZ:
        raise InputError(
            f"the times in {name} rise by {period:g} a sample and state no unit; give the rate with --sfreq"
        )
    return 1e3, [f"the times in {name} state no unit; as milliseconds they give {1e3 / period:.6g} Hz"]
