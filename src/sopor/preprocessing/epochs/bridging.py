"""Filling short gaps in a segment, so that its complexity and spectrum stay as they would have been."""

import numpy as np

from sopor._masks import true_runs
from sopor._types import Floats
from sopor.preprocessing.seconds import Seconds
from sopor.preprocessing.soundness import judge_seconds

MAINS_LINES = (50, 60, 100, 120, 150, 180)
BRIDGED = "bridged"
"""The verdict on a second that lacks at most half of its samples, and whose others are sound."""


def judge_around_gaps(seconds: Seconds) -> np.ndarray:
    """As `judge_seconds`, (n_channels, n_seconds), but a second with a short gap is judged by the rest."""
    verdicts = judge_seconds(seconds)
    for channel, k in np.argwhere(verdicts == "gap"):
        second = seconds.samples[channel, seconds.edges[k] : seconds.edges[k + 1]]
        present = second[np.isfinite(second)]
        if 2 * present.size >= second.size:
            verdict = judge_seconds(Seconds(present[None], np.array([0, present.size]), 0)).item()
            verdicts[channel, k] = BRIDGED if verdict == "ok" else verdict
    return verdicts


def bridge_gaps(segment: Floats, rate: int, most_missing: float) -> Floats:
    """`segment` (n_channels, n_times), filled in each channel that lacks the share `most_missing` or less.

    A straight line would read as low complexity, and so as deep anesthesia. So it carries the mirror image
    of the samples beside the gap, less their own straight line, which leaves no step at either end. Mains hum
    runs on through the gap, since a break in its phase would spread beyond a notch and read as gamma.
    """
    missing = np.isnan(segment)
    bridged = segment.copy()
    for channel in np.flatnonzero(missing.any(axis=1) & (missing.mean(axis=1) <= most_missing)):
        for start, stop in true_runs(missing[channel]):
            n = stop - start + 2
            first = max(start - n - rate // 2, 0)
            x = segment[channel, first : stop + n + rate // 2]
            hum, known, times = _hum(x, rate), np.isfinite(x), np.arange(x.size)
            rest, gap = np.interp(times, times[known], (x - hum)[known]), slice(start - first, stop - first)
            beside = (rest[gap.start - n : gap.start] if start >= n else rest[gap.stop : gap.stop + n])[::-1]
            wiggles = beside - np.linspace(beside[0], beside[-1], n)
            bridged[channel, start:stop] = rest[gap] + wiggles[1:-1] + hum[gap]
    return bridged


def _hum(x: Floats, rate: int) -> Floats:
    """The mains lines that best fit the known samples, at every sample. Their phases may drift evenly."""
    phases = 2 * np.pi * np.outer(np.arange(x.size) / rate, [hz for hz in MAINS_LINES if hz + 1 < rate / 2])
    steady = np.hstack([np.cos(phases), np.sin(phases)])
    lines = np.hstack([steady, steady * np.linspace(-1, 1, x.size)[:, None]])
    # Fitted to the steps, so that an offset and slow waves don't leak into it.
    known = np.isfinite(np.diff(x))
    return lines @ np.linalg.lstsq(np.diff(lines, axis=0)[known], np.diff(x)[known])[0]
