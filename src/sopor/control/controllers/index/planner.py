"""The dose for the next period that does best over the patients who are still possible."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sopor._jit import kernel
from sopor._types import Floats
from sopor.control.controllers.contract import Briefing
from sopor.control.controllers.index.estimator import Estimator
from sopor.control.controllers.index.hypotheses import (
    GAMMA,
    OFFSET,
    PERIOD_S,
    PROPOFOL,
    REMIFENTANIL,
    Bank,
    known_lag_s,
)
from sopor.control.pump import pump_step

_N_DRAWS = 48
_HORIZON_S = 400
_HALVINGS = 7
_LEAST_SLOPE = 10.0
"""In points for a factor of e in potency. Near its ends the curve is flat, and errors would look harmless."""


class Costs(NamedTuple):
    """Per point and second, where a point too light costs 1. Tuned on seeds 1 to 3, like the estimator."""

    deep: float = 1.5
    too_deep: float = 25.0
    too_deep_from: float = 6.0
    """Points past the target from which `too_deep` is added."""
    rounding: float = 2.0
    """Points over which each cost sets in."""
    next_chance_s: float = 10.0
    """Lightness counts only as far as a dose this much later couldn't mend it."""
    lag_share: float = 0.2
    """The share of the pump's and the sensor's lag that is added to `next_chance_s`."""
    effort: float = 0.1
    """On the square of the rate over the typical one for maintenance. It keeps the pump from chattering."""
    most_countered: float = 12.0
    """Points of stimulation that are answered with drug. When it stops, the index falls by as many."""


COSTS = Costs()


class Horizon(NamedTuple):
    """The steps of a forecast: their lengths in periods, each a power of 2, and the times at their ends.

    `pulse` is the mean rate that the pump delivers in each for a command of 1 mg/min in the first period.
    """

    periods: np.ndarray
    time_s: Floats
    pulse: Floats


