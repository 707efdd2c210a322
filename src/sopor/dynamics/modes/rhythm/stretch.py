"""The samples that a window's rhythm is fitted to: the window, and earlier ones where it is too short."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from sopor._types import Bools, Floats

_SECONDS = 2.0
_CYCLES = 12
_SAMPLES = 128
# So that 500 samples at 256 Hz count as 2 s.
_SLACK = 0.9
# An earlier window that lacks more of the present channels than this ends the stretch.
_MOST_LOST = 0.25


@dataclass(frozen=True, eq=False)
class Stretch:
    """`samples` has a row for each of the channels marked `used`."""

    samples: Floats
    used: Bools


def windows_in_stretch(window: int, sfreq: float, band: tuple[float, float]) -> int:
    """How many windows of `window` samples hold 2 s, and 12 cycles of the band's geometric middle."""
    middle = math.sqrt(max(band[0], band[1] / 8) * band[1])
    return math.ceil(_SLACK * max(sfreq * max(_SECONDS, _CYCLES / middle), _SAMPLES) / window)


class Stretches:
    """Takes one recording's windows in order, and keeps the last `length` of them."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._windows: deque[tuple[Floats, Bools]] = deque(maxlen=length)

    def add(self, samples: Floats, usable: Bools) -> Stretch | None:
        """The stretch that ends with this window. After a start or a gap, None until half of it is there."""
        self._windows.appendleft((samples, usable))
        used, parts = usable, []
        for earlier, usable_then in self._windows:
            if np.sum(used & usable_then) < (1 - _MOST_LOST) * usable.sum():
                break
            used = used & usable_then
            parts.append(earlier)
        if not used.any() or len(parts) < self._length / 2:
            return None
        return Stretch(np.hstack(parts[::-1])[used], used)
