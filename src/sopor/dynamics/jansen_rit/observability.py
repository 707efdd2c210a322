"""Where in its parameter space the Jansen-Rit model can be estimated at all.

Section 2.10.2 and Figs. 3B and 3C of Kuhlmann et al. (2016).
"""

import math
from typing import Any

import numpy as np

from sopor._types import Floats
from sopor.dynamics.jansen_rit.filter import PARAMETERS, RATE, JansenRitFilter, JansenRitFilterSettings
from sopor.dynamics.jansen_rit.parameter_map import DEFAULT_GRID, Grid, ParameterMap, map_grid
from sopor.dynamics.jansen_rit.unscented import THETA, N
from sopor.errors import InputError
from sopor.physiology.jansen_rit import JansenRit, simulate_jansen_rit, synapse, with_parameters

_FREE = JansenRitFilterSettings(low=(-1e4, 1e-3, -1e5), high=(1e4, RATE, 1e5))
"""As near as can be to the paper's filter, which has no bounds."""

_COMPLEX_STEP = 1e-30
_STATES_A_SECOND = 100


def parameter_error_map(
    *,
    grid: Grid | None = None,
    model: JansenRit | None = None,
    settings: JansenRitFilterSettings | None = None,
    duration_s: float = 20.0,
    offset: float = 0.2,
    relative: bool = True,
    seed: int = 0,
    jobs: int | None = None,
    progress: bool = True,
) -> ParameterMap:
    """The mean squared error of the estimates of B, b and mu, for a simulation at each point (Fig. 3B).

    It is averaged over time, the three parameters and two runs (Kuhlmann et al. 2016, section 2.10.2).

    Args:
        grid: The values of each parameter to vary, by name; by default A, a and b.
        model: The parameters that the grid doesn't vary; by default the standard ones.
        settings: What the filter assumes; by default it has no bounds to speak of, like the paper's.
        duration_s: Seconds that are simulated at each point.
        offset: The share by which one run starts above the truth, and the other below.
        relative: Whether each error is divided by the true value, since mu's would otherwise swamp the rest.
            False gives the paper's plain error.
        seed: Of the simulation's noise.
        jobs: Threads; by default one for each core.
        progress: Whether to show a progress bar.

    Returns:
        A value at each point, with one axis for each parameter of the grid.
    """
    if not 0 < offset < 1:
        raise InputError(f"offset must be a share between 0 and 1, such as 0.2, not {offset}")

    def error(point: JansenRit) -> float:
        truth = np.array([getattr(point, name) for name in PARAMETERS])
        if relative and not truth.all():
            raise InputError("a relative error needs B and mu other than 0; pass relative=False")
        y = simulate_jansen_rit(duration_s, point, sfreq=RATE, seed=seed).y
        errors = []
        for factor in (1 + offset, 1 - offset):
            start = with_parameters(point, dict(zip(PARAMETERS, (factor * truth).tolist(), strict=True)))
            errors.append(JansenRitFilter(start, settings or _FREE).run(y)[:, THETA] - truth)
        return float(np.mean(np.square(np.array(errors) / (truth if relative else 1))))

    name = "Mean squared relative error" if relative else "Mean squared error"
    grid, model = DEFAULT_GRID if grid is None else grid, model or JansenRit()
    return map_grid(name, error, model, grid, jobs=jobs, progress=progress, logarithmic=True)


def observability_index(model: JansenRit | None = None, *, duration_s: float = 10.0, seed: int = 0) -> float:
    """The nonlinear observability δ of the states together with B, b and mu, from 0 (none) to 1.

    O is the Jacobian of the output and its first eight Lie derivatives. δ is the ratio of the least to the
    greatest singular value of OᵀO, averaged over a simulated trajectory (Whalen et al. 2015, as the paper
    describes it). It depends on the units, here seconds and mV, and is minute in them: compare it between
    models, on a logarithmic scale.

    Args:
        model: The parameters; by default the standard ones.
        duration_s: Seconds of the trajectory.
        seed: Of the simulation's noise.

    Returns:
        δ.
    """
    model = model or JansenRit()
    if model.extension != "none":
        raise InputError("the observability index is for the plain Jansen-Rit model; set extension='none'")
    states = simulate_jansen_rit(duration_s, model, sfreq=_STATES_A_SECOND, seed=seed).states
    return float(np.mean(singular_value_ratio(observability_matrices(model, states)) ** 2))