class Planner:
    """Minimizes the expected absolute error of the index, with depth costing more than lightness.

    Drug can be added later but never taken back. So an overdose counts for as long as it lasts, and a
    shortfall only until the next doses can make it up.
    """

    def __init__(self, briefing: Briefing) -> None:
        pump = briefing.pump
        periods: list[int] = []
        while PERIOD_S * sum(periods) < _HORIZON_S + 4 * pump.lag_s:
            periods.append(2 ** ((len(periods) + 1) // 3))
        # The pump's two states and a command, each alone, are followed through the horizon.
        step, states, delivered = pump_step(pump, PERIOD_S), np.eye(3), []
        for _ in range(sum(periods)):
            states = states @ step
            delivered.append(states[:, 2].copy())
            states[:, 2] = 0
        ends = np.cumsum(periods)
        self._coasting = np.transpose(delivered)[:2]
        self._step_means = np.repeat(np.diag(1 / np.array(periods)), periods, axis=0)
        # An underdamped pump swings below 0 on paper, but takes no drug back.
        pulse = np.maximum(np.transpose(delivered)[2], 0) @ self._step_means
        self._horizon = Horizon(np.array(periods), PERIOD_S * ends.astype(float), pulse)
        self._wait_s = COSTS.next_chance_s + COSTS.lag_share * (pump.lag_s + known_lag_s(briefing))
        pairs = zip(briefing.models, briefing.effects, strict=True)
        self._typical_rate = np.array([model.cl1_l_min * effect.c50_ug_ml for model, effect in pairs])
        # A step of 29 deals the quantiles out so that the draws of any one hypothesis span them.
        self._normal = ndtri((np.arange(_N_DRAWS) * 29 % _N_DRAWS + 0.5) / _N_DRAWS)

    def rates(self, estimator: Estimator, pump_states: Floats, targets: Floats, most: Floats) -> Floats:
        """Each patient's rate in mg/min, up to `most`. `pump_states` is shaped (n_patients, 2)."""
        coasting = np.maximum(pump_states @ self._coasting, 0) @ self._step_means
        known = estimator.bank, estimator.curves, estimator.given, coasting
        return _plan(
            *known, targets, most, self._wait_s, self._typical_rate, self._normal, self._horizon, COSTS
        )


@kernel(error_model="numpy", fastmath=True)
def _plan(
    bank: Bank,
    curves: Floats,
    given: Floats,
    coasting: Floats,
    targets: Floats,
    most: Floats,
    wait_s: Floats,
    typical_rate: Floats,
    normal: Floats,
    horizon: Horizon,
    costs: Costs,
) -> Floats:
    n_draws, n_steps = len(normal), len(horizon.periods)
    rates = np.zeros(len(targets))
    weights = np.zeros(bank.log_weight.shape[1])
    # Of one hypothesis, and then of all draws: the potency without more drug, what 1 mg/min for a period
    # adds to it, and the part of that which a later dose couldn't add as well.
    one, drawn = np.zeros((3, n_steps)), np.zeros((5, n_draws * n_steps))
    for p in range(len(targets)):
        total = 0.0
        for i in range(len(weights)):
            total += math.exp(bank.log_weight[p, i]) if bank.log_weight[p, i] > -12 else 0.0
            weights[i] = total
        i, last, share = 0, -1, 0.0
        for m in range(n_draws):
            while weights[i] < total * (m + 0.5) / n_draws:
                i += 1
            if i != last:
                last, share = i, _forecast(bank, p, i, given[p], coasting[p], wait_s[p], horizon, one)
            x, c = bank.mean[p, i], bank.covariance[p, i]
            left = min(max((targets[p] - min(x[OFFSET], costs.most_countered)) / curves[p, 0], 0.02), 0.999)
            logits = math.log(1 / left - 1)
            gamma = curves[p, 1 if logits < 0 else 2] * math.exp(x[GAMMA])
            fall = curves[p, 0] * left * (1 - left)
            # The filter's own doubt, as a spread of the logits that the target needs.
            slopes = (gamma * (1 - share), gamma * share, logits, -1 / max(fall, 5.0))
            variance = 0.0
            for j in range(OFFSET + 1):
                for k in range(OFFSET + 1):
                    variance += slopes[j] * c[j, k] * slopes[k]
            needed = math.exp((logits + normal[m] * math.sqrt(max(variance, 0.0))) / gamma)
            for h in range(n_steps):
                for j in range(3):
                    drawn[j, m * n_steps + h] = one[j, h] / needed
                drawn[3, m * n_steps + h] = max(fall * gamma, _LEAST_SLOPE)
                drawn[4, m * n_steps + h] = horizon.periods[h] * PERIOD_S / n_draws

        # The cost is least where its slope is 0. Halving the root of the rate resolves small rates finely.
        typical_need = max(curves[p, 0] / max(targets[p], 2.0) - 1, 1.0) ** (1 / curves[p, 2])
        effort = costs.effort / (typical_rate[p] * typical_need) ** 2
        low, high = 0.0, most[p]
        at_low = _slope(drawn, low, costs)
        if at_low >= 0:
            continue
        at_high = _slope(drawn, high, costs) + effort * high
        if at_high <= 0:
            rates[p] = high
            continue
        for _ in range(_HALVINGS):
            middle = (math.sqrt(low) + math.sqrt(high)) ** 2 / 4
            slope = _slope(drawn, middle, costs) + effort * middle
            if slope < 0:
                low, at_low = middle, slope
            else:
                high, at_high = middle, slope
        rates[p] = low + (high - low) * at_low / (at_low - at_high)
    return rates


@kernel(error_model="numpy", fastmath=True)
def _forecast(
    bank: Bank, p: int, i: int, given: Floats, coasting: Floats, wait_s: float, horizon: Horizon, out: Floats
) -> float:
    """Fill `out` for patient p's hypothesis i, and return remifentanil's share of the potency to come."""
    for h in range(out.shape[1]):
        out[0, h] = out[1, h] = 0
    whole = remifentanil = 0.0
    for k in range(bank.modes.shape[2]):
        factor = math.exp(bank.mean[p, i, PROPOFOL if k < 4 else REMIFENTANIL])
        decay, gain = bank.decay[p, i, k], factor * bank.gain[p, i, k]
        free, added, periods = factor * bank.modes[p, i, k], 0.0, 1
        for ago in range(bank.delay[p, i] - 1, -1, -1):
            free += (1 - decay) * (gain * given[ago] - free)
        for h in range(out.shape[1]):
            if horizon.periods[h] > periods:
                decay, periods = decay * decay, 2 * periods
            free += (1 - decay) * (gain * coasting[h] - free)
            added += (1 - decay) * (gain * horizon.pulse[h] - added)
            out[0, h] += free
            out[1, h] += added
            if h == 5:
                whole += free + added
                remifentanil += (free + added) * (k >= 4)
    before = 0
    for h in range(out.shape[1]):
        then = horizon.time_s[h] - wait_s
        later = 0.0
        if then > horizon.time_s[0]:
            while horizon.time_s[before + 1] < then:
                before += 1
            part = (then - horizon.time_s[before]) / (horizon.time_s[before + 1] - horizon.time_s[before])
            later = out[1, before] + part * (out[1, before + 1] - out[1, before])
        out[2, h] = max(out[1, h] - later, 0.0)
    return min(max(remifentanil / max(whole, 1e-30), 0.0), 1.0)


@kernel(error_model="numpy", fastmath=True)
def _slope(drawn: Floats, rate: float, costs: Costs) -> float:
    """The expected cost's derivative by the rate.

    At r times the potency needed, the index is about 2 s (r − 1) / (r + 1) points too deep, where s is the
    curve's slope by ln r at the target.
    """
    total = 0.0
    for k in range(drawn.shape[1]):
        inverse = 1 / (1 + drawn[0, k] + drawn[1, k] * rate)
        past = 2 * drawn[3, k] * (1 - 2 * inverse) / costs.rounding
        deep = costs.deep * min(max(past, 0.0), 1.0)
        deep += costs.too_deep * min(max(past - costs.too_deep_from / costs.rounding, 0.0), 1.0)
        light = min(max(-past, 0.0), 1.0)
        total += (deep * drawn[1, k] - light * drawn[2, k]) * 4 * drawn[3, k] * inverse**2 * drawn[4, k]
    return total
