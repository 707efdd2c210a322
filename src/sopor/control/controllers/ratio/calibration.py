"""What the adaptive controller learns of a patient: the dose-response curve, and where that curve ends."""

import numpy as np
from scipy.special import expit, logit

from sopor._types import Bools, Floats
from sopor.control.controllers.targeting import PERIOD_S
from sopor.control.scales import Scale, Sensor

MARGIN = 0.02
"""How far inside the floor and the ceiling the effect must be for a measurement to say where it is."""

# The filter's states are the logarithms of C50 and of the Hill exponent, relative to the typical patient's.
_C50, _GAMMA = 0, 1
_PRIOR_SD = np.array([0.3, 0.1])
_THETA_MIN, _THETA_MAX = np.array([-2.5, -0.1]), np.array([2.5, 0.7])
_DRIFT_SD = 0.025
"""How far the curve may shift in one period, in logits. This absorbs the pharmacokinetic model's error."""
_SURPRISE_SD = 3.0
_MOVING_LOGITS = 0.5
_DRUG_FREE_SHARE = 0.15
"""Below this share of the typical C50, the drug is taken to have no effect."""
_PLATEAU_LOGITS = 2.0
"""A change of concentration that should move the effect this far, and doesn't, has met a plateau."""


class Calibration:
    """An extended Kalman filter on logit(effect) = γ ln(Ce / C50), for each patient.

    Ce is the concentration that the demographic model predicts from the doses given. The prediction passes
    through the sensor's window and delay, so a response that is still on its way is not dosed twice.
    """

    def __init__(self, n_patients: int, scale: Scale, sensor: Sensor) -> None:
        n = n_patients
        self._scale, self._sensor = scale, sensor
        self._theta = np.zeros((n, 2))
        self._covariance = np.tile(np.diag(_PRIOR_SD**2), (n, 1, 1))
        # A period's mean measurement is centered half a period back, hence the one extra entry.
        self._window = round(sensor.window_s / PERIOD_S) + 1
        self._history = np.zeros((n, self._window + round(sensor.delay_s / PERIOD_S)))
        self._baseline_count, self._run, self._smooth = np.zeros((3, n))
        self._level, self._lowest, self._highest = np.full((3, n), np.nan)
        self._anchor_effect, self._anchor_logits = np.full(n, np.nan), np.zeros(n)
        self._anchor_theta = self._theta.copy()
        self.floor, self.ceiling = np.zeros(n), np.ones(n)

    @property
    def gamma(self) -> Floats:
        return self._scale.gamma * np.exp(self._theta[:, _GAMMA])

    @property
    def c50_ug_ml(self) -> Floats:
        return self._scale.c50_ug_ml * np.exp(self._theta[:, _C50])

    @property
    def seen_ce_ug_ml(self) -> Floats:
        """The concentration that the latest measurement stands for."""
        return self._history[:, : self._window].mean(axis=1)

    def logits_at(self, ce_ug_ml: Floats) -> Floats:
        """The logit of the effect. Patients are on the last axis."""
        return self.gamma * np.log(np.maximum(ce_ug_ml, 1e-6) / self.c50_ug_ml)

    def ce_for(self, logits: Floats) -> Floats:
        return self.c50_ug_ml * np.exp(logits / self.gamma)

    def observe(self, ce_ug_ml: Floats, effect: Floats, variance: Floats, aim: Floats) -> None:
        """Learn from the last period's mean effect (NaN without signal) and the variance of that mean."""
        self._history = np.column_stack([self._history[:, 1:], ce_ug_ml])
        seen_ce = self._history[:, : self._window]
        noise = variance + self._sensor.noise_sd**2
        self._follow_level(effect, noise)
        relative_ce = np.maximum(self.seen_ce_ug_ml, 1e-6) / self._scale.c50_ug_ml
        self._find_floor(effect, relative_ce < _DRUG_FREE_SHARE)
        self._find_plateau(aim, self._scale.gamma * np.log(relative_ce))
        self._update(effect, noise, seen_ce, aim)

    def _follow_level(self, effect: Floats, noise: Floats) -> None:
        """The effect smoothed until it is known to well within the margin; NaN until then."""
        weight = np.minimum(MARGIN**2 / 4 / noise, 0.2)
        self._run = np.where(np.isnan(effect), 0, self._run + 1)
        self._smooth += np.nan_to_num(
            np.maximum(weight, 1 / np.maximum(self._run, 1)) * (effect - self._smooth)
        )
        self._level = np.where(self._run * weight >= 1, self._smooth, np.nan)

    def _find_floor(self, effect: Floats, drug_free: Bools) -> None:
        """The floor is what was measured before the drug could act, or anything clearly lower since."""
        counted = drug_free & ~np.isnan(effect)
        self._baseline_count += counted
        self.floor[counted] += (effect - self.floor)[counted] / self._baseline_count[counted]
        self.floor = np.fmin(self.floor, self._level + MARGIN / 2)

    def _find_plateau(self, aim: Floats, typical_logits: Floats) -> None:
        """A level off the aim that a large change of concentration has failed to move ends the curve."""
        level = self._level
        self._lowest, self._highest = np.fmin(self._lowest, level), np.fmax(self._highest, level)
        moved = ~((np.abs(level - aim) > MARGIN / 4) & (np.abs(level - self._anchor_effect) < MARGIN))
        self._anchor_effect[moved], self._anchor_logits[moved] = level[moved], typical_logits[moved]
        self._anchor_theta[moved] = self._theta[moved]
        # Leaving one end of the curve is flat too. So a ceiling must lie above a level seen before, and be
        # met at a high concentration; a floor the other way around.
        ceiling = (level < aim) & (level > self._lowest + 2 * MARGIN)
        ceiling &= typical_logits - np.maximum(self._anchor_logits, -1) > _PLATEAU_LOGITS
        floor = (level > aim) & ((level < self._highest - 2 * MARGIN) | (self._baseline_count == 0))
        floor &= np.minimum(self._anchor_logits, -1) - typical_logits > _PLATEAU_LOGITS
        self.ceiling[ceiling], self.floor[floor] = level[ceiling], level[floor]
        # What was learned on the plateau came from a curve that doesn't hold there.
        self._theta[ceiling | floor] = self._anchor_theta[ceiling | floor]
        # Without a baseline, all that was learned may have taken the floor for the drug's effect.
        afresh = floor & (self._baseline_count == 0) & (self._highest < level + 2 * MARGIN)
        self._theta[afresh], self._covariance[afresh] = 0, np.diag(_PRIOR_SD**2)
        self.ceiling[level > self.ceiling + MARGIN] = 1

    def _update(self, effect: Floats, noise: Floats, seen_ce: Floats, aim: Floats) -> None:
        logits = np.clip(self.logits_at(seen_ce.T), -20, 20)
        levels = expit(logits)
        predicted = levels.mean(axis=0)
        # The filter works on logits, where the curve is a line and a wrong C50 is seen from far away.
        shares = levels * (1 - levels) / (self._window * predicted * (1 - predicted))
        jacobian = np.column_stack([-self.gamma * shares.sum(axis=0), (shares * logits).sum(axis=0)])
        # At rest the loop's own corrections make the curve look flat, and a flat estimate raises its gain
        # until it oscillates. So the exponent is learned only while the patient is on the move.
        resting = np.abs(logit(np.clip(aim, MARGIN, 1 - MARGIN)) - logit(predicted)) < _MOVING_LOGITS
        jacobian[resting, _GAMMA] = 0
        self._covariance[resting] *= np.eye(2)
        usable = self._informative(effect, predicted)
        seen = np.clip(np.where(usable, effect, 0.5), MARGIN / 2, 1 - MARGIN / 2)
        self._covariance[:, _C50, _C50] += usable * (_DRIFT_SD / self.gamma) ** 2
        spread = np.einsum("nij,nj->ni", self._covariance, jacobian)
        variance = (spread * jacobian).sum(axis=1) + noise / (seen * (1 - seen)) ** 2
        gain = spread * (usable / variance)[:, None]
        bound = _SURPRISE_SD * np.sqrt(variance)
        self._theta += gain * np.clip(logit(seen) - logit(predicted), -bound, bound)[:, None]
        self._theta = np.clip(self._theta, _THETA_MIN, _THETA_MAX)
        self._covariance -= gain[:, :, None] * spread[:, None, :]

    def _informative(self, effect: Floats, predicted: Floats) -> Bools:
        """At the floor a measurement says only "this light or lighter", and likewise at the ceiling."""
        on_floor = (effect < self.floor + 2 * MARGIN) & (predicted < self.floor + MARGIN / 2)
        on_ceiling = (effect > self.ceiling - 2 * MARGIN) & (predicted > self.ceiling - MARGIN / 2)
        return ~(np.isnan(effect) | on_floor | on_ceiling)
