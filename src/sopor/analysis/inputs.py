"""From the arguments of `analyze` to the recording and the phases that they describe.

The readers of tables are imported only if a table is given, since they slow the start.
"""

import os
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from sopor.depth.model import Model
from sopor.errors import InputError, warn_each
from sopor.io.reading import as_recording
from sopor.recording import Recording, led_by, with_marks
from sopor.study.phases.finding import Phase, phases_from_annotations, phases_from_events
from sopor.tracks.contract import Measure

_AUTOMATIC = "auto"
_PATH = (str, os.PathLike)
_NUMBER = (Real, np.ndarray)
_KINDS: dict[str, tuple[tuple[Any, ...], str]] = {
    "sfreq": (_NUMBER, "a number of hertz"),
    "unit": ((str,), "'uV', 'mV' or 'V'"),
    "scale": (_NUMBER, "a number of microvolts per count"),
    "model": ((*_PATH, Model), "a model or its file"),
    "channel": ((str, Integral), "a name, a number or a list of them"),
    "measures": ((str, Measure), "names such as 'higuchi', or a list of them"),
    "reference": ((*_PATH, Mapping, pd.DataFrame, pd.Series), "a file, a DataFrame or a list of them"),
}


def check_types(source: Any, **arguments: Any) -> None:
    """Refuse a source, or an argument other than None, of a type that it can't have."""
    is_signal = isinstance(source, (*_PATH, Recording, Sequence)) or hasattr(source, "get_data")
    if not is_signal and not (hasattr(source, "__array__") and np.ndim(source)):
        raise InputError(
            "source must be a Recording, a path, an MNE Raw or an array of microvolts, "
            f"not {type(source).__name__}"
        )
    for name, value in arguments.items():
        if value is not None:
            _check_type(name, value)


def one_or_list(name: str, value: Any) -> Any:
    """An argument that takes None, one value or several, checked; several come back as a list."""
    if value is None or isinstance(value, _KINDS[name][0]):
        return value
    several = list(value) if np.iterable(value) else [value]
    for each in several:
        _check_type(name, each)
    return several


def _check_type(name: str, value: Any) -> None:
    kinds, expected = _KINDS[name]
    if not isinstance(value, kinds) or (isinstance(value, np.ndarray) and value.size != 1):
        raise InputError(f"{name} must be {expected}, not {type(value).__name__}")


def named_channels(source: Any, channel: Any, **options: Any) -> tuple[Recording, list[str]]:
    """The recording, and the channels to analyze, of which the first is its default."""
    if channel is None:
        recording = as_recording(source, **options)
        return recording, [recording.default_channel]
    given: list[Any] = [channel] if isinstance(channel, str | Integral) else list(channel)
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
    if any(isinstance(each, _PATH) and str(each) == _AUTOMATIC for each in sources):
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

        recording = with_references(recording, *reference if isinstance(reference, list) else [reference])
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
