"""Verdicts that take the spectrum of the last 30 s: signals that the index would misread."""

import numpy as np

from sopor._jit import kernel
from sopor._types import Bools, Floats, Ints
from sopor.preprocessing.quality import Quality

_STEEPEST_DB = -21.0  # over 9 Hz of the beta band; deep anesthesia falls by up to 17 dB
_FLATTEST_DB = 2.0  # from the slowest bands to the beta band
_LOUDEST_NOISE_DB = -4.0  # above it, a flat spectrum may be the muscles of someone awake
_EPOCHS, _FEWEST_EPOCHS = 30, 6
_LEVELS_HZ = ((1, 7), (7, 13), (13, 27), (13, 15), (22, 24.5), (15, 17), (24.5, 27))


class ShapeCheck:
    """Behind a filter that takes the beta band the awake look anesthetized, and plain noise looks awake."""

    def __init__(self, edges_hz: Floats) -> None:
        self._bands = np.searchsorted(edges_hz, _LEVELS_HZ)
        self._signs = np.zeros((_EPOCHS, 3), dtype=np.int64)

    def push(self, quality: Ints, bands_db: Floats, active: Bools, elapsed_s: int) -> Ints:
        """Turns OK into FILTERED or NOISE in active seconds, if most recent active epochs are so."""
        return _judge(quality, bands_db, active, elapsed_s, self._bands, self._signs)


@kernel()
def _judge(quality: Ints, bands_db: Floats, active: Bools, elapsed_s: int, bands: Ints, signs: Ints) -> Ints:
    out, levels = quality.copy(), np.empty(len(bands))
    for k in range(quality.size):
        for row in range(len(bands)):
            levels[row] = 0.0
            for band in range(bands[row, 0], bands[row, 1]):
                levels[row] += bands_db[k, band] / (bands[row, 1] - bands[row, 0])
        slow, middle, beta = levels[0], levels[1], levels[2]
        steep = min(levels[4] - levels[3], levels[6] - levels[5]) < _STEEPEST_DB
        white = max(slow, middle) - beta < _FLATTEST_DB and beta < _LOUDEST_NOISE_DB
        now = (elapsed_s + k) % _EPOCHS
        signs[now, 0], signs[now, 1], signs[now, 2] = active[k], active[k] and steep, active[k] and white
        n_active = n_steep = n_white = 0
        for row in range(_EPOCHS):
            n_active, n_steep, n_white = (
                n_active + signs[row, 0],
                n_steep + signs[row, 1],
                n_white + signs[row, 2],
            )
        if active[k] and quality[k] == Quality.OK:
            if n_steep >= _FEWEST_EPOCHS and n_steep > n_active / 2:
                out[k] = Quality.FILTERED.value
            elif n_white >= _FEWEST_EPOCHS and n_white > n_active / 2:
                out[k] = Quality.NOISE.value
    return out
