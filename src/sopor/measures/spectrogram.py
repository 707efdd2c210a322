"""The multitaper spectrogram of reports and the live page."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sopor._types import Floats
from sopor.measures.spectra import slepian_tapers
from sopor.preprocessing.conditioning import RATE
from sopor.preprocessing.windows import Trailing

_WINDOW_S, _TIME_BANDWIDTH = 4, 3
SETTINGS = {"window_s": _WINDOW_S, "time_bandwidth": _TIME_BANDWIDTH, "tapers": 2 * _TIME_BANDWIDTH - 1}
"""As summary.json stores them."""

_HIGHEST_HZ = 45
_MOST_COLUMNS = 4000
_PIECE_S = 256


class Spectrogram:
    """A column a second from the last 4 s, with five tapers (1.5 Hz resolution), at steps of 0.5 Hz."""

    def __init__(self, sfreq: float) -> None:
        self.freqs = np.arange(0.5, min(_HIGHEST_HZ, sfreq / 2) + 0.01, 0.5)
        self._windows = Trailing(_WINDOW_S * RATE, step=RATE)

    def push(self, signal: np.ndarray) -> Floats:
        """From the engine's signal, (n_seconds, 128), to (n_seconds, n_freqs) in dB re 1 µV²/Hz."""
        windows = self._windows.push(signal.ravel())
        centered = (windows - windows.mean(axis=1, keepdims=True)).astype(np.float32)
        tapers = slepian_tapers(_WINDOW_S * RATE, _TIME_BANDWIDTH).astype(np.float32)
        total = np.zeros((len(windows), self.freqs.size))
        for taper in tapers:
            # Only every other frequency is shown, and the sum of a window's halves has just those.
            tapered = centered * taper
            spectrum = np.fft.rfft(tapered[:, : 2 * RATE] + tapered[:, 2 * RATE :])[
                :, 1 : 1 + self.freqs.size
            ]
            total += spectrum.real**2 + spectrum.imag**2
        return 10 * np.log10(total * (2 / RATE / len(tapers)) + 1e-9)


@dataclass(frozen=True, eq=False)
class Overview:
    """A whole recording's spectrogram. `db` is shaped (n_freqs, n_columns), and NaN without signal."""

    freqs: Floats
    step_s: int
    db: Floats


def overview_of(read: Callable[[int, int], np.ndarray], n_seconds: int, sfreq: float) -> Overview:
    """At most 4,000 columns, each a mean in dB. `read(start, stop)` gives samples at 128 Hz."""
    spectrogram = Spectrogram(sfreq)
    step_s = math.ceil(n_seconds / _MOST_COLUMNS)
    n_columns = math.ceil(n_seconds / step_s)
    sums, counts = np.zeros((n_columns, len(spectrogram.freqs))), np.zeros((n_columns, 1))
    for start in range(0, n_seconds, _PIECE_S):
        db = spectrogram.push(read(start * RATE, min(start + _PIECE_S, n_seconds) * RATE))
        present = np.flatnonzero(np.isfinite(db[:, 0]))
        middles = (start + present + 1 - _WINDOW_S // 2) // step_s
        columns, firsts, lengths = np.unique(middles, return_index=True, return_counts=True)
        sums[columns] += np.add.reduceat(db[present], firsts)
        counts[columns, 0] += lengths
    return Overview(spectrogram.freqs, step_s, (sums / np.where(counts > 0, counts, np.nan)).T)
