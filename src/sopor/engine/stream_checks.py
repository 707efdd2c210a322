"""Doubts about a stream's unit and rate, which for a file are settled before it is analyzed."""

import math
from collections import deque

import numpy as np

from sopor._types import Floats
from sopor.errors import InputError
from sopor.io.units import amplitude_doubt
from sopor.preprocessing.seconds import SecondCutter
from sopor.recording import Recording

_FIRST_CHECK_S, _LAST_CHECK_S = 4, 20  # the first index needs 7 s
_PACE_WINDOW_S, _PACE_TOLERANCE, _FILE_PACE = 10.0, 0.1, 20


class UnitCheck:
    """Judges the first 20 s that hold signal, however late they come.

    Amplitudes that can't be microvolts are a `fault`, which stands until 20 s look right: an electrode that
    is being put on gives such amplitudes too, and must not end the recording.
    """

    def __init__(self, stream: Recording, *, counts_likely: bool = True) -> None:
        self._stream, self._counts_likely = stream, counts_likely
        self._cutter = SecondCutter(stream.sfreq, 1)
        self._seconds: deque[Floats] = deque(maxlen=_LAST_CHECK_S)
        self._n_seen = 0
        self.fault: str | None = None
        self.doubt: str | None = None
        self.latest: Recording | None = None
        """The last seconds judged that can be microvolts."""
        self.passed: Recording | None = None
        """The seconds that settled it."""

    @property
    def has_seen_enough(self) -> bool:
        return self._n_seen >= _LAST_CHECK_S

    def push(self, samples: Floats) -> None:
        """The main channel's next samples."""
        if self.passed is not None:
            return
        for block in self._cutter.push(samples[None]):
            for second in np.split(block.samples[0], block.edges[1:-1]):
                present = second[np.isfinite(second)]
                if self.passed is None and present.size > second.size / 2 and np.ptp(present) > 0:
                    self._seconds.append(second.copy())
                    self._n_seen += 1
                    if self._n_seen % _FIRST_CHECK_S == 0:
                        self._judge()

    def _judge(self) -> None:
        stream = self._stream
        probe = Recording(
            np.concatenate(self._seconds),
            stream.sfreq,
            [stream.default_channel],
            name=stream.name,
            unit_source=stream.unit_source,
        )
        try:
            doubt = amplitude_doubt(probe) or (_whole_numbers_doubt(probe) if self._counts_likely else None)
        except InputError as error:
            self.fault, self.doubt = self.fault or str(error), None
            return
        # The first wording stays, so that each check doesn't add a warning with another figure.
        self.fault, self.doubt = None, doubt and (self.doubt or doubt)
        self.latest = probe
        if len(self._seconds) == _LAST_CHECK_S:
            self.passed = probe


def _whole_numbers_doubt(probe: Recording) -> str | None:
    """Stricter than for files, since amplifiers mostly send their converter's counts."""
    if probe.unit_source != "assumed" or np.any(probe.data % 1 > 0):
        return None
    return (
        f"{probe.name} sends whole numbers, taken as microvolts; if they are converter counts, give the "
        "microvolts per count with --scale (1 if they are microvolts)"
    )


class PaceCheck:
    """A wrong --sfreq shifts every frequency, and shows only in how fast the samples come."""

    def __init__(self, stream: Recording) -> None:
        self._stream = stream
        self._opened: float | None = None
        self._n_times, self._rate = 0, math.nan
        self.doubt: str | None = None

    def push(self, n_times: int, now: float) -> None:
        if not n_times or self.doubt:
            return
        if self._opened is None:
            self._opened = now
            return
        self._n_times += n_times
        if now - self._opened < _PACE_WINDOW_S:
            return
        rate, sfreq = self._n_times / (now - self._opened), self._stream.sfreq
        steady = abs(rate / self._rate - 1) < _PACE_TOLERANCE / 2
        if steady and _PACE_TOLERANCE < abs(rate / sfreq - 1) < _FILE_PACE:
            self.doubt = (
                f"{self._stream.name} delivers about {rate:.0f} samples a second, not {sfreq:g}; "
                "unless it is a replay, the rate is wrong and so is the index"
            )
        self._opened, self._n_times, self._rate = now, 0, rate