def observability_map(
    *,
    grid: Grid | None = None,
    model: JansenRit | None = None,
    duration_s: float = 10.0,
    seed: int = 0,
    jobs: int | None = None,
    progress: bool = True,
) -> ParameterMap:
    """`observability_index` at each point of a grid (Kuhlmann et al. 2016, Fig. 3C).

    Args:
        grid: The values of each parameter to vary, by name; by default A, a and b.
        model: The parameters that the grid doesn't vary; by default the standard ones.
        duration_s: Seconds that are simulated at each point.
        seed: Of the simulation's noise.
        jobs: Threads; by default one for each core.
        progress: Whether to show a progress bar.

    Returns:
        A value at each point, with one axis for each parameter of the grid.
    """

    def index(point: JansenRit) -> float:
        return observability_index(point, duration_s=duration_s, seed=seed)

    grid, model = DEFAULT_GRID if grid is None else grid, model or JansenRit()
    return map_grid("Observability index", index, model, grid, jobs=jobs, progress=progress, logarithmic=True)


def observability_matrices(model: JansenRit, states: Floats) -> Floats:
    """O at each column of `states` (6, n), shaped (n, 9, 9), exact to rounding.

    The k-th Lie derivative is k! times the k-th Taylor coefficient of y(t), which the equations give by
    recursion. A tiny imaginary step in each initial value carries the derivative through it.
    """
    theta = np.repeat([[model.B], [model.b], [model.mu]], states.shape[1], axis=1)
    start = np.concatenate([states, theta])[:, :, None] + 1j * _COMPLEX_STEP * np.eye(N)[:, None, :]
    B, b, mu = start[THETA]
    x1, x2, x3 = ([start[i], start[3 + i]] for i in range(3))
    pyramidal, excitatory, inhibitory = (_FiringSeries(model) for _ in range(3))
    for k in range(N - 2):
        drive = model.c2 * excitatory.extend(model.c1 * x1[k]) + (mu if k == 0 else 0)
        synapses = (
            (x1, model.A, model.a, pyramidal.extend(x2[k] - x3[k])),
            (x2, model.A, model.a, drive),
            (x3, B, b, model.c4 * inhibitory.extend(model.c3 * x1[k])),
        )
        for x, amplitude, rate, firing in synapses:
            acceleration = synapse.py_func(amplitude, rate, firing, x[k], (k + 1) * x[k + 1])
            x.append(acceleration / ((k + 1) * (k + 2)))
    return np.stack([math.factorial(k) * (x2[k] - x3[k]).imag / _COMPLEX_STEP for k in range(N)], axis=1)


class _FiringSeries:
    """The Taylor coefficients of S(v(t)) from those of v(t), by S' = r S (1 − S / 2e0) v'."""

    def __init__(self, model: JansenRit) -> None:
        self._model = model
        self._v: list[np.ndarray] = []
        self._share: list[np.ndarray] = []
        self._rest: list[np.ndarray] = []
        self._slope: list[Any] = []

    def extend(self, v: np.ndarray) -> np.ndarray:
        p, k = self._model, len(self._v)
        self._v.append(v)
        if k == 0:
            # 1 − share would round to 0 in saturation, which is where observability is decided.
            exponent = p.r * (p.v0 - v)
            odds = np.exp(np.clip(exponent.real, -300, 300) + 1j * exponent.imag)
            share, rest = 1 / (1 + odds), 1 / (1 + 1 / odds)
        else:
            share = p.r / k * sum(j * self._v[j] * self._slope[k - j] for j in range(1, k + 1))
            rest = -share
        self._share.append(share)
        self._rest.append(rest)
        self._slope.append(sum(self._share[j] * self._rest[k - j] for j in range(k + 1)))
        return 2 * p.e0 * share


def singular_value_ratio(matrices: Floats) -> Floats:
    """The least singular value of each matrix over its greatest; 0 where it is singular to rounding.

    The rows of O span over 16 orders of magnitude, so a plain SVD would return rounding error for the least.
    It is the reciprocal of the inverse's greatest, and the inverse is accurate once O is equilibrated.
    """
    tiny = np.finfo(float).tiny
    rows = np.maximum(np.abs(matrices).max(axis=2, keepdims=True), tiny)
    columns = np.maximum(np.abs(matrices / rows).max(axis=1, keepdims=True), tiny)
    u, values, vt = np.linalg.svd(matrices / rows / columns)
    regular = values[:, -1] > N * np.finfo(float).eps * values[:, 0]
    balanced_inverse = (u[regular] / values[regular, None, :]) @ vt[regular]
    inverse = balanced_inverse / rows[regular] / columns[regular]
    ratio = np.zeros(len(matrices))
    ratio[regular] = (
        1 / np.linalg.matrix_norm(inverse, ord=2) / np.linalg.matrix_norm(matrices[regular], ord=2)
    )
    return ratio
