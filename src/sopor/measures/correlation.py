"""Correlation between the channels of an array."""

import numpy as np
from numpy.typing import ArrayLike

from sopor._types import Floats
from sopor.errors import InputError
from sopor.measures.checks import as_epochs


def channel_correlation(x: ArrayLike) -> Floats:
    """Pearson's r of each pair of channels (Shi, Li and Wan 2013, Eq. 1).

    Args:
        x: Shaped (..., n_channels, n_times), in any unit.

    Returns:
        Shaped (..., n_channels, n_channels). A channel that is flat or has a gap gives NaN in its row and
        column.
    """
    x = as_epochs(x, at_least=2, measure="a correlation")
    if x.ndim < 2:
        raise InputError("a correlation needs several channels; give an array shaped (n_channels, n_times)")
    varies = np.ptp(x, axis=-1, keepdims=True) > 0
    centered = np.where(varies, x - x.mean(axis=-1, keepdims=True), np.nan)
    unit = centered / np.linalg.norm(centered, axis=-1, keepdims=True)
    return np.clip(unit @ unit.swapaxes(-1, -2), -1, 1)


def mean_over_pairs(correlation: Floats) -> float:
    """The mean of a correlation matrix over the pairs of different channels that have a value."""
    pairs = correlation[np.triu_indices_from(correlation, k=1)]
    known = pairs[~np.isnan(pairs)]
    return known.mean() if known.size else np.nan
