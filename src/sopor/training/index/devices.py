"""Other devices than those of the training set: random changes to spectra that leave the depth as it is."""

import numpy as np

from sopor._types import Floats
from sopor.tracks.index_input import EDGES_HZ

_HZ = ((EDGES_HZ[1:] + EDGES_HZ[:-1] - 0.5) / 2).astype(np.float32)  # single precision halves the time


def device_gains(labels: Floats, share: float, rng: np.random.Generator) -> Floats:
    """Decibels to add to the examples' bands, (len(labels), n_bands): a gain, and more for a `share`."""

    def between(low: float, high: float) -> Floats:
        return rng.uniform(low, high, (len(labels), 1)).astype(np.float32)

    def sometimes(chance: float) -> Floats:
        return (rng.random((len(labels), 1)) < chance).astype(np.float32)

    high_pass = between(-3, 3) * np.exp(-(_HZ - _HZ[0]) / 1.5)
    montage = between(-0.5, 0.5) * np.log2(_HZ / 12)
    order, passes = 3 * 7 ** between(0, 1), 1 + sometimes(0.5)
    low_pass = -10 * passes * np.log10(1 + (_HZ / between(27, 45)) ** (2 * order))
    filters = sometimes(0.5) * high_pass + sometimes(0.5) * montage + sometimes(0.4) * low_pass

    # A quieter amplifier shows how far anesthetized EEG falls, and another site less of eyes and muscles.
    awake = ((labels[:, None].astype(np.float32) - 75) / 10).clip(0, 1)
    lower_floor = between(-0.6, 0) * np.maximum(_HZ - between(20, 30), 0)
    calmer = between(-7, 0) * ((_HZ - 14) / 16).clip(0, 1) + between(-10, 0) * np.exp(-(_HZ - _HZ[0]) / 4)
    floors = sometimes(0.6) * (1 - awake) * lower_floor + sometimes(0.4) * awake * calmer
    return between(-6, 6) + sometimes(share) * (filters + floors)
