"""Power spectra, and the numbers that are read off them. Everything works along the last axis."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from sopor._settings import check_sfreq
from sopor._types import Floats
from sopor.errors import InputError
from sopor.measures.checks import as_epochs


def power_spectrum(x: ArrayLike, sfreq: float) -> tuple[Floats, Floats]:
    """The Hann-windowed periodogram, with the mean removed.

    Args:
        x: Microvolts, shaped (..., n_times).
        sfreq: The rate in hertz.

    Returns:
        Frequencies in Hz, shaped (n_freqs,), and the one-sided density in µV²/Hz, shaped (..., n_freqs).

    >>> freqs, psd = power_spectrum(np.sin(2 * np.pi * 10 * np.arange(256) / 128), sfreq=128)
    >>> float(freqs[psd.argmax()])
    10.0
    """
    epochs = _centered(x, sfreq)
    n_times = epochs.shape[-1]
    taper = np.hanning(n_times + 1)[:-1]
    return _frequencies(n_times, sfreq), _periodogram(epochs, taper / np.linalg.norm(taper), sfreq)


def multitaper_spectrum(x: ArrayLike, sfreq: float, *, time_bandwidth: float = 3.0) -> tuple[Floats, Floats]:
    """Thomson's estimate: the mean periodogram over 2 × `time_bandwidth` − 1 Slepian tapers.

    Its resolution is 2 × `time_bandwidth` / duration.

    Args:
        x: Microvolts, shaped (..., n_times).
        sfreq: The rate in hertz.
        time_bandwidth: The duration times half the resolution, 1 or more.

    Returns:
        Frequencies in Hz, shaped (n_freqs,), and the one-sided density in µV²/Hz, shaped (..., n_freqs).
    """
    epochs = _centered(x, sfreq)
    n_times = epochs.shape[-1]
    if not 1 <= time_bandwidth < n_times / 2:
        raise InputError(f"time_bandwidth must be from 1 to below {n_times / 2:g}, not {time_bandwidth}")
    tapers = slepian_tapers(n_times, time_bandwidth)
    total = np.add.reduce([_periodogram(epochs, taper, sfreq) for taper in tapers])
    return _frequencies(n_times, sfreq), total / len(tapers)


def band_power(freqs: Floats, psd: Floats, fmin: float, fmax: float) -> Floats:
    """The power in µV² from `fmin` up to, but not including, `fmax`.

    Args:
        freqs: Evenly spaced frequencies in Hz, shaped (n_freqs,), as from `power_spectrum`.
        psd: Density in µV²/Hz, shaped (..., n_freqs).
        fmin: The band's lower edge in Hz.
        fmax: Its upper edge in Hz, which is not included.

    Returns:
        µV², shaped (...).
    """
    return psd[..., _band(freqs, fmin, fmax)].sum(axis=-1) * (freqs[1] - freqs[0])


def spectral_edge(
    freqs: Floats, psd: Floats, *, share: float = 0.95, fmin: float = 0.5, fmax: float = 30.0
) -> Floats:
    """The frequency below which `share` of the band's power lies; 0.5 gives the median frequency.

    Each bin's power is taken as spread evenly around its frequency. NaN where there is no power.

    Args:
        freqs: Evenly spaced frequencies in Hz, shaped (n_freqs,), as from `power_spectrum`.
        psd: Density in µV²/Hz, shaped (..., n_freqs).
        share: Of the band's power, above 0 and at most 1.
        fmin: The band's lower edge in Hz.
        fmax: Its upper edge in Hz, which is not included.

    Returns:
        Hertz, shaped (...).
    """
    if not 0 < share <= 1:
        raise InputError(f"share must be above 0 and at most 1, not {share}")
    band = _band(freqs, fmin, fmax)
    cumulative = np.cumsum(psd[..., band], axis=-1)
    wanted = share * cumulative[..., -1:]
    at = np.argmax(cumulative >= wanted, axis=-1)[..., None]
    with np.errstate(invalid="ignore", divide="ignore"):
        beyond = (np.take_along_axis(cumulative, at, -1) - wanted) / np.take_along_axis(
            psd[..., band], at, -1
        )
    return (freqs[band][at] + (0.5 - beyond) * (freqs[1] - freqs[0]))[..., 0][()]


def spectral_entropy(freqs: Floats, psd: Floats, *, fmin: float = 0.5, fmax: float = 30.0) -> Floats:
    """Shannon entropy of the band's normalized spectrum: 0 for one bin, 1 for a flat spectrum.

    Args:
        freqs: Evenly spaced frequencies in Hz, shaped (n_freqs,), as from `power_spectrum`.
        psd: Density in µV²/Hz, shaped (..., n_freqs).
        fmin: The band's lower edge in Hz.
        fmax: Its upper edge in Hz, which is not included.

    Returns:
        From 0 to 1, shaped (...).
    """
    power = psd[..., _band(freqs, fmin, fmax)]
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = power / power.sum(axis=-1, keepdims=True)
        return -(shares * np.log(np.where(shares > 0, shares, 1))).sum(axis=-1) / np.log(power.shape[-1])


def beta_ratio(freqs: Floats, psd: Floats) -> Floats:
    """log10 of the power at 30-47 Hz over that at 11-20 Hz (Rampil 1998). It falls with sedation.

    Args:
        freqs: Evenly spaced frequencies in Hz, shaped (n_freqs,), as from `power_spectrum`. They must reach
            47 Hz.
        psd: Density in µV²/Hz, shaped (..., n_freqs).

    Returns:
        The logarithm of the ratio, shaped (...).
    """
    check_reach(freqs, 47)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.log10(band_power(freqs, psd, 30, 47) / band_power(freqs, psd, 11, 20))


def check_reach(freqs: Floats, top: float) -> None:
    """Refuse a spectrum that ends below `top`, where a ratio would silently lack a part of its band."""
    if freqs[-1] + (freqs[1] - freqs[0]) / 2 < top - 1e-9:
        raise InputError(
            f"this ratio needs the spectrum up to {top:g} Hz, and it ends at {freqs[-1]:g} Hz; "
            f"use a signal sampled at {2 * top:g} Hz or more"
        )


def _band(freqs: Floats, fmin: float, fmax: float) -> slice:
    first, stop = np.searchsorted(freqs, [fmin - 1e-9, fmax - 1e-9])
    if first >= stop:
        raise InputError(
            f"the spectrum has no frequency from {fmin:g} to {fmax:g} Hz (it runs to {freqs[-1]:g} Hz in "
            f"steps of {freqs[1] - freqs[0]:.3g}); choose another band, a higher rate or a longer epoch"
        )
    return slice(first, stop)


def _centered(x: ArrayLike, sfreq: float) -> Floats:
    epochs = as_epochs(x, at_least=4, measure="a spectrum")
    check_sfreq(sfreq)
    return epochs - epochs.mean(axis=-1, keepdims=True)


def _frequencies(n_times: int, sfreq: float) -> Floats:
    return np.asarray(np.fft.rfftfreq(n_times, 1 / sfreq), dtype=np.float64)


def _periodogram(epochs: Floats, taper: Floats, sfreq: float) -> Floats:
    """One-sided density for a taper of unit energy."""
    spectrum = np.fft.rfft(epochs * taper)
    psd = (spectrum.real**2 + spectrum.imag**2) / sfreq
    psd[..., 1 : (epochs.shape[-1] + 1) // 2] *= 2
    return psd


@functools.lru_cache(maxsize=8)
def slepian_tapers(n_times: int, time_bandwidth: float) -> Floats:
    """2 × `time_bandwidth` − 1 tapers of unit energy, shaped (n_tapers, n_times), the best last."""
    # scipy.signal has these, but importing it takes longer than analyzing an hour of EEG.
    from scipy.linalg import eigh_tridiagonal

    t = np.arange(n_times)
    diagonal = ((n_times - 1 - 2 * t) / 2) ** 2 * np.cos(2 * np.pi * time_bandwidth / n_times)
    wanted = (n_times - int(2 * time_bandwidth - 1), n_times - 1)
    return eigh_tridiagonal(diagonal, t[1:] * (n_times - t[1:]) / 2, select="i", select_range=wanted)[1].T
