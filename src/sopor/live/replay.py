"""A recording played back by the clock, which a page can pause and move."""

import math
import time
from collections.abc import Iterator
from threading import Event, Lock

from sopor._settings import check_range
from sopor._types import Floats
from sopor.errors import InputError
from sopor.live.source import TICK_S, Source
from sopor.preprocessing.seconds import samples_before
from sopor.recording import Recording

_SHORTEST_WAIT_S = 0.02
_LONGEST_CHUNK_S, _LONGEST_CHUNK_VALUES = 60, 2**20


class Replay(Source):
    """No sample is ever skipped, so the rows stay those of `sopor analyze`.

    A move forward delivers what lies between at once. A move back ends `chunks` with `is_rewound` set, and
    the next call delivers everything up to there again.
    """

    speed: float

    def __init__(self, recording: Recording, speed: float) -> None:
        if not speed > 0:
            raise InputError(f"--speed must be above 0, not {speed:g}; give inf for as fast as possible")
        self.name, self.speed, self._recording = recording.name, speed, recording
        self.duration_s = recording.duration_s
        self.is_paused = False
        self._given = self._sought = 0
        self._clock: tuple[float, float | None] = (0.0, None)
        """A position, and since when it has been running on."""
        self._lock = Lock()

    @property
    def is_seeking(self) -> bool:
        return self._given < self._sought or self.is_rewound

    @property
    def is_rewound(self) -> bool:
        return self._due() < self._given

    def open(self, stop: Event) -> Recording:
        return self._recording

    def pause(self, paused: bool) -> None:
        with self._lock:
            # At a speed that the analysis can't keep, the clock is far ahead of what was shown.
            position_s = self._clock[0] if self.is_seeking else self._given / self._recording.sfreq
            self.is_paused, self._clock = paused, (position_s, None)

    def seek(self, time_s: float) -> None:
        check_range("the time to go to", time_s, 0, self.duration_s)
        with self._lock:
            self._clock = (time_s, None)
            self._sought = self._due()

    def chunks(self, stop: Event) -> Iterator[Floats]:
        recording = self._recording
        most = min(
            round(_LONGEST_CHUNK_S * recording.sfreq), _LONGEST_CHUNK_VALUES // len(recording.ch_names)
        )
        self._given = 0
        while self._given < recording.n_times and not stop.is_set() and not self.is_rewound:
            with self._lock:
                # The clock waits for a move to be done, so that play goes on from the very second.
                if self._clock[1] is None and not (self.is_paused or self.is_seeking):
                    self._clock = (self._clock[0], time.monotonic())
                start, due = self._given, self._due()
                self._given = max(min(due, start + most), start)
            yield recording.get_data(start, self._given)
            if self._given == due:
                # Wake just as the second ends, so that its row doesn't wait for a tick.
                until_row_s = (math.floor(due / recording.sfreq) + 1 - self._position_s()) / self.speed
                time.sleep(TICK_S if self.is_paused else min(max(until_row_s, _SHORTEST_WAIT_S), TICK_S))

    def _position_s(self) -> float:
        position_s, since = self._clock
        run_s = 0 if since is None else (time.monotonic() - since + 1e-9) * self.speed
        return min(position_s + run_s, self.duration_s)

    def _due(self) -> int:
        return int(samples_before(self._position_s(), self._recording.sfreq))
