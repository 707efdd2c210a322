"""Scratch folders that a later run clears if their own was killed."""

import contextlib
import os
import platform
import re
import shutil
import time
import uuid
import zlib
from collections.abc import Iterator
from pathlib import Path

from sopor._output.ownership import KINDS
from sopor.errors import InputError

_PREFIX = ".sopor-stage-"
# A lock on a folder doesn't reach other machines, so the name tells whose it is.
_HERE = f"{_PREFIX}{zlib.crc32(platform.node().encode(errors='replace')):08x}-"
_NAME_IN_0_1 = re.compile(r"\.sopor-[a-z0-9_]{8}")
_ABANDONED_S = 24 * 3600
_PATIENCE_S = 5


@contextlib.contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A new hidden folder in `parent`, locked while it is in use and removed afterwards."""
    stage = parent / f"{_HERE}{uuid.uuid4().hex[:12]}"
    with contextlib.ExitStack() as stack:
        with turn_in(parent):
            stage.mkdir()
            stack.callback(shutil.rmtree, stage, ignore_errors=True)
            stack.enter_context(_locked(stage))
        yield stage


def is_scratch(folder: Path) -> bool:
    return any(part.startswith(_PREFIX) for part in folder.absolute().parts)


def clear_abandoned(parent: Path) -> None:
    """Remove the scratch folders in `parent` that no running process holds."""
    with contextlib.suppress(OSError):
        if stages := [path for path in parent.glob(".sopor-*") if _is_stage(path)]:
            with turn_in(parent):
                for stage in filter(_is_abandoned, stages):
                    shutil.rmtree(stage, ignore_errors=True)


@contextlib.contextmanager
def turn_in(folder: Path) -> Iterator[None]:
    """Wait until no other run is changing the folder. A lock that lasts is not one of ours."""
    # In a scratch folder, the lock is this run's own.
    give_up = time.monotonic() + (0 if is_scratch(folder) else _PATIENCE_S)
    while True:
        with _locked(folder) as is_ours:
            if is_ours is not False or time.monotonic() >= give_up:
                yield
                return
        time.sleep(0.01)


@contextlib.contextmanager
def held(folder: Path, busy: str) -> Iterator[None]:
    """Make the folder and keep it to this run. If another has it, the error starts with `busy`."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "lock").touch()
    # Unlike that on a folder, a lock on a file that is open for writing reaches other machines.
    with _locked(folder / "lock", os.O_WRONLY) as is_ours:
        if is_ours is False:
            raise InputError(f"{busy}; wait for it, or choose another folder")
        yield


def _is_stage(path: Path) -> bool:
    if path.is_symlink() or not path.is_dir():
        return False
    if _NAME_IN_0_1.fullmatch(path.name):
        names = {each.name for each in path.iterdir()}
        return any(names <= kind.files for kind in KINDS.values())
    return path.name.startswith(_PREFIX)


def _is_abandoned(stage: Path) -> bool:
    with _locked(stage) as is_ours:
        if is_ours is not None and (stage.name.startswith(_HERE) or _NAME_IN_0_1.fullmatch(stage.name)):
            return is_ours
        return is_ours is not False and time.time() - stage.stat().st_mtime > _ABANDONED_S


@contextlib.contextmanager
def _locked(path: Path, mode: int = os.O_RDONLY) -> Iterator[bool | None]:
    """Yields whether the lock was free; None on Windows and other systems that have no such locks.

    The system drops the lock when the process ends, however it ends.
    """
    with contextlib.ExitStack() as stack:
        is_ours: bool | None = True
        try:
            import fcntl

            descriptor = os.open(path, mode)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            is_ours = False
        except (ImportError, OSError):
            is_ours = None
        yield is_ours
