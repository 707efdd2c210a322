"""Reference trends and marks, to draw beside a recording and compare with its index."""

import copy
import os
import re
import warnings
from datetime import datetime
from pathlib import Path

import numpy as np

from sopor._types import Floats
from sopor.errors import InputError, SoporWarning, warn_each
from sopor.io.folders import existing_path
from sopor.io.labels.reading import EXPECTED_NAMES, LABEL_NAMES, STRETCH_STEP_S, label_values, monitor_trends
from sopor.io.limits import check_extent
from sopor.io.tables.cells import split_name
from sopor.io.tables.table import read_table
from sopor.io.tables.timing import doubts_of_minutes, timing
from sopor.recording import Annotation, Recording, Reference

_KINDS = {
    "suppression": r"b?sr|suppression.*",
    "drug": r"(.*_)?(propofol|ppf|remi\w*|rftn|sevo|\w+flurane|mac|c[ep]|dose|drug|infusion)(?![a-z]).*",
    "index": r"(.*_)?(bis|psi|index|labels?|reference|value|qcon|se|re)",
}


def read_reference(path: str | os.PathLike[str], *, start: datetime | None = None) -> dict[str, Reference]:
    """Read trends by name from a .spa or .vital file, or from a table with a column of numbers for each.

    `start` is `Recording.start`, which places trends that are timed by the clock.
    """
    references, _ = _references_and_marks(existing_path(path), start)
    if not references:
        raise InputError(f"{Path(path).name} has no column of numbers; give a table of time_s and label")
    return references


def with_reference(recording: Recording, path: str | os.PathLike[str]) -> Recording:
    """The recording with a file's trends added to its references, and its text labels to its annotations."""
    path = existing_path(path)
    with warnings.catch_warnings(record=True, action="always", category=SoporWarning) as caught:
        references, marks = _references_and_marks(path, recording.start)
    notes = [str(each.message) for each in caught or () if each.category is SoporWarning]
    spans = [(each.time_s[0], each.time_s[-1]) for each in references.values()]
    spans += [(mark.onset_s, mark.onset_s + mark.duration_s) for mark in marks]
    first, last = np.min(spans), np.max(spans)
    found = (
        f"{path.name} runs from {first:.6g} to {last:.6g} s, "
        f"and {recording.name} from 0 to {recording.duration_s:.6g} s"
    )
    if first > recording.duration_s or last < 0:
        raise InputError(f"{found}; give times in seconds from the first sample")
    if last > 10 * recording.duration_s:
        notes.append(f"{found}; if its times are milliseconds, name the column time_ms")
    notes += doubts_of_minutes(path.name, last, recording)
    warn_each(notes)
    joined = copy.copy(recording)
    joined.notes = [*recording.notes, *notes]
    # The file that the user names comes first, and replaces a trend of the same name.
    joined.references = {**references, **recording.references, **references}
    joined.annotations = sorted([*recording.annotations, *marks], key=lambda mark: mark.onset_s)
    return joined


def _references_and_marks(
    path: Path, start: datetime | None
) -> tuple[dict[str, Reference], list[Annotation]]:
    if trends := monitor_trends(path, start):
        return trends, []
    table = read_table(path, expected=EXPECTED_NAMES)
    time_s, duration_s, others = timing(table, start)
    order = np.argsort(time_s, kind="stable")[: np.isfinite(time_s).sum()]
    references, marks = {}, []
    for column in others:
        values = label_values(table, column)
        if values.dtype.kind != "f":
            if len(others) == 1 or column == table.find(*LABEL_NAMES):
                lengths = np.zeros(len(table)) if duration_s is None else duration_s
                marks += [
                    Annotation(float(time_s[i]), float(lengths[i]), str(values[i]))
                    for i in order
                    if values[i]
                ]
        elif np.isfinite(values[order]).any():
            name, kind = _trend_name(table.names[column], path, values)
            times, values = time_s[order], values[order]
            if duration_s is not None and duration_s.any():
                check_extent(path.name, duration_s=duration_s.max())
                times, values = _as_points(times, duration_s[order], values)
            references[name] = Reference(times, values, kind)
    if not references and not marks:
        raise InputError(f"{path.name} has times but no values; fill its label column")
    return references, marks


def _as_points(onsets_s: Floats, durations_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Points along each stretch, so that it counts by its length, and a NaN that ends its line."""
    counts = np.ceil(durations_s / STRETCH_STEP_S).astype(int) + 1
    times = [np.linspace(*span) for span in zip(onsets_s, onsets_s + durations_s, counts, strict=True)]
    closed = [np.append(each, each[-1]) for each in times]
    points = np.repeat(values, counts + 1)
    points[np.cumsum(counts + 1) - 1] = np.nan
    return np.concatenate(closed), points


def _trend_name(header: str, path: Path, values: Floats) -> tuple[str, str]:
    key = split_name(header)[0] or "label"
    kind = next((kind for kind, pattern in _KINDS.items() if re.fullmatch(pattern, key)), "other")
    # A score from 0 to 5 has no place on the index's axis.
    if kind == "index" and not (np.nanmin(values) >= 0 and 10 < np.nanmax(values) <= 100):
        kind = "other"
    if key in ("label", "labels", "value"):
        header = "BIS" if "bis" in re.split(r"[^a-z]+", path.name.casefold()) else "reference"
    return header or "reference", kind
