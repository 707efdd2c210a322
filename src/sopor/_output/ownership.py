"""Which files of a folder sopor wrote, and whether they are still as it wrote them."""

import contextlib
import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

import msgspec

from sopor._output.documents import read_json, stamp, write_json
from sopor.errors import InputError

FORMAT_VERSION = 1
_SEAL = "user.sopor.sha256"
RECORD = ".sopor-files.json"
SUMMARY = "summary.json"
BATCH_FOLDER = ".sopor-batch"
LIVE_SAMPLES = "recording.sopor"


@dataclass(frozen=True)
class Kind:
    """A kind of result: the command that makes it, and the files that it may have."""

    command: str
    files: frozenset[str]


def _kind(command: str, tables: str, *others: str) -> Kind:
    return Kind(command, frozenset([*(f"{name}.csv" for name in tables.split()), "report.html", *others]))


KINDS = {
    "summary": _kind(
        "analyze",
        "trend suppression stretches phases spectra",
        SUMMARY,
        "trend.parquet",
        "methods.txt",
        "chart.npz",
    ),
    "evaluation": _kind(
        "evaluate",
        "methods subjects predictions sensitivity confusion anova comparison correlations "
        "correlations_by_subject",
        SUMMARY,
    ),
    "modes": _kind("modes", "modes comparisons participation rhythm_channels", SUMMARY, "modes.npz"),
    "simulation": _kind("simulate", "loop population population_targets", SUMMARY, "eeg.edf"),
    "batch": _kind("batch", "cohort phases"),
    "comparison": _kind("compare", "comparison table pairs subjects group_spectra", SUMMARY, "methods.txt"),
}
"""By the format of their summary.json. The names serve to refuse a run before it starts, and to know a result
that has no record. A file that is missing here is still protected, when the result is saved."""


@dataclass
class Owned:
    """What sopor wrote into a folder: the SHA-256 of each file, by its path from there.

    A folder has at most one `result`, of one `kind`. `singles` stand alone, as models do, and have
    no `seal`.
    A digest is None where the file is known by its name only, so that an edit wouldn't show.
    """

    kind: str | None = None
    result: dict[str, str | None] = field(default_factory=dict)
    singles: dict[str, str] = field(default_factory=dict)

    def is_intact(self, folder: Path, name: str) -> bool:
        expected = self.result.get(name) or self.singles.get(name)
        return has_digest(folder / name, expected) or has_digest(folder / name, _seal_of(folder / name))

    def is_unrecorded(self, name: str) -> bool:
        return self.result.get(name, "") is None

    def write(self, folder: Path, stage: Path) -> None:
        """A record that can't be written is no loss: the next run then moves the files aside."""
        with contextlib.suppress(OSError):
            write_json(stage / RECORD, stamp("files", FORMAT_VERSION) | vars(self))
            (stage / RECORD).replace(folder / RECORD)


def owned_in(folder: Path) -> Owned:
    """The folder's record. A result without one, as sopor 0.1 wrote them, is known by its files' names."""
    try:
        owned = msgspec.convert(read_json(folder / RECORD, "files", FORMAT_VERSION), Owned)
    except (InputError, msgspec.ValidationError):
        owned = Owned()
    owned.result = {name: each for name, each in owned.result.items() if _is_in(folder, name)}
    kind = kind_in(folder)
    if kind not in (None, owned.kind):
        names = sorted(KINDS[kind].files) if kind in KINDS else []
        owned.kind, owned.result = kind, {name: None for name in names if _is_in(folder, name)}
    return owned


def kind_in(folder: Path) -> str | None:
    """The kind of result that a folder's own content shows."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        if (form := json.loads((folder / SUMMARY).read_bytes())["format"]).startswith("sopor-"):
            return form.removeprefix("sopor-")
    return "batch" if holds_batch(folder) else None


def holds_batch(folder: Path) -> bool:
    with contextlib.suppress(OSError, ValueError), os.scandir(folder / BATCH_FOLDER / "records") as records:
        return any(records)
    return False


def seal(path: Path, its_digest: str) -> bool:
    """Keep the digest as an attribute of the file, if the system can. That spares its folder a record."""
    try:
        os.setxattr(path, _SEAL, its_digest.encode())
    except (AttributeError, OSError):
        return False
    return True


def _seal_of(path: Path) -> str | None:
    try:
        return os.getxattr(path, _SEAL).decode(errors="replace")
    except (AttributeError, OSError):
        return None


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digests_in(folder: Path) -> Mapping[str, str]:
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix(): digest(path) for path in files}


def has_digest(path: Path, expected: str | None) -> bool:
    try:
        return expected is not None and not path.is_symlink() and path.is_file() and digest(path) == expected
    except OSError:
        return False


def _is_in(folder: Path, name: str) -> bool:
    """A record may come from anyone, and must not lead out of its folder."""
    parts = PureWindowsPath(name)
    if parts.anchor or ".." in parts.parts or not os.path.isfile(folder / name):  # noqa: PTH113  (never raises)
        return False
    return not any((folder / parent).is_symlink() for parent in Path(name).parents[:-1])
