"""ARMA models of short epochs by Broersen's method."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sopor._jit import kernel
from sopor._types import Floats
from sopor.dynamics.arma.polynomials import from_reflections, levinson, step_down
from sopor.errors import InputError
from sopor.measures.checks import as_epochs

_LONGEST_AR = 1000
_NOISE_FLOOR = 1e-6
"""Share of an epoch's variance that counts as noise, so that a pure tone or ramp is not predicted exactly."""


@dataclass(frozen=True, eq=False)
class ArmaFit:
    """The model z[t] = −Σ ar[j] z[t−1−j] + Σ ma[k] e[t−1−k] + e[t] (Kuhlmann et al. 2017, Eq. 1).

    `ar` (..., p) and `ma` (..., q) follow the leading 1 of the denominator and numerator, so `ar` has the
    opposite sign to statsmodels'. `sigma` (...) is the SD of the innovation e, in the signal's unit.
    """

    ar: Floats
    ma: Floats
    sigma: Floats


def check_order(order: tuple[int, int], n_times: int | None = None) -> tuple[int, int]:
    """Refuse an order that is none, or that epochs of `n_times` samples can't carry."""
    pair = tuple(order) if np.iterable(order) else ()
    if len(pair) != 2 or not all(isinstance(n, int | np.integer) and n >= 0 for n in pair) or not any(pair):
        raise InputError(f"order must be two whole numbers (p, q), 0 or more and not both 0, not {order!r}")
    p, q = map(int, pair)
    if n_times is not None and n_times < 2 * (p + q + 1):
        raise InputError(
            f"ARMA({p},{q}) needs epochs of {2 * (p + q + 1)} samples or more, and these have {n_times}; "
            "choose a lower order"
        )
    return p, q


