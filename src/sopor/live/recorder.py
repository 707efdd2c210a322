"""Writing samples, rows and events as they come, so that a crash loses next to nothing."""

import itertools
import os
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from sopor._output import csv_text
from sopor._types import Columns, Floats
from sopor.analysis import RESULT_FILES
from sopor.engine.engine import as_trend
from sopor.errors import InputError, warn
from sopor.io.folders import EVENTS_FILE
from sopor.io.formats.live import EVENT_COLUMNS, header_bytes, sample_bytes
from sopor.recording import Annotation, Recording

_SAMPLES_FILE, _TREND_FILE = "recording.sopor", "trend.csv"
_SYNC_S = 1.0


class Recorder:
    """Nothing is buffered, so kill -9 loses nothing that was handed over.

    A full disk doesn't stop the monitoring: writing ends, and `failure` says why.
    """

    def __init__(
        self, folder: Path, recording: Recording, settings: Mapping[str, Any], columns: Sequence[str]
    ) -> None:
        self.failure: str | None = None
        self._files: dict[str, int] = {}
        try:
            self.folder = self._claim(folder)
        except OSError as error:
            raise InputError(f"can't write to {folder}: {error.strerror}; choose another place") from error
        if self.folder != folder:
            warn(f"{folder} holds an earlier recording or result, so this one goes to {self.folder}")
        self.path = self.folder / _SAMPLES_FILE
        self._write(_SAMPLES_FILE, header_bytes(recording, settings))
        self._write_table(_TREND_FILE, pd.DataFrame(columns=list(columns)), header=True)
        self._write_table(EVENTS_FILE, pd.DataFrame(columns=EVENT_COLUMNS), header=True)
        self._closing = threading.Event()
        # Against a power cut; in a thread, since a slow disk must not delay the rows.
        self._syncing = threading.Thread(target=self._sync, daemon=True)
        self._syncing.start()

    def add_samples(self, chunk: Floats) -> None:
        self._write(_SAMPLES_FILE, sample_bytes(chunk))

    def add_rows(self, columns: Columns) -> None:
        self._write_table(_TREND_FILE, as_trend(columns))

    def add_event(self, event: Annotation) -> None:
        self._write_table(EVENTS_FILE, pd.DataFrame([vars(event)], columns=EVENT_COLUMNS))

    def close(self) -> None:
        self._closing.set()
        self._syncing.join()
        for descriptor in self._files.values():
            os.close(descriptor)

    def _claim(self, wanted: Path) -> Path:
        """Create the files in `wanted`, or in its first free subfolder. Two monitors never get the same."""
        names = (_SAMPLES_FILE, _TREND_FILE, EVENTS_FILE)
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
        folder, numbers = wanted, itertools.count(2)
        while True:
            if not any(os.path.lexists(folder / name) for name in (*names, *RESULT_FILES)):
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
        self._write(name, csv_text(table, header=header).encode(errors="replace"))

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
                for descriptor in self._files.values():
                    os.fsync(descriptor)
            except OSError as error:
                self._fail(error)

    def _fail(self, error: OSError) -> None:
        self.failure = self.failure or (
            f"saving to {self.folder} has stopped ({error.strerror}), and what came before is kept; "
            "free the disk and start again"
        )
