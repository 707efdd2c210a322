"""From the columns of a table to channels, times and annotations."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from sopor._types import Floats, Ints
from sopor.errors import InputError
from sopor.io.contents import Channel, Contents
from sopor.io.formats.matrix import Matrix
from sopor.io.formats.series import without_lookalikes
from sopor.io.tables.cells import EPOCH, is_unit, split_name, split_unit
from sopor.io.tables.table import Table
from sopor.io.tables.timing import EVENT_NAMES, LABEL_NAMES, UNIX_TIME_S
from sopor.io.timeline import TIME_NAMES, Timeline, find_timeline, looks_like_times
from sopor.io.units import is_other_quantity
from sopor.recording import Annotation, may_be_brain

_COUNTS = re.compile(r"[(\[_]\s*(counts?|adc|lsb|a\.?u\.?)\s*[)\]]?$", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]+)[)\]]$")
_MOST_MARKS = 1000
_WRAP = 256


@dataclass(frozen=True)
class Known:
    """What a recognized layout tells about its table. Columns are given by position.

    Only `signals` may be brain signal, and they are in `unit`. `counter` numbers the samples modulo 256,
    and `events` holds markers.
    """

    format: str = "table"
    sfreq: float | None = None
    clock: int | None = None
    signals: Collection[int] | None = None
    unit: str = ""
    counter: int | None = None
    events: int | None = None


def from_table(table: Table, sfreq: float | None, known: Known) -> Contents:
    """A channel for each column of numbers, and annotations from the columns of text."""
    samples = {
        column: table.numbers(column)
        for column in sample_columns(table, known.clock)
        if column != known.events
    }
    if not samples:
        raise InputError(
            f"{table.name} has no column of samples; give a table with a column for each channel"
        )
    contents = Contents(known.format, [], rate_origin="header" if known.sfreq else "time column")
    marks = _marks(table, [c for c in range(len(table.names)) if c not in samples], known, contents.notes)
    rows = np.arange(len(table))
    if known.clock is not None:
        # Where times place the rows, one that has no time, or holds only a marker, needs no place.
        needless = np.isnan(table.times(known.clock).seconds) | np.isin(rows, [row for row, _ in marks])
        for values in samples.values():
            needless &= np.isnan(values)
        rows = rows[~needless]
    if not rows.size:
        raise InputError(f"{table.name} holds no samples; export it again")
    brain = [values for column, values in samples.items() if _may_be_signal(table, column, known)]
    if empty := sum(int(np.isnan(values[rows]).sum()) for values in brain):
        contents.notes.append(f"{table.name} has empty cells ({empty:,}), which are read as gaps")

    numbers = _sample_numbers(table, rows, known.counter, contents.notes)
    timeline = _timeline(table, rows, numbers, sfreq, known, contents)
    rate = timeline.sfreq if timeline else known.sfreq
    channels = [
        _channel(table, column, _at(numbers, values[rows]), rate, known) for column, values in samples.items()
    ]
    contents.channels = [
        replace(each, source=timeline.spread(each.source)) if timeline else each
        for each in without_lookalikes(channels, flat_too=True)
    ]
    if marks and (rate := rate or sfreq):
        at = numbers[np.minimum(np.searchsorted(rows, [row for row, _ in marks]), len(rows) - 1)]
        at = timeline.place(at) if timeline else at
        contents.annotations = [
            Annotation(place / rate, 0.0, text) for place, (_, text) in zip(at.tolist(), marks, strict=True)
        ]
    return contents


def time_column(table: Table) -> int | None:
    """The column that tells when each row holds, by its name or else by its values."""
    columns = range(len(table.names))
    if len(columns) == 1:
        return None
    named = table.find(*TIME_NAMES)
    if named is not None and not np.isnan(table.share_of_numbers(named)):
        return named
    if clocks := [column for column in columns if table.is_clock(column)]:
        return clocks[-1]
    rising = [column for column in columns if _rises(table, column)]
    # Row numbers may stand before the times. Under an empty name they are pandas' index, and say nothing.
    return next(
        (
            column
            for column in reversed(rising)
            if table.names[column] or not table.has_header or np.any(table.numbers(column) % 1 > 0)
        ),
        None,
    )


def sample_columns(table: Table, clock: int | None) -> list[int]:
    """A column with some text among its numbers counts, so that the text is reported and not passed over."""
    columns = []
    for column, name in enumerate(table.names):
        share = 0.0 if column == clock or table.is_clock(column) else table.share_of_numbers(column)
        key = split_name(name)[0]
        marks = share < 1 and key in EVENT_NAMES
        if share > 0 and not marks and key not in TIME_NAMES and not _rises(table, column):
            columns.append(column)
    return columns


def _rises(table: Table, column: int) -> bool:
    """True for times or row numbers, which come first in a row unless they count from 1970."""
    if len(table.names) == 1 or table.share_of_numbers(column) != 1:
        return False
    values = table.numbers(column)
    return bool(column < 2 or np.nanmin(values) > UNIX_TIME_S) and looks_like_times(values)


def _marks(table: Table, columns: list[int], known: Known, notes: list[str]) -> list[tuple[int, str]]:
    """The rows at which a text appears or changes."""
    marks = []
    for column in columns:
        is_text = column != known.clock and table.share_of_numbers(column) < 1 and not table.is_clock(column)
        if not is_text and column != known.events:
            continue
        texts = np.array(table.text(column), dtype=object)
        rows = np.flatnonzero((texts != "") & np.append(True, texts[1:] != texts[:-1]))
        rows = rows[[not re.fullmatch(r"0(\.0*)?", text) for text in texts[rows]]] if rows.size else rows
        expected = column == known.events or split_name(table.names[column])[0] in LABEL_NAMES
        if len(rows) > _MOST_MARKS and not expected:
            name = repr(table.names[column]) if table.names[column] else column + 1
            notes.append(f"column {name} of {table.name} holds neither numbers nor markers, and is not read")
        elif not np.all(texts == texts[0]):
            marks += [(row, re.sub(r"^(\d+)\.0+$", r"\1", texts[row])) for row in rows.tolist()]
    return sorted(marks)


def _sample_numbers(table: Table, rows: Ints, counter: int | None, notes: list[str]) -> Ints:
    """Each row's sample, counting those that a steady counter shows to be lost."""
    plain = np.arange(len(rows))
    if counter is None or len(rows) < 2:
        return plain
    counts = table.numbers(counter)[rows]
    steps = np.diff(counts) % _WRAP
    step = np.median(steps)
    if not (step in (1, 2) and np.mean(steps == step) > 0.8 and _WRAP - 3 < counts.max() < _WRAP):
        return plain
    lost = np.maximum(steps // step - 1, 0).astype(np.int64)
    # A packet that comes twice or out of turn looks like a loss of nearly a whole round.
    lost[steps > _WRAP - 8] = 0
    if lost.any():
        notes.append(f"by its counter, {table.name} lost {lost.sum():,} samples, which are gaps")
    return plain + np.append(0, np.cumsum(lost))


def _at(numbers: Ints, values: Floats) -> Floats:
    if numbers[-1] < len(values):
        return values
    spread = np.full(numbers[-1] + 1, np.nan)
    spread[numbers] = values
    return spread


def _timeline(
    table: Table, rows: Ints, numbers: Ints, sfreq: float | None, known: Known, contents: Contents
) -> Timeline | None:
    if known.clock is None:
        return None
    times = table.times(known.clock)
    # A lost sample gets the stamp of the next one that came.
    seconds = np.repeat(times.seconds[rows], np.diff(numbers, prepend=-1))
    if times.kind != "elapsed" and np.isfinite(seconds).any():
        first = float(np.nanmin(seconds))
        seconds = seconds - first
        contents.start = EPOCH + timedelta(seconds=first) if first >= 3600 else None
    if times.unsure_of_day:
        contents.notes.append(
            f"the date in {table.name} may have the day or the month first; "
            "labels that are timed by the clock are aligned either way"
        )
    timeline = find_timeline(seconds, name=table.name, sfreq=known.sfreq or sfreq, in_seconds=times.has_unit)
    if known.sfreq and not math.isclose(known.sfreq, timeline.sfreq, rel_tol=0.02):
        raise InputError(
            f"{table.name} states {known.sfreq:g} Hz, but its times give {timeline.sfreq:g} Hz; "
            "remove the wrong one"
        )
    if known.sfreq:
        # The recorder's own clock and the computer's differ a little, and --sfreq may name the former.
        timeline = replace(timeline, sfreq=known.sfreq) if sfreq else timeline
    contents.notes += timeline.notes
    return timeline


def _may_be_signal(table: Table, column: int, known: Known) -> bool:
    return may_be_brain(table.names[column]) if known.signals is None else column in known.signals


def _channel(table: Table, column: int, values: Floats, sfreq: float | None, known: Known) -> Channel:
    header = table.names[column]
    name, unit = split_unit(header)
    if is_unit(header):
        unit = header.strip("()[]")
    elif counts := _COUNTS.search(header):
        unit = counts[1]
    elif (stated := _BRACKETS.search(header)) and is_other_quantity(stated[1]):
        unit = stated[1]
    auxiliary = known.signals is not None and column not in known.signals
    return Channel(name, Matrix.of(values), 0, sfreq, unit or ("" if auxiliary else known.unit), auxiliary)
