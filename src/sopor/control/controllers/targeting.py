"""Effect-site targeting: the rate that brings the effect site to a concentration without passing it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from sopor._settings import check_range
from sopor._types import Floats
from sopor.control.pump import Pump, dosing_system
from sopor.errors import InputError
from sopor.physiology.pharmacokinetics import Pharmacokinetics, discretize

if TYPE_CHECKING:
    import pandas as pd

PERIOD_S = 10
_LOOK_AHEAD_S = 10 * np.array([0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 24, 30, 38, 48, 64, 90])
"""Times past the horizon at which Ce is checked. The last lies beyond any model's peak effect."""


class Targeting:
    """Follows what the commands so far have done in a model of each patient, and plans the next one.

    `companions` gives each patient a second drug that comes with the propofol: its model, and how much the
    concentration that the propofol's own rate would give in that model counts toward Ce.
    """

    def __init__(
        self,
        models: Sequence[Pharmacokinetics],
        pump: Pump | None,
        *,
        period_s: int = PERIOD_S,
        companions: Sequence[tuple[Pharmacokinetics, float]] = (),
    ) -> None:
        systems = [dosing_system(model, pump) for model in models]
        size = len(systems[0][1])
        for k, (model, worth) in enumerate(companions):
            a, b = dosing_system(model, pump)
            systems[k] = block_diag(systems[k][0], a), np.concatenate([systems[k][1], worth * b])
        matrices, inputs = zip(*systems, strict=True)
        self._a, self._b = discretize(np.array(matrices), np.array(inputs), period_s)
        self._x = np.zeros_like(self._b)
        self._in_pump = np.arange(self._b.shape[1]) % size >= 4
        # A horizon shorter than the pump's own lag would make the rate ring.
        horizon = 2 + (
            0 if pump is None else round(3 * pump.time_constant_s * max(pump.damping, 1) / period_s)
        )
        checked = horizon - 1 + _LOOK_AHEAD_S // period_s
        readout = np.zeros_like(self._b)
        readout[:, 3::size] = 1
        free, pulse = [], []
        for _ in range(checked[-1] + 1):
            pulse.append((readout * self._b).sum(axis=1))
            readout = np.einsum("ni,nij->nj", readout, self._a)
            free.append(readout)
        # Ce from the horizon on without more drug, and what 1 mg/min adds in a period or until the horizon.
        self._free = np.stack([free[k] for k in checked], axis=1)
        self._pulse = np.maximum(np.stack([pulse[k] for k in checked], axis=1), 1e-12)
        self._held = np.sum(pulse[:horizon], axis=0)

    @property
    def ce_ug_ml(self) -> Floats:
        return self._x[:, 3]

    def rate_for(self, ce_ug_ml: ArrayLike) -> Floats:
        """The steady rate that reaches `ce_ug_ml` at the horizon, cut so that Ce never peaks above it later.

        The cut gives the bolus and pause of the usual effect-site targeting. The steady rate takes over near
        the target, where that rule alone would chatter.
        """
        gap = np.reshape(ce_ug_ml, (-1, 1)) - np.einsum("nkj,nj->nk", self._free, self._x)
        return np.maximum(np.minimum(gap[:, 0] / self._held, (gap / self._pulse).min(axis=1)), 0)

    def give(self, rate_mg_min: Floats) -> None:
        """Go on by one period."""
        self._x = np.einsum("nij,nj->ni", self._a, self._x) + self._b * rate_mg_min[:, None]

    def stop(self) -> Floats:
        """Go on by one period with the pump switched off, and return its rates."""
        self._x[:, self._in_pump] = 0
        rate = np.zeros(len(self._x))
        self.give(rate)
        return rate


def target_effect_site(
    model: Pharmacokinetics, ce_ug_ml: ArrayLike, *, max_rate_mg_min: float = 200.0
) -> "pd.DataFrame":
    """A target-controlled infusion by an ideal pump. The rate changes every 10 s.

    Args:
        model: The patient.
        ce_ug_ml: The effect-site target for each second, shaped (n_seconds,).
        max_rate_mg_min: The pump's limit.

    Returns:
        The table of `Pharmacokinetics.infuse`, with `target_ug_ml`.
    """
    targets = np.asarray(ce_ug_ml, dtype=float)
    if targets.ndim != 1 or not np.all(np.isfinite(targets) & (targets >= 0)):
        raise InputError("ce_ug_ml must be a list of targets of 0 or more, one for each second")
    check_range("max_rate_mg_min", max_rate_mg_min, 0)
    targeting = Targeting([model], None)
    rates = np.zeros(len(targets))
    for start in range(0, len(targets), PERIOD_S):
        rate = np.minimum(targeting.rate_for(targets[start]), max_rate_mg_min)
        targeting.give(rate)
        rates[start : start + PERIOD_S] = rate[0]
    table = model.infuse(rates)
    table.insert(1, "target_ug_ml", targets)
    return table
