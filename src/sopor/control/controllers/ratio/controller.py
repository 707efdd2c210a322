"""A controller that learns each patient's curve, and targets the effect site with what it has learned."""

import numpy as np
from scipy.special import logit

from sopor._types import Bools, Floats
from sopor.control.controllers.contract import Briefing, Periodic, Status
from sopor.control.controllers.ratio.calibration import MARGIN, Calibration
from sopor.control.controllers.targeting import PERIOD_S, Targeting

# These and the calibration's constants were tuned on the patients of seed 1, which no reported figure uses.
_START_SHARE = 0.62
"""Up to this share of the concentration expected, only the two rules that follow hold the reference back."""
_BLIND_SHARE = 0.32
"""Before anything is measured, induction goes to this share, which suits thrice the typical sensitivity."""
_FIRST_SIGN, _TOLERANCE = 0.16, 0.15
"""Any patient may be about to show a ratio of `_FIRST_SIGN`. So the reference leads what the sensor has had
time to see by no more than would take such a patient `_TOLERANCE` past the target."""
_LEAD_LOGITS = (0.6, 1.3)
_LEAD_SHARE = 0.38
"""The reference waits for a patient who falls behind by this share of the way from the floor to the goal."""
_DEEPENING_LAGS, _LIGHTENING_LAGS = 0.4, 1.5
"""The reference's time constants, in multiples of the lag from command to measurement."""


class RatioController(Periodic):
    """Every 10 s: calibrate, move a reference toward the target, and dose for the concentration it needs.

    The only integrator is the estimate of C50, which compares the measurement with the doses really
    commanded. A limit on rate or concentration therefore winds nothing up. Without signal the concentration
    is held. A target outside the patient's range is replaced by the nearest level that can be regulated.
    """

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing, PERIOD_S)
        n = len(briefing.models)
        self._patient = Calibration(n, briefing.scale, briefing.sensor)
        self._targeting = Targeting(briefing.models, briefing.pump)
        effect_site_s = 60 / np.array([model.ke0_per_min for model in briefing.models])
        self._lag_s = briefing.pump.lag_s + effect_site_s + briefing.sensor.lag_s
        self._target = np.nan
        self._setpoint, self._aim = np.zeros(n), np.zeros(n)
        self._reference = np.full(n, -np.inf)

    def decide(self, measured: Floats, target: float | None) -> Floats:
        patient, limits, scale = self._patient, self.briefing.limits, self.briefing.scale
        effect, variance = _mean_and_its_variance(scale.effect(measured))
        if target is None:
            patient.observe(self._targeting.ce_ug_ml, np.full_like(effect, np.nan), variance, self._aim)
            self._reference[:] = -np.inf
            return self._targeting.stop()
        target = scale.effect(target)
        if target != self._target:
            self._target = target
            patient.ceiling[:] = 1
        # An induction starts without waiting for a measurement.
        lost = np.isnan(effect) & np.isfinite(self._reference)
        patient.observe(self._targeting.ce_ug_ml, effect, variance, self._aim)
        self._aim = np.minimum(np.maximum(target, patient.floor + MARGIN), patient.ceiling - MARGIN)
        self._move_setpoint(lost)
        wanted = self._targeting.rate_for(np.minimum(self._setpoint, limits.max_ce_ug_ml))
        rate = np.minimum(wanted, limits.max_rate_mg_min)
        self._targeting.give(rate)

        self.status[:] = Status.TRACKING
        self.status[self._setpoint > limits.max_ce_ug_ml] = Status.CONCENTRATION_LIMIT
        self.status[wanted > limits.max_rate_mg_min] = Status.RATE_LIMIT
        self.status[target < self._aim - MARGIN / 2] = Status.TARGET_TOO_LIGHT
        self.status[target > self._aim + MARGIN / 2] = Status.TARGET_TOO_DEEP
        self.status[lost] = Status.NO_SIGNAL
        return rate

    def _move_setpoint(self, lost: Bools) -> None:
        now = self._patient.logits_at(self._targeting.ce_ug_ml)
        goal, floor = logit(np.clip([self._aim, self._patient.floor + MARGIN], MARGIN, 1 - MARGIN))
        start = goal + self.briefing.scale.gamma * np.log(_START_SHARE)
        reference = np.maximum(self._reference, start)
        lags = np.where(reference < goal, _DEEPENING_LAGS, _LIGHTENING_LAGS)
        reference += (goal - reference) * PERIOD_S / (lags * self._lag_s)
        # The measurement is blind below the floor, so the nearer the goal is to it, the slower it is left.
        lead = np.clip(_LEAD_SHARE * (goal - floor), *_LEAD_LOGITS)
        furthest = np.clip(floor, now + lead, now + _LEAD_LOGITS[1])
        reference = np.minimum(reference, np.maximum(furthest, start))
        reference = np.minimum(reference, self._boldest(goal))
        self._reference = np.where(lost, self._reference, reference)
        self._setpoint = np.where(lost, self._setpoint, self._patient.ce_for(reference))

    def _boldest(self, goal: Floats) -> Floats:
        """The highest reference, in logits, that a far more sensitive patient could still take."""
        patient = self._patient
        # A high floor squeezes the curve into what is left above it.
        squeeze = np.minimum((1 - patient.floor) / (1 - _FIRST_SIGN), 1).clip(MARGIN)
        tolerated = np.clip(1 - (1 - self._aim - _TOLERANCE) / squeeze, _FIRST_SIGN, 1 - MARGIN)
        room = np.maximum(logit(tolerated) - logit(_FIRST_SIGN), _LEAD_LOGITS[0])
        blind = goal + patient.gamma * np.log(_BLIND_SHARE)
        return np.maximum(patient.logits_at(patient.seen_ce_ug_ml) + room, blind)


def _mean_and_its_variance(samples: Floats) -> tuple[Floats, Floats]:
    """Over the first axis, leaving out NaN."""
    seen = ~np.isnan(samples)
    count = np.where(seen.any(axis=0), seen.sum(axis=0), np.nan)
    mean = np.where(seen, samples, 0).sum(axis=0) / count
    return mean, np.where(seen, (samples - mean) ** 2, 0).sum(axis=0) / np.fmax(count, 1) ** 2
