"""From the last minute of epochs to readings: how deep, whether awake at rest, and how unfamiliar."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sopor._jit import kernel
from sopor._types import Floats
from sopor.depth.index.features import N_COMMON, N_INPUTS, network_inputs
from sopor.depth.index.networks import Ensemble
from sopor.depth.index.rules import AWAKE, DEPTH, DISAGREEMENT, MARGIN_LEVELS, N_READINGS, NOVELTY
from sopor.depth.stored import checked_array

# A regression draws its rarest values toward the middle, which would hide the time spent too deep.
_DEEP_FROM, _DEEP_STRETCH = 39.0, 0.35


@dataclass(frozen=True, eq=False)
class Reader:
    depth: Ensemble
    """Each gives (index − 50) / 20."""
    awake: Ensemble | None
    """Each gives the log odds of wakefulness, from the inputs that every device carries."""
    whitening: Floats
    """(`N_COMMON` + 1, `N_COMMON`). The last row is the training inputs' mean; the others map a departure
    from it to a vector that is longer than 1 for one training second in a thousand.
    """
    margins: Floats | None = None
    """(2, n_levels): how far below and above the index its interval reaches, at `MARGIN_LEVELS`."""
    smoothing = (11, 3.0)

    def read(self, means: Floats, rhythms: Floats) -> Floats:
        """(n, `N_READINGS`), from the results of `RecentEpochs.push`."""
        inputs = network_inputs(means, rhythms)
        depths = self.depth(inputs)
        return _readings(
            inputs, depths, self.awake(inputs) if self.awake else np.empty((len(inputs), 0)), self.whitening
        )

    def stored(self) -> dict[str, Any]:
        return {
            "depth": self.depth.stored(),
            "awake": self.awake and self.awake.stored(),
            "whitening": self.whitening,
            "margins": self.margins,
        }

    @classmethod
    def restore(cls, stored: Mapping[str, Any]) -> Self:
        awake, margins = stored["awake"], stored["margins"]
        return cls(
            Ensemble.restore(stored["depth"], N_INPUTS),
            None if awake is None else Ensemble.restore(awake, N_COMMON),
            checked_array(stored["whitening"], (N_COMMON + 1, N_COMMON), "whitening"),
            None if margins is None else checked_array(margins, (2, len(MARGIN_LEVELS)), "margins"),
        )


@kernel()
def _readings(inputs: Floats, depths: Floats, odds: Floats, whitening: Floats) -> Floats:
    out, white = np.full((len(inputs), N_READINGS), np.nan), np.empty(N_COMMON)
    for k in range(len(inputs)):
        if np.isnan(inputs[k, 0]):
            continue
        mean, sd = _mean_and_sd(depths[k])
        depth = 50 + 20 * mean
        depth -= _DEEP_STRETCH * max(_DEEP_FROM - depth, 0)
        out[k, DEPTH], out[k, DISAGREEMENT] = min(max(depth, 0), 100), 20 * sd
        if odds.shape[1]:
            out[k, AWAKE] = _mean_and_sd(odds[k])[0]
        white[:] = 0.0
        for i in range(N_COMMON):
            departure = inputs[k, i] - whitening[N_COMMON, i]
            for j in range(N_COMMON):
                white[j] += departure * whitening[i, j]
        mean, sd = _mean_and_sd(white)
        out[k, NOVELTY] = np.sqrt(N_COMMON * (mean**2 + sd**2))
    return out


@kernel()
def _mean_and_sd(values: Floats) -> tuple[float, float]:
    total = squares = 0.0
    for value in values:
        total, squares = total + value, squares + value**2
    return total / values.size, np.sqrt(max(squares / values.size - (total / values.size) ** 2, 0))
