"""What a controller is told and must do, the thesis's PID, and open-loop targeting."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import logit

from sopor._types import Floats
from sopor.control.controllers.design import Gains
from sopor.control.controllers.targeting import PERIOD_S, Targeting
from sopor.control.pump import Pump
from sopor.control.scales import Scale, Sensor
from sopor.control.scenario.fields import Limits
from sopor.physiology.pharmacokinetics import Pharmacokinetics


class Status(enum.IntEnum):
    """What a controller is doing. In loop.csv it is the name in lower case, with spaces."""

    TRACKING = 0
    NO_SIGNAL = 1
    TARGET_TOO_LIGHT = 2
    TARGET_TOO_DEEP = 3
    CONCENTRATION_LIMIT = 4
    RATE_LIMIT = 5
    OPEN_LOOP = 6
    OFF_TARGET = 7

    @property
    def text(self) -> str:
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True, kw_only=True)
class Briefing:
    """All that a controller knows beforehand: its own equipment, and what demographics predict.

    `models` holds one for each patient. Nothing here tells how a patient differs from the typical one.
    """

    models: Sequence[Pharmacokinetics]
    scale: Scale
    sensor: Sensor
    pump: Pump
    limits: Limits


class Controller(Protocol):
    """Doses many patients at once."""

    def command(self, measured: Floats, target: float) -> Floats:
        """The rates in mg/min for the next second, given the last second's measurements (NaN if lost)."""


class ThesisPid:
    """u = Kp e + Ki ∫e − Kd dy/dt (Ampleman 2020, Eqs. 27 and 28, with their signs mended).

    As in the thesis, nothing stops the integral from winding up, and no concentration limit is kept.
    Without signal it keeps the integral's part of the rate.
    """

    def __init__(self, briefing: Briefing, gains: Gains) -> None:
        self._scale, self._gains = briefing.scale, gains
        self._integral = np.zeros(len(briefing.models))
        self._last = np.full(len(briefing.models), np.nan)
        self.status = np.zeros(len(briefing.models), dtype=np.int8)

    def command(self, measured: Floats, target: float) -> Floats:
        effect = self._scale.effect(measured)
        lost = np.isnan(effect)
        error = np.where(lost, 0, self._scale.effect(target) - effect)
        slope = np.where(lost | np.isnan(self._last), 0, effect - self._last)
        self._integral += error
        self._last = effect
        self.status[:] = lost
        kp, ki, kd = self._gains
        return kp * error + ki * self._integral - kd * slope


class OpenLoop:
    """Targets the concentration that would suit the typical patient, and never looks at the measurement."""

    def __init__(self, briefing: Briefing) -> None:
        self._briefing = briefing
        self._targeting = Targeting(briefing.models, briefing.pump)
        self._rate = np.zeros(len(briefing.models))
        self._second = 0
        self.status = np.full(len(briefing.models), Status.OPEN_LOOP, dtype=np.int8)

    def command(self, measured: Floats, target: float) -> Floats:
        if self._second % PERIOD_S == 0:
            scale, limits = self._briefing.scale, self._briefing.limits
            ce = min(scale.c50_ug_ml * np.exp(logit(scale.effect(target)) / scale.gamma), limits.max_ce_ug_ml)
            self._rate = np.minimum(self._targeting.rate_for(ce), limits.max_rate_mg_min)
            self._targeting.give(self._rate)
        self._second += 1
        return self._rate
