"""The spectral columns of the trend in one pass: live, many times faster than `sopor.measures`."""

import numpy as np

from sopor._jit import kernel
from sopor._types import Bools, Floats
from sopor.preprocessing.conditioning import RATE

BANDS = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 47)}
NAMES = (
    *(f"{band}_power" for band in BANDS),
    *("spectral_edge", "median_frequency", "spectral_entropy", "permutation_entropy", "beta_ratio"),
)
_STEP_HZ = 0.5
_BINS = tuple((int(low / _STEP_HZ), int(high / _STEP_HZ)) for low, high in BANDS.values())
_FIRST, _STOP = _BINS[0][0], _BINS[3][1]  # the edges and the entropy are of 0.5-30 Hz


@kernel(error_model="numpy")
def epoch_measures(signal: Floats, psd: Floats, wanted: Bools) -> Floats:
    """(len(NAMES), n), from the signal and spectra of `epoch_spectra`; NaN where not `wanted`."""
    samples, out = signal.ravel(), np.full((len(NAMES), len(psd)), np.nan)
    for k in range(len(psd)):
        if wanted[k]:
            density = psd[k]
            for row, (first, stop) in enumerate(_BINS):
                out[row, k] = _sum(density, first, stop) * _STEP_HZ
            total = _sum(density, _FIRST, _STOP)
            out[5, k], out[6, k] = _edge(density, 0.95 * total), _edge(density, 0.5 * total)
            out[7, k] = _entropy(density[_FIRST:_STOP], total) / np.log(_STOP - _FIRST)
            out[8, k] = _permutation_entropy(samples[k * RATE : (k + 2) * RATE])
            out[9, k] = np.log10(out[4, k] / (_sum(density, 22, 40) * _STEP_HZ))  # over 11-20 Hz
    return out


@kernel()
def _sum(values: Floats, first: int, stop: int) -> float:
    total = 0.0
    for j in range(first, stop):
        total += values[j]
    return total


@kernel(error_model="numpy")
def _edge(density: Floats, wanted: float) -> float:
    below = 0.0
    for j in range(_FIRST, _STOP):
        below += density[j]
        if below >= wanted:
            return (j + 0.5 - (below - wanted) / density[j]) * _STEP_HZ
    return np.nan


@kernel(error_model="numpy")
def _entropy(amounts: Floats, total: float) -> float:
    entropy = 0.0
    for amount in amounts:
        if amount > 0:
            entropy -= amount / total * np.log(amount / total)
    return entropy


@kernel()
def _permutation_entropy(x: Floats) -> float:
    """Of order 3. The six patterns are counted by their three comparisons."""
    counts = np.zeros(8)
    for i in range(x.size - 2):
        counts[4 * (x[i + 1] < x[i]) + 2 * (x[i + 2] < x[i]) + (x[i + 2] < x[i + 1])] += 1
    return _entropy(counts, x.size - 2.0) / np.log(6)
