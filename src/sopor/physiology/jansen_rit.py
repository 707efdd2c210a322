"""The Jansen-Rit cortical column, and its two extensions with inhibition of inhibition.

Equation numbers are those of Kuhlmann et al. (2016), NeuroImage 133:438-456. The model keeps its own units:
millivolts, seconds, and firing rates in 1/s.
"""

import dataclasses
import math
from collections import namedtuple
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple
from numpy.typing import ArrayLike

from sopor._jit import kernel
from sopor._settings import check_choice, check_range, check_sfreq
from sopor._types import Floats
from sopor.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_STEP_S = 1e-4
# Euler's method turns unstable at a rate constant of 2 / step, and is inexact long before.
_FASTEST_RATE = 0.2 / _LONGEST_STEP_S
_EXTENSIONS = ("none", "feedback", "kernel")

Constants = namedtuple("Constants", "A a B b mu sigma e0 r v0 c1 c2 c3 c4 c5 M m")
"""The model's numbers in a form that compiled code can read by name."""
_N_CONSTANTS = len(Constants._fields)

Course = ArrayLike | Callable[[Floats], ArrayLike]


@dataclass(frozen=True, kw_only=True)
class JansenRit:
    """Parameters of the model; the defaults are the standard ones of Jansen and Rit (1995).

    `A` and `B` are the amplitudes (mV) of the excitatory and inhibitory postsynaptic potentials, `a` and `b`
    their rate constants (1/s). The input has mean `mu` and white noise of intensity `sigma`. `e0`, `r` and
    `v0` shape the firing rate, and `c1`, `c2`, `c3` and `c4` count connections.

    `extension` adds inhibition of inhibition, of strength `c5`: "feedback" returns the inhibitory potential
    to its own population (Eqs. 22-27), and "kernel" does so through a synapse of its own, with amplitude `M`
    and rate constant `m` (Eqs. 28-35).
    """

    A: float = 3.25
    a: float = 100.0
    B: float = 22.0
    b: float = 50.0
    mu: float = 220.0
    sigma: float = 5.74
    e0: float = 2.5
    r: float = 0.56
    v0: float = 6.0
    c1: float = 135.0
    c2: float = 108.0
    c3: float = 33.75
    c4: float = 33.75
    c5: float = 0.0
    M: float = 22.0
    m: float = 50.0
    extension: Literal["none", "feedback", "kernel"] = "none"

    def __post_init__(self) -> None:
        check_choice("extension", self.extension, _EXTENSIONS)
        for name in Constants._fields:
            _check_values(name, getattr(self, name), self.extension)


def constants_of(model: JansenRit) -> Floats:
    """The model as the kernels take it, in the order of `Constants`."""
    return np.array([getattr(model, name) for name in Constants._fields], dtype=float)


def with_parameters(model: JansenRit, values: Mapping[str, Any]) -> JansenRit:
    for name in values:
        _check_name(name)
    return dataclasses.replace(model, **values)


def _check_name(name: str) -> None:
    check_choice("Jansen-Rit parameter", name, Constants._fields)


def _check_values(name: str, values: ArrayLike, extension: str) -> None:
    array = np.asarray(values, dtype=float)
    allowed, wording = np.isfinite(array), "a finite number"
    if name in ("a", "b", "m"):
        allowed, wording = (array > 0) & (array <= _FASTEST_RATE), f"above 0 and at most {_FASTEST_RATE:g}"
    elif name in ("e0", "r", "c4"):
        allowed, wording = allowed & (array > 0), "above 0"
    elif name == "c5" and extension == "none":
        allowed, wording = array == 0, "0 unless extension is 'feedback' or 'kernel'"
    elif name not in ("mu", "v0"):
        allowed, wording = allowed & (array >= 0), "0 or more"
    if not allowed.all():
        raise InputError(f"the Jansen-Rit parameter {name} must be {wording}, not {array[~allowed][0]:g}")


@kernel(inline="always")
def unpack(numbers: Floats) -> Constants:
    return Constants(*to_fixed_tuple(numbers, _N_CONSTANTS))  # type: ignore[call-arg]


@kernel(inline="always", error_model="numpy")
def firing_rate(v: float, p: Constants) -> float:
    """S(v), Eq. 3."""
    return 2 * p.e0 / (1 + math.exp(p.r * (p.v0 - v)))


@kernel(inline="always")
def synapse(amplitude: Any, rate: Any, firing: Any, potential: Any, slope: Any) -> Any:
    """The second derivative of a postsynaptic potential: the form shared by Eqs. 5, 7, 9 and 35."""
    return amplitude * rate * firing - 2 * rate * slope - rate * rate * potential


