"""Stretches of a boolean series."""

import numpy as np

from sopor._types import Bools, Ints


def true_runs(mask: Bools) -> Ints:
    """The start and stop of each run of True, shaped (n, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
