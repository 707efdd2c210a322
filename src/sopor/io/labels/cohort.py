"""Cohort files: a row for each recording, with its subject, its labels and how to read it."""

import difflib
import os
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sopor.errors import InputError, warn, warn_each
from sopor.io.folders import existing_path
from sopor.io.labels.reading import Labels, end_times, read_labels
from sopor.io.reading import as_recording
from sopor.io.tables.cells import split_name
from sopor.io.tables.table import Table, read_table
from sopor.io.tables.timing import doubts_of_minutes
from sopor.io.units import chosen_gain
from sopor.recording import Recording

COLUMNS = {
    "subject": ("subject", "subject_id", "patient", "participant", "animal"),
    "recording": ("recording", "recordings", "file", "path"),
    "labels": ("labels", "label", "labels_file"),
    "sfreq": ("sfreq", "fs", "sampling_rate", "sample_rate"),
    "channel": ("channel",),
    "unit": ("unit", "units"),
    "scale": ("scale",),
}


@dataclass(frozen=True)
class CohortEntry:
    """A row of a cohort file, with its paths made absolute. The options are those of `sopor.read`."""

    subject: str
    recording: Path
    labels: Path | None = None
    sfreq: float | None = None
    channel: str | None = None
    unit: str | None = None
    scale: float | None = None

    def read(self) -> Recording:
        """The recording, checked to be fit for analysis."""
        return as_recording(
            self.recording, sfreq=self.sfreq, channel=self.channel, unit=self.unit, scale=self.scale
        )

    def read_labels(self, recording: Recording | None = None) -> Labels:
        """The labels. The recording, which is read unless given, places those that are timed by the clock."""
        if self.labels is None:
            raise InputError(
                f"{self.recording.name} has no labels; name a file in the cohort's labels column"
            )
        recording = recording or self.read()
        labels = read_labels(self.labels, start=recording.start)
        outside = (labels.time_s > recording.duration_s + 1) | (end_times(labels) < 0)
        message = (
            f"{outside.sum()} of the {len(labels)} labels in {self.labels.name} lie outside the "
            f"{recording.duration_s:.6g} s of {recording.name}; check its rate, and that the times are "
            "seconds from its first sample (or name the column time_ms)"
        )
        if outside.mean() > 0.9:
            raise InputError(message)
        if outside.mean() > 0.1:
            warn(message)
        warn_each(doubts_of_minutes(self.labels.name, end_times(labels).max(), recording))
        return labels


def read_cohort(path: str | os.PathLike[str], *, need_labels: bool = True) -> list[CohortEntry]:
    """Read `subject`, `recording`, `labels`, and optionally `sfreq`, `channel`, `unit` and `scale`.

    Paths are relative to the cohort file. With `need_labels`, every row must name labels, and every file
    must exist. Without it, a missing recording is an error only when its entry is read.
    """
    path = existing_path(path)
    table = read_table(path, expected=[name for names in COLUMNS.values() for name in names])
    if not table.has_header and len(table.names) > 4:
        raise InputError(
            f"{table.name} has no header, so its last columns may be sfreq, channel, unit or scale; "
            "add a first row such as subject,recording,labels,sfreq,scale"
        )
    _warn_of_misspellings(table)
    subjects = table.text(table.require(*COLUMNS["subject"], position=0))
    recordings = table.text(table.require(*COLUMNS["recording"], position=1))
    labels = _texts(table, "labels", 2)
    if need_labels:
        table.require(*COLUMNS["labels"], position=2)
    channels, units = _texts(table, "channel"), _texts(table, "unit")
    rates, scales = _numbers(table, "sfreq", 3), _numbers(table, "scale")

    # One person under two spellings would end up on both sides of a split by subject.
    spellings: dict[str, str] = {}
    entries = []
    for row in range(len(table)):
        try:
            needed = {
                "subject": subjects[row],
                "recording": recordings[row],
                "labels": labels[row] or not need_labels,
            }
            for column, cell in needed.items():
                if not cell:
                    raise InputError(f"the {column} cell is empty; fill it, or remove the row")
            chosen_gain(units[row], scales[row])
            subject = unicodedata.normalize("NFC", " ".join(subjects[row].split()))
            entry = CohortEntry(
                spellings.setdefault(subject.casefold(), subject),
                _locate(path.parent, recordings[row]),
                _locate(path.parent, text) if (text := labels[row]) else None,
                rates[row],
                channels[row],
                units[row],
                scales[row],
            )
            for file in (entry.recording, entry.labels) if need_labels else ():
                existing_path(file or "")
        except InputError as error:
            raise InputError(f"{table.name}, line {table.line(row)}: {error}") from error
        entries.append(entry)
    _warn_of_shared_recordings(table, entries)
    return entries


def _column(table: Table, name: str, position: int | None) -> int | None:
    if table.has_header:
        return table.find(*COLUMNS[name])
    return position if position is not None and position < len(table.names) else None


def _texts(table: Table, name: str, position: int | None = None) -> list[str | None]:
    column = _column(table, name, position)
    return [None] * len(table) if column is None else [text or None for text in table.text(column)]


def _numbers(table: Table, name: str, position: int | None = None) -> list[float | None]:
    column = _column(table, name, position)
    values = np.full(len(table), np.nan) if column is None else table.numbers(column)
    return [None if np.isnan(value) else float(value) for value in values]


def _locate(folder: Path, text: str) -> Path:
    path = folder / Path(text).expanduser()
    # A cohort that was typed on Windows keeps its backslashes elsewhere.
    return path if "\\" not in text or path.exists() else folder / text.replace("\\", "/")


def _warn_of_misspellings(table: Table) -> None:
    absent = [name for name, names in COLUMNS.items() if table.find(*names) is None]
    for header in table.names:
        for name in difflib.get_close_matches(split_name(header)[0], absent, n=1, cutoff=0.7):
            warn(f"the column {header!r} of {table.name} is not used; if it means {name!r}, rename it")


def _warn_of_shared_recordings(table: Table, entries: list[CohortEntry]) -> None:
    owners: dict[tuple[str, str | None], str] = {}
    shared = []
    for row, entry in enumerate(entries):
        owner = owners.setdefault((os.path.normpath(entry.recording), entry.channel), entry.subject)
        if owner != entry.subject:
            shared.append((row, entry, owner))
    if shared:
        row, entry, owner = shared[0]
        more = f"; the same holds for {len(shared) - 1:,} more of its lines" if shared[1:] else ""
        warn(
            f"{table.name}, line {table.line(row)}: {entry.recording.name} is listed for both {owner!r} "
            f"and {entry.subject!r}, so a split by subject doesn't keep it apart{more}"
        )
