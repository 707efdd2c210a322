"""The readings of index models stored by version 0.1, which see the mean spectrum alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sopor._types import Floats
from sopor.depth.index.networks import Ensemble
from sopor.depth.index.recent import LEVEL_BANDS, WINDOWS
from sopor.depth.index.rules import DEPTH, N_READINGS
from sopor.tracks.index_input import N_BANDS

VIEWS = {"narrow": 15, "wide": N_BANDS}
"""How many bands each kind of network reads: up to 27 Hz, which every device carries, or up to 45 Hz."""
_FLOOR_DB = -35.0
_LOWERING_SHARE, _MOST_LOWERING = 0.6, 3.5


@dataclass(frozen=True, eq=False)
class SpectralReader:
    views: Mapping[str, Ensemble]
    margins = None
    smoothing = (15, np.inf)

    def read(self, means: Floats, rhythms: Floats) -> Floats:
        """The wide networks are the more accurate, but take a filter for depth. So where the signal has
        their band they may raise the narrow reading freely, and lower it only a little.
        """
        depths = [
            (50 + 20 * self.views[view](_inputs(means, n_bands)).mean(axis=1)).clip(0, 100)
            for view, n_bands in VIEWS.items()
            if view in self.views
        ]
        higher = depths[-1] - depths[0]
        lowered = np.maximum(_LOWERING_SHARE * higher, -_MOST_LOWERING)
        # EEG falls by up to 15 dB from 23 to 42 Hz over a minute, and by 20 or more only behind a filter.
        wideness = ((means[:, 2, N_BANDS - 1] - means[:, 2, 13] + 20) / 6).clip(0, 1)
        readings = np.full((len(means), N_READINGS), np.nan)
        readings[:, DEPTH] = depths[0] + wideness * np.maximum(higher, lowered)
        return readings

    def stored(self) -> dict[str, Any]:
        return {view: networks.stored() for view, networks in self.views.items()}

    @classmethod
    def restore(cls, stored: Mapping[str, Any]) -> Self:
        if not stored:
            raise ValueError("it lacks networks")
        return cls(
            {view: Ensemble.restore(nets, len(WINDOWS) * VIEWS[view] + 1) for view, nets in stored.items()}
        )


def _inputs(means: Floats, n_bands: int) -> Floats:
    """The main window's shape, the others' departures from it, and the overall level, each of order 1."""
    level = means[:, 0, slice(*LEVEL_BANDS)].mean(axis=1)
    shape = np.maximum(means[..., :n_bands] - level[:, None, None], _FLOOR_DB)
    departures = (shape[:, 1:] - shape[:, :1]).reshape(len(means), -1)
    return np.column_stack([shape[:, 0] / 8, departures / 4, level.clip(-10, 10) / 8])
