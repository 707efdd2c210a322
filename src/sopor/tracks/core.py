"""The columns that every trend has, but for the index: quality, suppression and the spectral measures."""

import numpy as np

from sopor._jit import kernel
from sopor._types import Bools, Columns, Floats, Ints
from sopor.measures import spectra
from sopor.measures.suppression import SuppressionDetector
from sopor.preprocessing.conditioning import RATE, Conditioned, Conditioner
from sopor.preprocessing.quality import NAMES, Quality, QualityCheck
from sopor.preprocessing.seconds import Seconds
from sopor.preprocessing.spectral_shape import ShapeCheck
from sopor.tracks import epoch_measures
from sopor.tracks.epoch_measures import BANDS as BANDS
from sopor.tracks.index_input import EDGES_HZ, describe_epochs, epoch_spectra

_MUSCLE_BANDS = ((70, 97), (104, 110))  # around the mains harmonic at 100 Hz
_GAMMA_FROM_HZ, _MUSCLE_FROM_HZ = 100, 240

INDEX_INPUT = "_index_input"
"""An internal column: `describe_epochs` of each second, NaN unless usable and unsuppressed."""

SIGNAL = "_signal"
"""An internal column: (n_seconds, 128), the signal without mains, NaN in gaps and dropouts."""

USABLE = "_usable"
"""An internal column: whether the quality is "ok"."""


class CoreTracker:
    """Spectral measures come from the 2 s that end with the row, and are NaN unless both are usable."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._conditioner = Conditioner(sfreq)
        self._quality = QualityCheck(sfreq)
        self.suppression = SuppressionDetector(self._conditioner.delay_s)
        self._shape = ShapeCheck(EDGES_HZ)
        self._last_signal = np.zeros((1, RATE))
        self._last_quality = Quality.GAP.value

    def update(self, seconds: Seconds) -> Columns:
        block = self._conditioner.push(seconds)
        verdicts = self._quality.push(block)
        ratio, just_suppressed = self.suppression.push(block, verdicts)
        signal = np.concatenate([self._last_signal, block.signal])
        psd = epoch_spectra(signal)
        described = describe_epochs(signal, psd)
        measurable, active = _measurable(verdicts.quality, self._last_quality, just_suppressed)
        quality = self._shape.push(verdicts.quality, described, active, seconds.elapsed_s)
        measures = epoch_measures.epoch_measures(signal, psd, measurable)
        columns = {"suppression_ratio": ratio, "quality": NAMES[quality]}
        columns.update(zip(epoch_measures.NAMES, measures, strict=True))
        columns["muscle_power"] = self._muscle_power(block, measurable)
        if self._sfreq < _GAMMA_FROM_HZ:
            columns["gamma_power"][:] = columns["beta_ratio"][:] = np.nan
        usable = _blank(quality, self._last_quality, active, described, block.signal)
        self._last_signal, self._last_quality = signal[-1:].copy(), int(quality[-1])
        return columns | {INDEX_INPUT: described, SIGNAL: block.signal, USABLE: usable}

    def _muscle_power(self, block: Conditioned, wanted: Bools) -> Floats:
        if self._sfreq < _MUSCLE_FROM_HZ:
            return np.full(len(wanted), np.nan)
        last_second = block.raw.edges[1:, None] + np.arange(-int(self._sfreq), 0)
        freqs, psd = spectra.power_spectrum(block.without_fundamental[last_second], self._sfreq)
        power = np.add(*(spectra.band_power(freqs, psd, *band) for band in _MUSCLE_BANDS))
        return np.where(wanted, power, np.nan)


@kernel()
def _measurable(quality: Ints, before: int, just_suppressed: Floats) -> tuple[Bools, Bools]:
    """Which epochs have measures, and which of those are mostly unsuppressed.

    Tones, noise and filtered signals get no index, but their measures are right.
    """
    measurable, active = np.empty(quality.size, dtype=np.bool_), np.empty(quality.size, dtype=np.bool_)
    for k in range(quality.size):
        measurable[k] = _has_measures(quality[k]) and _has_measures(quality[k - 1] if k else before)
        active[k] = measurable[k] and just_suppressed[k] < 0.5
    return measurable, active


@kernel()
def _has_measures(quality: int) -> bool:
    return quality in (Quality.OK.value, Quality.TONE.value, Quality.FILTERED.value, Quality.NOISE.value)


@kernel()
def _blank(quality: Ints, before: int, active: Bools, described: Floats, signal: Floats) -> Bools:
    """Empty the epochs that don't feed the index, and the seconds without a signal. Returns the usable."""
    usable = np.empty(quality.size, dtype=np.bool_)
    for k in range(quality.size):
        usable[k] = quality[k] == Quality.OK
        if not (active[k] and usable[k] and (quality[k - 1] if k else before) == Quality.OK):
            described[k] = np.nan
        if quality[k] == Quality.GAP or quality[k] == Quality.FLAT:
            signal[k] = np.nan
    return usable
