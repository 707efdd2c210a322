"""The last minute of epochs in a few numbers. Model files depend on all of it."""

import numpy as np

from sopor._jit import kernel
from sopor._types import Floats, Ints
from sopor.tracks.index_input import FINE, FINE_HZ, N_COLUMNS

WINDOWS = ((30, 0.1, 0.7), (10, 0.1, 0.7), (60, 0.1, 0.7), (30, 0.0, 0.25), (30, 0.6, 0.9))
"""Seconds, and the quantiles between which the mean is taken. The first three leave out the top, where
unflagged artifacts are; the last two tell steady EEG from EEG that waxes and wanes.
"""
N_RHYTHMS = 13
LEVEL_BANDS = (3, 13)
"""From and up to: 4-22 Hz, which every device carries. Spectra are taken relative to their level there."""

_FEWEST_EPOCHS = (10, 6, 10, 10, 10)  # in each window; with fewer, the awake can read as anesthetized
_LENGTHS = (30, 10, 60)
_SORTED_AS = tuple(_LENGTHS.index(length) for length, _, _ in WINDOWS)
_FROM, _TO = (tuple(window[k] for window in WINDOWS) for k in (1, 2))
_KEPT_S, _RHYTHM_S = 61, 40
_GROUPS = ((0, 2), (2, 5), (5, 9), (10, 14))  # of bands: 1-3, 3-7, 7-13 and 15-24.5 Hz
_SWING_DB = 6.0  # what rises further is an artifact; lulls may fall twice as far
_N_FINE = len(FINE_HZ)


class RecentEpochs:
    """Keeps each window in order as epochs come and go, which is far cheaper than sorting it anew."""

    def __init__(self) -> None:
        self._past = np.full((_KEPT_S, N_COLUMNS + len(_GROUPS)), np.nan)
        self._ordered = np.full((len(_LENGTHS), _KEPT_S + 1, FINE), np.inf)
        self._counts = np.zeros(len(_LENGTHS), dtype=np.int64)
        self._elapsed_s = 0

    def push(self, epochs: Floats) -> tuple[Floats, Floats]:
        """From (n, `N_COLUMNS`), with NaN rows for unusable epochs, to two arrays that are NaN with too few.

        The trimmed means of the columns before `FINE`, shaped (n, n_windows, `FINE`). And the rhythms,
        (n, `N_RHYTHMS`): the SD in dB of the power in four bands, their six correlations, and the alpha
        peak's height over its near and its far flanks, and its frequency.
        """
        results = _push(epochs, self._past, self._ordered, self._counts, self._elapsed_s)
        self._elapsed_s += len(epochs)
        return results


@kernel()
def _push(
    epochs: Floats, past: Floats, ordered: Floats, counts: Ints, elapsed_s: int
) -> tuple[Floats, Floats]:
    means, rhythms = np.empty((len(epochs), len(WINDOWS), FINE)), np.empty((len(epochs), N_RHYTHMS))
    for k in range(len(epochs)):
        now = (elapsed_s + k) % _KEPT_S
        for column in range(N_COLUMNS):
            past[now, column] = epochs[k, column]
        for group, (first, stop) in enumerate(_GROUPS):
            total = 0.0
            for band in range(first, stop):
                total += np.exp(epochs[k, band] * (np.log(10) / 10))
            past[now, N_COLUMNS + group] = 10 * np.log10(total)
        for which, length in enumerate(_LENGTHS):
            counts[which] = _exchange(
                ordered[which], counts[which], past[(now - length) % _KEPT_S], past[now]
            )
        if counts[0] < _FEWEST_EPOCHS[0]:
            means[k], rhythms[k] = np.nan, np.nan
            continue
        for window in range(len(WINDOWS)):
            like = window if counts[_SORTED_AS[window]] >= _FEWEST_EPOCHS[window] else 0
            _mean_between(ordered[_SORTED_AS[like]], counts[_SORTED_AS[like]], like, means[k, window])
        _rhythms(past, now, rhythms[k])
    return means, rhythms


@kernel(fastmath={"nnan"})
def _remove(ordered: Floats, n: int, old: Floats) -> None:
    for i in range(n):
        for column in range(FINE):
            here, above = ordered[i, column], ordered[i + 1, column]
            ordered[i, column] = here if here < old[column] else above


@kernel(fastmath={"nnan"})
def _insert(ordered: Floats, n: int, new: Floats) -> None:
    for i in range(n, 0, -1):
        for column in range(FINE):
            ordered[i, column] = min(ordered[i, column], max(ordered[i - 1, column], new[column]))
    for column in range(FINE):
        ordered[0, column] = min(ordered[0, column], new[column])


@kernel()
def _exchange(ordered: Floats, n: int, old: Floats, new: Floats) -> int:
    """Each column has its `n` values in rising order, then infinity. Returns the new `n`."""
    if not np.isnan(old[0]):
        _remove(ordered, n, old)
        n -= 1
    if not np.isnan(new[0]):
        _insert(ordered, n, new)
        n += 1
    return n


@kernel()
def _mean_between(ordered: Floats, n: int, window: int, out: Floats) -> None:
    first, stop = int(_FROM[window] * n), int(np.ceil(_TO[window] * n))
    for column in range(FINE):
        out[column] = 0.0
    for i in range(first, stop):
        for column in range(FINE):
            out[column] += ordered[i, column]
    for column in range(FINE):
        out[column] /= stop - first


@kernel()
def _rhythms(past: Floats, now: int, out: Floats) -> None:
    fine, centers, n = np.zeros(_N_FINE), np.zeros(4), 0
    for row in range(now - _RHYTHM_S + 1, now + 1):  # a negative row counts from the ring's end
        if not np.isnan(past[row, 0]):
            n += 1
            for j in range(_N_FINE):
                fine[j] += past[row, FINE + j]
            for a in range(4):
                centers[a] += past[row, N_COLUMNS + a]
    swings, sums, products = np.empty(4), np.zeros(4), np.zeros((4, 4))
    for row in range(now - _RHYTHM_S + 1, now + 1):
        if not np.isnan(past[row, 0]):
            for a in range(4):
                swings[a] = min(max(past[row, N_COLUMNS + a] - centers[a] / n, -2 * _SWING_DB), _SWING_DB)
                sums[a] += swings[a]
                for b in range(a + 1):
                    products[a, b] += swings[a] * swings[b]
    at = 4
    for a in range(4):
        out[a] = np.sqrt(max(products[a, a] / n - (sums[a] / n) ** 2, 1e-4))
        for b in range(a):
            out[at] = (products[a, b] / n - sums[a] * sums[b] / n**2) / (out[a] * out[b])
            at += 1
    near = far = weight = moment = 1e-12
    for j in range(5, _N_FINE - 5):
        peak = (fine[j - 1] + 2 * fine[j] + fine[j + 1]) / 4 + 1e-9
        near = max(near, peak / (np.sqrt(fine[j - 3] * fine[j + 3]) + 1e-9))
        height = peak / (np.sqrt(fine[j - 5] * fine[j + 5]) + 1e-9)
        far, weight, moment = max(far, height), weight + height**2, moment + height**2 * FINE_HZ[j]
    out[10], out[11], out[12] = 10 * np.log10(near), 10 * np.log10(far), moment / weight
