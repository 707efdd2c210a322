"""A stage's map over the channels, and whether it repeats from one window to the next."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sopor._types import Floats

REPEATS = 0.5
"""The least mean correlation of successive maps at which their mean counts as a finding."""

_FEWEST_PAIRS = 3
# Standard deviations of the mean correlation of unrelated maps: a chance of 1%.
_BEYOND_CHANCE = 2.33


@dataclass(frozen=True, eq=False)
class StageMap:
    """The `mean` of a stage's maps, and for each channel the number of `windows` that gave a value.

    `repeatability` is the mean correlation over the channels of each map with the next, and NaN with too few
    of either. The map `repeats` if that is 0.5 or more, and more than chance gives so few.
    """

    mean: Floats
    windows: Floats
    repeatability: float
    repeats: bool


def stage_map(maps: Floats) -> StageMap:
    """`maps` is (n_windows, n_channels) in order of time, with NaN where there is no value."""
    table = pd.DataFrame(maps)
    mean, windows = table.mean().to_numpy(dtype=float), table.count().to_numpy()
    maps = maps[np.isfinite(maps).any(axis=1)]
    shared = np.isfinite(maps[1:] + maps[:-1])
    counts = shared.sum(axis=1)
    first, second = (_centered(each, shared) for each in (maps[:-1], maps[1:]))
    norms = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    pairs = counts > 1
    if pairs.sum() < _FEWEST_PAIRS:
        return StageMap(mean, windows, math.nan, False)
    # A map that is even over the channels has no pattern to repeat.
    r = float(np.mean((np.sum(first * second, axis=1) / np.where(norms > 0, norms, np.inf))[pairs]))
    chance = _BEYOND_CHANCE / math.sqrt(np.sum(counts[pairs] - 1))
    return StageMap(mean, windows, r, r >= max(REPEATS, chance))


def _centered(maps: Floats, known: np.ndarray) -> Floats:
    sums = np.sum(maps, axis=1, where=known, keepdims=True)
    return np.where(known, maps - sums / np.maximum(known.sum(axis=1, keepdims=True), 1), 0)
