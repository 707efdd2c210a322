"""What the index's networks read: trimmed means of the band spectrum over the last minute."""

import numpy as np

from sopor._types import Floats
from sopor.preprocessing.windows import Trailing
from sopor.tracks.index_input import EDGES_HZ as INDEX_EDGES_HZ

# (seconds, from quantile, to quantile). The first three leave out the top, where unflagged artifacts are;
# the last two tell steady EEG from EEG that waxes and wanes. Model files depend on all of this.
WINDOWS = ((30, 0.1, 0.7), (10, 0.1, 0.7), (60, 0.1, 0.7), (30, 0.0, 0.25), (30, 0.6, 0.9))
BAND_HZ = (INDEX_EDGES_HZ[1:] + INDEX_EDGES_HZ[:-1] - 0.5) / 2
VIEWS = {"narrow": 15, "wide": len(BAND_HZ)}
"""How many bands each kind of network reads: up to 27 Hz, which every device carries, or up to 45 Hz."""

_FEWEST_EPOCHS = (10, 6, 10, 10, 10)  # in each window; with fewer, the awake can read as anesthetized
_LEVEL_BANDS = slice(3, 13)  # 4-22 Hz, which every device carries
_FLOOR_DB = -35.0


class RecentSpectra:
    def __init__(self) -> None:
        self._history = Trailing(max(length for length, _, _ in WINDOWS))

    def push(self, spectra: Floats) -> Floats:
        """From (n_seconds, n_bands) in dB to (n_seconds, n_windows, n_bands); NaN with too few epochs."""
        history = self._history.push(np.ascontiguousarray(spectra[:, :19].T))
        seconds = np.arange(len(spectra))
        out = np.empty((len(spectra), len(WINDOWS), len(BAND_HZ)))
        sums = {
            length: np.cumsum(np.sort(history[..., -length:], axis=-1), axis=-1)
            for length in {length for length, _, _ in WINDOWS}
        }
        for k, (length, low, high) in enumerate(WINDOWS):
            n = np.isfinite(sums[length][0]).sum(axis=-1)
            first, stop = np.floor(low * n).astype(int), np.ceil(high * n).astype(int)
            below = np.where(first > 0, sums[length][:, seconds, first - 1], 0)
            mean = ((sums[length][:, seconds, stop - 1] - below) / np.maximum(stop - first, 1)).T
            out[:, k] = np.where((n >= _FEWEST_EPOCHS[k])[:, None], mean, out[:, 0] if k else np.nan)
        out[np.isnan(out[:, 0, 0])] = np.nan
        return out


def network_input(recent: Floats, view: str) -> Floats:
    """The main window's shape, the others' departures from it, and the overall level, each of order 1."""
    level = recent[:, 0, _LEVEL_BANDS].mean(axis=1)
    shape = np.maximum(recent[..., : VIEWS[view]] - level[:, None, None], _FLOOR_DB)
    departures = (shape[:, 1:] - shape[:, :1]).reshape(len(recent), -1)
    return np.column_stack([shape[:, 0] / 8, departures / 4, level.clip(-10, 10) / 8])


def n_features(view: str) -> int:
    return len(WINDOWS) * VIEWS[view] + 1


def wideness(recent: Floats) -> Floats:
    """1 where the signal reaches 45 Hz, and 0 where a filter or a low rate has cut it off.

    EEG falls by up to 15 dB from 23 to 42 Hz over a minute, and by 20 or more only behind a filter.
    """
    return ((recent[:, 2, -1] - recent[:, 2, 13] + 20) / 6).clip(0, 1)
