"""What the index is told of each 2 s epoch. Model files depend on all of it."""

import numpy as np

from sopor._jit import kernel
from sopor._types import Floats
from sopor.preprocessing.conditioning import RATE

EPOCH = 2 * RATE
EDGES_HZ = np.array([1, 2, 3, 4, 5.5, 7, 8.5, 10, 11.5, 13, 15, 17, 19.5, 22, 24.5, 27, 30, 34, 39, 45])
N_BANDS = len(EDGES_HZ) - 1
"""The first columns: the density of each band, in dB."""
EDGINESS, SPIKINESS = N_BANDS, N_BANDS + 1
"""How far the slope of the slow waves, and the fast activity, come in jumps: eyes, and heart or sparks."""
FINE, FINE_HZ = N_BANDS + 2, np.arange(5, 16, 0.5)
"""From this column on, each frequency's share of the power at all of them: no one epoch counts much."""
N_COLUMNS = FINE + len(FINE_HZ)

_BINS, _FIRST_FINE_BIN = (2 * EDGES_HZ).astype(np.int64), int(2 * FINE_HZ[0])
_TAPER = np.hanning(EPOCH + 1)[:-1]
_TAPER *= np.sqrt(2 / RATE) / np.linalg.norm(_TAPER)


def epoch_spectra(signal: Floats) -> Floats:
    """`power_spectrum` of each pair of consecutive seconds of (n + 1, 128), but for its end bins."""
    return _squared(np.fft.rfft(_tapered(signal)))


@kernel(fastmath={"reassoc"})
def _tapered(signal: Floats) -> Floats:
    samples, out = signal.ravel(), np.empty((len(signal) - 1, EPOCH))
    for k in range(len(out)):
        total = 0.0
        for i in range(EPOCH):
            total += samples[k * RATE + i]
        for i in range(EPOCH):
            out[k, i] = (samples[k * RATE + i] - total / EPOCH) * _TAPER[i]
    return out


@kernel()
def _squared(spectra: np.ndarray) -> Floats:
    out = np.empty(spectra.shape)
    for k in range(spectra.shape[0]):
        for j in range(spectra.shape[1]):
            out[k, j] = spectra[k, j].real ** 2 + spectra[k, j].imag ** 2
    return out


@kernel()
def describe_epochs(signal: Floats, psd: Floats) -> Floats:
    """(n, `N_COLUMNS`), from the signal and spectra of `epoch_spectra`."""
    samples, out = signal.ravel(), np.empty((len(psd), N_COLUMNS))
    means, ticks = np.empty(EPOCH // 4), np.empty(14)
    for k in range(len(psd)):
        for band in range(N_BANDS):
            total = 0.0
            for j in range(_BINS[band], _BINS[band + 1]):
                total += psd[k, j]
            out[k, band] = 10 * np.log10(total / (_BINS[band + 1] - _BINS[band]) + 1e-9)
        epoch = samples[k * RATE : k * RATE + EPOCH]
        out[k, EDGINESS], out[k, SPIKINESS] = _edginess(epoch, means), _spikiness(epoch, ticks)
        total = 1e-30
        for j in range(N_COLUMNS - FINE):
            total += psd[k, _FIRST_FINE_BIN + j]
        for j in range(N_COLUMNS - FINE):
            out[k, FINE + j] = psd[k, _FIRST_FINE_BIN + j] / total
    return out


@kernel(fastmath={"reassoc"})
def _edginess(epoch: Floats, means: Floats) -> float:
    """The kurtosis in dB of the slope below about 6 Hz: 1.8 for a sine, 4.8 for noise, more for blinks."""
    for j in range(means.size):
        means[j] = epoch[4 * j] + epoch[4 * j + 1] + epoch[4 * j + 2] + epoch[4 * j + 3]
    squares = fourths = 1e-9
    for j in range(means.size - 5):
        square = (means[j + 3] + means[j + 4] + means[j + 5] - means[j] - means[j + 1] - means[j + 2]) ** 2
        squares, fourths = squares + square, fourths + square**2
    return 10 * np.log10((means.size - 5) * fourths / squares**2)


@kernel(fastmath={"reassoc"})
def _spikiness(epoch: Floats, ticks: Floats) -> float:
    """The mean power near 20 Hz over that of the quieter half of the epoch, in dB."""
    width, total, quiet = (EPOCH - 9) // ticks.size, 0.0, 0.0
    for tick in range(ticks.size):
        power = 1e-9
        for i in range(tick * width, (tick + 1) * width):
            outer = epoch[i] + epoch[i + 1] + epoch[i + 2] + epoch[i + 6] + epoch[i + 7] + epoch[i + 8]
            power += (outer - 2 * (epoch[i + 3] + epoch[i + 4] + epoch[i + 5])) ** 2
        ticks[tick], total = power, total + power
    for tick in range(ticks.size):
        rank = 0
        for other in range(ticks.size):
            rank += ticks[other] < ticks[tick] or (ticks[other] == ticks[tick] and other < tick)
        quiet += ticks[tick] if 2 * rank < ticks.size else 0.0
    return 10 * np.log10(total / (2 * quiet))
