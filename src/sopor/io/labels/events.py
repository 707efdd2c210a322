"""Events, which give a case its phases, and stretches that are to be left out."""

import dataclasses
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sopor.errors import InputError, SoporWarning, first_few, warn, warn_each
from sopor.io.labels.bids import event_names
from sopor.io.labels.reading import Labels, edf_marks, source_name
from sopor.io.tables.reading import NoRowsError, read_table
from sopor.io.tables.table import Table
from sopor.io.tables.timing import EXPECTED_NAMES, LABEL_NAMES, doubts_of_minutes, timing
from sopor.recording import Annotation, Recording, with_marks

_NAME_COLUMNS = ("label", "phase", "event", "name", *LABEL_NAMES, "reason")
_CASE_COLUMNS = ("subject", "subject_id", "patient", "patient_id", "participant", "animal", "case", "caseid")
_FORMS = "a file, a DataFrame, a list of sopor.Annotation or MNE's Annotations"


def _each_source(sources: Any) -> list[Any]:
    """None, one source or a list of them, as a list. A list of Annotations is one source."""
    if isinstance(sources, list | tuple) and not any(isinstance(each, Annotation) for each in sources):
        return list(sources)
    return [] if sources is None else [sources]


def read_events(sources: Any, recording: Recording) -> tuple[list[Annotation], list[str]]:
    """The points and stretches of one source or several, on the recording's clock, and notes."""
    return _read_all(sources, recording, "events")


def with_exclusions(recording: Recording, sources: Any) -> Recording:
    """The recording with a `BAD_` annotation for each stretch of no, one or several sources."""
    stretches, notes = _read_all(sources, recording, "exclude")
    bad = [
        each if each.is_bad else Annotation(each.onset_s, each.duration_s, f"BAD_{each.label or 'excluded'}")
        for each in stretches
    ]
    return with_marks(recording, bad, notes) if bad or notes else recording


def _read_all(sources: Any, recording: Recording, argument: str) -> tuple[list[Annotation], list[str]]:
    marks = []
    with warnings.catch_warnings(record=True, action="always", category=SoporWarning) as caught:
        for source in _each_source(sources):
            name = source_name(source) if isinstance(source, str | os.PathLike) else f"the {argument} table"
            found = _marks_of(source, recording, argument)
            if argument == "exclude":
                _check_stretches(found, name)
            elif not found:
                raise InputError(f"{name} has no events with a name; fill its label column")
            _check_times(found, name, recording, argument)
            marks += found
    return marks, warn_each(str(each.message) for each in caught or () if each.category is SoporWarning)


def _marks_of(source: Any, recording: Recording, argument: str) -> list[Annotation]:
    if isinstance(source, Labels):
        lengths = np.zeros(len(source)) if source.duration_s is None else source.duration_s
        values = [f"{value:g}" if source.is_numeric else value for value in source.values]
        return _as_marks(source.time_s, lengths, values, argument)
    if isinstance(source, list | tuple) and all(isinstance(each, Annotation) for each in source):
        onsets, durations, labels = zip(*map(dataclasses.astuple, source), strict=True)
        return _as_marks(onsets, durations, labels, argument)
    if type(source).__name__ == "Annotations" and hasattr(source, "description"):
        return _as_marks(source.onset, source.duration, source.description, argument)
    if not isinstance(source, str | os.PathLike | Mapping) and not hasattr(source, "iloc"):
        raise InputError(f"{argument} must be {_FORMS}, not {type(source).__name__}")
    if marks := edf_marks(source, recording.start):
        return marks
    try:
        table = read_table(source, expected=(*EXPECTED_NAMES, *_NAME_COLUMNS))
    except NoRowsError:
        if argument == "exclude":
            return []
        raise
    _check_scope(table, argument)
    time_s, duration_s, others = timing(table, recording.start, need_values=argument == "events")
    if not table.has_header and duration_s is not None and time_s.any() and np.all(duration_s > time_s):
        raise InputError(
            f"the second column of {table.name} may be ends or durations; "
            "add a header that begins onset_s,end_s or onset_s,duration_s"
        )
    texts = _names(table, others, required=argument == "events")
    timed = np.isfinite(time_s)
    if argument == "events":
        if (nameless := timed & (texts == "")).any() and not nameless[timed].all():
            line = table.line(int(nameless.argmax()))
            warn(f"{table.name}, line {line}: rows without a label are not used ({nameless.sum()} in all)")
        timed &= ~nameless
    lengths = np.zeros(len(table)) if duration_s is None else duration_s
    return _as_marks(time_s[timed], lengths[timed], texts[timed], argument)


