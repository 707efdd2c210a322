"""Filling short gaps in a segment, so that its complexity and spectrum stay as they would have been."""

import numpy as np

from sopor._types import Floats
from sopor.preprocessing.seconds import Seconds
from sopor.preprocessing.soundness import judge_seconds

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


def bridge_gaps(segment: Floats, most_missing: float) -> Floats:
    """`segment` (n_channels, n_times), filled in each channel that lacks the share `most_missing` or less.

    A straight line would read as low complexity, and so as deep anesthesia. So it carries the mirror image
    of the samples beside the gap, less their own straight line, which leaves no step at either end.
    """
    missing = np.isnan(segment)
    bridged = segment.copy()
    for channel in np.flatnonzero(missing.any(axis=1) & (missing.mean(axis=1) <= most_missing)):
        x, gaps, times = bridged[channel], missing[channel], np.arange(segment.shape[1])
        x[gaps] = np.interp(times[gaps], times[~gaps], x[~gaps])
        for start, stop in np.flatnonzero(np.diff(gaps, prepend=False, append=False)).reshape(-1, 2):
            n = stop - start + 2
            beside = (x[start - n : start] if start >= n else x[stop : stop + n])[::-1]
            x[start:stop] += (beside - np.linspace(beside[0], beside[-1], n))[1:-1]
    return bridged
