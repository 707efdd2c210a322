"""Recordings saved as tables: a recorder's own layout, or else a column a channel and perhaps times."""

import re
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from sopor.errors import InputError
from sopor.io.contents import Contents, parsing
from sopor.io.formats.columns import Known, from_table, sample_columns, time_column
from sopor.io.formats.text_layouts import acqknowledge, brainflow, labchart, muse, openbci
from sopor.io.tables.cells import split_name
from sopor.io.tables.reading import parse_table, read_table
from sopor.io.tables.table import Table
from sopor.io.tables.text import table_bytes
from sopor.io.tables.timing import LABEL_NAMES, ONSET_NAMES
from sopor.io.timeline import TIME_NAMES
from sopor.recording import BRAIN_SIGNAL, may_be_brain

_LAYOUTS = (labchart, acqknowledge, openbci, brainflow, muse)
_HEAD_BYTES = 2**14
# Columns that only cohorts, stretches, positions and sopor's results have.
_MARKS_OF_OTHER_TABLES = (
    {"subject", "recording"},
    {"index", "quality"},
    {"x", "y"},
    *({name} for name in ONSET_NAMES),
)
_FEWEST_SAMPLES = 120
_STATED_RATE = re.compile(
    r"(?im)^\W*(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|s?rate|sfreq|fs)(?:\W*hz)?\W+"
    r"([1-9]\d{0,5}(?:\.\d+)?) ?(k?)(?:hz)?\W*$"
)


def load(path: Path, sfreq: float | None) -> Contents:
    data, code_page = table_bytes(path)
    if layout := _layout(data):
        return layout.load(data, path.name, sfreq)
    table = parse_table(data, path.name, min_columns=1, samples=True, code_page=code_page)
    clock = time_column(table)
    # Times in seconds are the better witness. Sample numbers need the rate that the titles state.
    counted = clock is None or (
        not table.is_clock(clock) and np.nanmedian(np.diff(table.numbers(clock))) == 1
    )
    return from_table(table, sfreq, Known(sfreq=_stated_rate(table) if counted else None, clock=clock))


def from_frame(frame: Any, sfreq: float | None) -> Contents | None:
    """A DataFrame that has text, or times after its first column. None for one that serves as an array."""
    is_timed = any(split_name(str(name))[0] in TIME_NAMES for name in list(frame.columns)[1:])
    if not is_timed and np.asarray(frame[:1]).dtype.kind in "iuf":
        return None
    table = read_table(frame)
    return from_table(table, sfreq, Known("DataFrame", clock=time_column(table)))


def may_hold_samples(path: Path) -> bool:
    """False for notes, results, and tables of labels, cohorts or positions, judged by their first rows."""
    try:
        with parsing(path, "a table"):
            if _layout(table_bytes(path, head_only=True)[0]):
                return True
        table = read_table(path, min_columns=1, samples=True, head_only=True)
        keys = [split_name(name)[0] for name in table.names]
        if any(marks <= set(keys) for marks in _MARKS_OF_OTHER_TABLES):
            return False
        clock = time_column(table)
        columns = [column for column in sample_columns(table, clock) if may_be_brain(keys[column])]
        if not columns or (
            len(table) * len(keys) < _FEWEST_SAMPLES and not BRAIN_SIGNAL.search(" ".join(keys))
        ):
            return False
        if clock is None:
            return True
        times = table.times(clock)
        step = (np.nanmax(times.seconds) - np.nanmin(times.seconds)) / len(table)
        # Bare numbers may be milliseconds, unless what stands beside them is named like a label.
        in_seconds = times.has_unit or all(keys[column] in (*LABEL_NAMES, "") for column in columns)
        return bool(step < (0.1 if in_seconds and table.has_header else 17))
    except InputError:
        return path.suffix.lower() != ".txt"


def _layout(data: bytes) -> ModuleType | None:
    return next((each for each in _LAYOUTS if each.recognizes(data[:_HEAD_BYTES])), None)


def _stated_rate(table: Table) -> float | None:
    rates = {float(number) * (1000 if kilo else 1) for number, kilo in _STATED_RATE.findall(table.titles)}
    return rates.pop() if len(rates) == 1 else None
