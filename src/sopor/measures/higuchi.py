"""Higuchi's fractal dimension."""

import numpy as np
from numpy.typing import ArrayLike

from sopor._jit import kernel
from sopor._types import Floats
from sopor.errors import InputError
from sopor.measures.checks import as_epochs


def higuchi_fd(x: ArrayLike, kmax: int = 8) -> Floats:
    """Higuchi's (1988) fractal dimension along the last axis: 1 for a smooth curve, 2 for white noise.

    The curve through every k-th sample from offset m, which has n steps, has the length

        L_m(k) = Σ |x[m + ik] − x[m + (i − 1)k]| · (N − 1) / (n k²)

    and the dimension is the least-squares slope of log mean_m L_m(k) against log 1/k, for k from 1 to `kmax`.
    It depends on the sampling rate, so compare only values from one rate.

    Args:
        x: A signal in any unit, shaped (..., n_times).
        kmax: The longest step, in samples.

    Returns:
        The dimension, shaped (...). NaN for an epoch with a gap, and where a length is 0, as in a flat one.

    >>> float(higuchi_fd(np.arange(100.0)).round(6))
    1.0
    """
    if not isinstance(kmax, int | np.integer) or kmax < 2:
        raise InputError(f"kmax must be a whole number of 2 or more, not {kmax!r}")
    samples = as_epochs(x, at_least=2 * kmax, measure=f"Higuchi's dimension with kmax={kmax}")
    rows = samples.reshape(-1, samples.shape[-1])
    return _dimension(rows, int(kmax)).reshape(samples.shape[:-1])[()]


@kernel(fastmath={"reassoc"})
def _dimension(rows: Floats, kmax: int) -> Floats:
    n_times = rows.shape[1]
    abscissa = np.empty(kmax)
    for k in range(kmax):
        abscissa[k] = -np.log(k + 1.0)
    abscissa -= abscissa.sum() / kmax
    # Each difference at lag k belongs to one offset m. Weighting it by 1/n of that offset turns the
    # k strided sums into one contiguous sum, which vectorizes.
    weights = np.empty((kmax, n_times))
    for k in range(1, kmax + 1):
        for m in range(k):
            weights[k - 1, m::k] = (n_times - 1) / (((n_times - 1 - m) // k) * k**3)
    spread = (abscissa * abscissa).sum()
    out = np.empty(rows.shape[0])
    for row in range(rows.shape[0]):
        slope = 0.0
        for k in range(1, kmax + 1):
            early, late, weight = rows[row], rows[row, k:], weights[k - 1]
            length = 0.0
            for i in range(late.size):
                length += weight[i] * abs(late[i] - early[i])
            slope += abscissa[k - 1] * np.log(length) if 0 < length < np.inf else np.nan
        out[row] = slope / spread
    return out
