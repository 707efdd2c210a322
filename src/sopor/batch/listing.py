"""Which recordings a batch has, and how each is read."""

import contextlib
import dataclasses
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from sopor._output.inputs import browsing
from sopor._output.ownership import KINDS, kind_in
from sopor.errors import InputError
from sopor.io.folders import find_recordings, format_of
from sopor.io.labels.cohort import CohortEntry, read_cohort
from sopor.io.tables.reading import TableSource


@dataclass(frozen=True)
class Member:
    """A recording of the batch.

    `source` is its path from the input folder or the cohort file. A cohort may list one recording several
    times, such as for several channels, and `repeat` counts those rows from 0.
    """

    entry: CohortEntry
    source: str
    repeat: int


def list_members(source: TableSource, defaults: CohortEntry) -> list[Member]:
    """`defaults` has the options that serve where a cohort's row doesn't say."""
    if not isinstance(source, Path):
        root, entries = Path.cwd(), read_cohort(source, need_labels=False)
    elif source.is_dir():
        root, entries = source, _in_folder(source)
    else:
        root, entries = source.parent, _in_cohort(source)
    seen: Counter[str] = Counter()
    members = []
    for entry in entries:
        has_gain = entry.unit is not None or entry.scale is not None
        names = ("sfreq", "channel", "events", "exclude", *(() if has_gain else ("unit", "scale")))
        filled = {name: getattr(defaults, name) for name in names if getattr(entry, name) is None}
        shown = _seen_from(root, entry.recording)
        members.append(Member(dataclasses.replace(entry, **filled), shown, seen[shown]))
        seen[shown] += 1
    return members


def _seen_from(root: Path, path: Path) -> str:
    if path == root:
        return path.name
    return (path.relative_to(root) if path.is_relative_to(root) else path).as_posix()


def _in_folder(folder: Path) -> list[CohortEntry]:
    with browsing():
        found = [path for path in find_recordings(folder) if not _is_result(path)]
    if not found:
        raise InputError(
            f"{folder} holds no recordings; check the path (`sopor info --help` lists the formats)"
        )
    return [CohortEntry("", path) for path in found]


def _is_result(path: Path) -> bool:
    """A simulation's eeg.edf is a recording like any other."""
    kind = None if path.suffix == ".edf" else KINDS.get(kind_in(path.parent) or "")
    return kind is not None and path.name in kind.files


def _in_cohort(file: Path) -> list[CohortEntry]:
    is_table = True
    with contextlib.suppress(InputError):
        is_table = format_of(file).module == "text"
    if not is_table:
        raise InputError(
            f"{file.name} is one recording; use `sopor analyze`, or give a folder or a cohort file"
        )
    if entries := read_cohort(file, need_labels=False):
        return entries
    raise InputError(f"{file.name} lists no recordings; add a row for each")
