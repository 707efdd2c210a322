"""What studies read off bands: power in dB and relative, alpha over delta, and the alpha peak."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sopor._types import Floats
from sopor.errors import InputError
from sopor.measures.checks import real_array
from sopor.measures.spectra import band_power

Band = tuple[float, float]

_NARROWEST_HZ = _PEAK_REACH_HZ = 0.5


def checked_band(name: str, edges: Any) -> Band:
    """Two edges in Hz, far enough apart for the spectra of phases."""
    try:
        low, high = map(float, () if isinstance(edges, str) else edges)
    except (TypeError, ValueError):
        raise InputError(
            f"the band {name} must be two numbers of hertz, as in (8, 12), not {edges!r}"
        ) from None
    narrowest = 1.0 if name == "alpha" else _NARROWEST_HZ  # alpha must have room for a peak
    if not (low >= 0 and low + narrowest - 1e-9 <= high < math.inf):
        raise InputError(
            f"the band {name}={low:g}-{high:g} must begin at 0 Hz or more and end at least {narrowest:g} Hz "
            "higher; put the lower edge first, or widen it"
        )
    return low, high


def band_mean(freqs: Floats, values: Floats, band: Band) -> float:
    """The mean over the frequencies that `band_power` sums."""
    return float(band_power(freqs, values, *band) / band_power(freqs, np.ones(freqs.size), *band))


def decibels(power: ArrayLike) -> Floats:
    """NaN where there is no power."""
    power = np.asarray(power, dtype=np.float64)
    return 10 * np.log10(np.where(power > 0, power, np.nan))


def span_of(bands: Mapping[str, Band]) -> Band:
    """From the lowest edge to the highest: the total, of which relative power is a share."""
    return min(low for low, _ in bands.values()), max(high for _, high in bands.values())


def band_figures(freqs: Floats, psd: Floats, bands: Mapping[str, Band]) -> dict[str, float]:
    """The figures of one spectrum, by their column names. `bands` include alpha and delta."""
    total = band_power(freqs, psd, *span_of(bands)) or np.nan
    powers = {name: band_power(freqs, psd, *band) for name, band in bands.items()}
    figures = {
        "total_db": decibels(total),
        **{f"{name}_db": decibels(power) for name, power in powers.items()},
        **{f"{name}_relative": power / total for name, power in powers.items()},
        "alpha_delta_ratio": powers["alpha"] / (powers["delta"] or np.nan),
        "alpha_peak_hz": peak_frequency(freqs, psd, *bands["alpha"]),
    }
    return {name: float(value) for name, value in figures.items()}


def peak_frequency(freqs: ArrayLike, psd: ArrayLike, fmin: float = 8.0, fmax: float = 13.0) -> Floats:
    """The frequency of the highest density in a band, such as the alpha peak.

    It is refined to the center of the power within 0.5 Hz of the highest bin.

    Args:
        freqs: Evenly spaced frequencies in Hz, shaped (n_freqs,).
        psd: Density in µV²/Hz, shaped (..., n_freqs).
        fmin: The band's lower edge in Hz.
        fmax: Its upper edge, which is included.

    Returns:
        Hertz, shaped (...). NaN where the band has no peak: its highest bin is on an edge, or is topped by
        one within 0.5 Hz.

    >>> freqs = np.arange(0, 30, 0.5)
    >>> [float(peak_frequency(freqs, psd)) for psd in (np.exp(-((freqs - 10) ** 2)), 1 / (1 + freqs))]
    [10.0, nan]
    """
    freqs, psd = real_array(freqs, "freqs"), real_array(psd, "psd")
    if freqs.ndim != 1 or psd.shape[-1:] != freqs.shape:
        raise InputError(f"psd must be shaped (..., n_freqs) for freqs shaped {freqs.shape}, not {psd.shape}")
    inside = np.flatnonzero((freqs >= fmin - 1e-9) & (freqs <= fmax + 1e-9))
    if inside.size < 3:
        raise InputError(
            f"a peak needs 3 frequencies from {fmin:g} to {fmax:g} Hz, and the spectrum has {inside.size}; "
            "widen the band or use a longer epoch"
        )
    top = inside[psd[..., inside].argmax(axis=-1)]
    near = np.where(np.abs(freqs - freqs[top][..., None]) <= _PEAK_REACH_HZ + 1e-9, psd, 0)
    is_peak = (top > inside[0]) & (top < inside[-1]) & (near.argmax(axis=-1) == top)
    with np.errstate(invalid="ignore", divide="ignore"):
        center = (near * freqs).sum(axis=-1) / near.sum(axis=-1)
    return np.where(is_peak, np.round(center, 9), np.nan)[()]
