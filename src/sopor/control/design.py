"""Linear design of the thesis's loop with python-control (Ampleman 2020, chapter 5)."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from sopor._settings import check_range
from sopor._types import Floats
from sopor.control.controllers.pid import Gains
from sopor.control.pump import Pump
from sopor.control.scenario.fields import Pid, Scenario
from sopor.control.scenario.patient import Patient
from sopor.physiology.pharmacokinetics import Pharmacokinetics

if TYPE_CHECKING:
    from control import TransferFunction

_DELAY_S = 72.0
_PADE_ORDER = 3
_OMEGA = np.geomspace(1e-6, 1, 1200)


class Tuning(NamedTuple):
    """The step response's steepest tangent leaves 0 at L, and reaches the final value T later."""

    l_s: float
    t_s: float

    @property
    def gains(self) -> Gains:
        """Eqs. 32 to 34."""
        kp = 1.2 * self.t_s / self.l_s
        return Gains(kp, kp / (2 * self.l_s), kp * self.l_s / 2)


def _control() -> Any:
    # python-control takes over a second to import, which an adaptive run without a report is spared.
    import control

    return control


def _plant(model: Pharmacokinetics, delay_s: float) -> "TransferFunction":
    """From the rate delivered to the effect site, delayed by a third-order Padé approximation."""
    check_range("delay_s", delay_s, 0, 1000)
    ct = _control()
    a, b = model.state_space()
    # The numerator is written out, because converting from state space leaves rounding errors as zeros.
    numerator = b[0] * a[3, 0] * np.poly([a[1, 1], a[2, 2]])
    return ct.tf(numerator, np.poly(a)) * ct.tf(*ct.pade(delay_s, _PADE_ORDER))


@functools.lru_cache(maxsize=32)
def ziegler_nichols(model: Pharmacokinetics | None = None, *, delay_s: float = _DELAY_S) -> Tuning:
    """L and T of the delayed pharmacokinetics, by default the nominal patient's (the thesis's Figure 13).

    As in the thesis, the gains take no account of the plant's own gain, nor of the pump.

    Args:
        model: The pharmacokinetics.
        delay_s: The measurement's delay.

    Returns:
        `l_s` and `t_s`, and the `gains` that the rule makes of them (Ampleman 2020, Eqs. 32 to 34).
    """
    plant = _plant(model or Patient().expected_pk(), delay_s)
    time_s = np.arange(2000.0 + 2 * delay_s)
    response = _control().step_response(plant, time_s).outputs
    slope = np.gradient(response)
    steepest = slope.argmax()
    return Tuning(
        l_s=float(time_s[steepest] - response[steepest] / slope[steepest]),
        t_s=float(plant.dcgain() / slope[steepest]),
    )


def thesis_gains(pid: Pid | None = None) -> Gains:
    """The gains that the thesis controller uses. They are designed once, for the nominal patient."""
    pid = pid or Pid()
    given = (pid.kp, pid.ki, pid.kd)
    designed = ziegler_nichols().gains
    return Gains(*(pid.gain_scale * d if g is None else g for g, d in zip(given, designed, strict=True)))


