"""What `track_modes` is given, as recordings with the same channels and a stage for each window."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sopor._output import encodable
from sopor._settings import unknown_name
from sopor.errors import InputError, warn_each
from sopor.io.folders import recording_stem
from sopor.io.labels.reading import end_times, read_labels, source_name
from sopor.io.tables.reading import TableSource
from sopor.io.tables.timing import doubts_of_minutes
from sopor.recording import Annotation, Recording
from sopor.study.stages.windows import window_stages

PathLike = str | os.PathLike[str]

_MOST_STAGES = 12


@dataclass(frozen=True, eq=False)
class ModeInputs:
    """`stages` and `origins` have a value for each window: its stage or None, and its recording's name."""

    recordings: list[Recording]
    stages: np.ndarray
    origins: np.ndarray
    first_source: Any
    notes: list[str]


def gather_inputs(
    source: Any,
    read: Callable[[Any], Recording],
    *,
    window: int,
    brain_only: bool,
    labels: TableSource | None,
    stages: Sequence[str],
) -> ModeInputs:
    """Everything that can be refused is refused here, before the long work."""
    sources, names = _sources(source, stages)
    if names and labels is not None:
        raise InputError(
            "several recordings are one stage each, so they take no labels file; give one or the other"
        )
    recordings = [read(each) for each in sources]
    notes: list[str] = []
    if brain_only:
        recordings = [_brain_only(recording, notes) for recording in recordings]
    recordings = [_matched(recording, recordings[0], window) for recording in recordings]
    counts = [recording.n_times // window for recording in recordings]
    if names:
        per_window = np.repeat(np.array(names, dtype=object), counts)
    else:
        per_window = _annotated_stages(recordings[0], window, labels, stages, notes)
    origins = np.repeat(_distinct([recording.name for recording in recordings], sources), counts)
    notes = warn_each(notes)
    notes = list(dict.fromkeys([*(note for each in recordings for note in each.notes), *notes]))
    return ModeInputs(recordings, per_window, origins, sources[0], notes)


def _sources(source: Any, stages: Sequence[str]) -> tuple[list[Any], list[str]]:
    """The recordings, and each one's stage if they are a stage each."""
    if isinstance(source, Mapping | list | tuple) and not source:
        raise InputError("no recording was given; give one, or one for each stage")
    if isinstance(source, Mapping):
        sources, names = list(source.values()), [str(name) for name in source]
    elif isinstance(source, list | tuple) and all(map(_is_whole_recording, source)):
        sources = list(source)
        if len(sources) == 1:
            return sources, []
        stems = [recording_stem(_name(each)) for each in sources]
        names = _distinct(stems, sources)
    else:
        return [source], []
    if stages and len(stages) != len(sources):
        raise InputError(f"{len(stages)} stage names for {len(sources)} recordings; give one each, in order")
    names = list(stages) or names
    if len(set(names)) > _MOST_STAGES:
        raise InputError(
            f"{len(set(names))} recordings would be a stage each and at most {_MOST_STAGES} are compared; "
            "give those that belong together the same --stage"
        )
    return sources, names


def _is_whole_recording(item: Any) -> bool:
    """False for one channel of a nested list."""
    return isinstance(item, str | os.PathLike) or hasattr(item, "get_data") or np.ndim(item) == 2


def _name(source: Any) -> PathLike:
    return source if isinstance(source, str | os.PathLike) else getattr(source, "name", "recording")


def _distinct(names: list[str], sources: Sequence[Any]) -> list[str]:
    """Tell equal names apart by their folders, or else by number."""
    in_folders = [
        f"{Path(_name(each)).parent.name}/{name}" for name, each in zip(names, sources, strict=True)
    ]
    numbered = [f"{name} {number}" for number, name in enumerate(names, 1)]
    choices = (list(map(encodable, choice)) for choice in (names, in_folders, numbered))
    return next(choice for choice in choices if len(set(choice)) == len(names))


def _brain_only(recording: Recording, notes: list[str]) -> Recording:
    brain = recording.brain_channels or recording.ch_names
    if others := [name for name in recording.ch_names if name not in brain]:
        notes.append(f"left out as no brain signal: {', '.join(others)}; --channel chooses otherwise")
    return recording.pick(brain)


def _matched(recording: Recording, first: Recording, window: int) -> Recording:
    if recording.n_times < window:
        raise InputError(
            f"{recording.name} has {recording.n_times} samples, fewer than one window of {window}; "
            "give a longer recording or a shorter --window"
        )
    if not math.isclose(recording.sfreq, first.sfreq, rel_tol=1e-4):
        raise InputError(
            f"{recording.name} is sampled at {recording.sfreq:g} Hz and {first.name} at {first.sfreq:g} Hz, "
            "and eigenvalues depend on the rate; resample one of them"
        )
    if unshared := sorted(set(recording.ch_names) ^ set(first.ch_names)):
        raise InputError(
            f"{recording.name} and {first.name} don't share the channels {', '.join(unshared[:6])}; "
            "choose the same ones with --channel"
        )
    return recording if recording.ch_names == first.ch_names else recording.pick(first.ch_names)


def _annotated_stages(
    recording: Recording, window: int, labels: TableSource | None, only: Sequence[str], notes: list[str]
) -> np.ndarray:
    annotations = recording.annotations if labels is None else _labeled(recording, labels, notes)
    known = list(dict.fromkeys(annotation.label for annotation in annotations))
    for name in only:
        if name not in known:
            raise unknown_name("stage", name, known[:40])
    length_s = window / recording.sfreq
    starts_s = np.arange(recording.n_times // window, dtype=np.float64) * length_s
    stages = window_stages(annotations, starts_s, length_s, sfreq=recording.sfreq, only=only)
    found = set(stages) - {None}
    origin = (
        f"the annotations of {recording.name}" if labels is None else f"the labels in {source_name(labels)}"
    )
    if len(found) > _MOST_STAGES:
        problem = (
            f"{origin} make {len(found)} stages, too many to compare; "
            f"choose up to {_MOST_STAGES} with --stage"
        )
    elif known and not found:
        problem = (
            f"{origin} cover no whole window of {length_s:g} s, so there are no stages; check that their "
            "times are seconds from the first sample (or name the column time_min), or shorten --window"
        )
    else:
        notes += [f"stage {name!r} covers no whole window" for name in only if name not in found]
        return stages
    if labels is not None or only:
        raise InputError(problem)
    notes.append(problem)
    return np.full(stages.size, None)


def _labeled(recording: Recording, source: TableSource, notes: list[str]) -> list[Annotation]:
    labels = read_labels(source, start=recording.start)
    notes += doubts_of_minutes(source_name(source), end_times(labels).max(), recording)
    durations = np.zeros(len(labels)) if labels.duration_s is None else labels.duration_s
    return [
        Annotation(onset, duration, f"{value:g}" if labels.is_numeric else str(value))
        for onset, duration, value in zip(labels.time_s, durations, labels.values, strict=True)
    ]
