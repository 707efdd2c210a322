"""The aperiodic (1/f) part of a power spectrum, after Donoghue and others 2020, Nat Neurosci 23:1655."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sopor._jit import kernel
from sopor._types import Floats
from sopor.errors import InputError
from sopor.measures.checks import real_array

RANGE_HZ = (1.0, 40.0)

_FEWEST_BINS = 8
_PEAK_THRESHOLD = 2.0  # standard deviations of what is left of the flattened spectrum
_NARROWEST_HZ, _WIDEST_HZ = 0.25, 6.0  # a peak's standard deviation
_OVERLAP, _DRIFT = 0.75, 3.0  # in a peak's standard deviations
_HALF_HEIGHT = math.sqrt(2 * math.log(2))
_MOST_PEAKS, _MOST_STEPS, _TOLERANCE = 40, 30, 1e-4


def aperiodic_fit(
    freqs: ArrayLike, psd: ArrayLike, *, fmin: float = RANGE_HZ[0], fmax: float = RANGE_HZ[1]
) -> tuple[Floats, Floats]:
    """Fit log10(psd) = offset − exponent × log10(f) beneath the spectrum's peaks.

    This is the algorithm of Donoghue and others 2020 (Nat Neurosci 23:1655) without a knee, at the default
    settings of their `fooof`: a first line through the troughs, Gaussians for what rises above it, and a
    second line through the spectrum without them.

    Args:
        freqs: Evenly spaced frequencies in Hz, shaped (n_freqs,).
        psd: Density in µV²/Hz (not dB), shaped (..., n_freqs).
        fmin: The lowest frequency of the fit in Hz, above 0.
        fmax: The highest, which is included.

    Returns:
        The offset in log10 µV²/Hz at 1 Hz, and the exponent, each shaped (...). Both are NaN for a spectrum
        with a gap or without power.

    >>> freqs = np.arange(1, 40.5, 0.5)
    >>> [round(float(each), 2) for each in aperiodic_fit(freqs, 100 / freqs**2)]
    [2.0, 2.0]
    """
    freqs, psd = real_array(freqs, "freqs"), real_array(psd, "psd")
    if freqs.ndim != 1 or psd.shape[-1:] != freqs.shape:
        raise InputError(f"psd must be shaped (..., n_freqs) for freqs shaped {freqs.shape}, not {psd.shape}")
    if not 0 < fmin < fmax:
        raise InputError(f"fmin must be above 0 and below fmax ({fmax:g}), not {fmin:g}")
    used = (freqs >= fmin - 1e-9) & (freqs <= fmax + 1e-9)
    if used.sum() < _FEWEST_BINS:
        raise InputError(
            f"an aperiodic fit needs {_FEWEST_BINS} frequencies from {fmin:g} to {fmax:g} Hz, not "
            f"{used.sum()}; widen the range or use a longer epoch"
        )
    freqs, psd = freqs[used], psd[..., used]
    if not np.allclose(np.diff(freqs), freqs[1] - freqs[0], rtol=1e-3) or freqs[1] <= freqs[0]:
        raise InputError("freqs must rise in even steps, as those of power_spectrum do")
    if (psd < 0).any():
        raise InputError("psd has negative values, as dB do; give the density, 10 ** (dB / 10)")
    with np.errstate(divide="ignore"):
        logs = np.log10(psd).reshape(-1, freqs.size)
    lines = np.full((2, len(logs)), np.nan)
    x = np.log10(freqs)
    for row in np.flatnonzero(np.isfinite(logs).all(axis=1)):
        y = logs[row]
        offset, slope = _line(x, y)
        troughs = y <= offset + slope * x + 1e-12
        if troughs.sum() >= 2:
            offset, slope = _line(x[troughs], y[troughs])
        flat = y - offset - slope * x
        lines[:, row] = _line(x, y - _fitted_peaks(freqs, flat, _distinct(freqs, _guesses(freqs, flat))))
    return lines[0].reshape(psd.shape[:-1])[()], -lines[1].reshape(psd.shape[:-1])[()]


def highest_hz(sfreq: float) -> float:
    """The usual end of the fit, or less at a low rate: a recorder's filter bends the spectrum's end."""
    return min(RANGE_HZ[1], float(math.floor(0.42 * sfreq)))


def _line(x: Floats, y: Floats) -> tuple[float, float]:
    mean_x, mean_y = x.sum() / x.size, y.sum() / y.size
    centered = x - mean_x
    slope = (centered * y).sum() / (centered * centered).sum()
    return mean_y - slope * mean_x, slope


def _distinct(freqs: Floats, peaks: Floats) -> Floats:
    """Without the peaks at the range's ends, and without the lower of two that overlap."""
    center, _, width = peaks.T
    peaks = peaks[(center - freqs[0] > width) & (freqs[-1] - center > width)]
    peaks = peaks[np.argsort(peaks[:, 0], kind="stable")]
    center, height, width = peaks.T
    left = np.flatnonzero(center[:-1] + _OVERLAP * width[:-1] > center[1:] - _OVERLAP * width[1:])
    return np.delete(peaks, left + (height[left + 1] < height[left]), axis=0)


