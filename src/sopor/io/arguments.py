"""The types of the arguments that say how a recording is read."""

from numbers import Real
from typing import Any

import numpy as np

from sopor.errors import check_type


def check_reading(sfreq: Any, unit: Any, scale: Any) -> None:
    """Refuse, by the argument's name, what is given and is of a type that it can't have."""
    check_type("sfreq", _plain(sfreq), Real | None, "a number of hertz")
    check_type("unit", unit, str | None, "'uV', 'mV' or 'V'")
    check_type("scale", _plain(scale), Real | None, "a number of microvolts per count")


def listed(name: str, value: Any, kinds: Any, expected: str) -> list[Any]:
    """An argument that takes one value of these kinds or several, as a list."""
    several = list(value) if np.iterable(value) and not isinstance(value, kinds) else [value]
    for each in several:
        check_type(name, each, kinds, expected)
    return several


def _plain(number: Any) -> Any:
    """A number from a MATLAB file is an array of one."""
    return number.item() if isinstance(number, np.ndarray) and number.size == 1 else number
