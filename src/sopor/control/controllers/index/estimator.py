"""Which patient this is: a bank of extended Kalman filters, weighed by how well each foretells the index."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from sopor._jit import kernel
from sopor._types import Floats
from sopor.control.controllers.contract import Briefing
from sopor.control.controllers.index.hypotheses import (
    GAMMA,
    N_STATES,
    NOISE,
    NOISE_SLOPE,
    OFFSET,
    PERIOD_S,
    PROPOFOL,
    REMIFENTANIL,
    Bank,
    prior_bank,
)


class Tuning(NamedTuple):
    """What may change in one period. Tuned on seeds 1 to 3, which no reported figure uses."""

    potency_sd: float = 0.003
    """The drift of each drug's log potency, which absorbs what no hypothesis has right. Much more would favor
    the hypotheses on a flat part of their curve, and over hours the estimate would wander there."""
    offset_sd: float = 0.3
    offset_kept: float = 0.99
    jump_chance: float = 0.005
    jump_sd: float = 12.0
    """Stimulation starts and stops at once, by about this many points."""
    evidence_kept: float = 0.997
    least_noise_sd: float = 0.4
    dormant_below: float = -14.0
    """A hypothesis with a lower log weight isn't filtered until the evidence against it has faded."""


TUNING = Tuning()


class Estimator:
    """`bank` holds the hypotheses, and `given` each patient's rates delivered, the last period's first."""

    def __init__(self, briefing: Briefing) -> None:
        sensor, span = briefing.sensor, abs(briefing.scale.deepest - briefing.scale.awake)
        omega = sensor.wander_rad_s
        wander = (span * sensor.noise_sd) ** 2 * np.diag([1, omega**2])
        self._step = expm(PERIOD_S * np.array([[0, 1], [-(omega**2), -2 * sensor.wander_damping * omega]]))
        self._renewal = wander - self._step @ wander @ self._step.T
        self._white = (span * sensor.white_sd) ** 2 + TUNING.least_noise_sd**2
        self.bank = prior_bank(briefing, wander)
        self.curves = np.array([[e.baseline, e.gamma, e.gamma_above] for e in briefing.effects])
        self.given = np.zeros((len(self.curves), self.bank.delay.max() + 1))

    def observe(self, delivered_mg_min: Floats, index: Floats) -> None:
        """Learn from a period's mean rates, and the index at its end (NaN without signal)."""
        self.given = np.column_stack([delivered_mg_min, self.given[:, :-1]])
        _observe(self.bank, self.curves, self.given, index, self._step, self._renewal, self._white, TUNING)


