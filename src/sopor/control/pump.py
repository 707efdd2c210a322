"""The simulated pump, and the drug's way from its command to the effect site."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sopor._settings import check_range
from sopor._types import Floats
from sopor.physiology.pharmacokinetics import Pharmacokinetics, discretize


@dataclass(frozen=True, kw_only=True)
class Pump:
    """The second-order actuator ωn² / (s² + 2 ζ ωn s + ωn²) of Ampleman 2020, Eq. 29 and Table 5.

    Args:
        time_constant_s: 1 / ωn. The default is the thesis's slow pump.
        damping: ζ.
    """

    time_constant_s: float = 91.03
    damping: float = 1.0

    def __post_init__(self) -> None:
        check_range("pump.time_constant_s", self.time_constant_s, 0.1, 600)
        check_range("pump.damping", self.damping, 0.1, 2)

    @property
    def lag_s(self) -> float:
        """How long the rate delivered trails the command, on average."""
        return 2 * self.damping * self.time_constant_s

    def state_space(self) -> tuple[Floats, Floats]:
        """A and B, where the first state is the rate delivered.

        Returns:
            A shaped (2, 2) and B shaped (2,), with time in seconds.
        """
        omega = 1 / self.time_constant_s
        return np.array([[0, 1], [-(omega**2), -2 * self.damping * omega]]), np.array([0, omega**2])


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Bounds on the propofol given.

    Args:
        max_rate_mg_min: No pump passes it.
        max_ce_ug_ml: The adaptive and open-loop controllers keep the effect-site concentration that
            demographics predict below it.
    """

    max_rate_mg_min: float = 200.0
    max_ce_ug_ml: float = 15.0

    def __post_init__(self) -> None:
        check_range("limits.max_rate_mg_min", self.max_rate_mg_min, 0.01, 2000)
        check_range("limits.max_ce_ug_ml", self.max_ce_ug_ml, 0.1, 50)


def pump_step(pump: Pump, step_s: float) -> Floats:
    """The matrix that takes a row (rate, its slope, command) to (rate, its slope, the step's mean rate)."""
    # A third state integrates the rate, so that a step gets exactly what was pumped in it.
    a, b = pump.state_space()
    a = np.pad(a, (0, 1))
    a[2, 0] = 1 / step_s
    a, b = discretize(a, np.pad(b, (0, 1)), step_s)
    return np.vstack([a[:, :2].T, b])


def dosing_system(model: Pharmacokinetics, pump: Pump | None) -> tuple[Floats, Floats]:
    """A and B from the commanded rate to the four concentrations, followed by the pump's states."""
    a, b = model.state_space()
    if pump is None:
        return a, b
    a_pump, b_pump = pump.state_space()
    joined = np.zeros((6, 6))
    joined[:4, :4], joined[:4, 4], joined[4:, 4:] = a, b, a_pump
    return joined, np.concatenate([np.zeros(4), b_pump])


class Compartments:
    """One drug in many patients, a second at a time. `concentrations` is shaped (n_patients, 4)."""

    def __init__(self, models: Sequence[Pharmacokinetics]) -> None:
        bodies, inputs = zip(*(model.state_space() for model in models), strict=True)
        self._a, self._b = discretize(np.array(bodies), np.array(inputs))
        self.concentrations = np.zeros((len(models), 4))

    def give(self, rate: Floats) -> None:
        self.concentrations = np.einsum("nij,nj->ni", self._a, self.concentrations) + self._b * rate[:, None]


class Infusion(Compartments):
    """The same behind a pump."""

    def __init__(
        self, models: Sequence[Pharmacokinetics], pump: Pump, max_rate_mg_min: float = math.inf
    ) -> None:
        super().__init__(models)
        self._pump_step, self._pump = pump_step(pump, 1), np.zeros((len(models), 3))
        self._max_rate = max_rate_mg_min

    def step(self, command_mg_min: Floats, noise_mg_min: Floats) -> Floats:
        """The rates delivered, which are never negative: drug can't be taken back."""
        self._pump[:, 2] = command_mg_min
        self._pump = self._pump @ self._pump_step
        rate = np.minimum(np.maximum(self._pump[:, 2] + noise_mg_min, 0), self._max_rate)
        self.give(rate)
        return rate

    def stop(self) -> Floats:
        """A second with the pump switched off, which even a slow pump obeys at once."""
        self._pump[:] = 0
        rate = np.zeros(len(self._pump))
        self.give(rate)
        return rate