@kernel()
def _guesses(freqs: Floats, flat: Floats) -> Floats:
    """Center, height and width of each peak, taking away the highest until only noise is left."""
    n = flat.size
    rest, peaks = flat.copy(), np.empty((_MOST_PEAKS, 3))
    for count in range(_MOST_PEAKS):
        top, total, squares = 0, 0.0, 0.0
        for i in range(n):
            top = i if rest[i] > rest[top] else top
            total, squares = total + rest[i], squares + rest[i] ** 2
        height = rest[top]
        if height <= _PEAK_THRESHOLD * math.sqrt(max(squares / n - (total / n) ** 2, 1e-18)):
            return peaks[:count]
        # The nearer side at half the height tells the width, as the other may run into a neighbor.
        width = _WIDEST_HZ
        for reach in range(1, n):
            low, high = top - reach, top + reach
            if (low > 0 and rest[low] <= height / 2) or (high < n and rest[high] <= height / 2):
                width = min(max(reach * (freqs[1] - freqs[0]) / _HALF_HEIGHT, _NARROWEST_HZ), _WIDEST_HZ)
                break
        peaks[count, 0], peaks[count, 1], peaks[count, 2] = freqs[top], height, width
        for i in range(n):
            rest[i] -= height * math.exp(-0.5 * ((freqs[i] - freqs[top]) / width) ** 2)
    return peaks


@kernel(fastmath=True)
def _fitted_peaks(freqs: Floats, flat: Floats, guesses: Floats) -> Floats:
    """The sum of Gaussians that is nearest to `flat`, by Levenberg-Marquardt steps within bounds."""
    n, m = flat.size, guesses.size
    best, trial, low, high = np.empty(m), np.empty(m), np.empty(m), np.empty(m)
    for k in range(0, m, 3):
        center, height, width = guesses[k // 3, 0], guesses[k // 3, 1], guesses[k // 3, 2]
        trial[k], trial[k + 1], trial[k + 2] = center, height, width
        low[k], high[k] = max(center - _DRIFT * width, freqs[0]), min(center + _DRIFT * width, freqs[-1])
        low[k + 1], high[k + 1], low[k + 2], high[k + 2] = 0.0, 1e9, _NARROWEST_HZ, _WIDEST_HZ
    fitted, model, slopes = np.zeros(n), np.empty(n), np.empty((m, n))
    normal, factor, pull, step = np.empty((m, m)), np.empty((m, m)), np.empty(m), np.empty(m)
    scale = np.zeros(m)
    least, damping = 1e300, 3.0
    for _ in range(_MOST_STEPS):
        _gaussians(freqs, trial, model, slopes)
        cost = 0.0
        for i in range(n):
            cost += (flat[i] - model[i]) ** 2
        if cost < least:
            gain, least, damping = least - cost, cost, damping / 3
            for i in range(n):
                fitted[i] = model[i]
            if gain < _TOLERANCE * cost:
                break
            for j in range(m):
                best[j], total = trial[j], 0.0
                for i in range(n):
                    total += slopes[j, i] * (flat[i] - model[i])
                pull[j] = total
                for k in range(j + 1):
                    total = 0.0
                    for i in range(n):
                        total += slopes[j, i] * slopes[k, i]
                    normal[j, k] = total
                scale[j] = max(scale[j], normal[j, j], 1e-9)
                if (best[j] <= low[j] and pull[j] < 0) or (best[j] >= high[j] and pull[j] > 0):
                    normal[j, j] = 1e30  # it stays on its bound
        else:
            damping *= 5
        for j in range(m):
            step[j] = damping * scale[j]
        _solve(normal, pull, factor, step)
        for j in range(m):
            trial[j] = min(max(best[j] + step[j], low[j]), high[j])
    return fitted


@kernel(fastmath=True)
def _gaussians(freqs: Floats, peaks: Floats, model: Floats, slopes: Floats) -> None:
    """Fill in the sum of the peaks, and its derivative by each center, height and width."""
    for i in range(freqs.size):
        model[i] = 0.0
    for k in range(0, peaks.size, 3):
        for i in range(freqs.size):
            z = (freqs[i] - peaks[k]) / peaks[k + 2]
            shape = math.exp(-0.5 * z * z) if abs(z) < 6 else 0.0
            model[i] += peaks[k + 1] * shape
            slopes[k, i] = peaks[k + 1] * shape * z / peaks[k + 2]
            slopes[k + 1, i], slopes[k + 2, i] = shape, slopes[k, i] * z


@kernel(fastmath=True)
def _solve(normal: Floats, pull: Floats, factor: Floats, step: Floats) -> None:
    """Replace `step` by x of (normal + diag(step)) x = pull, by Cholesky on the lower triangle."""
    m = pull.size
    for j in range(m):
        for k in range(j + 1):
            total = normal[j, k]
            for i in range(k):
                total -= factor[j, i] * factor[k, i]
            factor[j, k] = math.sqrt(max(total + step[j], 1e-18)) if j == k else total / factor[k, k]
        total = pull[j]
        for i in range(j):
            total -= factor[j, i] * step[i]
        step[j] = total / factor[j, j]
    for j in range(m - 1, -1, -1):
        for i in range(j + 1, m):
            step[j] -= factor[i, j] * step[i]
        step[j] /= factor[j, j]
