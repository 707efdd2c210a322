"""The files that this process has read, so that no result replaces what it was made from.

Readers call `note_input` as they open a file. A command also says what it is going to write, so that the
clash shows when the file is opened, and not after the work.
"""

import contextlib
import os
import stat
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from sopor.errors import InputError

Identity = tuple[int, int, int, int]


@dataclass
class _Run:
    """A command, or else the whole of a Python program."""

    is_command: bool = False
    read: set[Identity] = field(default_factory=set)
    threatened: dict[Identity, Path] = field(default_factory=dict)


_runs = [_Run()]


@contextlib.contextmanager
def command_run(threatened: Iterable[Path]) -> Iterator[None]:
    """Inside the block, reading one of these files is refused."""
    _runs.append(_Run(True, threatened={key: path for path in threatened if (key := _identity(path))}))
    try:
        yield
    finally:
        _runs.pop()


def browsing() -> contextlib.AbstractContextManager[None]:
    """Files that are opened inside the block, to see what they are, don't become inputs by that."""
    return command_run([])


def note_input(path: str | os.PathLike[str]) -> None:
    """Say that a file is read. Anything that is not an existing file is passed over."""
    if key := _identity(path):
        if key in _runs[-1].threatened:
            raise refusal(_runs[-1].threatened[key])
        _runs[-1].read.add(key)


def was_read(path: Path) -> bool:
    return _identity(path) in _runs[-1].read


def in_command() -> bool:
    return _runs[-1].is_command


def refusal(path: Path) -> InputError:
    return InputError(
        f"the result would overwrite your {path}, which is one of its inputs; choose another place"
    )


def _identity(path: str | os.PathLike[str]) -> Identity | None:
    """The same under every spelling of the path, and through links."""
    try:
        state = Path(path).expanduser().stat()
    except (OSError, ValueError, RuntimeError):
        return None
    if not stat.S_ISREG(state.st_mode):
        return None
    # Some network drives give every file the inode 0.
    number = state.st_ino or hash(os.path.realpath(path))
    return state.st_dev, number, state.st_size, state.st_mtime_ns
