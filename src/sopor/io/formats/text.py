"""Recordings saved as tables: a column a channel, and perhaps a column of times."""

import re
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from sopor._types import Floats
from sopor.errors import InputError
from sopor.io.contents import Channel, Contents
from sopor.io.formats.arrays import Matrix
from sopor.io.tables.cells import EPOCH, is_unit, split_name, split_unit
from sopor.io.tables.table import Table, read_table
from sopor.io.tables.timing import LABEL_NAMES, ONSET_NAMES
from sopor.io.timeline import TIME_NAMES, Timeline, find_timeline, looks_like_times
from sopor.recording import BRAIN_SIGNAL, may_be_brain

# Columns that only cohorts, stretches, positions and sopor's results have.
_MARKS_OF_OTHER_TABLES = (
    {"subject", "recording"},
    {"index", "quality"},
    {"x", "y"},
    *({name} for name in ONSET_NAMES),
)
_COUNTS = re.compile(r"[(\[_]\s*(counts?|adc|lsb|a\.?u\.?)\s*[)\]]?$", re.IGNORECASE)
_FEWEST_SAMPLES = 120


def load(path: Path, sfreq: float | None) -> Contents:
    table = read_table(path, min_columns=1, samples=True)
    clock = _time_column(table)
    samples = {column: table.numbers(column) for column in _sample_columns(table, clock)}
    if not samples:
        raise InputError(f"{path.name} has no column of samples; give a table with a column for each channel")
    contents = Contents("table", [], rate_origin="time column")
    timeline = None
    if clock is not None:
        times = table.times(clock)
        seconds = times.seconds
        if np.isnan(seconds).any():
            # Where times place the rows, a row with nothing in it needs no place.
            kept = ~np.isnan([seconds, *samples.values()]).all(axis=0)
            seconds, samples = seconds[kept], {column: values[kept] for column, values in samples.items()}
        if times.kind != "elapsed":
            first = float(np.nanmin(seconds))
            seconds = seconds - first
            contents.start = EPOCH + timedelta(seconds=first) if first >= 3600 else None
        timeline = find_timeline(seconds, name=path.name, sfreq=sfreq, in_seconds=times.has_unit)
        contents.notes += timeline.notes
    contents.channels = [
        _channel(table.names[column], values, timeline) for column, values in samples.items()
    ]
    constant = [not np.fmin.reduce(values) < np.fmax.reduce(values) for values in samples.values()]
    if not all(constant):
        # A column that never changes, such as a subject's number, must not be the default channel.
        contents.channels = [
            replace(each, auxiliary=flat) for each, flat in zip(contents.channels, constant, strict=True)
        ]
    brain = [values for column, values in samples.items() if may_be_brain(table.names[column])]
    if empty := sum(int(np.isnan(values).sum()) for values in brain):
        contents.notes.append(f"{path.name} has empty cells ({empty:,}), which are read as gaps")
    return contents


def may_hold_samples(path: Path) -> bool:
    """False for notes, results, and tables of labels, cohorts or positions, judged by their first rows."""
    try:
        table = read_table(path, min_columns=1, samples=True, head_only=True)
        keys = [split_name(name)[0] for name in table.names]
        if any(marks <= set(keys) for marks in _MARKS_OF_OTHER_TABLES):
            return False
        clock = _time_column(table)
        columns = [column for column in _sample_columns(table, clock) if may_be_brain(keys[column])]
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


def _time_column(table: Table) -> int | None:
    if len(table.names) == 1:
        return None
    named = table.find(*TIME_NAMES)
    if named is not None and not np.isnan(table.share_of_numbers(named)):
        return named
    if clocks := [column for column in range(len(table.names)) if table.is_clock(column)]:
        return clocks[-1]
    rising = [column for column in range(2) if _rises(table, column)]
    # Row numbers may stand before the times. Under an empty name they are pandas' index, and say nothing.
    return next(
        (
            column
            for column in reversed(rising)
            if table.names[column] or not table.has_header or _has_fractions(table.numbers(column))
        ),
        None,
    )


def _sample_columns(table: Table, clock: int | None) -> list[int]:
    """A column with some text among its numbers counts, so that the text is reported and not passed over."""
    columns = []
    for column, name in enumerate(table.names):
        share = 0.0 if column == clock or table.is_clock(column) else table.share_of_numbers(column)
        counts_rows = column < 2 and len(table.names) > 1 and share > 0 and _rises(table, column)
        if share > 0 and not counts_rows and split_name(name)[0] not in TIME_NAMES:
            columns.append(column)
    return columns


def _rises(table: Table, column: int) -> bool:
    return table.share_of_numbers(column) > 0.5 and looks_like_times(table.numbers(column))


def _has_fractions(values: Floats) -> bool:
    return bool((values % 1 > 0).any())


def _channel(header: str, values: Floats, timeline: Timeline | None) -> Channel:
    name, unit = split_unit(header)
    if is_unit(header):
        unit = header.strip("()[]")
    elif counts := _COUNTS.search(header):
        unit = counts[1]
    if timeline is None:
        return Channel(name, Matrix.of(values), 0, None, unit)
    return Channel(name, timeline.spread(Matrix.of(values)), 0, timeline.sfreq, unit)
