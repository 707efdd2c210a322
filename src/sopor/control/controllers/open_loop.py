"""The baseline of every comparison: a target-controlled infusion that never looks at the patient."""

import numpy as np
from scipy.special import logit

from sopor._types import Floats
from sopor.control.controllers.contract import Briefing, Periodic, Status
from sopor.control.controllers.targeting import PERIOD_S, Targeting
from sopor.control.scales import SCALES


class OpenLoop(Periodic):
    """Targets the concentration that would suit the typical patient, counting any remifentanil toward it."""

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing, PERIOD_S)
        companions = [
            (model, briefing.remifentanil_ug_per_mg * effect.c50_ug_ml / effect.remifentanil_c50_ng_ml)
            for model, effect in zip(briefing.remifentanil_models, briefing.effects, strict=False)
        ]
        self._targeting = Targeting(briefing.models, briefing.pump, companions=companions)
        self._target, self._ce_ug_ml = np.nan, np.zeros(len(briefing.models))
        self.status[:] = Status.OPEN_LOOP

    def decide(self, measured: Floats, target: float | None) -> Floats:
        if target is None:
            return self._targeting.stop()
        limits = self.briefing.limits
        if target != self._target:
            self._target, self._ce_ug_ml = target, np.minimum(self._typical_ce(target), limits.max_ce_ug_ml)
        rate = np.minimum(self._targeting.rate_for(self._ce_ug_ml), limits.max_rate_mg_min)
        self._targeting.give(rate)
        return rate

    def _typical_ce(self, target: float) -> Floats:
        scale = self.briefing.scale
        if scale == SCALES["index"]:
            return np.array([effect.ce_for(target) for effect in self.briefing.effects])
        return scale.c50_ug_ml * np.exp(logit(scale.effect(target)) / scale.gamma)
