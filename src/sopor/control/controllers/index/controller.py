"""A controller that works out which patient it has, and doses against the doubt that remains."""

import numpy as np

from sopor._types import Floats
from sopor.control.controllers.contract import Briefing, Periodic, Status, latest
from sopor.control.controllers.index.estimator import Estimator
from sopor.control.controllers.index.hypotheses import PERIOD_S, known_lag_s
from sopor.control.controllers.index.planner import Planner
from sopor.control.controllers.targeting import Targeting
from sopor.control.pump import pump_step

_TRIM_S, _MOST_TRIM = 400, 4.0
"""The planner's unequal costs leave a steady error of a point or two. A slow trim of its aim removes it."""


class IndexController(Periodic):
    """Every 5 s: weigh the hypotheses by the new index, and give the dose that does best over them.

    The estimate follows the doses really given, so no limit winds anything up. Without signal it doses by
    what it has learned so far, and takes up no deeper target.
    """

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing, PERIOD_S)
        n = len(briefing.models)
        self._estimator, self._planner = Estimator(briefing), Planner(briefing)
        self._typical = Targeting(briefing.models, briefing.pump, period_s=PERIOD_S)
        self._pump_step, self._pump = pump_step(briefing.pump, PERIOD_S), np.zeros((n, 3))
        self._aim, self._trim = np.zeros((2, n))
        self._trim_s = _TRIM_S + 2 * (briefing.pump.lag_s + known_lag_s(briefing))

    def decide(self, measured: Floats, target: float | None) -> Floats:
        index, limits = latest(measured), self.briefing.limits
        self._estimator.observe(np.maximum(self._pump[:, 2], 0), index)
        if target is None:
            self._pump[:], self._aim[:] = 0, 0
            return self._typical.stop()
        lost = np.isnan(index)
        self._aim = np.where(lost, np.maximum(self._aim, target), target)
        near = np.abs(index - target) < _MOST_TRIM
        self._trim += np.where(near, target - index, 0) * PERIOD_S / self._trim_s
        self._trim = np.clip(self._trim, -_MOST_TRIM, _MOST_TRIM)
        most = np.minimum(self._typical.rate_for(limits.max_ce_ug_ml), limits.max_rate_mg_min)
        rate = self._planner.rates(self._estimator, self._pump[:, :2], self._aim + self._trim, most)
        self._typical.give(rate)
        self._pump[:, 2] = rate
        self._pump = self._pump @ self._pump_step

        self.status[:] = Status.TRACKING
        self.status[(rate >= most) & (index > target)] = Status.CONCENTRATION_LIMIT
        self.status[rate >= limits.max_rate_mg_min] = Status.RATE_LIMIT
        self.status[target > self._estimator.curves[:, 0]] = Status.TARGET_TOO_LIGHT
        self.status[lost] = Status.NO_SIGNAL
        return rate
