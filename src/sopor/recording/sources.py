"""Where a recording's samples are."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from sopor._types import Floats
from sopor.errors import InputError


@runtime_checkable
class SampleSource(Protocol):
    """Samples that stay in their file until they are asked for."""

    @property
    def shape(self) -> tuple[int, int]:
        """(n_channels, n_times)."""

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        """Microvolts, shaped (len(channels), stop - start)."""


class InMemory:
    """An array, which is not copied."""

    def __init__(self, data: ArrayLike) -> None:
        try:
            self._data = np.atleast_2d(data)
        except ValueError:
            raise InputError("the channels differ in length; give an array (n_channels, n_times)") from None
        if self._data.ndim > 2 or self._data.dtype.kind not in "iuf" or not len(self._data):
            raise InputError(
                f"samples must be real numbers shaped (n_times,) or (n_channels, n_times), "
                f"not {self._data.dtype} shaped {self._data.shape}"
            )
        self.shape = (self._data.shape[0], self._data.shape[-1])

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        return self._data[list(channels), start:stop].astype(np.float64, copy=False)


class Cropped:
    """Samples `start` to `stop` of another source."""

    def __init__(self, source: SampleSource, start: int, stop: int) -> None:
        self._source, self._start = source, start
        self.shape = (source.shape[0], stop - start)

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        return self._source.read(channels, self._start + start, self._start + stop)
