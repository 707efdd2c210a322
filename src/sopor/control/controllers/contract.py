"""What a controller is told, and what it must do."""

import abc
import enum
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sopor._types import Floats
from sopor.control.pump import Limits, Pump
from sopor.control.scales import Scale, Sensor
from sopor.physiology.pharmacodynamics import Pharmacodynamics
from sopor.physiology.pharmacokinetics import Body, Pharmacokinetics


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
    WAKING = 8

    @property
    def text(self) -> str:
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True, kw_only=True)
class Briefing:
    """All that a controller knows beforehand: its own equipment, and what demographics predict.

    Each sequence has one entry a patient. Nothing here tells how a patient differs from the typical one.

    Args:
        models: The typical pharmacokinetics of propofol.
        scale: The range of the measurement, and the band around a target.
        sensor: The measurement's window, delay and noise.
        pump: How the rate delivered follows the command.
        limits: The highest rate and concentration.
        bodies: The demographics.
        effects: The typical curve of the index, and its spread between patients.
        remifentanil_models: The typical pharmacokinetics of remifentanil; empty if none is given.
        remifentanil_ug_per_mg: The remifentanil that comes with each milligram of propofol.
        decision_s: The pump takes up the command of second 0, and then one every so many seconds.
    """

    models: Sequence[Pharmacokinetics]
    scale: Scale
    sensor: Sensor
    pump: Pump
    limits: Limits
    bodies: Sequence[Body] = ()
    effects: Sequence[Pharmacodynamics] = ()
    remifentanil_models: Sequence[Pharmacokinetics] = ()
    remifentanil_ug_per_mg: float = 0.0
    decision_s: int = 1


class Controller(Protocol):
    """Doses many patients at once."""

    def command(self, measured: Floats, target: float) -> Floats:
        """Asked once a second.

        Args:
            measured: The last second's measurements, shaped (n_patients,); NaN without signal.
            target: In the measurement's unit. Under a target of "wake" it is `Briefing.scale.awake`, and the
                pump stays off whatever the answer.

        Returns:
            The rates of propofol in mg/min, shaped (n_patients,), or one rate for all.
        """


class Periodic(abc.ABC):
    """What the loop drives: it decides every `period_s`, tells its status, and knows when it is off."""

    def __init__(self, briefing: Briefing, period_s: int) -> None:
        n = len(briefing.models)
        self.briefing, self.second = briefing, 0
        self.status = np.zeros(n, dtype=np.int8)
        self._measured, self._rate = np.full((period_s, n), np.nan), np.zeros(n)

    def command(self, measured: Floats, target: float | None) -> Floats:
        """As `Controller.command`, but the target is None while the patient is woken."""
        period_s = len(self._measured)
        self._measured[(self.second - 1) % period_s] = measured
        if self.second % period_s == 0:
            self._rate = self.decide(self._measured, target)
        self.second += 1
        return self._rate

    @abc.abstractmethod
    def decide(self, measured: Floats, target: float | None) -> Floats:
        """The next period's rates, from the last one's measurements, shaped (period_s, n_patients)."""


def latest(measured: Floats) -> Floats:
    """Each patient's last measurement of a period; NaN if there was none."""
    return measured[-1 - np.isnan(measured[::-1]).argmin(axis=0), np.arange(measured.shape[1])]
