"""A controller that learns each patient's curve, and targets the effect site with what it has learned."""

import numpy as np
from scipy.special import logit

from sopor._types import Bools, Floats
from sopor.control.controllers.calibration import MARGIN, Calibration
from sopor.control.controllers.contract import Briefing, Status
from sopor.control.controllers.targeting import PERIOD_S, Targeting

# These and the calibration's constants were tuned on the patients of seed 1, which no reported figure uses.
_START_SHARE = 0.62
"""Induction goes straight to this share of the concentration expected, which a sensitive patient can take."""
_LEAD_LOGITS = (0.6, 1.3)
_LEAD_SHARE = 0.38
"""The reference waits for a patient who falls behind by this share of the way from the floor to the goal."""
_DEEPENING_LAGS, _LIGHTENING_LAGS = 0.5, 1.5
"""The reference's time constants, in multiples of the lag from command to measurement."""


class AdaptiveController:
    """Every 10 s: calibrate, move a reference toward the target, and dose for the concentration it needs.

    The only integrator is the estimate of C50, which compares the measurement with the doses really
    commanded. A limit on rate or concentration therefore winds nothing up. Without signal the concentration
    is held. A target outside the patient's range is replaced by the nearest level that can be regulated.
    """

    def __init__(self, briefing: Briefing) -> None:
        n = len(briefing.models)
        self._briefing = briefing
        self._patient = Calibration(n, briefing.scale, briefing.sensor)
        self._targeting = Targeting(briefing.models, briefing.pump)
        effect_site_s = 60 / np.array([model.ke0_per_min for model in briefing.models])
        self._lag_s = briefing.pump.lag_s + effect_site_s + briefing.sensor.lag_s
        self._measured = np.full((PERIOD_S, n), np.nan)
        self._second, self._target = 0, np.nan
        self._rate, self._setpoint, self._aim = np.zeros(n), np.zeros(n), np.zeros(n)
        self._reference = np.full(n, -np.inf)
        self.status = np.zeros(n, dtype=np.int8)

    def command(self, measured: Floats, target: float) -> Floats:
        self._measured[self._second % PERIOD_S] = measured
        if self._second % PERIOD_S == 0:
            self._decide(self._briefing.scale.effect(target))
        self._second += 1
        return self._rate

    def _decide(self, target: float) -> None:
        patient, limits = self._patient, self._briefing.limits
        if target != self._target:
            self._target = target
            patient.ceiling[:] = 1
        effect, variance = _mean_and_its_variance(self._briefing.scale.effect(self._measured))
        # The first decision comes before any measurement, and starts the induction.
        lost = np.isnan(effect) & (self._second > 0)
        patient.observe(self._targeting.ce_ug_ml, effect, variance, self._aim)
        self._aim = np.minimum(np.maximum(target, patient.floor + MARGIN), patient.ceiling - MARGIN)
        self._move_setpoint(lost)
        wanted = self._targeting.rate_for(np.minimum(self._setpoint, limits.max_ce_ug_ml))
        self._rate = np.minimum(wanted, limits.max_rate_mg_min)
        self._targeting.give(self._rate)

        self.status[:] = Status.TRACKING
        self.status[self._setpoint > limits.max_ce_ug_ml] = Status.CONCENTRATION_LIMIT
        self.status[wanted > limits.max_rate_mg_min] = Status.RATE_LIMIT
        self.status[target < self._aim - MARGIN / 2] = Status.TARGET_TOO_LIGHT
        self.status[target > self._aim + MARGIN / 2] = Status.TARGET_TOO_DEEP
        self.status[lost] = Status.NO_SIGNAL

    def _move_setpoint(self, lost: Bools) -> None:
        now = self._patient.logits_at(self._targeting.ce_ug_ml)
        goal, floor = logit(np.clip([self._aim, self._patient.floor + MARGIN], MARGIN, 1 - MARGIN))
        start = goal + self._briefing.scale.gamma * np.log(_START_SHARE)
        reference = np.maximum(self._reference, start)
        lags = np.where(reference < goal, _DEEPENING_LAGS, _LIGHTENING_LAGS)
        reference += (goal - reference) * PERIOD_S / (lags * self._lag_s)
        # The measurement is blind below the floor, so the nearer the goal is to it, the slower it is left.
        lead = np.clip(_LEAD_SHARE * (goal - floor), *_LEAD_LOGITS)
        furthest = np.clip(floor, now + lead, now + _LEAD_LOGITS[1])
        reference = np.minimum(reference, np.maximum(furthest, start))
        self._reference = np.where(lost, self._reference, reference)
        self._setpoint = np.where(lost, self._setpoint, self._patient.ce_for(reference))


def _mean_and_its_variance(samples: Floats) -> tuple[Floats, Floats]:
    """Over the first axis, leaving out NaN."""
    seen = ~np.isnan(samples)
    count = np.where(seen.any(axis=0), seen.sum(axis=0), np.nan)
    mean = np.where(seen, samples, 0).sum(axis=0) / count
    return mean, np.where(seen, (samples - mean) ** 2, 0).sum(axis=0) / np.fmax(count, 1) ** 2