@dataclass(frozen=True, kw_only=True)
class LinearLoop:
    """PID, pump, pharmacokinetics and delay in series (Eq. 35, without its minus sign).

    The defaults are the loop of Ampleman 2020 on the nominal patient.

    Args:
        gains: The PID's.
        model: The pharmacokinetics.
        pump: The actuator.
        delay_s: The measurement's delay.
        slope: The change in effect for 1 µg/mL. The default is Eq. 24's at its steepest.
    """

    gains: Gains = dataclasses.field(default_factory=thesis_gains)
    model: Pharmacokinetics = dataclasses.field(default_factory=lambda: Patient().expected_pk())
    pump: Pump = dataclasses.field(default_factory=Pump)
    delay_s: float = _DELAY_S
    slope: float = 0.3

    def __post_init__(self) -> None:
        check_range("slope", self.slope, 1e-6)

    @classmethod
    def of(cls, scenario: Scenario) -> "LinearLoop":
        """The thesis's PID on a scenario's patient, pump and sensor, at half effect on the Hill curve.

        Args:
            scenario: Any remifentanil in it is left out.

        Returns:
            The linearized loop.
        """
        patient, scale, is_index = scenario.patient, scenario.scale, scenario.measure == "index"
        effect = scenario.effect(patient)
        steepest = scale.gamma / (4 * scale.c50_ug_ml)
        if is_index:
            steepest = effect.baseline / scale.awake * effect.gamma / (4 * effect.c50_ug_ml)
        return cls(
            gains=thesis_gains(scenario.pid),
            model=patient.true_pk(),
            pump=scenario.pump,
            delay_s=scenario.sensor.lag_s + patient.delay_s + (effect.delay_s if is_index else 0),
            slope=steepest * patient.steepness * patient.sensitivity,
        )

    @functools.cached_property
    def open_loop(self) -> "TransferFunction":
        """L, the loop broken at the plant's input."""
        return self._after_pid(self.gains)

    @property
    def sensitivity(self) -> "TransferFunction":
        """S = 1 / (1 + L), Eq. 36."""
        return _control().feedback(1, self.open_loop)

    @property
    def cosensitivity(self) -> "TransferFunction":
        """T = L / (1 + L), Eq. 37."""
        return _control().feedback(self.open_loop, 1)

    def margins(self) -> dict[str, Any]:
        """Stability, the margins of L, its slope at crossover, and the peaks of S and T.

        The thesis reads its margins from T, which is why its phase margin is 160°.

        Returns:
            `stable`, `gain_margin_db`, `phase_margin_deg`, `crossover_rad_s`, `roll_off_db_decade`,
            `peak_sensitivity_db` and `peak_cosensitivity_db`.
        """
        response = self.frequency_response()
        gain, phase, _, crossover = _control().margin(self.open_loop)
        roll_off = np.gradient(response["loop_db"], np.log10(_OMEGA))
        return {
            "stable": bool((self.cosensitivity.poles().real < 0).all()),
            "gain_margin_db": float(20 * np.log10(gain)),
            "phase_margin_deg": float(phase),
            "crossover_rad_s": float(crossover),
            "roll_off_db_decade": float(np.interp(crossover, _OMEGA, roll_off)),
            "peak_sensitivity_db": float(response["sensitivity_db"].max()),
            "peak_cosensitivity_db": float(response["cosensitivity_db"].max()),
        }

    def frequency_response(self) -> pd.DataFrame:
        """The Bode plot of L, and the magnitudes of S and T.

        Returns:
            `omega_rad_s`, `loop_db`, `loop_phase_deg`, `sensitivity_db` and `cosensitivity_db`.
        """
        loop = self.open_loop(1j * _OMEGA)
        return pd.DataFrame(
            {
                "omega_rad_s": _OMEGA,
                "loop_db": _decibels(loop),
                "loop_phase_deg": np.degrees(np.unwrap(np.angle(loop))),
                "sensitivity_db": _decibels(1 / (1 + loop)),
                "cosensitivity_db": _decibels(loop / (1 + loop)),
            }
        )

    def step_response(self, duration_s: float = 30_000) -> pd.DataFrame:
        """The answer to a unit step of the target. The derivative acts on the measurement only.

        Args:
            duration_s: How long to follow it.

        Returns:
            `time_s` and `response`, in 1,501 rows.
        """
        forward = self._after_pid(self.gains._replace(kd=0))
        closed = _control().tf(forward.num, self.cosensitivity.den)
        time_s = np.linspace(0, duration_s, 1501)
        return pd.DataFrame({"time_s": time_s, "response": _control().step_response(closed, time_s).outputs})

    def _after_pid(self, gains: Gains) -> "TransferFunction":
        ct = _control()
        pid = ct.tf([gains.kd, gains.kp, gains.ki], [1, 0]) if gains.ki else ct.tf([gains.kd, gains.kp], 1)
        a, b = self.pump.state_space()
        return pid * ct.tf(b[1], np.poly(a)) * _plant(self.model, self.delay_s) * self.slope


def sweep_pump(
    loop: LinearLoop | None = None,
    *,
    time_constant_s: Sequence[float] = (1, 3, 10, 30, 91.03, 300),
    damping: Sequence[float] = (0.2, 0.4, 0.6, 0.8, 1.0),
) -> pd.DataFrame:
    """The margins and the step's `overshoot_percent` with each pump.

    Args:
        loop: By default the thesis's.
        time_constant_s: The pumps' time constants.
        damping: Their dampings. Every pair is tried.

    Returns:
        A row a pump. `acceptable` is the thesis's demand: stable, with margins above 6 dB and 45°.
    """
    loop = loop or LinearLoop()
    rows = []
    for tau, zeta in itertools.product(time_constant_s, damping):
        trial = dataclasses.replace(loop, pump=Pump(time_constant_s=tau, damping=zeta))
        row = {"time_constant_s": tau, "damping": zeta, **trial.margins()}
        peak = trial.step_response()["response"].max() if row["stable"] else math.nan
        row["overshoot_percent"] = 100 * np.maximum(peak - 1, 0)
        row["acceptable"] = row["stable"] and row["gain_margin_db"] > 6 and row["phase_margin_deg"] > 45
        rows.append(row)
    return pd.DataFrame(rows)


def _decibels(response: np.ndarray) -> Floats:
    return 20 * np.log10(np.maximum(np.abs(response), 1e-15))
