"""Neurotycho ECoG (Yanagawa et al. 2013): a channel's file, a session's folder, or a folder of sessions."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sopor._types import Floats
from sopor.errors import InputError
from sopor.io.contents import Channel, Contents, Run, Spliced, parsing
from sopor.io.folders import NEUROTYCHO_FILE, NEUROTYCHO_SESSION, numbered
from sopor.io.formats.matlab_files import read_variables
from sopor.io.formats.matrix import Matrix
from sopor.recording import Annotation

_SFREQ = 1000.0
# The files don't say how long the pause between sessions was. This gap keeps windows from spanning it.
_PAUSE_SAMPLES = 1000


class _Session:
    """The channels `numbers` of a session, each loaded at first use. One without a file is a gap."""

    def __init__(self, files: dict[int, Path], numbers: Sequence[int]) -> None:
        self._files, self._numbers = files, numbers
        self._loaded: dict[int, Matrix] = {}
        self.shape = (len(numbers), self._channel(next(iter(files))).shape[1])

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        out = np.full((len(channels), stop - start), np.nan)
        for row, number in zip(out, (self._numbers[channel] for channel in channels), strict=True):
            if number in self._files:
                channel = self._channel(number)
                if channel.shape[1] != self.shape[1]:
                    raise InputError(
                        f"{self._files[number]} is not as long as the other channels; copy it again"
                    )
                row[:] = channel.read([0], start, stop)[0]
        return out

    def _channel(self, number: int) -> Matrix:
        if number not in self._loaded:
            path = self._files[number]
            with parsing(path, "a Neurotycho channel"):
                samples = read_variables(path).get(f"ECoGData_ch{number}")
            if not isinstance(samples, Matrix):
                raise InputError(
                    f"{path.name} lacks ECoGData_ch{number}; if it isn't from Neurotycho, rename the file"
                )
            self._loaded[number] = samples
        return self._loaded[number]


def load(path: Path, sfreq: float | None) -> Contents:
    if path.is_file():
        sessions = {
            path.parent: {
                n: file for n, file in numbered(path.parent, NEUROTYCHO_FILE).items() if file == path
            }
        }
    else:
        folders = (
            [path]
            if numbered(path, NEUROTYCHO_FILE)
            else filter(Path.is_dir, numbered(path, NEUROTYCHO_SESSION).values())
        )
        sessions = {folder: numbered(folder, NEUROTYCHO_FILE) for folder in folders}
    numbers = sorted({number for files in sessions.values() for number in files})
    contents = Contents("Neurotycho", [], rate_origin="format")
    runs, at = [], 0
    for folder, files in sessions.items():
        if not files:
            contents.notes.append(f"{folder.name} has no ECoG_ch files, so it is left out, with its markers")
            continue
        if absent := len(numbers) - len(files):
            contents.notes.append(
                f"{folder.name} lacks {absent} of the {len(numbers)} channels, which are gaps there"
            )
        session = _Session(files, numbers)
        marks = _stretches(_markers(folder, session.shape[1] / _SFREQ, contents.notes))
        marks += [Annotation(0.0, 0.0, folder.name)] if len(sessions) > 1 else []
        contents.annotations += [
            Annotation(each.onset_s + at / _SFREQ, each.duration_s, each.label) for each in marks
        ]
        runs.append(Run(session, 0, session.shape[1], at))
        at += session.shape[1] + _PAUSE_SAMPLES
    if len(runs) > 1:
        contents.notes.append(
            f"{len(runs)} sessions are joined with gaps of 1 s, since the real pauses are not recorded"
        )
    source = Spliced(runs)
    contents.channels = [
        Channel(f"ECoG_ch{number}", source, row, _SFREQ, "uV") for row, number in enumerate(numbers)
    ]
    return contents


def _markers(folder: Path, duration_s: float, notes: list[str]) -> list[tuple[float, str]]:
    """A session's markers. Each has a time and a sample number, and one of them may be wrong."""
    path = folder / "Condition.mat"
    if not path.is_file():
        return []
    with parsing(path, "a Neurotycho marker file"):
        variables = read_variables(path)
        labels = variables["ConditionLabel"]
        if not isinstance(labels, list):
            raise TypeError("the labels are not text")
        candidates = [
            (numbers.read([0], 0, len(labels))[0] - first) / per_second
            for key, first, per_second in (("ConditionTime", 0, 1), ("ConditionIndex", 1, _SFREQ))
            if isinstance(numbers := variables.get(key), Matrix)
        ]
    markers = []
    for label, *times in zip(labels, *candidates, strict=True):
        time_s = next((float(time) for time in times if 0 <= time <= duration_s + 1), math.nan)
        if math.isnan(time_s):
            notes.append(f"the marker {label!r} lies outside the signal of {folder.name}, and is left out")
        else:
            markers.append((time_s, label))
    return sorted(markers, key=lambda marker: marker[0])


def _stretches(markers: Sequence[tuple[float, str]]) -> list[Annotation]:
    """`X-Start` and the next `X-End` as the stretch `X`; every other marker as a point."""
    annotations = []
    begun: dict[str, float] = {}
    for time_s, label in markers:
        state, _, edge = label.rpartition("-")
        if edge == "Start":
            if state in begun:
                annotations.append(Annotation(begun[state], 0.0, label))
            begun[state] = time_s
        elif edge == "End" and state in begun:
            onset_s = begun.pop(state)
            annotations.append(Annotation(onset_s, time_s - onset_s, state))
        else:
            annotations.append(Annotation(time_s, 0.0, label))
    return annotations + [Annotation(time_s, 0.0, f"{state}-Start") for state, time_s in begun.items()]
