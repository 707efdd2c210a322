"""Putting finished files into a folder: all or none, and at no cost to what the user has there."""

import contextlib
import itertools
import os
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

from sopor._output.inputs import in_command, refusal, was_read
from sopor._output.ownership import (
    KINDS,
    LIVE_SAMPLES,
    SUMMARY,
    Owned,
    has_digest,
    holds_batch,
    owned_in,
    seal,
)
from sopor._output.scratch import turn_in
from sopor.errors import InputError, first_few

ASIDE = "moved-aside"


def publish(stage: Path, folder: Path, files: Mapping[str, str], kind: str | None) -> str | None:
    """Move `files`, given with their digests, from `stage` into `folder`. Returns a warning, if any.

    With a `kind` they are a result, which takes the place of the folder's earlier one; without, each stands
    alone. A result deletes only the unchanged files of its own kind of result, and a lone file only an
    unchanged lone file, unless they were read. What else is in the way goes into a new subfolder.
    """
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    with turn_in(folder):
        owned = owned_in(folder)
        check_company(folder, kind)
        earlier = list(owned.result) if kind else []
        in_the_way = [name for name in dict.fromkeys([*earlier, *files]) if os.path.lexists(folder / name)]
        own = {name for name in in_the_way if owned.is_intact(folder, name)}
        for name in in_the_way:
            _check_movable(folder / name, is_sopors=name in own or owned.is_unrecorded(name))
        alike = {name for name in own if (name in owned.result) == (kind is not None)}
        # A program's result may well be made from the earlier one's table of stretches.
        spare = {name for name in alike if not was_read(folder / name)}
        spare |= {name for name in in_the_way if has_digest(folder / name, files.get(name))}
        is_whole = owned.kind != kind or any(
            owned.is_unrecorded(name) and name not in spare for name in earlier
        )
        kept = [name for name in in_the_way if name not in spare or (is_whole and name in earlier)]
        aside, trash = _free_subfolder(folder), stage / f".replaced-{uuid.uuid4().hex}"
        # All the old leave before any of the new come, so the two never lie side by side. A lone file is
        # replaced in one step, so that it is never missing.
        leaving = kept if len(files) == 1 and not earlier else in_the_way
        moves = [(folder / name, (aside if name in kept else trash) / name) for name in leaving]
        moves += [(stage / name, folder / name) for name in sorted(files, key=lambda name: name == SUMMARY)]
        try:
            _move_all(moves)
        finally:
            _remove_empty(folder, [*in_the_way, *files, *(f"{aside.name}/{name}" for name in kept)])
            if is_new and not any(folder.iterdir()):
                folder.rmdir()
        note = _note(folder, owned, kept, aside, kind) if kept else None
        _record(owned, stage, folder, files, kind)
    return note


def adopt(stage: Path, folder: Path, files: Mapping[str, str], kind: str | None) -> None:
    """Record the files that sopor wrote into `folder` without `publish`."""
    with turn_in(folder):
        _record(owned_in(folder), stage, folder, files, kind)


def check_company(folder: Path, kind: str | None) -> None:
    """Refuse to put a result beside a batch or another live recording, which are too much to move aside."""
    samples = folder / LIVE_SAMPLES
    is_live = os.path.lexists(samples) and os.path.lexists(folder / "trend.csv")
    if kind is not None and is_live and not (kind == "summary" and was_read(samples)):
        held = "a live recording with its result"
    elif kind not in (None, "batch") and holds_batch(folder):
        held = "the results of sopor batch"
    else:
        return
    raise InputError(
        f"{folder} holds {held}, and two results in one folder would be mistaken for each other; "
        "choose another folder, or a subfolder of it"
    )


def _check_movable(path: Path, *, is_sopors: bool) -> None:
    if path.is_dir() and not path.is_symlink():
        raise InputError(f"can't write {path}: a folder has that name; rename it, or choose another place")
    # A program may open a result and later save another there.
    if was_read(path) and (in_command() or not is_sopors):
        raise refusal(path)


def _free_subfolder(folder: Path) -> Path:
    candidates = (folder / f"{ASIDE}-{number}" for number in itertools.count(1))
    return next(path for path in candidates if not os.path.lexists(path))


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """If one can't be made, as for a file that is open in a spreadsheet, those before it are undone."""
    made = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
            made.append((source, target))
    except BaseException:
        for source, target in reversed(made):
            with contextlib.suppress(OSError):
                target.replace(source)
        raise


def _remove_empty(folder: Path, names: Iterable[str]) -> None:
    for parent in sorted({parent for name in names for parent in Path(name).parents[:-1]}, reverse=True):
        with contextlib.suppress(OSError):
            (folder / parent).rmdir()


def _record(owned: Owned, stage: Path, folder: Path, files: Mapping[str, str], kind: str | None) -> None:
    singles = {name: each for name, each in owned.singles.items() if name not in files}
    if kind is None:
        singles |= {name: each for name, each in files.items() if not seal(folder / name, each)}
        now = Owned(
            owned.kind, {name: each for name, each in owned.result.items() if name not in files}, singles
        )
    else:
        now = Owned(kind, dict(files), singles)
    if now != owned:
        now.write(folder, stage)


def _note(folder: Path, owned: Owned, kept: list[str], aside: Path, kind: str | None) -> str:
    if kind and owned.result and owned.kind != kind:
        known = KINDS.get(owned.kind or "")
        reason = f"held the result of {f'sopor {known.command}' if known else 'another command'}"
    elif any(map(owned.is_unrecorded, kept)):
        reason = (
            "held a result that may have been edited, as an earlier version of sopor kept no record of it"
        )
    elif any(was_read(aside / name) for name in kept):
        reason = "held what this result may have been made from"
    elif all(owned.is_intact(aside, name) for name in kept):
        reason = "held what sopor wrote for another purpose"
    else:
        reason = f"held {'files' if kept[1:] else 'a file'} that sopor didn't write, or edited since"
    return f"{folder} {reason}; moved {first_few(kept)} to {aside}"
