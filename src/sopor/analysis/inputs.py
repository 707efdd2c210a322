"""From the arguments of `analyze` to the recording and the phases that they describe.

The readers of tables are imported only if a table is given, since they slow the start.
"""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from sopor.errors import InputError, warn_each
from sopor.io.arguments import listed
from sopor.io.choosing import listed_channels
from sopor.io.reading import as_recording
from sopor.recording import Recording, led_by, with_marks
from sopor.study.phases.finding import Phase, phases_from_annotations, phases_from_events

_AUTOMATIC = "auto"


def recording_and_channels(source: Any, channel: Any, **options: Any) -> tuple[Recording, list[str]]:
    """The recording, and the channels to analyze, of which the first is its default."""
    if channel is None:
        recording = as_recording(source, **options)
        return recording, [recording.default_channel]
    given = listed_channels(channel)
    parted: list[Any] = [
        part for each in given for part in (_parts(each) if isinstance(each, str) else [each])
    ]
    try:
        recording = _with_distinct(source, parted, options)
    except InputError as error:
        if parted == given:
            raise
        try:  # a channel's own name may hold a comma
            recording = _with_distinct(source, given, options)
        except InputError:
            raise error from None
        if sum(name.count(",") for name in recording.ch_names) < len(parted) - len(given):
            raise
    return led_by(recording, recording.ch_names[0]), recording.ch_names


def with_phases(recording: Recording, events: Any) -> tuple[Recording, list[Phase] | None]:
    """The phases, or None if the index must tell. `BAD_` rows among the events join the annotations."""
    sources = events if isinstance(events, list | tuple) else [] if events is None else [events]
    if any(isinstance(each, str | os.PathLike) and str(each) == _AUTOMATIC for each in sources):
        if len(sources) > 1:
            raise InputError(f"the events {_AUTOMATIC!r} can't be joined with others; give it or the files")
        return recording, None
    phases: list[Phase] = []
    if sources:
        from sopor.io.labels.events import read_events

        marks, notes = read_events(events, recording)
        phases = phases_from_events(marks, recording.duration_s)
        recording = with_marks(recording, [each for each in marks if each.is_bad], notes)
    if not phases:
        phases, notes = phases_from_annotations(recording.annotations, recording.duration_s)
        recording = with_marks(recording, (), warn_each(notes))
    return recording, phases or None


def with_tables(recording: Recording, reference: Any, exclude: Any) -> Recording:
    """With the trends and marks of `reference`, and the stretches of `exclude` as `BAD_` annotations."""
    if reference is not None:
        from sopor.io.labels.references import with_references

        kinds = str | os.PathLike | Mapping | pd.DataFrame | pd.Series
        tables = listed("reference", reference, kinds, "a file, a DataFrame or a list of them")
        recording = with_references(recording, *tables)
    if exclude is not None:
        from sopor.io.labels.events import with_exclusions

        recording = with_exclusions(recording, exclude)
    return recording


def _parts(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()] if "," in text else [text]


def _with_distinct(source: Any, channels: Sequence[str | int], options: dict[str, Any]) -> Recording:
    recording = as_recording(source, channel=channels, **options)
    for row, name in enumerate(recording.ch_names):
        if name in recording.ch_names[:row]:
            raise InputError(f"the channel {name} is named twice; name each channel once")
    return recording
