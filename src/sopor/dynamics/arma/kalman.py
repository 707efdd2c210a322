"""Time-varying ARMA models by a Kalman filter with fading memory."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sopor._jit import kernel
from sopor._types import Floats
from sopor.dynamics.arma.broersen import ArmaFit, check_order
from sopor.dynamics.arma.polynomials import step_down
from sopor.errors import InputError
from sopor.measures.checks import as_epochs

DRIFT = 3e-6
_NOISE_WINDOW_S = 2
_HALVINGS = 8


def track_arma(
    z: ArrayLike, sfreq: float, *, order: tuple[int, int] = (2, 1), fading: float = 1.0, drift: float = DRIFT
) -> ArmaFit:
    """Estimate an ARMA model at every sample of a zero-mean signal (Kuhlmann et al. 2017, section II-C).

    The coefficients θ walk at random, with variance `drift` a sample, and z[t] = H[t] θ + e[t], where H holds
    the last p samples and q residuals. The filter predicts P ← fading² P + drift·I, so `fading` 1 is the
    standard filter and the paper's 1.01 and 1.02 forget faster. `sigma`, which is also the filter's
    measurement noise, is the RMS prediction error of the last 2 s.

    Beyond the paper, a step is shortened if the model would cease to be stationary or invertible, and memory
    stops fading while the signal tells nothing, so that P stays bounded.

    Args:
        z: One signal in any unit, shaped (n_times,). The filter carries its state over NaN samples.
        sfreq: Its rate in hertz.
        order: The orders p and q.
        fading: The forgetting factor α, from 1 to 1.5.
        drift: The variance that each coefficient gains in a sample.

    Returns:
        `ar` (n_times, p), `ma` (n_times, q), and `sigma` (n_times,) in the unit of `z`; NaN where `z` is.
    """
    samples = as_epochs(z, at_least=1, measure="time-varying ARMA")
    if samples.ndim != 1:
        raise InputError(f"z must be one signal, shaped (n_times,), not {samples.shape}; pick a channel")
    return ArmaFilter(sfreq, order=order, fading=fading, drift=drift).push(samples)


def check_memory(fading: float, drift: float) -> None:
    if not 1 <= fading <= 1.5:
        raise InputError(f"fading must be from 1 (none) to 1.5, not {fading}; the paper uses 1 to 1.02")
    if not 0 <= drift <= 1:
        raise InputError(f"drift must be a variance from 0 to 1, not {drift}; the paper uses {DRIFT:g}")


class ArmaFilter:
    """The filter of `track_arma`, for a signal that arrives in pieces."""

    def __init__(self, sfreq: float, *, order: tuple[int, int], fading: float, drift: float) -> None:
        if not 1 <= sfreq < math.inf:
            raise InputError(f"sfreq must be a rate of 1 Hz or more, not {sfreq}")
        check_memory(fading, drift)
        self._p, q = check_order(order)
        self._fading, self._drift = float(fading), float(drift)
        self._theta, self._H, self._P = np.zeros(self._p + q), np.zeros(self._p + q), np.eye(self._p + q)
        self._squared_errors = np.zeros(round(_NOISE_WINDOW_S * sfreq))
        self._seen = 0

    def push(self, z: Floats) -> ArmaFit:
        out = np.full((z.size, self._theta.size + 1), np.nan)
        state = (self._theta, self._P, self._H, self._squared_errors, self._seen)
        self._seen = _run(np.ascontiguousarray(z), self._p, self._fading, self._drift, *state, out)
        return ArmaFit(out[:, : self._p], out[:, self._p : -1], out[:, -1])


@kernel(fastmath={"reassoc"})
def _run(
    z: Floats,
    p: int,
    fading: float,
    drift: float,
    theta: Floats,
    P: Floats,
    H: Floats,
    squared_errors: Floats,
    seen: int,
    out: Floats,
) -> int:
    n = theta.size
    PH, candidate, work = np.empty(n), np.empty(n), np.empty(n + 1)
    for t in range(z.size):
        if not np.isfinite(z[t]):
            continue
        error, trace = z[t], 0.0
        for i in range(n):
            error -= H[i] * theta[i]
            trace += P[i, i]
        squared_errors[seen % squared_errors.size] = error * error
        seen += 1
        R = 0.0
        for i in range(squared_errors.size):
            R += squared_errors[i]
        R /= min(seen, squared_errors.size)

        growth = fading**2 if trace <= n else 1.0
        S = R
        for i in range(n):
            PH[i] = 0.0
            for j in range(n):
                P[i, j] = growth * P[i, j] + (drift if i == j else 0.0)
                PH[i] += P[i, j] * H[j]
            S += H[i] * PH[i]
        if S > 0:
            for i in range(n):
                for j in range(i + 1):
                    P[i, j] = P[j, i] = P[i, j] - PH[i] * PH[j] / S
            for halving in range(_HALVINGS):
                for i in range(n):
                    candidate[i] = theta[i] + PH[i] * error / S / (1 << halving)
                if _roots_inside(candidate, 0, p, work) and _roots_inside(candidate, p, n, work):
                    for i in range(n):
                        theta[i] = candidate[i]
                    break

        residual = z[t]
        for i in range(n):
            residual -= H[i] * theta[i]
            out[t, i] = theta[i]
        out[t, n] = np.sqrt(R)
        for i in range(n - 1, 0, -1):
            H[i] = H[i - 1]
        if p > 0:
            H[0] = -z[t]
        if p < n:
            H[p] = residual
    return seen


@kernel()
def _roots_inside(theta: Floats, start: int, stop: int, work: Floats) -> bool:
    for i in range(start, stop):
        work[1 + i - start] = theta[i]
    return step_down(work, stop - start)
