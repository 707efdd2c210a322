"""What a result was made from, so that a later run can tell whether it is still current."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sopor._output.ownership import digest
from sopor.io.folders import recording_files
from sopor.io.labels.cohort import CohortEntry

FORMAT_VERSION = 2
"""Version 1 is that of sopor 0.1, whose results have no phases."""


@dataclass
class Record:
    """`inputs` and `outputs` hold the SHA-256 of each file, and `marks` what the file system said of it."""

    source: str
    repeat: int
    settings: dict[str, Any]
    inputs: dict[str, str]
    outputs: dict[str, str]
    marks: dict[str, str]
    outline: list[int | None]
    warnings: list[str]
    format_version: int = FORMAT_VERSION

    @property
    def is_from_0_1(self) -> bool:
        return self.format_version == 1

    def has_content(self, files: Mapping[str, Path], marks: Mapping[str, str]) -> bool:
        """A file is read only if its mark changed, so a copied or touched one is still known."""
        known = self.inputs | self.outputs
        return all(marks[key] == self.marks.get(key) or digest(files[key]) == known[key] for key in files)


def input_files(entry: CohortEntry) -> dict[str, Path]:
    """Keys hold the names, which appear in results, but not the place: a cohort may move."""
    files = {
        f"recording/{path.relative_to(entry.recording.parent).as_posix()}": path
        for path in recording_files(entry.recording)
    }
    return files | {f"{column}/{path.name}": path for column, path in entry.tables().items()}


def marks_of(files: Mapping[str, Path]) -> dict[str, str]:
    """The change time betrays an edit even where the size and the modification time were kept."""
    states = {key: path.stat() for key, path in files.items()}
    return {key: f"{s.st_size} {s.st_mtime_ns} {s.st_ctime_ns} {s.st_ino}" for key, s in states.items()}
