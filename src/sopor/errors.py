"""What sopor raises and warns. Each message is one line that names the cause and the fix."""

import importlib
import warnings
from collections.abc import Iterable, Sequence
from types import ModuleType
from typing import Any


class SoporError(Exception):
    """Base of the errors that a user can mend. The command prints them without a traceback."""


class InputError(SoporError, ValueError):
    """A file, array or option can't be used as given."""


class MissingExtraError(SoporError, ImportError):
    """An optional dependency is not installed."""


class SoporWarning(UserWarning):
    """The result stands, but the user should know something about it."""


def warn(message: str) -> None:
    warnings.warn(message, SoporWarning, stacklevel=3)


def warn_each(notes: Iterable[str]) -> list[str]:
    """Warn of each note once, and return them without repeats."""
    distinct = list(dict.fromkeys(notes))
    for note in distinct:
        warnings.warn(note, SoporWarning, stacklevel=3)
    return distinct


def first_few(names: Sequence[str], most: int = 8) -> str:
    """A list that is short enough for a message."""
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs the package {module.partition('.')[0]}; "
            f'in the sopor source folder, run: pip install ".[{extra}]"'
        ) from error


def check_type(name: str, value: object, kinds: Any, expected: str) -> None:
    """Refuse an argument that is no instance of `kinds`, which `expected` says in words."""
    if not isinstance(value, kinds):
        raise InputError(f"{name} must be {expected}, not {type(value).__name__}")
