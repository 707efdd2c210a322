"""The networks' inputs, each of order 1. Model files depend on all of it."""

import numpy as np

from sopor._jit import kernel
from sopor._types import Floats
from sopor.depth.index.recent import LEVEL_BANDS, N_RHYTHMS, WINDOWS
from sopor.tracks.index_input import EDGINESS, N_BANDS, SPIKINESS

_N_WINDOWS = len(WINDOWS)
_NARROW_BANDS = 15  # up to 27 Hz
N_COMMON = _NARROW_BANDS + 1 + N_RHYTHMS + 2 * _N_WINDOWS
"""The first inputs, which every device carries: the spectrum's shape to 27 Hz, its level, the rhythms and the
waveform. The others are the shape up to 45 Hz, and the other windows' departures from it.
"""
N_INPUTS = N_COMMON + N_BANDS * _N_WINDOWS - _NARROW_BANDS

_FLOOR_DB, _LEVEL_DB = -28.0, 10.0
_RHYTHM_CENTERS = np.array([3.0] * 4 + [0.0] * 6 + [2.0, 3.0, 10.0])
_RHYTHM_SCALES = np.array([2.0] * 4 + [0.5] * 6 + [2.0, 3.0, 2.0])


@kernel()
def network_inputs(means: Floats, rhythms: Floats) -> np.ndarray:
    """(n, `N_INPUTS`) in single precision, from the results of `RecentEpochs.push`."""
    out = np.empty((len(means), N_INPUTS), dtype=np.float32)
    for k in range(len(means)):
        level = 0.0
        for band in range(LEVEL_BANDS[0], LEVEL_BANDS[1]):
            level += means[k, 0, band] / (LEVEL_BANDS[1] - LEVEL_BANDS[0])
        floor, at = level + _FLOOR_DB, N_COMMON + N_BANDS - _NARROW_BANDS
        for band in range(N_BANDS):
            main = max(means[k, 0, band], floor)
            out[k, band if band < _NARROW_BANDS else band - _NARROW_BANDS + N_COMMON] = (main - level) / 8
            for window in range(1, _N_WINDOWS):
                out[k, at] = (max(means[k, window, band], floor) - main) / 4
                at += 1
        out[k, _NARROW_BANDS], at = min(max(level, -_LEVEL_DB), _LEVEL_DB) / 8, _NARROW_BANDS + 1
        for j in range(N_RHYTHMS):
            out[k, at + j] = (rhythms[k, j] - _RHYTHM_CENTERS[j]) / _RHYTHM_SCALES[j]
        for window in range(_N_WINDOWS):
            out[k, at + N_RHYTHMS + 2 * window] = (means[k, window, EDGINESS] - 4) / 2
            out[k, at + N_RHYTHMS + 2 * window + 1] = (means[k, window, SPIKINESS] - 4) / 2
        if np.isnan(level):
            out[k, 0] = np.nan
    return out