@kernel(error_model="numpy", fastmath={"contract", "reassoc", "arcp"})
def _observe(
    bank: Bank,
    curves: Floats,
    given: Floats,
    index: Floats,
    step: Floats,
    renewal: Floats,
    white: float,
    tuning: Tuning,
) -> None:
    decay, gain, modes, delay, mean, covariance, log_weight = bank
    jump = tuning.jump_sd**2
    slopes, calm, jumped = np.zeros(N_STATES), np.zeros(N_STATES), np.zeros(N_STATES)
    slopes[OFFSET] = slopes[NOISE] = 1
    awake = np.zeros(modes.shape[1], dtype=np.bool_)
    for p in range(len(index)):
        best = -np.inf
        for i in range(modes.shape[1]):
            rate, propofol, remifentanil = given[p, delay[p, i]], 0.0, 0.0
            for k in range(modes.shape[2]):
                modes[p, i, k] += (1 - decay[p, i, k]) * (gain[p, i, k] * rate - modes[p, i, k])
                if k < 4:
                    propofol += modes[p, i, k]
                else:
                    remifentanil += modes[p, i, k]
            awake[i] = log_weight[p, i] >= tuning.dormant_below
            if not awake[i]:
                continue
            x, c = mean[p, i], covariance[p, i]

            # Go on by one period: c becomes F c Fᵀ + Q.
            for j in range(N_STATES):
                c[OFFSET, j] *= tuning.offset_kept
                a, b = c[NOISE, j], c[NOISE_SLOPE, j]
                c[NOISE, j], c[NOISE_SLOPE, j] = (
                    step[0, 0] * a + step[0, 1] * b,
                    step[1, 0] * a + step[1, 1] * b,
                )
            for j in range(N_STATES):
                c[j, OFFSET] *= tuning.offset_kept
                a, b = c[j, NOISE], c[j, NOISE_SLOPE]
                c[j, NOISE], c[j, NOISE_SLOPE] = (
                    step[0, 0] * a + step[0, 1] * b,
                    step[1, 0] * a + step[1, 1] * b,
                )
            for j in range(2):
                for k in range(2):
                    c[NOISE + j, NOISE + k] += renewal[j, k]
                    c[PROPOFOL + j, PROPOFOL + k] += tuning.potency_sd**2
            c[OFFSET, OFFSET] += tuning.offset_sd**2
            x[OFFSET] *= tuning.offset_kept
            a, b = x[NOISE], x[NOISE_SLOPE]
            x[NOISE], x[NOISE_SLOPE] = step[0, 0] * a + step[0, 1] * b, step[1, 0] * a + step[1, 1] * b
            if math.isnan(index[p]):
                continue

            propofol = max(propofol, 1e-9) * math.exp(x[PROPOFOL])
            remifentanil = max(remifentanil, 0.0) * math.exp(x[REMIFENTANIL])
            potency = propofol + remifentanil
            gamma = curves[p, 1 if potency < 1 else 2] * math.exp(x[GAMMA])
            logits = gamma * math.log(potency)
            left = 1 / (1 + math.exp(logits))
            fall = -curves[p, 0] * left * (1 - left)
            slopes[PROPOFOL] = fall * gamma * propofol / potency
            slopes[REMIFENTANIL] = fall * gamma * remifentanil / potency
            slopes[GAMMA] = fall * logits
            surprise = index[p] - curves[p, 0] * left - x[OFFSET] - x[NOISE]
            variance = white
            for j in range(N_STATES):
                total = 0.0
                for k in range(N_STATES):
                    total += c[j, k] * slopes[k]
                calm[j] = total
                variance += total * slopes[j]

            # Two updates, without and with a jump of the offset, are merged by their odds.
            wide = variance + jump
            log_jump = -0.5 * surprise**2 / wide
            odds = math.sqrt(wide / variance) * math.exp(-0.5 * surprise**2 / variance - log_jump)
            chance = 1 / (1 + odds * (1 - tuning.jump_chance) / tuning.jump_chance)
            log_weight[p, i] += log_jump - math.log(chance * math.sqrt(wide))
            best = max(best, log_weight[p, i])
            for j in range(N_STATES):
                jumped[j] = (calm[j] + (jump if j == OFFSET else 0.0)) / wide
                calm[j] /= variance
                x[j] += (calm[j] + chance * (jumped[j] - calm[j])) * surprise
            c[OFFSET, OFFSET] += chance * jump
            doubt = chance * (1 - chance) * surprise**2
            for j in range(N_STATES):
                a = (doubt - (1 - chance) * variance) * calm[j] - doubt * jumped[j]
                b = (doubt - chance * wide) * jumped[j] - doubt * calm[j]
                for k in range(N_STATES):
                    c[j, k] += a * calm[k] + b * jumped[k]
            x[PROPOFOL] = min(max(x[PROPOFOL], -5.0), 5.0)
            x[REMIFENTANIL] = min(max(x[REMIFENTANIL], -5.0), 5.0)
            x[GAMMA] = min(max(x[GAMMA], -1.0), 1.4)

        if best > -np.inf:
            for i in range(modes.shape[1]):
                log_weight[p, i] = (log_weight[p, i] - best * awake[i]) * tuning.evidence_kept
