"""RK4 for the modified Wilson-Cowan equations. An 18 h run evaluates them a billion times."""

import numpy as np

from sopor._jit import kernel
from sopor._types import Floats

_Five = tuple[float, float, float, float, float]

# Each stage waits for the one before, so the time is the latency of σ. A line between tabulated
# points is several times quicker than exp and a division, and errs by 2e-7, far below RK4's own error.
_REACH, _PER_UNIT = 24, 256
_LAST = 2 * _REACH * _PER_UNIT


def _tabulate() -> Floats:
    position = np.arange(_LAST + 2)
    value = 1 / (1 + np.exp(_REACH - position / _PER_UNIT))
    slope = np.diff(value)
    return np.column_stack([value[:-1] - slope * position[:-1], slope]).ravel()


_LINES = _tabulate()


@kernel(fastmath=True, error_model="numpy")
def _sigma(x: float) -> float:
    position = min(max(x * _PER_UNIT + _LAST / 2, 0.0), float(_LAST))
    row = np.uint64(2 * int(position))
    return _LINES[row] + _LINES[row + np.uint64(1)] * position


@kernel(fastmath=True, error_model="numpy")
def _rates(state: _Five, c2: float, coupled: float, p: Floats) -> _Five:
    """Eqs. 1, 2 and 5 to 10. `p` holds the fields of `WilsonCowan`, in their order."""
    e, i, phi, m, beta = state
    k_beta, zeta, nu, c1, c3, c4, p_e, q_i = p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7]
    a_e, theta_e, a_i, theta_i, omega, mu = p[8], p[9], p[10], p[11], p[12], p[13]
    k_phi, eta, k_r, k_c, rest_e, rest_i = p[14], p[15], p[16], p[17], p[18], p[19]
    f_e = _sigma(a_e * (c1 * e - c2 * i + coupled + p_e + phi - theta_e)) - rest_e
    f_i = _sigma(a_i * (c3 * e - c4 * i + coupled + q_i - theta_i)) - rest_i
    return (
        omega * (-e + (1 - e) * f_e),
        omega * (-i + (1 - i) * f_i),
        mu * (_sigma(k_phi * (m - eta)) - phi),
        k_r * beta - k_c * e * e / (0.01 + e * e),
        nu * (_sigma(k_beta * (e - zeta)) - beta),
    )


@kernel(fastmath=True)
def _add(x: _Five, h: float, k: _Five) -> _Five:
    return x[0] + h * k[0], x[1] + h * k[1], x[2] + h * k[2], x[3] + h * k[3], x[4] + h * k[4]


@kernel(fastmath=True, nogil=True)
def advance_column(
    state: Floats, c2: float, p: Floats, h: float, steps: int, kicks: Floats, out: Floats
) -> None:
    """Fill `out` with e after every `steps` steps of length `h`. The state stays in registers."""
    x = (state[0], state[1], state[2], state[3], state[4])
    for n in range(len(out)):
        for _ in range(steps):
            k1 = _rates(x, c2, 0.0, p)
            k2 = _rates(_add(x, h / 2, k1), c2, 0.0, p)
            k3 = _rates(_add(x, h / 2, k2), c2, 0.0, p)
            k4 = _rates(_add(x, h, k3), c2, 0.0, p)
            x = _add(_add(_add(_add(x, h / 6, k1), h / 3, k2), h / 3, k3), h / 6, k4)
        if len(kicks):
            x = (x[0] + kicks[n, 0], x[1] + kicks[n, 1], x[2], x[3], x[4])
        out[n] = x[0]
    state[0], state[1], state[2], state[3], state[4] = x


@kernel(fastmath=True, nogil=True)
def advance_network(
    state: Floats, c2: Floats, coupling: Floats, p: Floats, h: float, steps: int, kicks: Floats, out: Floats
) -> None:
    """As `advance_column`, for columns that feel each other's e at every stage."""
    n_columns = len(state)
    start, stage, rates = state.copy(), state.copy(), state.copy()
    for n in range(out.shape[1]):
        for _ in range(steps):
            for weight, reach in ((h / 6, h / 2), (h / 3, h / 2), (h / 3, h), (h / 6, 0.0)):
                for j in range(n_columns):
                    coupled = 0.0
                    for k in range(n_columns):
                        coupled += coupling[j, k] * stage[k, 0]
                    x = (stage[j, 0], stage[j, 1], stage[j, 2], stage[j, 3], stage[j, 4])
                    rates[j, 0], rates[j, 1], rates[j, 2], rates[j, 3], rates[j, 4] = _rates(
                        x, c2[j], coupled, p
                    )
                for j in range(n_columns):
                    for v in range(5):
                        state[j, v] += weight * rates[j, v]
                        if reach == 0:
                            start[j, v] = state[j, v]
                        stage[j, v] = start[j, v] + reach * rates[j, v]
        for j in range(n_columns):
            for v in range(2 if len(kicks) else 0):
                state[j, v] += kicks[n, j, v]
                start[j, v] = stage[j, v] = state[j, v]
            out[j, n] = state[j, 0]
