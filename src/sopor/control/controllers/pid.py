"""Two PIDs: the thesis's for a suppression ratio, and a baseline for the index."""

from typing import NamedTuple

import numpy as np

from sopor._types import Floats
from sopor.control.controllers.contract import Briefing, Periodic, Status, latest


class Gains(NamedTuple):
    """A PID's gains, in mg/min for an error of the whole scale, with time in seconds.

    Args:
        kp: On the error.
        ki: On its integral.
        kd: On the measurement's slope.
    """

    kp: float
    ki: float
    kd: float


class ThesisPid(Periodic):
    """u = Kp e + Ki ∫e − Kd dy/dt (Ampleman 2020, Eqs. 27 and 28, with their signs mended).

    As in the thesis, nothing stops the integral from winding up, and no concentration limit is kept.
    Without signal it keeps the integral's part of the rate.
    """

    def __init__(self, briefing: Briefing, gains: Gains) -> None:
        super().__init__(briefing, briefing.decision_s)
        self._gains = gains
        self._integral = np.zeros(len(briefing.models))
        self._last = np.full(len(briefing.models), np.nan)

    def decide(self, measured: Floats, target: float | None) -> Floats:
        if target is None:
            self._integral[:], self._last[:] = 0, np.nan
            return np.zeros_like(self._integral)
        scale, period_s = self.briefing.scale, len(measured)
        effect = scale.effect(measured[-1])
        lost = np.isnan(effect)
        error = np.where(lost, 0, scale.effect(target) - effect)
        slope = np.where(lost | np.isnan(self._last), 0, effect - self._last) / period_s
        self._integral += error * period_s
        self._last = effect
        self.status[:] = lost
        kp, ki, kd = self._gains
        return kp * error + ki * self._integral - kd * slope


_PERIOD_S = 5
_KP_MG_MIN, _TI_S, _TD_S, _FILTER_S = 0.053 * 60, 1640, 27, 8.5
_BOLUS_MG, _BOLUS_S = 3.3, 10


class ScaledPid(Periodic):
    """A PID on the index, tuned for the benchmark and scaled by (weight / 70 kg)^0.75.

    The derivative acts on the filtered measurement, and the integral rests while it would push the rate
    further past a limit. Without signal it keeps the integral's part. It keeps no concentration limit.
    """

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing, _PERIOD_S)
        self._size = np.array([(body.weight_kg / 70) ** 0.75 for body in briefing.bodies])
        self._integral, self._filtered = np.zeros_like(self._size), np.full_like(self._size, np.nan)

    def decide(self, measured: Floats, target: float | None) -> Floats:
        if target is None:
            self._integral[:], self._filtered[:] = 0, np.nan
            return np.zeros_like(self._size)
        index, most = latest(measured), self.briefing.limits.max_rate_mg_min
        error = np.nan_to_num(index - target)
        slope = np.nan_to_num(index - self._filtered) / (_FILTER_S + _PERIOD_S)
        self._filtered = np.where(np.isnan(index + self._filtered), index, self._filtered + slope * _PERIOD_S)
        bolus = 60 * _BOLUS_MG / _BOLUS_S * (self.second < _BOLUS_S)
        rate = self._size * (_KP_MG_MIN * (error + self._integral / _TI_S + _TD_S * slope) + bolus)
        self._integral += np.where(np.where(error > 0, rate < most, rate > 0), error * _PERIOD_S, 0)
        self.status[:] = np.where(rate > most, Status.RATE_LIMIT, Status.TRACKING)
        self.status[np.isnan(index)] = Status.NO_SIGNAL
        return np.clip(rate, 0, most)
