"""Multitaper spectra of a stretch with gaps: the mean over the windows that lie wholly in usable signal."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from sopor._settings import check_sfreq
from sopor._types import Floats
from sopor.errors import InputError
from sopor.measures.checks import real_array
from sopor.measures.spectra import slepian_tapers

WINDOW_S, HOP_S = 4, 2
TIME_BANDWIDTH = 2
N_TAPERS = 2
"""One fewer than usual: the third leaks enough of anesthesia's slow waves to raise gamma power by 2 dB."""
STEP_HZ = 1 / WINDOW_S

_PIECE_SAMPLES = 2**17


def transforms(windows: np.ndarray, sfreq: float) -> np.ndarray:
    """From (n_windows, n_times) to complex (n_windows, n_tapers, n_freqs), at steps of `STEP_HZ`.

    The mean of the squared magnitudes over the tapers is the one-sided density in µV²/Hz.
    """
    tapers = slepian_tapers(windows.shape[-1], TIME_BANDWIDTH)[-N_TAPERS:] * np.sqrt(2 / sfreq)
    centered = windows - windows.mean(axis=-1, keepdims=True)
    return np.fft.rfft(centered[:, None] * tapers.astype(windows.dtype))


def density(transformed: np.ndarray) -> Floats:
    """Each window's density, (n_windows, n_freqs), from its `transforms`."""
    return (transformed.real**2 + transformed.imag**2).mean(axis=1, dtype=np.float64)


def cross_densities(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """From two channels' `transforms` to (n_windows, 4, n_freqs): both densities, and the cross density's
    real and imaginary part."""
    cross = (first * second.conj()).mean(axis=1)
    return np.stack([density(first), density(second), cross.real, cross.imag], axis=1)


def coherence_of(sums: Floats) -> Floats:
    """The magnitude of coherency from `cross_densities` summed over windows, shaped (..., 4, n_freqs)."""
    first, second, real, imaginary = np.moveaxis(sums, -2, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.minimum(np.hypot(real, imaginary) / np.sqrt(first * second), 1)


def whole_windows(x: Floats, sfreq: float) -> Floats:
    """The windows of (n_channels, n_times) that have no gap in any channel: (n_channels, n_windows, n)."""
    windows = sliding_window_view(x, round(WINDOW_S * sfreq), axis=-1)[:, :: round(HOP_S * sfreq)]
    return windows[:, np.isfinite(windows).all(axis=(0, 2))]


def coherence(x: ArrayLike, y: ArrayLike, sfreq: float) -> tuple[Floats, Floats]:
    """The multitaper coherence of two channels, as in Purdon and others 2015 (doi 10.1093/bja/aev213).

    It is |Sxy| / √(Sxx Syy), of spectra that are averaged over windows of 4 s every 2 s, with two tapers and
    a resolution of 1 Hz. `scipy.signal.coherence` gives the square of it. Unrelated signals give about
    0.1 over two minutes, and more over less.

    Args:
        x: One channel, shaped (n_times,), with NaN for a gap. Windows with a gap are left out.
        y: The other, of the same shape.
        sfreq: The rate in hertz.

    Returns:
        Frequencies in Hz, and the coherence from 0 to 1 at each. It is NaN if no window is whole.
    """
    x, y = real_array(x, "x"), real_array(y, "y")
    check_sfreq(sfreq)
    n_window, hop = round(WINDOW_S * sfreq), round(HOP_S * sfreq)
    if x.ndim != 1 or x.shape != y.shape or not 8 <= n_window <= x.size:
        raise InputError(
            f"x and y must both be shaped (n_times,) and last {WINDOW_S} s or more at 2 Hz or more, "
            f"not {x.shape} and {y.shape} at {sfreq:g} Hz"
        )
    sums = np.zeros((4, n_window // 2 + 1))
    piece = hop * max(_PIECE_SAMPLES // hop, 1)
    for start in range(0, x.size - n_window + 1, piece):
        part = slice(start, start + piece + n_window - 1)
        first, second = whole_windows(np.stack([x[part], y[part]]), sfreq)
        sums += cross_densities(transforms(first, sfreq), transforms(second, sfreq)).sum(axis=0)
    return np.arange(sums.shape[1], dtype=np.float64) * (sfreq / n_window), coherence_of(sums)
