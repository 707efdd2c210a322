"""The tests by which Kuhlmann et al. (2017, section II-F) reject a 1 s epoch."""

import numpy as np
from scipy.special import ndtr

from sopor._types import Floats

MUSCLE_BAND_HZ = (70, 110)
MUSCLE_LIMITS_UV2 = (0.004, 400.0)
RMS_LIMITS_UV = (5.0, 150.0)
NORMALITY_LEVEL = 0.01

_MAINS_HARMONIC_HZ = (98, 102)


def muscle_power(epochs: Floats) -> Floats:
    """Power in µV² at 70-110 Hz, without 98-102 Hz, of 1 s epochs along the last axis."""
    n_times = epochs.shape[-1]
    window = np.hanning(n_times + 1)[:-1]
    spectrum = np.fft.rfft(epochs * window)
    power = 2 * (spectrum.real**2 + spectrum.imag**2) / (n_times * np.sum(window**2))
    below = power[..., MUSCLE_BAND_HZ[0] : _MAINS_HARMONIC_HZ[0]]
    above = power[..., _MAINS_HARMONIC_HZ[1] + 1 : MUSCLE_BAND_HZ[1] + 1]
    return below.sum(axis=-1) + above.sum(axis=-1)


def lilliefors_p(epochs: Floats) -> Floats:
    """The p-value of Lilliefors's test of normality along the last axis.

    It is the approximation of Dallal and Wilkinson (1986), which holds below 0.1: larger values mean
    only that the test passes. A flat epoch gives 0.
    """
    n = epochs.shape[-1]
    centered = np.sort(epochs - epochs.mean(axis=-1, keepdims=True))
    spread = centered.std(axis=-1, ddof=1, keepdims=True)
    excess = ndtr(centered / np.where(spread > 0, spread, 1)) - np.arange(n) / n
    d = np.maximum(excess.max(axis=-1), 1 / n - excess.min(axis=-1))
    if n > 100:
        d, n = d * (n / 100) ** 0.49, 100
    m = n + 2.78019
    return np.exp(-7.01256 * d**2 * m + 2.99587 * d * m**0.5 - 0.122119 + 0.974598 / n**0.5 + 1.67997 / n)