def fit_arma(epochs: ArrayLike, order: tuple[int, int] = (2, 1)) -> ArmaFit:
    """Fit a stationary and invertible ARMA(p, q) model to each epoch (Kuhlmann et al. 2017, section II-B).

    This is Durbin's method with Broersen's (2002) choice of the long autoregression C(z) ≈ A(z)/B(z):

    1. Burg's method fits the epoch, less its mean, and the criterion CIC selects the order K.
       C has the order 3K + p + q, or 2K + q for a pure MA model.
    2. Regressing the signal on its past and on past innovations gives a first A.
    3. B is the Yule-Walker fit to the coefficients of C/A, and A the best predictor of 1/(C·B).
    4. `sigma` is the epoch's SD over the root of the model's power gain.

    Step 2 takes its moments from C and not from residuals, which spares the first samples of a short epoch.
    With q = 0 the result is Burg's. A flat epoch gives zeros, and an epoch with a gap NaN.

    Args:
        epochs: Samples in any unit, shaped (..., n_times).
        order: The orders p and q.

    Returns:
        `ar` (..., p), `ma` (..., q), and `sigma` (...) in the unit of the samples.

    >>> from scipy.signal import lfilter
    >>> z = lfilter([1, 0.5], [1, -1.2, 0.6], np.random.default_rng(0).normal(size=50_000))
    >>> fit_arma(z).ar.round(1)
    array([-1.2,  0.6])
    """
    samples = as_epochs(epochs, at_least=4, measure="an ARMA fit")
    *shape, n_times = samples.shape
    p, q = check_order(order, n_times)
    rows = samples.reshape(-1, n_times)
    ar, ma, sigma = np.zeros((len(rows), p + 1)), np.zeros((len(rows), q + 1)), np.zeros(len(rows))
    _fit(rows, _cic_factors(n_times, max(min(n_times // 2, _LONGEST_AR), p + q)), ar, ma, sigma)
    ar[np.isnan(sigma)] = ma[np.isnan(sigma)] = np.nan
    return ArmaFit(ar[:, 1:].reshape(*shape, p), ma[:, 1:].reshape(*shape, q), sigma.reshape(shape)[()])


def _cic_factors(n_times: int, longest: int) -> Floats:
    """exp(penalty) of Broersen's combined information criterion, for each order of a Burg fit."""
    v = 1 / (n_times + 1 - np.arange(longest + 1))
    return np.exp(np.maximum(np.cumprod((1 + v) / (1 - v)) - 1, 3 * np.cumsum(v)))


@kernel(error_model="numpy")
def _fit(rows: Floats, cic_factors: Floats, ar: Floats, ma: Floats, sigma: Floats) -> None:
    p, q, longest = ar.shape[1] - 1, ma.shape[1] - 1, cic_factors.size - 1
    forward, backward = np.empty(rows.shape[1]), np.empty(rows.shape[1])
    k, c, work = np.empty(longest + q + 1), np.empty(longest + 1), np.empty(longest + 1)
    r, moments = np.empty(max(p, q) + 1), np.empty((p + 1, p + 1))
    for row in range(rows.shape[0]):
        a, b = ar[row], ma[row]
        sd = sigma[row] = _standardize(rows[row], forward, backward)
        if not sd > 0:
            continue
        selected = _burg(forward, backward, cic_factors, k)
        if q > 0:
            n_long = min((3 if p else 2) * selected + p + q, longest)
            _first_ar(c, n_long, r, from_reflections(k, n_long, c, r), q, moments, work, a)
            _durbin_ma(c, n_long, a, work, r, b)
            k[: n_long + q + 1] = 0.0
            for i in range(n_long + 1):
                for j in range(q + 1):
                    k[i + j] += c[i] * b[j]
            step_down(k, n_long + q)
        b[0] = 1.0
        unexplained = from_reflections(k, p, a, r)
        gain = 0.0
        for i in range(q + 1):
            for j in range(q + 1):
                gain += b[i] * b[j] * r[abs(i - j)]
        sigma[row] = sd * np.sqrt(unexplained / gain)


@kernel(error_model="numpy", fastmath={"reassoc"})
def _standardize(x: Floats, forward: Floats, backward: Floats) -> float:
    """Copy x with mean 0 and mean square 1 into both arrays, and return its SD."""
    # Sums of differences from the first sample are exactly 0 for a flat epoch, whatever its level.
    mean = reach = power = 0.0
    for i in range(x.size):
        forward[i] = x[i] - x[0]
    for i in range(x.size):
        mean += forward[i]
        reach += abs(forward[i])
    if not 0 < reach < np.inf:
        return 0.0 if reach == 0 else np.nan
    for i in range(x.size):
        forward[i] = (forward[i] - mean / x.size) / reach
        power += forward[i] * forward[i]
    scale = np.sqrt(x.size / power)
    for i in range(x.size):
        forward[i] = backward[i] = forward[i] * scale
    return reach * np.sqrt(power / (x.size - 1))


@kernel(error_model="numpy", fastmath={"reassoc", "contract"})
def _burg(forward: Floats, backward: Floats, cic_factors: Floats, k: Floats) -> int:
    """Fill `k` with Burg's reflection coefficients, and return the order that CIC selects."""
    selected, best, residual = 0, cic_factors[0], 1.0
    for m in range(1, cic_factors.size):
        f = forward[m:]
        cross = power = 0.0
        for i in range(f.size):
            cross += f[i] * backward[i]
            power += f[i] * f[i] + backward[i] * backward[i]
        k[m] = reflection = -2 * cross / (power + 2 * f.size * _NOISE_FLOOR)
        for i in range(f.size):
            f[i], backward[i] = f[i] + reflection * backward[i], backward[i] + reflection * f[i]
        residual *= 1 - reflection * reflection
        if residual * cic_factors[m] < best:
            selected, best = m, residual * cic_factors[m]
    return selected


@kernel(error_model="numpy")
def _divide(c: Floats, n_c: int, a: Floats, n_a: int, out: Floats, n_out: int) -> None:
    """Terms 0 to `n_out` of the series C(z)/A(z), given the orders of both."""
    for i in range(n_out + 1):
        term = c[i] if i <= n_c else 0.0
        for j in range(1, min(i, n_a) + 1):
            term -= a[j] * out[i - j]
        out[i] = term


@kernel(error_model="numpy")
def _first_ar(
    c: Floats, n_long: int, r: Floats, innovation: float, q: int, moments: Floats, g: Floats, a: Floats
) -> None:
    """Durbin's first method. With the MA part eliminated, `a` minimizes aᵀ M a, which makes it stationary.

    M is the signal's covariance less what the last q + 1 innovations explain through the impulse response g.
    """
    p = a.size - 1
    _divide(c, 0, c, n_long, g, q)
    for i in range(p + 1):
        for j in range(p + 1):
            moments[i, j] = r[abs(i - j)]
            for lag in range(max(i, j), q + 1):
                moments[i, j] -= innovation * g[lag - i] * g[lag - j]
        moments[i, i] += 1e-12  # M is singular when the order is higher than the signal's
    for pivot in range(p, 0, -1):
        for i in range(pivot):
            share = moments[i, pivot] / moments[pivot, pivot]
            for j in range(pivot):
                moments[i, j] -= share * moments[pivot, j]
    a[0] = 1.0
    for i in range(1, p + 1):
        a[i] = 0.0
        for j in range(i):
            a[i] -= moments[i, j] * a[j] / moments[i, i]


@kernel(error_model="numpy")
def _durbin_ma(c: Floats, n_long: int, a: Floats, inverse: Floats, r: Floats, b: Floats) -> None:
    """Durbin's MA method: C/A approximates 1/B, so an autoregression on its coefficients gives B."""
    _divide(c, n_long, a, a.size - 1, inverse, n_long)
    for lag in range(b.size):
        r[lag] = 0.0
        for i in range(lag, n_long + 1):
            r[lag] += inverse[i] * inverse[i - lag]
    levinson(r, b.size - 1, b)