def _check_scope(table: Table, argument: str) -> None:
    """Every row counts for the whole recording, whatever a column says about whose it is."""
    column = table.find(*_CASE_COLUMNS)
    if column is not None and len(cases := sorted({*table.text(column)} - {""})) > 1:
        raise InputError(
            f"{table.name} has rows of several cases ({table.names[column]}: {first_few(cases, 3)}); "
            "give each recording only its own rows"
        )
    if argument == "exclude" and table.find("channel", "channels") is not None:
        warn(f"the stretches of {table.name} are left out on every channel, whichever their rows name")


def _names(table: Table, others: list[int], *, required: bool) -> np.ndarray:
    if (names := event_names(table)) is not None:
        return names
    column = others[0] if len(others) == 1 else (table.require if required else table.find)(*_NAME_COLUMNS)
    if required and (unused := [table.names[each] for each in others if each != column]):
        used = table.names[column or 0]
        warn(f"the column {used!r} of {table.name} names the phases; not used: {first_few(unused)}")
    if column is None:
        return np.full(len(table), "")
    if table.share_of_numbers(column) == 1:
        return np.array([f"{value:.10g}" if np.isfinite(value) else "" for value in table.numbers(column)])
    return np.array([" ".join(text.split()) for text in table.text(column)])


def _as_marks(onsets: Any, lengths: Any, texts: Any, argument: str) -> list[Annotation]:
    try:
        marks = [
            Annotation(float(a), float(b), str(c)) for a, b, c in zip(onsets, lengths, texts, strict=True)
        ]
    except (TypeError, ValueError):
        raise InputError(f"the onsets and durations of {argument} must be numbers of seconds") from None
    for each in marks:
        if not (math.isfinite(each.onset_s) and 0 <= each.duration_s < math.inf):
            raise InputError(f"{argument} has {each}; give a finite onset and a duration of 0 or more")
    return marks


def _check_stretches(marks: Sequence[Annotation], name: str) -> None:
    if points := [each for each in marks if not each.duration_s]:
        raise InputError(
            f"{name} has a row at {points[0].onset_s:.6g} s without a duration, which would exclude nothing; "
            "give each row onset_s and duration_s (or end_s)"
        )


def _check_times(marks: Sequence[Annotation], name: str, recording: Recording, argument: str) -> None:
    """Refuse marks that all lie outside the recording, and warn of some that do."""
    if not marks:
        return
    onsets, lengths = np.array([(each.onset_s, each.duration_s) for each in marks]).T
    ends, duration_s = onsets + lengths, recording.duration_s
    late, early = onsets >= duration_s, (ends <= 0) & (onsets < 0)
    found = (
        f"{name} runs from {onsets.min():.6g} to {ends.max():.6g} s, "
        f"and {recording.name} from 0 to {duration_s:.6g} s"
    )
    in_ms = "; if its times are milliseconds, end the columns' names with _ms" * bool(
        ends.max() > 10 * duration_s
    )
    if (late | early).all():
        raise InputError(
            f"{found}, so it lies outside the recording; give seconds from the first sample{in_ms}"
        )
    # The last point before the start begins a phase that the recording sees.
    is_early_point = early & (lengths == 0)
    early &= ~(is_early_point & (onsets == onsets[is_early_point].max(initial=-np.inf)))
    if outside := [
        each.label or f"{each.onset_s:g} s" for each, out in zip(marks, late | early, strict=True) if out
    ]:
        warn(f"{found}; outside the recording: {first_few(list(dict.fromkeys(outside)), 4)}{in_ms}")
    elif in_ms:
        warn(found + in_ms)
    # A few seconds at the start are often excluded, so there it is no sign of minutes.
    if argument == "events":
        warn_each(doubts_of_minutes(name, ends.max(), recording))
