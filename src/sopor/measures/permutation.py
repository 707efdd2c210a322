"""Permutation entropy (Bandt and Pompe 2002)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sopor._types import Floats
from sopor.errors import InputError
from sopor.measures.checks import as_epochs


def permutation_entropy(x: ArrayLike, *, order: int = 3, delay: int = 1) -> Floats:
    """Entropy of the rank patterns of `order` samples `delay` apart, over log(order!), along the last axis.

    0 for a ramp, near 1 for white noise, NaN for an epoch with a gap. Equal samples rank by time.

    Args:
        x: A signal in any unit, shaped (..., n_times).
        order: The samples in a pattern.
        delay: The distance between them, in samples.

    Returns:
        The entropy of Bandt and Pompe (2002) from 0 to 1, shaped (...).

    >>> float(permutation_entropy([1, 2, 3, 4, 5]))
    0.0
    """
    if not (2 <= order <= 7 and delay >= 1):
        raise InputError(f"order must be 2 to 7 and delay 1 or more, not {order} and {delay}")
    signal = as_epochs(x, at_least=(order - 1) * delay + 2, measure="permutation entropy")
    n_patterns = signal.shape[-1] - (order - 1) * delay
    epochs = signal.reshape(-1, signal.shape[-1])
    lagged = [epochs[:, k * delay : k * delay + n_patterns] for k in range(order)]
    lehmer_code = np.zeros(lagged[0].shape, dtype=np.int16)
    for i in range(order - 1):
        lehmer_code *= order - i
        for later in lagged[i + 1 :]:
            lehmer_code += later < lagged[i]
    kinds = math.factorial(order)
    slots = lehmer_code + kinds * np.arange(len(epochs))[:, None]
    shares = np.bincount(slots.ravel(), minlength=kinds * len(epochs)).reshape(-1, kinds) / n_patterns
    entropy = np.abs((shares * np.log(np.where(shares > 0, shares, 1))).sum(axis=1)) / math.log(kinds)
    return np.where(np.isnan(epochs).any(axis=1), np.nan, entropy).reshape(signal.shape[:-1])[()]
