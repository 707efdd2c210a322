"""Stamps that tell when samples arrived, not when they were taken: packets, bursts, small steps back.

A sample never arrives before it is taken. So the promptest samples keep to the recorder's clock, a delay
is made up soon after, and only a rise of the lateness that lasts is a gap.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sopor._types import Floats, Ints

LONGEST_STEP_BACK_S = 2.0
"""A stamp that steps back further is from a clock that began anew."""
SENDERS_JITTER_S = 0.1
_BLOCK_S = 2.0
_LONGEST_BACKLOG_S = 120.0


@dataclass(frozen=True)
class Pace:
    """Unbroken runs of samples at a steady `period`, in the unit of the stamps.

    `edges` has the row where each run begins, then the row count, and `starts` the time at which each does.
    `stray` is how far the stamps lie from that, and `tick` is their usual step. `set_back` is how
    far they step back for good, in all.
    """

    period: float
    edges: Ints
    starts: Floats
    stray: float
    tick: float
    by_arrival: bool = True
    set_back: float = 0.0


def lasting_delays(stamps: Floats, period: float, ahead: int | None = None) -> Floats:
    """For each stamp but the first, the delay before it that the next `ahead` samples (or all) leave."""
    late = stamps - stamps[0] - period * np.arange(len(stamps))
    if ahead is None or ahead >= len(late):
        return np.diff(np.minimum.accumulate(late[::-1])[::-1])
    from scipy.ndimage import minimum_filter1d

    return np.diff(minimum_filter1d(late, ahead, mode="nearest", origin=-(ahead // 2)))


def arrival_pace(stamps: Floats, second: float, shortest_gap_s: float = 0.0) -> Pace:
    """The long-run period and the real gaps. `second` is a second in the unit of the stamps."""
    steps = np.diff(stamps)
    pause = _packet_interval(steps, _usual_pause(stamps, second))
    # Each run has as many bursts as pauses, if the one before its first burst is counted too.
    period = float(np.where(steps <= 1.75 * pause, steps, pause).sum() + pause) / len(stamps)
    if not period > 0:
        return Pace(np.nan, np.array([0, len(stamps)]), np.zeros(1), np.inf, pause)
    block = int(min(max(_BLOCK_S * second, 2 * pause) / period, len(stamps))) + 1
    least = max(2 * period, pause / 2, -2 * steps.min(), shortest_gap_s * second)
    falls = _lasting_falls(stamps, period, block, SENDERS_JITTER_S * second / 2)
    # While the period is rough, only a short look ahead is safe.
    for ahead in (block, max(block, round(_LONGEST_BACKLOG_S * second / period))):
        delays = lasting_delays(stamps, period, ahead)
        lost = (delays > least) & (steps > 1.25 * pause)
        # Near the end a delay has no time to be made up, so only one that no jitter explains counts.
        lost[-block // 2 :] &= delays[-block // 2 :] > max(4 * pause, second)
        edges = np.concatenate([[0], np.flatnonzero(lost) + 1, [len(stamps)]])
        period, stray = _fit_promptest(stamps, np.union1d(edges, falls + 1), period, block)
    late = stamps - period * np.arange(len(stamps))
    rises = np.array(
        [
            late[low : min(low + ahead, high)].min() - late[max(before, low - ahead) : low].min()
            for (before, low), (_, high) in pairwise(pairwise(edges.tolist()))
        ]
    )
    # A short delay just before a gap had no time to be made up, and counts toward that gap.
    short = rises < min(SENDERS_JITTER_S * second, max(0.75 * pause, 4 * period))
    real = (rises > least / 2) & ~(short & (np.diff(edges)[1:] < block))
    lost_so_far = np.cumsum(np.maximum(rises, 0))[real]
    edges = edges[np.concatenate([[True], real, [True]])]
    starts = period * edges[:-1] + np.append(0, lost_so_far)
    return Pace(period, edges, starts, stray + period / 2, pause, set_back=-float(steps[falls].sum()))


def _lasting_falls(stamps: Floats, period: float, block: int, least: float) -> Ints:
    """The steps back after which the stamps stay early, as when a clock is set or rows are repeated."""
    steps = np.diff(stamps)

    def lasts(at: int) -> bool:
        low, high = max(at + 1 - block, 0), min(at + 1 + block, len(stamps))
        late = stamps[low:high] - period * np.arange(high - low)
        before, after = np.split(late, [at + 1 - low])
        return bool(before.min() - np.quantile(after, 0.25) > -steps[at] / 2)

    return np.array([at for at in np.flatnonzero(steps < -least).tolist() if lasts(at)], dtype=np.int64)


def _packet_interval(steps: Floats, pause: float) -> float:
    """Packets that come like clockwork show their interval, also where most stretches have lost one."""
    long = steps[steps > pause / 5]
    if len(long) < 8 or len(long) > len(steps) / 3:
        return pause
    interval = float(np.median(long))
    counts = long / interval
    return interval if np.mean(np.abs(counts - np.maximum(counts.round(), 1)) < 0.3) > 0.9 else pause


def _usual_pause(stamps: Floats, second: float) -> float:
    """The longest step that most stretches of a few seconds have."""
    parts = [part for part in np.array_split(stamps, 7) if len(part) > 1]
    period = np.median([np.ptp(part) / len(part) for part in parts] or [np.float64(0)]) or np.ptp(
        stamps
    ) / len(stamps)
    steps = np.diff(stamps)
    size = int(np.clip(_BLOCK_S * second / period, 1, len(steps)))
    while True:
        stretches = steps[: len(steps) // size * size].reshape(-1, size)
        # A stretch that lies within one burst takes next to no time, and doesn't see the pause.
        seeing = stretches.sum(axis=1) >= size * period / 4
        if seeing.mean() >= 0.5 or 2 * size > len(steps):
            longest = stretches[seeing | ~seeing.any()].max(axis=1)
            pause = float(np.quantile(longest, 0.4, method="lower"))
            # Few senders wait this long, so most stretches have a gap, and the pause is among shorter steps.
            rare = pause > _BLOCK_S * second * 0.75
            return float(np.quantile(steps[steps > pause / 4], 0.5, method="lower")) if rare else pause
        size *= 2


def _fit_promptest(stamps: Floats, edges: Ints, period: float, block: int) -> tuple[float, float]:
    """The slope that the runs share through each block's promptest sample, and how far those lie from it."""
    late = stamps - period * np.arange(len(stamps))
    picked = []
    for run, (low, high) in enumerate(pairwise(edges.tolist())):
        n_blocks = max((high - low) // block, 1 + (high - low > 0.75 * block))
        bounds = np.linspace(low, high, n_blocks + 1).astype(int).tolist()
        picked += [(run, first + late[first:stop].argmin()) for first, stop in pairwise(bounds)]
    runs, rows = np.array(picked).T
    slope, misfit, kept = 0.0, np.zeros(len(rows)), np.ones(len(rows))
    within = np.diff(runs) == 0
    if within.sum() > 4:
        # The blocks within a backlog are late throughout, and each less so than the one before.
        rises, lengths = np.diff(late[rows]), np.diff(rows)
        off = rises - lengths * np.median((rises / lengths)[within])
        kept[:-1] = ~within | (off > -6 * np.median(np.abs(off[within])) - period)
    for _ in range(3):
        counts = np.maximum(np.bincount(runs, kept), 1)
        x, y = (each - (np.bincount(runs, each * kept) / counts)[runs] for each in (rows, late[rows]))
        if not (kept * x).any():
            break
        slope = float(kept * x @ y / (kept * x @ x))
        misfit = y - slope * x
        kept = (misfit <= 4 * np.median(np.abs(misfit)) + period).astype(float)
    return period + slope, float(np.quantile(np.abs(misfit), 0.8))