@dataclass(frozen=True, eq=False)
class JansenRitSimulation:
    """A simulated column.

    `y` is the model's EEG in mV, shaped (n_times,). `states` is (6, n_times), or (8, n_times) for the
    "kernel" extension, in the paper's order. `varying` holds the course of each time-varying parameter.
    """

    model: JansenRit
    sfreq: float
    y: Floats
    states: Floats
    varying: dict[str, Floats]

    @property
    def time_s(self) -> Floats:
        """Seconds from the first sample, shaped (n_times,)."""
        return np.arange(self.y.size) / self.sfreq

    def table(self) -> "pd.DataFrame":
        """A row a sample: `time_s`, `y`, the states `x1`, `x2`, ... and the varying parameters."""
        import pandas as pd

        states = {f"x{number}": row for number, row in enumerate(self.states, start=1)}
        return pd.DataFrame({"time_s": self.time_s, "y": self.y, **states, **self.varying})


def simulate_jansen_rit(
    duration_s: float,
    model: JansenRit | None = None,
    *,
    varying: Mapping[str, Course] | None = None,
    sfreq: float = 1000.0,
    settle_s: float = 2.0,
    seed: int | None = 0,
) -> JansenRitSimulation:
    """Simulate the model by the Euler-Maruyama method, in steps of 0.1 ms or less.

    The equations are 4-9 and 22-35 of Kuhlmann et al. (2016).

    Args:
        duration_s: Seconds to return.
        model: The parameters; by default the standard ones.
        varying: A course in time for any parameter, by name: a function of the time in seconds, or values
            spread evenly from the first sample to the last and joined by straight lines.
        sfreq: The rate of the result in hertz. It is sampled without a low-pass.
        settle_s: Seconds that the model first runs from rest with its initial parameters; they are dropped.
        seed: Of the input's noise.

    Returns:
        The output in mV, shaped (n_times,), with the states and the courses.

    >>> drift = simulate_jansen_rit(10, varying={"B": [22, 26], "mu": lambda t: 220 + 20 * np.sin(t)})
    >>> drift.y.shape
    (10000,)
    """
    model = model or JansenRit()
    check_sfreq(sfreq)
    if not 1 <= duration_s * sfreq < math.inf:
        raise InputError(f"duration_s must be finite and cover a sample or more, not {duration_s}")
    check_range("settle_s", settle_s, 0)
    time_s = np.arange(round(duration_s * sfreq)) / sfreq
    courses = {name: _sample_course(name, course, time_s, model) for name, course in (varying or {}).items()}
    steps = math.ceil(round(1 / (sfreq * _LONGEST_STEP_S), 6))
    states = _integrate(
        constants_of(model),
        np.array([Constants._fields.index(name) for name in courses], dtype=np.int64),
        np.array(list(courses.values())).reshape(len(courses), time_s.size),
        model.extension == "kernel",
        round(settle_s * sfreq),
        steps,
        1 / (sfreq * steps),
        np.random.default_rng(seed),
    )
    if model.extension != "kernel":
        states = np.delete(states, [3, 7], axis=0)
    return JansenRitSimulation(model, float(sfreq), states[1] - states[2], states, courses)


def _sample_course(name: str, course: Course, time_s: Floats, model: JansenRit) -> Floats:
    _check_name(name)
    values = np.atleast_1d(np.asarray(course(time_s) if callable(course) else course, dtype=float))
    if values.ndim != 1 or values.size == 0:
        raise InputError(f"the course of {name} must be one row of values, not shaped {values.shape}")
    _check_values(name, values, model.extension)
    return np.interp(time_s, np.linspace(0, time_s[-1], values.size), values)


@kernel(error_model="numpy", nogil=True)
def _integrate(
    numbers: Floats,
    varied: np.ndarray,
    courses: Floats,
    own_kernel: bool,
    n_settle: int,
    steps: int,
    dt: float,
    rng: np.random.Generator,
) -> Floats:
    """Eqs. 28-35, which hold the other two models as special cases."""
    states = np.empty((8, courses.shape[1]))
    v1 = v2 = v3 = v4 = v5 = v6 = v7 = v8 = 0.0
    for k in range(-n_settle, courses.shape[1]):
        for row in range(varied.size):
            numbers[varied[row]] = courses[row, max(k, 0)]
        if k >= 0:
            for row, value in enumerate((v1, v2, v3, v4, v5, v6, v7, v8)):
                states[row, k] = value
        p = unpack(numbers)
        kick = p.A * p.a * p.sigma * math.sqrt(dt)
        for _ in range(steps):
            inhibitory = firing_rate(p.c3 * v1 - (v4 if own_kernel else p.c5 / p.c4 * v3), p)
            dv5 = synapse(p.A, p.a, firing_rate(v2 - v3, p), v1, v5)
            dv6 = synapse(p.A, p.a, p.mu + p.c2 * firing_rate(p.c1 * v1, p), v2, v6)
            dv7 = synapse(p.B, p.b, p.c4 * inhibitory, v3, v7)
            dv8 = synapse(p.M, p.m, p.c5 * inhibitory, v4, v8)
            v1, v2, v3, v4 = v1 + dt * v5, v2 + dt * v6, v3 + dt * v7, v4 + dt * v8
            v5, v6, v7, v8 = v5 + dt * dv5, v6 + dt * dv6, v7 + dt * dv7, v8 + dt * dv8
            v6 += kick * rng.standard_normal()
    return states
