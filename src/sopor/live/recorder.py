"""Writing samples, rows and events as they come, so that a crash loses next to nothing."""

import contextlib
import hashlib
import itertools
import os
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from sopor._output import csv_text, note_input, staged_file
from sopor._output.inputs import browsing
from sopor._output.ownership import LIVE_SAMPLES, kind_in
from sopor._output.publishing import adopt
from sopor._output.scratch import scratch_folder
from sopor._types import Columns, Floats
from sopor.analysis import RESULT_FILES
from sopor.engine.trend import as_trend
from sopor.errors import InputError, warn
from sopor.io.folders import EVENTS_FILE
from sopor.io.formats.live import EVENT_COLUMNS, header_bytes, sample_bytes
from sopor.recording import Annotation, Recording

_TREND_FILE = "trend.csv"
_SYNC_S = 1.0
_BINARY = getattr(os, "O_BINARY", 0)


class Recorder:
    """Nothing is buffered, so kill -9 loses nothing that was handed over.

    A full disk doesn't stop the monitoring: writing ends, and `failure` says why.
    """

    def __init__(
        self, folder: Path, recording: Recording, settings: Mapping[str, Any], columns: Sequence[str]
    ) -> None:
        self.failure: str | None = None
        self._files: dict[str, int] = {}
        self._digests = {name: hashlib.sha256() for name in (_TREND_FILE, EVENTS_FILE)}
        try:
            self.folder = self._claim(folder)
        except OSError as error:
            raise InputError(f"can't write to {folder}: {error.strerror}; choose another place") from error
        if self.folder != folder:
            warn(f"{folder} holds an earlier recording or result, so this one goes to {self.folder}")
        self.path = self.folder / LIVE_SAMPLES
        self._write(LIVE_SAMPLES, header_bytes(recording, settings))
        self._write_table(_TREND_FILE, pd.DataFrame(columns=list(columns)), header=True)
        self._write_table(EVENTS_FILE, pd.DataFrame(columns=EVENT_COLUMNS), header=True)
        self._closing, self._turn = threading.Event(), threading.Lock()
        # Against a power cut; in a thread, since a slow disk must not delay the rows.
        self._syncing = threading.Thread(target=self._sync, daemon=True)
        self._syncing.start()

    def add_samples(self, chunk: Floats) -> None:
        self._write(LIVE_SAMPLES, sample_bytes(chunk))

    def add_rows(self, columns: Columns) -> None:
        self._write_table(_TREND_FILE, as_trend(columns))

    def add_event(self, event: Annotation) -> None:
        self._write_table(EVENTS_FILE, pd.DataFrame([vars(event)], columns=EVENT_COLUMNS))

    def replace_events(self, events: Sequence[Annotation]) -> None:
        """Write events.csv anew after a mark was corrected or removed, also once the recorder is closed."""
        if self.failure:
            return
        data = _table_bytes(
            pd.DataFrame([vars(event) for event in events], columns=EVENT_COLUMNS), header=True
        )
        path = self.folder / EVENTS_FILE
        try:
            with self._turn:
                # Windows doesn't replace a file that is open.
                if was_open := EVENTS_FILE in self._files:
                    os.close(self._files.pop(EVENTS_FILE))
                    self._adopt(EVENTS_FILE, None)
                with browsing(), staged_file(path) as scratch, scratch.open("wb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
                self._digests[EVENTS_FILE] = hashlib.sha256(data)
                if was_open:
                    self._files[EVENTS_FILE] = os.open(path, os.O_WRONLY | os.O_APPEND | _BINARY)
        except (OSError, InputError) as error:
            self._fail(error)

    def close(self) -> None:
        self._closing.set()
        self._syncing.join()
        with self._turn:
            while self._files:
                os.close(self._files.popitem()[1])
        # The final result is made from these samples, and takes the place of this trend.
        note_input(self.path)
        self._adopt(_TREND_FILE, "summary")
        self._adopt(EVENTS_FILE, None)

    def _adopt(self, name: str, kind: str | None) -> None:
        """Record the table as it was written here, so that a user's edit of it shows."""
        with contextlib.suppress(OSError), scratch_folder(self.folder) as stage:
            adopt(stage, self.folder, {name: self._digests[name].hexdigest()}, kind)

    def _claim(self, wanted: Path) -> Path:
        """Create the files in `wanted`, or in its first free subfolder. Two monitors never get the same."""
        names = (LIVE_SAMPLES, _TREND_FILE, EVENTS_FILE)
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | _BINARY
        folder, numbers = wanted, itertools.count(2)
        while True:
            is_taken = any(os.path.lexists(folder / name) for name in (*names, *RESULT_FILES))
            if not is_taken and kind_in(folder) is None:
                try:
                    folder.mkdir(parents=True, exist_ok=True)
                    self._files = {name: os.open(folder / name, flags, 0o666) for name in names}
                except FileExistsError:
                    if not wanted.is_dir():
                        raise
                else:
                    return folder
            folder = wanted / f"run-{next(numbers)}"

    def _write_table(self, name: str, table: pd.DataFrame, *, header: bool = False) -> None:
        data = _table_bytes(table, header=header)
        self._digests[name].update(data)
        self._write(name, data)

    def _write(self, name: str, data: bytes) -> None:
        try:
            while data and not self.failure:
                data = data[os.write(self._files[name], data) :]
        except OSError as error:
            self._fail(error)

    def _sync(self) -> None:
        closing = False
        while not closing:
            closing = self._closing.wait(_SYNC_S)
            try:
                with self._turn:
                    for descriptor in self._files.values():
                        os.fsync(descriptor)
            except OSError as error:
                self._fail(error)

    def _fail(self, error: Exception) -> None:
        cause = getattr(error, "strerror", None) or error
        self.failure = self.failure or (
            f"saving to {self.folder} has stopped ({cause}), and what came before is kept; "
            "free the disk and start again"
        )


def _table_bytes(table: pd.DataFrame, *, header: bool) -> bytes:
    return csv_text(table, header=header).encode(errors="replace")
