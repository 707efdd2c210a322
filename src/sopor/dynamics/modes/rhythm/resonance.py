"""One mode with two delays, r[k] = 2 Re λ · r[k−1] − |λ|² r[k−2] + noise, fitted to a spectrum."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, signal

from sopor._types import Floats
from sopor.dynamics.modes.rhythm.background import taper


class Mode(NamedTuple):
    """λ = exp((2πi center − decay) / n_times), and the mean square of the source."""

    center: float
    decay: float
    size: float


class Resonance:
    """The periodogram that such a mode is expected to give at `bins`, which come in steps of a half.

    Its autocovariance at a lag of t stretches is exp(−decay t) cos(2π center t). Multiplying that by the
    taper's own allows for the stretch's shortness, which would otherwise pass for damping.
    """

    def __init__(self, bins: Floats) -> None:
        self._bins, self._indices = bins, (2 * bins).astype(int)
        n_lags = 4 * int(bins[-1])
        self._lags = np.arange(n_lags) / n_lags
        overlap = signal.fftconvolve(taper(n_lags), taper(n_lags))[n_lags - 1 :]
        self._weights = 4 * overlap / (overlap[0] * n_lags)
        self._weights[0] /= 2

    def shape(self, center: float, decay: float) -> Floats:
        """For a mean square of 1: it adds up to 1 over the whole bins."""
        covariance = self._weights * np.exp(-decay * self._lags) * np.cos(2 * np.pi * center * self._lags)
        return np.maximum(np.fft.rfft(covariance, 2 * self._lags.size).real[self._indices], 1e-15)

    def fit(self, power: Floats, background: Floats, center: float, width: float, reach: float) -> Mode:
        """The mode that makes `power` likeliest (Whittle) within `reach` bins of a hump of it."""
        near = np.abs(self._bins - center) <= reach
        power, background = power[near], background[near]
        size = max(np.sum(power - background) / 2, power.max() / 10)

        def deviances(guess: Floats) -> Floats:
            ratio = power / (background + size * np.exp(guess[2]) * self.shape(*guess[:2])[near]) + 1e-12
            return np.sign(ratio - 1) * np.sqrt(2 * np.maximum(ratio - 1 - np.log(ratio), 0))

        bounds = [center - reach, 0, -10], [center + reach, 2 * np.pi * reach, 10]
        found = optimize.least_squares(
            deviances, [center, 2 * width, 0], bounds=bounds, x_scale=[width, 6 * width, 2], ftol=1e-4
        ).x
        return Mode(float(found[0]), float(found[1]), float(size * np.exp(found[2])))
