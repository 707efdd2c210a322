"""Adjusting p-values for the number of tests."""

import numpy as np

from sopor._types import Floats


def holm(p: Floats) -> Floats:
    """p-values adjusted to control the chance of any false finding (Holm 1979), NaN where p is NaN."""
    order = np.argsort(p)[: np.isfinite(p).sum()]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(order.size, 0, -1)), 1)
    return adjusted


def benjamini_hochberg(p: Floats) -> Floats:
    """p-values adjusted to control the false discovery rate, NaN where there was no test."""
    from scipy.stats import false_discovery_control

    adjusted = np.full(len(p), np.nan)
    if (tested := np.isfinite(p)).any():
        adjusted[tested] = false_discovery_control(p[tested])
    return adjusted
