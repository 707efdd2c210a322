"""The checks that measures and fits make of their input."""

import numpy as np
from numpy.typing import ArrayLike

from sopor._types import Floats
from sopor.errors import InputError


def real_array(values: ArrayLike, name: str) -> Floats:
    try:
        if not np.iscomplexobj(values):
            return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be an array of real numbers, with rows of equal length")


def as_epochs(x: ArrayLike, *, at_least: int, measure: str) -> Floats:
    """`x` as contiguous floats, with `at_least` samples on the last axis."""
    epochs = np.ascontiguousarray(real_array(x, f"the input of {measure}"))
    if epochs.shape[-1] < at_least:
        raise InputError(
            f"{measure} needs {at_least} or more samples on the last axis, not {epochs.shape[-1]}; "
            "give a longer epoch"
        )
    return epochs
