"""How every command and every `save` writes: into a scratch folder first, and from there into place."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sopor._output.inputs import command_run, note_input
from sopor._output.ownership import KINDS, digests_in, kind_in, owned_in
from sopor._output.publishing import check_company, publish
from sopor._output.scratch import clear_abandoned, is_scratch, scratch_folder
from sopor.errors import InputError, check_type, warn


def as_place(path: str | os.PathLike[str]) -> Path:
    """Where a result goes or lies. As for inputs, a leading ~ is the home folder."""
    check_type("the place of a result", path, str | os.PathLike, "a path")
    return Path(os.path.expanduser(path))  # noqa: PTH111  (never raises)


def check_folder(folder: str | os.PathLike[str]) -> Path:
    """Refuse an output folder that can't be written, before any long work. Returns its nearest ancestor."""
    folder = as_place(folder).absolute()
    existing = next(path for path in (folder, *folder.parents) if os.path.exists(path))  # noqa: PTH110
    if not existing.is_dir():
        raise InputError(f"can't write to {folder}: {existing} is a file; choose a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"can't write to {folder}: no permission; choose another folder")
    return existing


def check_file(path: Path) -> None:
    """Refuse an output file that can't be written, before any long work."""
    if as_place(path).is_dir():
        raise InputError(f"can't write {path}: it is a folder; give a file name")
    check_folder(path.parent)


@contextmanager
def guarded_run(out: Path, kind: str | None, inputs: Iterable[str | os.PathLike[str]]) -> Iterator[None]:
    """Around a command that writes a result of `kind` into `out`, or without a kind the one file `out`.

    It is refused at once if it would replace one of `inputs`, or as soon as it opens a file that it would.
    """
    owned = owned_in(out)
    with command_run([out / name for name in {*KINDS[kind].files, *owned.result}] if kind else [out]):
        for path in inputs:
            note_input(path)
        check_company(out, kind)
        yield


@contextmanager
def staged_folder(folder: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` only if the block succeeds, as `publish` does it.

    Files that come with a summary.json are a result, and take the place of the folder's whole earlier result.
    So an earlier run's report never sits beside a new table.
    """
    nearest, folder = check_folder(folder), as_place(folder)
    with writing_to(folder):
        if is_scratch(folder):
            folder.mkdir(parents=True, exist_ok=True)
            yield folder
            return
        # A run that was killed before its folder existed left its scratch folder one level up.
        for place in (nearest, nearest.parent):
            clear_abandoned(place)
        with scratch_folder(nearest) as stage:
            yield stage
            note = publish(stage, folder, digests_in(stage), kind_in(stage))
    if note:
        warn(note)


@contextmanager
def staged_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path that is renamed to `path` only if the block succeeds."""
    path = as_place(path)
    check_file(path)
    with staged_folder(path.parent) as stage:
        yield stage / path.name


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Turn the system's errors into one that names the file, and not its scratch copy."""
    try:
        yield
    except OSError as error:
        named = (Path(name) for name in (error.filename, error.filename2) if isinstance(name, str | Path))
        place = next((path for path in named if not is_scratch(path)), folder)
        raise InputError(
            f"can't write to {place}: {error.strerror or error}; close or free it, or choose another place"
        ) from error
