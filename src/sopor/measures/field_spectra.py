"""The spectral measures of Shi, Li and Wan (2013), read off the result of `power_spectrum`."""

import numpy as np

from sopor._types import Floats
from sopor.measures.spectra import band_power, check_reach

DELTA_RATIO_TOP = 31.25
BETA_RATIO_TOP = 48.0


def lfp_delta_ratio(freqs: Floats, psd: Floats) -> Floats:
    """The power at 0.3-3.9 Hz over that at 7.8-31.25 Hz (Eq. 12). NaN for a flat signal.

    Args:
        freqs: Evenly spaced frequencies in Hz, shaped (n_freqs,), as from `power_spectrum`.
        psd: Density in µV²/Hz, shaped (..., n_freqs).

    Returns:
        The ratio of Shi, Li and Wan (2013), shaped (...).
    """
    return _power_ratio(freqs, psd, (0.3, 3.9), (7.8, DELTA_RATIO_TOP))


def lfp_beta_ratio(freqs: Floats, psd: Floats) -> Floats:
    """log10 of the power at 31-48 Hz over that at 7.8-16 Hz (Eq. 13, which names no base).

    Args:
        freqs: Evenly spaced frequencies in Hz, shaped (n_freqs,), as from `power_spectrum`.
        psd: Density in µV²/Hz, shaped (..., n_freqs).

    Returns:
        The logarithm of the ratio of Shi, Li and Wan (2013), shaped (...).
    """
    return np.log10(_power_ratio(freqs, psd, (31, BETA_RATIO_TOP), (7.8, 16)))


def gravity_frequency(freqs: Floats, psd: Floats, *, fmin: float = 0.3, fmax: float = 250.0) -> Floats:
    """The mean frequency from `fmin` to `fmax`, weighted by power (Eq. 14). NaN for a flat signal.

    Args:
        freqs: Evenly spaced frequencies in Hz, shaped (n_freqs,), as from `power_spectrum`.
        psd: Density in µV²/Hz, shaped (..., n_freqs).
        fmin: The band's lower edge in Hz.
        fmax: Its upper edge in Hz, which is not included.

    Returns:
        Hertz, shaped (...), as in Shi, Li and Wan (2013).
    """
    return _quotient(band_power(freqs, psd * freqs, fmin, fmax), band_power(freqs, psd, fmin, fmax))


def _power_ratio(freqs: Floats, psd: Floats, over: tuple[float, float], under: tuple[float, float]) -> Floats:
    check_reach(freqs, max(*over, *under))
    return _quotient(band_power(freqs, psd, *over), band_power(freqs, psd, *under))


def _quotient(over: Floats, under: Floats) -> Floats:
    return over / np.where(under > 0, under, np.nan)
