"""Cohort files: a row for each recording, with its subject, its labels and how to read it."""

import contextlib
import difflib
import functools
import os
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from sopor._output import note_input
from sopor.errors import InputError, warn, warn_each
from sopor.io.folders import existing_path
from sopor.io.labels.events import with_exclusions
from sopor.io.labels.reading import Labels, end_times, read_labels
from sopor.io.reading import as_recording
from sopor.io.tables.cells import split_name
from sopor.io.tables.reading import TableSource, read_table
from sopor.io.tables.table import Table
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
    "events": ("events", "events_file"),
    "exclude": ("exclude", "exclude_file"),
}
_FILE_NAME = re.compile(r".*\.[a-z]\w*|auto", re.IGNORECASE)
_DECIMAL_COMMA, _THOUSANDS = re.compile(r"-?\d+,(\d\d?|\d{4,})|0,\d+"), re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


@dataclass(frozen=True)
class CohortEntry:
    """A row of a cohort file, with its paths made absolute.

    Attributes:
        subject: Who was recorded. Splits and comparisons keep a subject's recordings together.
        recording: The recording's file or folder.
        labels: A file of labels, or of a reference such as BIS.
        sfreq, channel, unit, scale: As for `sopor.read`.
        events, exclude: As for `sopor.analyze`.
        columns: The row's other cells as pairs of name and text, such as ("group", "propofol").
    """

    subject: str
    recording: Path
    labels: Path | None = None
    sfreq: float | None = None
    channel: str | None = None
    unit: str | None = None
    scale: float | None = None
    events: Path | Literal["auto"] | None = None
    exclude: Path | None = None
    columns: tuple[tuple[str, str], ...] = ()

    def tables(self) -> dict[str, Path]:
        """The files that the row names besides the recording, by their column."""
        named = {"labels": self.labels, "events": self.events, "exclude": self.exclude}
        return {column: path for column, path in named.items() if isinstance(path, Path)}

    def read(self) -> Recording:
        """The recording, checked to be fit for analysis, with the stretches of `exclude` marked as bad."""
        read = functools.partial(
            as_recording, self.recording, sfreq=self.sfreq, unit=self.unit, scale=self.scale
        )
        try:
            recording = read(channel=self.channel)
        except InputError:
            if "," not in (self.channel or ""):
                raise
            # Of several channels, the first gives the trend.
            recording = read(channel=str(self.channel).partition(",")[0].strip())
        return with_exclusions(recording, self.exclude)

    def read_labels(self, recording: Recording | None = None) -> Labels:
        """The row's labels, with times in seconds from the first sample.

        Args:
            recording: Places the labels that are timed by the clock. It is read unless given.
        """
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


def read_cohort(path: TableSource, *, need_labels: bool = True) -> list[CohortEntry]:
    """Read a cohort: `subject`, `recording`, `labels`, and optionally the other fields of `CohortEntry`.

    Args:
        path: A cohort file, whose paths are relative to it; or a DataFrame or a dict of columns, whose paths
            are relative to the working folder.
        need_labels: Whether every row must name labels, and its files must exist. Without it, a missing
            recording is an error only when its entry is read.

    Returns:
        An entry for each row. Every other column is in its `columns`.
    """
    table, folder = _opened(path)
    if not table.has_header and len(table.names) > 4:
        raise InputError(
            f"{table.name} has no header, so its last columns may be sfreq, channel, unit or scale; "
            "add a first row such as subject,recording,labels,sfreq,scale"
        )
    _warn_of_misspellings(table)
    events, excludes = _file_names(table, "events"), _file_names(table, "exclude")
    unused = {name for name, cells in (("events", events), ("exclude", excludes)) if not any(cells)}
    carried = _carried(table, unused)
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
                _locate(folder, recordings[row]),
                _locate(folder, text) if (text := labels[row]) else None,
                rates[row],
                channels[row],
                units[row],
                scales[row],
                _events_source(folder, events[row]),
                _locate(folder, text) if (text := excludes[row]) else None,
                tuple((name, cells[row]) for name, cells in carried.items()),
            )
            for file in (entry.recording, *entry.tables().values()):
                note_input(file)
            for file in filter(None, (entry.recording, entry.labels, entry.exclude)) if need_labels else ():
                existing_path(file)
        except InputError as error:
            raise InputError(f"{table.name}, line {table.line(row)}: {error}") from error
        entries.append(entry)
    _warn_of_shared_recordings(table, entries)
    return entries


def _events_source(folder: Path, text: str | None) -> Path | Literal["auto"] | None:
    return None if not text else "auto" if text.casefold() == "auto" else _locate(folder, text)


def _opened(source: Any) -> tuple[Table, Path]:
    """The table, and the folder that its paths start from."""
    if isinstance(source, str | os.PathLike):
        path = existing_path(source)
        return read_table(path, expected=[name for names in COLUMNS.values() for name in names]), path.parent
    if not hasattr(source, "keys"):
        raise InputError(
            f"a cohort must be a file, a DataFrame or a dict of columns, not {type(source).__name__}"
        )
    return read_table(source), Path.cwd()


def _file_names(table: Table, name: str) -> list[str | None]:
    """A column of this name may as well count adverse events, or say yes and no."""
    cells = _texts(table, name)
    if any(cells) and not any(_FILE_NAME.fullmatch(cell) for cell in cells if cell):
        warn(
            f"the column {name} of {table.name} names no files, "
            "so it is only carried along and changes nothing"
        )
        return [None] * len(table)
    return cells


def _carried(table: Table, unused: set[str]) -> dict[str, list[str]]:
    """The cells of each column that doesn't say how to read a recording, with a point as the decimal mark."""
    meant = {
        _column(table, name, None) for name in COLUMNS if name not in unused or not any(_texts(table, name))
    }
    carried: dict[str, list[str]] = {}
    has_decimal_commas = any(
        _DECIMAL_COMMA.fullmatch(cell) for column in range(len(table.names)) for cell in table.text(column)
    )
    for column, name in enumerate(table.names):
        if not name or column in meant:
            continue
        if name in carried:
            raise InputError(f"{table.name} has two columns named {name!r}; rename one")
        cells = table.text(column)
        if has_decimal_commas and (cell := next(filter(_THOUSANDS.fullmatch, cells), None)):
            warn(
                f"{table.name} has decimal commas, yet the point in {cell!r} of its column {name} is read as "
                "a decimal mark too; if it parts thousands, save the column without it"
            )
        if table.share_of_numbers(column) == 1 and any("," in cell for cell in cells):
            with contextlib.suppress(InputError):
                cells = ["" if np.isnan(value) else f"{value:.15g}" for value in table.numbers(column)]
        carried[name] = cells
    return carried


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
            warn(
                f"the column {header!r} of {table.name} is only carried along; if it means {name!r}, "
                "rename it"
            )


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
