"""The columns that every trend has, but for the index: quality, suppression and the spectral measures."""

import numpy as np

from sopor._types import Columns, Floats
from sopor.measures import spectra
from sopor.measures.permutation import permutation_entropy
from sopor.measures.suppression import SuppressionDetector
from sopor.preprocessing.conditioning import RATE, Conditioned, Conditioner
from sopor.preprocessing.quality import OK, QualityCheck
from sopor.preprocessing.seconds import Seconds
from sopor.preprocessing.spectral_shape import ShapeCheck
from sopor.preprocessing.windows import Trailing

BANDS = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 47)}
_MUSCLE_BANDS = ((70, 97), (104, 110))  # around the mains harmonic at 100 Hz
_GAMMA_FROM_HZ, _MUSCLE_FROM_HZ = 100, 240

INDEX_EDGES_HZ = np.array([1, 2, 3, 4, 5.5, 7, 8.5, 10, 11.5, 13, 15, 17, 19.5, 22, 24.5, 27, 30, 34, 39, 45])
"""The bands whose density the index reads. Model files depend on them."""

INDEX_INPUT = "_index_input"
"""An internal column: (n_seconds, n_bands) in dB, NaN unless usable and unsuppressed."""

SIGNAL = "_signal"
"""An internal column: (n_seconds, 128), the signal without mains, NaN in gaps and dropouts."""


class CoreTracker:
    """Spectral measures come from the 2 s that end with the row, and are NaN unless both are usable."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._conditioner = Conditioner(sfreq)
        self._quality = QualityCheck(sfreq)
        self.suppression = SuppressionDetector(self._conditioner.delay_s)
        self._epochs = Trailing(2 * RATE, step=RATE, fill=0.0)
        self._shape = ShapeCheck(INDEX_EDGES_HZ)
        self._measurable, self._usable = Trailing(2, fill=False), Trailing(2, fill=False)

    def update(self, seconds: Seconds) -> Columns:
        block = self._conditioner.push(seconds)
        verdicts = self._quality.push(block)
        ratio, just_suppressed = self.suppression.push(block, verdicts.settled)
        epochs = self._epochs.push(block.signal.ravel())
        freqs, psd = spectra.power_spectrum(epochs, RATE)
        bands_db = _index_bands(freqs, psd)
        # Tones, noise and filtered signals get no index, but their measures are right.
        measurable = self._measurable.push(np.isin(verdicts.quality, (OK, "tone"))).min(axis=-1)
        active = measurable & (just_suppressed < 0.5)
        quality = self._shape.push(verdicts.quality, bands_db, active)
        feeds_index = self._usable.push(quality == OK).all(axis=-1) & active
        absent = np.isin(quality, ("gap", "flat"))
        measures = self._measures(block, epochs, freqs, psd)
        return {
            "suppression_ratio": ratio,
            "quality": quality,
            **{name: np.where(measurable, values, np.nan) for name, values in measures.items()},
            INDEX_INPUT: np.where(feeds_index[:, None], bands_db, np.nan),
            SIGNAL: np.where(absent[:, None], np.nan, block.signal),
        }

    def _measures(self, block: Conditioned, epochs: Floats, freqs: Floats, psd: Floats) -> Columns:
        measures = {f"{name}_power": spectra.band_power(freqs, psd, *band) for name, band in BANDS.items()}
        measures |= {
            "spectral_edge": spectra.spectral_edge(freqs, psd),
            "median_frequency": spectra.spectral_edge(freqs, psd, share=0.5),
            "spectral_entropy": spectra.spectral_entropy(freqs, psd),
            "permutation_entropy": permutation_entropy(epochs),
            "beta_ratio": spectra.beta_ratio(freqs, psd),
            "muscle_power": self._muscle_power(block),
        }
        if self._sfreq < _GAMMA_FROM_HZ:
            measures["gamma_power"] = measures["beta_ratio"] = np.full(len(psd), np.nan)
        return measures

    def _muscle_power(self, block: Conditioned) -> Floats:
        if self._sfreq < _MUSCLE_FROM_HZ:
            return np.full(len(block.raw), np.nan)
        last_second = block.raw.edges[1:, None] + np.arange(-int(self._sfreq), 0)
        freqs, psd = spectra.power_spectrum(block.without_mains[last_second], self._sfreq)
        return np.add(*(spectra.band_power(freqs, psd, *band) for band in _MUSCLE_BANDS))


def _index_bands(freqs: Floats, psd: Floats) -> Floats:
    bins = np.searchsorted(freqs, INDEX_EDGES_HZ)
    density = np.add.reduceat(psd, bins, axis=1)[:, :-1] / np.diff(bins)
    return 10 * np.log10(density + 1e-9)
