"""How the phase of slow waves modulates the amplitude of alpha (Purdon 2013; Tort 2010)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sopor._masks import true_runs
from sopor._settings import check_range
from sopor._types import Floats
from sopor.errors import InputError
from sopor.measures.checks import real_array

SLOW_HZ, ALPHA_HZ = (0.1, 1.0), (8.0, 14.0)
N_BINS = 18
N_SURROGATES = 199
LEAST_S = 60
BLOCK_S = 240
"""Longer stretches are filtered in blocks of about this length, so that memory stays bounded."""

_RATE = 20  # of phase and envelope: enough for each bin to be met in a cycle at 1 Hz
_PIECE = 10 * _RATE
_EDGE_S, _SHORTEST_S, _PADDING_S = 1, 8, 10
_CENTERS = (np.arange(N_BINS) + 0.5) * 2 * np.pi / N_BINS - np.pi


class Coupling(NamedTuple):
    """What `slow_alpha_coupling` found. All are NaN with too little signal.

    Attributes:
        modulation_index: Tort's index: 0 if alpha is as large at every phase, 1 if it is at one phase only.
        phase_deg: The phase at which alpha is largest: 0 at the slow wave's peak, ±180 at its trough, and 90
            on the way down.
        p: The share of surrogates with as large an index. NaN without surrogates.
    """

    modulation_index: float
    phase_deg: float
    p: float


class Modulogram:
    """Gathers alpha's amplitude by the slow wave's phase, over stretches of signal without gaps."""

    def __init__(self, sfreq: float, *, surrogates: int = N_SURROGATES, seed: int = 0) -> None:
        self._sfreq, self._rng = sfreq, np.random.default_rng(seed)
        self._sums, self._counts = np.zeros((1 + surrogates, N_BINS)), np.zeros(N_BINS)
        self._bins, self._envelope = np.empty(0, dtype=np.int64), np.empty(0)

    def add(self, samples: np.ndarray) -> None:
        if samples.size < _SHORTEST_S * self._sfreq:
            return
        phase, envelope = _phase_and_envelope(samples, self._sfreq)
        bins = np.append(self._bins, ((phase + np.pi) * (N_BINS / (2 * np.pi))).astype(np.int64) % N_BINS)
        envelope = np.append(self._envelope, envelope)
        whole = bins.size - bins.size % _PIECE
        self._bins, self._envelope = bins[whole:], envelope[whole:]
        self._counts += np.bincount(bins[:whole], minlength=N_BINS)
        self._sums[0] += np.bincount(bins[:whole], envelope[:whole], minlength=N_BINS)
        if whole and len(self._sums) > 1:
            self._add_surrogates(bins[:whole].reshape(-1, _PIECE), envelope[:whole].reshape(-1, _PIECE))

    def add_with_gaps(self, x: Floats) -> None:
        for start, stop in true_runs(np.isfinite(x)):
            for block in np.array_split(x[start:stop], math.ceil((stop - start) / (BLOCK_S * self._sfreq))):
                self.add(block)

    def result(self) -> Coupling:
        # The filters' edges and the last, partial piece are lost from the least time.
        too_short = self._counts.sum() < LEAST_S * _RATE - _PIECE
        if too_short or not self._counts.all() or not self._sums[0].all():
            return Coupling(math.nan, math.nan, math.nan)
        shares = self._sums / self._counts
        shares /= shares.sum(axis=1, keepdims=True)
        index = 1 + (shares * np.log(np.maximum(shares, 1e-300))).sum(axis=1) / math.log(N_BINS)
        phase = np.angle((shares[0] * np.exp(1j * _CENTERS)).sum(), deg=True)
        p = np.mean(index >= index[0]) if len(index) > 1 else math.nan
        return Coupling(float(index[0]), float(phase), float(p))

    def _add_surrogates(self, bins: np.ndarray, envelope: Floats) -> None:
        """A piece's sums for all rotations are one circular correlation; a surrogate draws one a piece."""
        in_bin = (bins[:, None] == np.arange(N_BINS)[:, None]).astype(np.float32)
        product = np.fft.rfft(in_bin) * np.fft.rfft(envelope.astype(np.float32))[:, None].conj()
        rotated = np.fft.irfft(product, _PIECE).transpose(0, 2, 1)
        drawn = self._rng.integers(_PIECE, size=(len(bins), len(self._sums) - 1))
        self._sums[1:] += rotated[np.arange(len(bins))[:, None], drawn].sum(axis=0)


def slow_alpha_coupling(
    x: ArrayLike, sfreq: float, *, surrogates: int = N_SURROGATES, seed: int = 0
) -> Coupling:
    """The coupling of alpha's amplitude (8-14 Hz) to the phase of slow waves (0.1-1 Hz).

    The bands are those of Purdon and others 2013 (PNAS 110:E1142). The mean amplitude in 18 bins of phase
    gives the index of Tort and others 2010 (J Neurophysiol 104:1195). Each surrogate rotates the amplitude
    against the phase by a random time within every 10 s, which keeps both and breaks only their tie.

    Args:
        x: One channel, shaped (n_times,), with NaN for a gap. It needs a minute in stretches of 8 s or more.
        sfreq: The rate in hertz, 40 or more.
        surrogates: How many to draw; the least p is 1 / (1 + surrogates).
        seed: For the surrogates.

    Returns:
        The index, the preferred phase in degrees and p. The phase turns by 180° with the signal's polarity,
        and a recorder's high-pass filter shifts it.
    """
    x = real_array(x, "x")
    if x.ndim != 1:
        raise InputError(f"x must be one channel, shaped (n_times,), not {x.shape}")
    check_range("sfreq", sfreq, 2 * _RATE)
    check_range("surrogates", surrogates, 0, 100_000)
    modulogram = Modulogram(sfreq, surrogates=int(surrogates), seed=seed)
    modulogram.add_with_gaps(x)
    return modulogram.result()


def _phase_and_envelope(samples: np.ndarray, sfreq: float) -> tuple[Floats, Floats]:
    """At `_RATE`, from the analytic signals of both bands, without delay and without the ends."""
    duration_s = samples.size / sfreq
    ramp = np.linspace(-1, 1, samples.size)
    level = samples - samples.mean(dtype=np.float64) - ramp * ((ramp * samples).sum() / (ramp * ramp).sum())
    padded_s = 16 * math.ceil((duration_s + _PADDING_S) / 16)
    spectrum = np.fft.rfft(level, round(padded_s * sfreq))[: padded_s * _RATE]
    freqs = np.arange(spectrum.size) / padded_s
    (slow_low, slow_high), (low, high) = SLOW_HZ, ALPHA_HZ
    slow = np.interp(freqs, [slow_low / 2, slow_low, slow_high, 1.25 * slow_high], [0, 1, 1, 0])
    alpha = np.interp(freqs, [low - 1, low, high, high + 1], [0, 1, 1, 0])
    kept = slice(_EDGE_S * _RATE, int((duration_s - _EDGE_S) * _RATE))
    return np.angle(np.fft.ifft(spectrum * slow)[kept]), np.abs(np.fft.ifft(spectrum * alpha)[kept]) / sfreq
