"""Random changes to training spectra that leave the depth as it is, for the index to learn to ignore."""

import numpy as np

from sopor._types import Floats
from sopor.depth.index.features import BAND_HZ

_HZ = BAND_HZ.astype(np.float32)  # single precision halves the time of training
_CUTOFFS_HZ = {"narrow": (27, 34), "wide": (40, 60)}
# The least and most of a brief lull's depth that shows in each of index_features.WINDOWS.
_LULL_SHARES = ((0.1, 0.4), (0, 0.7), (0.1, 0.4), (1, 1), (0, 0))


def variation(labels: Floats, view: str, rng: np.random.Generator) -> Floats:
    """Decibels to add to the examples' spectra, shaped (len(labels), n_windows, n_bands)."""

    def between(low: float, high: float) -> Floats:
        return rng.uniform(low, high, (len(labels), 1)).astype(np.float32)

    def sometimes(chance: float) -> Floats:
        return (rng.random((len(labels), 1)) < chance).astype(np.float32)

    def bump(center: Floats | float, width: float) -> Floats:
        return np.exp(-0.5 * ((_HZ - center) / width) ** 2)

    gain = between(-8, 8)
    high_pass = between(-3, 3) * np.exp(-(_HZ - _HZ[0]) / 1.5)
    montage = between(-0.5, 0.5) * np.log2(_HZ / 12)
    order, passes = 3 * 7 ** between(0, 1), 1 + sometimes(0.5)
    low_pass = -10 * passes * np.log10(1 + (_HZ / between(*_CUTOFFS_HZ[view])) ** (2 * order))
    device = gain + sometimes(0.5) * high_pass + sometimes(0.5) * montage + sometimes(0.35) * low_pass

    # Patients awake in an operating room are tense and blink. Others lie still with their eyes closed.
    alpha = between(0, 12) * bump(between(8.5, 11), 1.1)
    beta = between(0, 3) * bump(between(16, 21), 4)
    muscle = between(-7, 0) * ((_HZ - 14) / 16).clip(0, 1)
    eyes = between(-10, 4) * np.exp(-(_HZ - _HZ[0]) / 4)
    awake = ((labels[:, None].astype(np.float32) - 75) / 10).clip(0, 1)
    relaxed = sometimes(0.6) * awake * (alpha + beta + muscle + eyes)
    # Any larger, and the slow waves of deep anesthesia pass for eye movements.
    roving_eyes = sometimes(0.25) * awake * between(0, 12) * np.exp(-(_HZ - _HZ[0]) / between(0.5, 2))

    # Old or frail brains have weak alpha under anesthesia, and lulls that stop short of suppression.
    frail = sometimes(0.3) * (labels[:, None] < 55)
    weak_alpha = frail * between(-5, 0) * bump(13, 3.5)
    lull = frail * between(-10, 0) * ((_HZ - 1) / 6).clip(0, 1)
    steady = device + relaxed + roving_eyes + weak_alpha
    return np.stack([steady + between(*share) * lull for share in _LULL_SHARES], axis=1)
