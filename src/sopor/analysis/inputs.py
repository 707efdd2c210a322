"""From the arguments of `analyze` to the recording that they describe."""

import copy
import os
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from sopor.depth.model import Model
from sopor.errors import InputError
from sopor.io.labels.events import each_source, with_marks
from sopor.io.labels.reading import source_name
from sopor.io.labels.references import with_reference
from sopor.io.reading import as_recording
from sopor.recording import Recording, Reference, led_by
from sopor.tracks.contract import Measure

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


def with_references(recording: Recording, sources: Any) -> Recording:
    """With the trends and marks of each source. Of two trends of one name, the later is told by its file."""
    bare = copy.copy(recording)
    bare.references, bare.annotations, bare.notes = {}, [], []
    given: dict[str, Reference] = {}
    for source in each_source(sources):
        found = with_reference(bare, source)
        for name, reference in found.references.items():
            names = (name, f"{name} ({source_name(source)})", f"{name} #{len(given) + 1}")
            given[next(each for each in names if each not in given)] = reference
        recording = with_marks(recording, found.annotations, found.notes)
        # What the user names comes first, and replaces the recording's own trend of that name.
        recording.references = {**given, **recording.references, **given}
    return recording


def _parts(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()] if "," in text else [text]


def _with_distinct(source: Any, channels: Sequence[str | int], options: dict[str, Any]) -> Recording:
    recording = as_recording(source, channel=channels, **options)
    for row, name in enumerate(recording.ch_names):
        if name in recording.ch_names[:row]:
            raise InputError(f"the channel {name} is named twice; name each channel once")
    return recording
