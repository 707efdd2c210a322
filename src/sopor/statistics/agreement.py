"""How well two series agree."""

import numpy as np
from numpy.typing import ArrayLike

from sopor._types import Floats
from sopor.errors import InputError


def prediction_probability(index: ArrayLike, reference: ArrayLike) -> float:
    """Pk (Smith 1996): the chance that the index ranks two moments as the reference does.

    Pk = (concordant + tied in the index / 2) / pairs that differ in the reference. It is 1 for a perfect
    index, 0.5 for chance, and NaN if the reference never changes. Pairs with a NaN are left out.

    Args:
        index, reference: Paired values of the same shape, each on a scale that rises the same way.

    >>> prediction_probability([90, 55, 60, 30], [3, 2, 1, 0])
    0.8333333333333334
    """
    from scipy.stats import kendalltau

    x, y = finite_pairs(index, reference)
    untied_x, untied_y = _untied_pairs(x), _untied_pairs(y)
    if not untied_y:
        return np.nan
    surplus = round(kendalltau(x, y).statistic * np.sqrt(untied_x * untied_y)) if untied_x else 0
    return (untied_y + surplus) / (2 * untied_y)


def pearson(first: ArrayLike, second: ArrayLike) -> float:
    """r over the pairs without a NaN. It is NaN if either is constant, and for two pairs, which give ±1."""
    x, y = finite_pairs(first, second)
    varies = len(x) > 2 and np.ptp(x) > 0 and np.ptp(y) > 0
    return float(np.corrcoef(x, y)[0, 1]) if varies else np.nan


def finite_pairs(index: ArrayLike, reference: ArrayLike) -> tuple[Floats, Floats]:
    x, y = np.asarray(index, dtype=float), np.asarray(reference, dtype=float)
    if x.shape != y.shape:
        raise InputError(f"the index is shaped {x.shape} and the reference {y.shape}; give them in pairs")
    both = np.isfinite(x) & np.isfinite(y)
    return x[both], y[both]


def _untied_pairs(values: Floats) -> float:
    counts = np.unique(values, return_counts=True)[1].astype(float)
    return float(len(values) ** 2 - (counts**2).sum()) / 2
