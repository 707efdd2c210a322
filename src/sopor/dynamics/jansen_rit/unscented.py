"""The compiled unscented Kalman filter for the Jansen-Rit model.

The state is (x1, ..., x6, B, b, mu). The sigma points are the 2n equally weighted ones, x ± √n l for each
column l of the covariance's Cholesky factor. No weight is negative, so the predicted covariance is a sum of
squares. Two facts make a step cheap and change no result:

- A pair of points enters the covariance through its half difference and its midpoint, and the midpoints
  differ from each other only through the three nonlinear equations.
- The factor is triangular, so only its first three columns move the argument of a firing rate.

The measurement is linear in the state, so its unscented update is Kalman's own.

Each synapse x'' = g - 2k x' - k² x advances by central differences: x' += dt x'' / (1 + k dt), then
x += dt x'. That is of second order at the cost of Euler's step, which at 1 ms would bias mu.
"""

import math
from typing import NamedTuple

import numpy as np

from sopor._jit import kernel
from sopor._types import Floats
from sopor.physiology.jansen_rit import Constants, firing_rate, synapse, unpack

N = 9
STATES, THETA = slice(0, 6), slice(6, N)
STATE_VARIANCES, THETA_VARIANCES = slice(N, N + 6), slice(N + 6, 2 * N)
INNOVATION, INNOVATION_VARIANCE = 2 * N, 2 * N + 1
WIDTH = 2 * N + 2
"""The columns of `run`'s result."""

_SPREAD = math.sqrt(N)
_TINY = 1e-300

Row = tuple[float, ...]


class Setup(NamedTuple):
    """The filter for one step of `dt` seconds: variances, and what holds the three parameters."""

    constants: Floats
    dt: float
    process: Floats
    measurement: float
    keep: float
    rest: Floats
    low: Floats
    high: Floats


_inline = kernel(inline="always", error_model="numpy")
_compile = kernel(error_model="numpy", nogil=True, fastmath={"contract", "reassoc", "nsz", "arcp"})


@_inline
def _load(v: Floats) -> Row:
    """As a tuple, nine values stay in registers."""
    return v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7], v[8]


@_inline
def _dot(u: Row, v: Row) -> float:
    return (
        (u[0] * v[0] + u[1] * v[1] + u[2] * v[2])
        + (u[3] * v[3] + u[4] * v[4] + u[5] * v[5])
        + (u[6] * v[6] + u[7] * v[7] + u[8] * v[8])
    )


@_inline
def _kicks(x: Row, column: Row, step: float, firing: Row, p: Constants, dt: float) -> Row:
    """How x4, x5 and x6 change in one step, by Eqs. 5, 7 and 9, at the sigma point x + step * column."""
    x1, x2, x3 = x[0] + step * column[0], x[1] + step * column[1], x[2] + step * column[2]
    x4, x5, x6 = x[3] + step * column[3], x[4] + step * column[4], x[5] + step * column[5]
    B, b, mu = x[6] + step * column[6], x[7] + step * column[7], x[8] + step * column[8]
    return (
        dt / (1 + p.a * dt) * synapse(p.A, p.a, firing[0], x1, x4),
        dt / (1 + p.a * dt) * synapse(p.A, p.a, mu + p.c2 * firing[1], x2, x5),
        dt / (1 + abs(b) * dt) * synapse(B, b, p.c4 * firing[2], x3, x6),
    )


@_inline
def _firing(x1: float, y: float, p: Constants) -> Row:
    """The rates of the pyramidal, excitatory and inhibitory populations."""
    return firing_rate(y, p), firing_rate(p.c1 * x1, p), firing_rate(p.c3 * x1, p)


@_compile
def run(y: Floats, mean: Floats, covariance: Floats, setup: Setup) -> Floats:
    """Predict and update for each sample, changing `mean` and `covariance` in place.

    Row t of the result holds the posterior mean, the posterior variances, the innovation and its variance.
    A NaN sample gets the prediction alone.
    """
    p, dt = unpack(setup.constants), setup.dt
    out = np.empty((y.size, WIDTH))
    # The compiler unrolls loops only over arrays whose shape it knows.
    x, gain, P = np.empty(N), np.empty(N), np.empty((N, N))
    factor, half, middle = np.empty((N, N)), np.empty((N, N)), np.empty((3, N))
    for i in range(N):
        x[i] = mean[i]
        for k in range(N):
            P[i, k] = covariance[i, k]

    for t in range(y.size):
        for j in range(N):
            # A direction whose variance was lost to rounding is dropped, and process noise restores it.
            scale = 1 / math.sqrt(P[j, j]) if P[j, j] > _TINY else 0.0
            for i in range(N):
                factor[j, i] = P[j, i] * scale if i >= j else 0.0
            column = _load(factor[j])
            for i in range(j + 1, N):
                weight = factor[j, i]
                for k in range(N):
                    P[i, k] -= weight * column[k]

        state = _load(x)
        output = state[1] - state[2]
        firing = _firing(state[0], output, p)
        for j in range(N):
            column = _load(factor[j])
            above = below = firing
            shift = _SPREAD * (column[1] - column[2])
            if j == 0:
                above = _firing(state[0] + _SPREAD * column[0], output + shift, p)
                below = _firing(state[0] - _SPREAD * column[0], output - shift, p)
            elif j < 3:
                above = (firing_rate(output + shift, p), firing[1], firing[2])
                below = (firing_rate(output - shift, p), firing[1], firing[2])
            plus = _kicks(state, column, _SPREAD, above, p, dt)
            minus = _kicks(state, column, -_SPREAD, below, p, dt)
            for i in range(3):
                half[3 + i, j] = column[3 + i] + (plus[i] - minus[i]) / (2 * _SPREAD)
                half[i, j] = column[i] + dt * half[3 + i, j]
                half[6 + i, j] = setup.keep * column[6 + i]
                middle[i, j] = (plus[i] + minus[i]) / 2

        for i in range(3):
            change = 0.0
            for j in range(N):
                change += middle[i, j] / N
            for j in range(N):
                middle[i, j] -= change
            x[3 + i] += change
            x[i] += dt * x[3 + i]
            x[6 + i] = setup.rest[i] + setup.keep * (x[6 + i] - setup.rest[i])
        for i in range(N):
            row = _load(half[i])
            for k in range(i + 1):
                P[i, k] = P[k, i] = _dot(row, _load(half[k])) + setup.process[i, k]
        for i in range(3):
            for k in range(3):
                spread = _dot(_load(middle[i]), _load(middle[k])) / N
                P[3 + i, 3 + k] += spread
                P[i, 3 + k] += dt * spread
                P[3 + i, k] += dt * spread
                P[i, k] += dt * dt * spread

        for i in range(N):
            gain[i] = P[1, i] - P[2, i]
        innovation = y[t] - (x[1] - x[2])
        variance = gain[1] - gain[2] + setup.measurement
        if not math.isnan(innovation):
            for i in range(N):
                weight = gain[i] / variance
                x[i] += weight * innovation
                for k in range(N):
                    P[i, k] -= weight * gain[k]
        for i in range(3):
            x[6 + i] = min(max(x[6 + i], setup.low[i]), setup.high[i])

        for i in range(N):
            out[t, i], out[t, N + i] = x[i], P[i, i]
        out[t, INNOVATION], out[t, INNOVATION_VARIANCE] = innovation, variance

    for i in range(N):
        mean[i] = x[i]
        for k in range(N):
            covariance[i, k] = P[i, k]
    return out
