"""Checks of what a model file holds. `load_model` reports their ValueError as a damaged file."""

from typing import Any

import numpy as np

from sopor._types import Floats
from sopor.depth.model import Label


def checked_array(values: Any, shape: tuple[int, ...], name: str) -> Floats:
    array = np.array(values, dtype=np.float64)
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"{name} should be finite and shaped {shape}")
    return array


def checked_classes(values: Any) -> tuple[Label, ...]:
    named = isinstance(values, list) and all(isinstance(value, Label) for value in values)
    if not named or len(set(values)) < max(2, len(values)):
        raise ValueError("classes should be two or more different names")
    return tuple(values)
