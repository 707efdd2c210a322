"""The events of a live case: the recording's annotations, and the users' marks, which can be corrected."""

import threading
import time
from dataclasses import dataclass, replace

from sopor.errors import InputError
from sopor.recording import Annotation


@dataclass(frozen=True)
class Entry:
    """One state of an event. `annotation` is None once it was removed.

    `epoch_s` is the time of day of a stream's mark, for the page only: recordings hold no date.
    """

    id: int
    annotation: Annotation | None
    is_mark: bool = False
    epoch_s: float | None = None
    is_correction: bool = False


class EventLog:
    """Every change is appended to `entries`, so that a page catches up from wherever it was."""

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self._latest: list[Entry] = []
        self._lock = threading.Lock()

    @property
    def annotations(self) -> list[Annotation]:
        """As they stand, in the order in which they were added."""
        with self._lock:
            return [entry.annotation for entry in self._latest if entry.annotation]

    def add(self, annotation: Annotation, *, is_mark: bool = False, is_now: bool = False) -> None:
        with self._lock:
            self._latest.append(
                Entry(len(self._latest), annotation, is_mark, time.time() if is_now else None)
            )
            self.entries.append(self._latest[-1])

    def correct(self, event_id: int, annotation: Annotation | None) -> None:
        """Put another mark in the place of one, or None to remove it."""
        with self._lock:
            entry = self._latest[event_id] if 0 <= event_id < len(self._latest) else None
            if entry is None or entry.annotation is None or not entry.is_mark:
                raise InputError("that is no mark, or it was removed")
            if annotation and entry.epoch_s is not None:
                entry = replace(entry, epoch_s=entry.epoch_s + annotation.onset_s - entry.annotation.onset_s)
            self._latest[event_id] = replace(entry, annotation=annotation, is_correction=True)
            self.entries.append(self._latest[event_id])
