"""Reference trends and marks, to draw beside a recording and compare with its index."""

import re
import warnings
from datetime import datetime

import numpy as np

from sopor._types import Floats
from sopor.errors import InputError, SoporWarning, warn, warn_each
from sopor.io.labels.bids import event_names
from sopor.io.labels.reading import STRETCH_STEP_S, edf_marks, label_values, monitor_trends, source_name
from sopor.io.limits import check_extent
from sopor.io.tables.cells import split_name
from sopor.io.tables.reading import TableSource, read_table
from sopor.io.tables.table import Table
from sopor.io.tables.timing import EVENT_NAMES, EXPECTED_NAMES, doubts_of_minutes, timing
from sopor.recording import Annotation, Recording, Reference, with_marks

_KINDS = {
    "suppression": r"b?sr|suppression.*",
    "drug": r"(.*_)?(propofol|ppf|remi\w*|rftn|sevo|\w+flurane|mac|c[ep]|dose|drug|infusion)(?![a-z]).*",
    "index": r"(.*_)?(bis|psi|index|labels?|reference|value|qcon|se|re)",
}


def read_reference(path: TableSource, *, start: datetime | None = None) -> dict[str, Reference]:
    """Read another device's trends, such as BIS or drug concentrations.

    Args:
        path: A `.spa` or `.vital` file, or a table (a file or a DataFrame) with times and a column of
            numbers for each trend.
        start: `Recording.start`, which places trends that are timed by the clock.

    Returns:
        The trends by name, in seconds from the recording's first sample. Columns of text are no trends;
        `read_labels` reads those.
    """
    references, _ = _references_and_marks(path, start)
    if not references:
        raise InputError(f"{source_name(path)} has no column of numbers; give a table of time_s and label")
    return references


def with_references(recording: Recording, *sources: TableSource) -> Recording:
    """With the tables' trends among its references, and their texts among its annotations.

    Of two trends of one name, the later is told by its file.
    """
    given: dict[str, Reference] = {}
    for source in sources:
        references, marks, notes = _on_clock_of(recording, source)
        for name, reference in references.items():
            names = (name, f"{name} ({source_name(source)})", f"{name} #{len(given) + 1}")
            given[next(each for each in names if each not in given)] = reference
        recording = with_marks(recording, marks, notes)
        # What the user names comes first, and replaces the recording's own trend of that name.
        recording.references = {**given, **recording.references, **given}
    return recording


def _on_clock_of(
    recording: Recording, source: TableSource
) -> tuple[dict[str, Reference], list[Annotation], list[str]]:
    """Trends, marks and notes."""
    name = source_name(source)
    with warnings.catch_warnings(record=True, action="always", category=SoporWarning) as caught:
        references, marks = _references_and_marks(source, recording.start)
    notes = [str(each.message) for each in caught or () if each.category is SoporWarning]
    spans = [(each.time_s[0], each.time_s[-1]) for each in references.values()]
    spans += [(mark.onset_s, mark.onset_s + mark.duration_s) for mark in marks]
    first, last = np.min(spans), np.max(spans)
    found = (
        f"{name} runs from {first:.6g} to {last:.6g} s, "
        f"and {recording.name} from 0 to {recording.duration_s:.6g} s"
    )
    if first > recording.duration_s or last < 0:
        raise InputError(f"{found}; give times in seconds from the first sample")
    if last > 10 * recording.duration_s:
        notes.append(f"{found}; if its times are milliseconds, name the column time_ms")
    notes += doubts_of_minutes(name, last, recording)
    return references, marks, warn_each(notes)


def _references_and_marks(
    source: TableSource, start: datetime | None
) -> tuple[dict[str, Reference], list[Annotation]]:
    if trends := monitor_trends(source, start):
        return trends, []
    if annotations := edf_marks(source, start):
        return {}, annotations
    table = read_table(source, expected=EXPECTED_NAMES)
    time_s, duration_s, others = timing(table, start)
    order = np.argsort(time_s, kind="stable")[: np.isfinite(time_s).sum()]
    time_s, duration_s = time_s[order], np.zeros(len(order)) if duration_s is None else duration_s[order]
    if (events := event_names(table)) is not None:
        columns = [("trial_type", events[order])]
    else:
        # A second column of clock times only says again when each row holds.
        kept = [column for column in others if len(others) == 1 or not table.is_clock(column)]
        columns = [(table.names[column], _values(table, column)[order]) for column in kept]
    references: dict[str, Reference] = {}
    marks = []
    for header, values in columns:
        if values.dtype.kind != "f":
            if len(columns) > 1 and len(values) > 2 and values[0] and len(set(values)) == 1:
                warn(f"the column {header!r} of {table.name} has one text in every row, and is not used")
            else:
                marks += _marks(time_s, duration_s, values, changes_only=len(columns) > 1)
        elif np.isfinite(values).any():
            name, kind = _trend_name(header, table.name, values)
            name += f" #{len(references) + 1}" * (name in references)
            check_extent(table.name, duration_s=duration_s.max())
            points = _as_points(time_s, duration_s, values) if duration_s.any() else (time_s, values)
            references[name] = Reference(points[0], points[1], kind)
        elif len(columns) > 1 and split_name(header)[0] not in EVENT_NAMES:
            warn(f"the column {header!r} of {table.name} has no values, and is not used")
    if not references and not marks:
        raise InputError(f"{table.name} has times but no values; fill its label column")
    return references, marks


def _values(table: Table, column: int) -> np.ndarray:
    """Numbers in a column of events are codes, not a trend."""
    if split_name(table.names[column])[0] in EVENT_NAMES:
        return np.array([re.sub(r"^0(\.0)?$|(?<=\d)\.0$", "", text) for text in table.text(column)])
    return label_values(table, column)


def _marks(time_s: Floats, duration_s: Floats, texts: np.ndarray, *, changes_only: bool) -> list[Annotation]:
    """With `changes_only`, a state that is repeated in each row of a trend is marked where it begins."""
    repeated = np.append(False, texts[1:] == texts[:-1]) & (duration_s == 0) & changes_only
    rows = np.flatnonzero((texts != "") & ~repeated)
    return [Annotation(float(time_s[row]), float(duration_s[row]), str(texts[row])) for row in rows]


def _as_points(onsets_s: Floats, durations_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Points along each stretch, so that it counts by its length, and a NaN that ends its line."""
    counts = np.ceil(durations_s / STRETCH_STEP_S).astype(int) + 1
    times = [np.linspace(*span) for span in zip(onsets_s, onsets_s + durations_s, counts, strict=True)]
    closed = [np.append(each, each[-1]) for each in times]
    points = np.repeat(values, counts + 1)
    points[np.cumsum(counts + 1) - 1] = np.nan
    return np.concatenate(closed), points


def _trend_name(header: str, name: str, values: Floats) -> tuple[str, str]:
    key = split_name(header)[0] or "label"
    kind = next((kind for kind, pattern in _KINDS.items() if re.fullmatch(pattern, key)), "other")
    # A score from 0 to 5 has no place on the index's axis.
    if kind == "index" and not (np.nanmin(values) >= 0 and 10 < np.nanmax(values) <= 100):
        kind = "other"
    if key in ("label", "labels", "value"):
        header = "BIS" if "bis" in re.split(r"[^a-z]+", name.casefold()) else "reference"
    return header or "reference", kind
