"""The six wavelet bands of Shi, Li and Wan (2013)."""

import math

import pywt
from numpy.typing import ArrayLike
from scipy.fft import dct, idct

from sopor._types import Floats
from sopor.errors import InputError
from sopor.measures.checks import as_epochs

BAND_TOPS = {
    "delta": 3.90625,
    "theta": 7.8125,
    "alpha": 15.625,
    "beta": 31.25,
    "gamma1": 46.875,
    "gamma2": 125.0,
}
"""The upper edge of each band in hertz. A band starts where the one before it ends."""


def bands_at(sfreq: float) -> list[str]:
    """The bands that lie wholly below the Nyquist rate."""
    return [band for band, top in BAND_TOPS.items() if top <= sfreq / 2]


def check_wavelet(wavelet: str) -> None:
    # The discrete Meyer wavelet is an approximation, and its bands don't add up to the signal.
    if wavelet == "dmey" or wavelet not in pywt.wavelist(kind="discrete"):
        raise InputError(f"unknown or unfit wavelet {wavelet!r}; choose one such as db4, db8, sym8 or coif3")


def wavelet_bands(x: ArrayLike, sfreq: float, *, wavelet: str = "db4") -> dict[str, Floats]:
    """Split a signal, along the last axis, into bands of its own shape that add up to it.

    The keys are delta (up to 3.9 Hz), theta (7.8), alpha (15.6), beta (31.25), gamma1 (46.9) and gamma2
    (125), as in Shi, Li and Wan (2013), Eqs. 8-9. A band that doesn't lie wholly below the Nyquist rate
    is left out, and what lies above the last band is returned as "rest". A gap spreads NaN in every band.

    The paper names no wavelet. Its 46.9 Hz edge is not dyadic, so the bands are nodes of a wavelet packet.
    The edges fall on nodes only at 125 Hz times a power of two; from other rates the signal is
    interpolated up to the next such rate, and the bands are brought back.

    Args:
        x: Microvolts, shaped (..., n_times).
        sfreq: The rate in hertz.
        wavelet: The name of a discrete wavelet of PyWavelets.

    Returns:
        Each band's signal by its name, in microvolts and shaped as `x`.
    """
    x = as_epochs(x, at_least=2, measure="a wavelet band")
    check_wavelet(wavelet)
    if not (math.isfinite(sfreq) and bands_at(sfreq)):
        raise InputError(f"wavelet bands need a rate of 7.9 Hz or more, not {sfreq}; check sfreq")
    rate = 125 * 2.0 ** math.ceil(math.log2(sfreq / 125))
    tops = {band: BAND_TOPS[band] for band in bands_at(sfreq)} | {"rest": math.inf}
    n_times = x.shape[-1]
    bands = _split(_stretch(x, round(n_times * rate / sfreq)), 0, rate / 2, tops, pywt.Wavelet(wavelet))
    return {band: _stretch(bands[band], n_times) for band in tops if band in bands}


def _split(
    node: Floats, start: float, end: float, tops: dict[str, float], wavelet: pywt.Wavelet
) -> dict[str, Floats]:
    """Each band's part of a packet node, whose zero and Nyquist frequencies stand for `start` and `end`."""
    band = next(band for band, top in tops.items() if min(start, end) < top)
    if max(start, end) <= tops[band]:
        return {band: node}
    approximation, detail = pywt.dwt(node, wavelet)
    middle = (start + end) / 2
    smooth = _split(approximation, start, middle, tops, wavelet)
    # Decimating the upper half mirrors its spectrum.
    rough = _split(detail, end, middle, tops, wavelet)
    return {
        band: pywt.idwt(smooth.get(band), rough.get(band), wavelet)[..., : node.shape[-1]]
        for band in smooth | rough
    }


def _stretch(x: Floats, n_times: int) -> Floats:
    """Resample by the cosine transform: unlike Fourier's it doesn't ring where the two ends differ."""
    if n_times == x.shape[-1]:
        return x
    return idct(dct(x, norm="forward"), n=n_times, norm="forward")
