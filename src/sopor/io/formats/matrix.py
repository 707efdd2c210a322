"""Arrays of numbers as sources of samples."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sopor._types import Floats
from sopor.io.contents import parsing

_BLOCK_VALUES = 2**21


class Matrix:
    """A vector or matrix of numbers, in memory or in a file, with time along its longer axis.

    `opener` gives the array anew for each block, so that no file stays open and no page stays mapped.
    """

    def __init__(
        self,
        opener: Callable[[], AbstractContextManager[Any]],
        shape: Sequence[int],
        path: Path | None = None,
    ) -> None:
        self._opener, self._path, self._ndim = opener, path or Path("array"), len(shape)
        self._time_axis = max(range(len(shape)), key=lambda axis: (shape[axis], axis))
        self._channel_axis = next((a for a, n in enumerate(shape) if n > 1 and a != self._time_axis), None)
        self.shape = (math.prod(shape) // shape[self._time_axis], shape[self._time_axis])

    @classmethod
    def of(cls, array: np.ndarray) -> "Matrix":
        return cls(partial(nullcontext, array), array.shape)

    def dtype(self) -> np.dtype:
        with parsing(self._path, "the file that was opened"), self._opener() as array:
            return array.dtype

    def whole(self) -> np.ndarray:
        """All of it as it is stored, which is meant for small ones."""
        with parsing(self._path, "the file that was opened"), self._opener() as array:
            return np.asarray(array[()])

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        out = np.empty((len(channels), stop - start))
        rows, order = np.unique(channels, return_inverse=True)
        index: list[Any] = [0] * self._ndim
        if self._channel_axis is not None:
            index[self._channel_axis] = slice(rows[0], rows[-1] + 1)
        at_once = max(_BLOCK_VALUES // self.shape[0], 1)
        for low in range(start, stop, at_once):
            high = min(low + at_once, stop)
            index[self._time_axis] = slice(low, high)
            with parsing(self._path, "the file that was opened"), self._opener() as array:
                block = np.atleast_2d(array[tuple(index)])
                if self._channel_axis is not None and self._channel_axis > self._time_axis:
                    block = block.T
                with np.errstate(invalid="ignore"):
                    out[:, low - start : high - start] = block[(rows - rows[0])[order]]
        return out


def mapped(path: Path, dtype: str, shape: tuple[int, ...]) -> AbstractContextManager[np.ndarray]:
    """An opener for a file of bare numbers."""
    return nullcontext(np.memmap(path, dtype, "r", shape=shape))


def is_matrix(array: Any) -> bool:
    return array.dtype.kind in "iuf" and array.size > 0 and sum(n > 1 for n in array.shape) <= 2
