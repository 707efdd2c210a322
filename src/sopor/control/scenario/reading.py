"""Scenarios from TOML files, the built-in ones among them."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

from sopor._settings import build_settings, unknown_name
from sopor.control.scenario.fields import Disturbance, Scenario, Target
from sopor.errors import InputError
from sopor.io.tables.text import table_bytes

FORMAT_VERSION = 1
BUILT_IN = ("nominal", "patient", "neurological", "surgery", "benchmark")
_FOLDER = Path(__file__).parent / "built_in"
_LARGEST_BYTES = 2**22
_STRAIGHT_QUOTES = str.maketrans("“”„‘’", '"""\'\'')


def load_scenario(source: str | os.PathLike[str] | Mapping[str, Any] = "nominal") -> Scenario:
    """A built-in scenario by name, a TOML file, or a mapping with a file's keys.

    Args:
        source: "nominal", "patient", "neurological", "surgery" or "benchmark"; a path; or a mapping, such as
            the "settings" of a summary.json.

    Returns:
        The checked scenario.
    """
    if isinstance(source, Mapping):
        return _build(source)
    path = _FOLDER / f"{source}.toml" if source in BUILT_IN else Path(source)
    if not os.path.lexists(path) and re.fullmatch(r"[\w-]+", str(source)):
        raise unknown_name("scenario", str(source), (*BUILT_IN, "or give the path of a TOML file"))
    values = _parse(_read(path), path.name)
    try:
        return _build({"name": path.stem, **values})
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def _read(path: Path) -> str:
    try:
        if path.stat().st_size <= _LARGEST_BYTES:
            return table_bytes(path)[0].decode()
    except OSError as error:
        raise InputError(
            f"can't open {path}: {error.strerror or error}; give a scenario's TOML file"
        ) from error
    except (InputError, ValueError, KeyError, BadZipFile):
        pass
    raise InputError(
        f"{path.name} is empty or not a scenario; give a TOML text file with duration_s and targets"
    )


def _parse(text: str, name: str) -> dict[str, Any]:
    # Word processors curl quotes. They are straightened only if need be, since a name may hold curly ones.
    for attempt in (text, text.translate(_STRAIGHT_QUOTES)):
        try:
            return tomllib.loads(attempt + "\n")
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            cause = str(error)
    place = re.search(r"at line (\d+)", cause)
    line = f" in {text.split(chr(10))[int(place[1]) - 1].strip()[:60]!r}" if place else ""
    raise InputError(
        f"{name} is not valid TOML: {cause}{line}; write key = value, with text in quotes and a decimal point"
    )


def _build(given: Mapping[str, Any]) -> Scenario:
    values = {key: value if key == "name" else _lowered(value) for key, value in given.items()}
    version = values.pop("format_version", 1)
    if type(version) is not int or version < 1:
        raise InputError(f"format_version must be a whole number from 1 to {FORMAT_VERSION}, not {version!r}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"format_version is {version} and this sopor reads up to {FORMAT_VERSION}; upgrade sopor"
        )
    if isinstance(values.get("targets"), int | float) or values.get("targets") == "wake":
        values["targets"] = {"value": values["targets"]}
    for key, cls in (("targets", Target), ("disturbances", Disturbance)):
        if key in values:
            values[key] = _build_each(cls, key, values[key])
    return build_settings(Scenario, values, owner="scenario")


def _build_each(cls: type, key: str, entries: Any) -> list[Any]:
    entries = [entries] if isinstance(entries, Mapping) else entries
    if not isinstance(entries, list | tuple) or not all(isinstance(entry, Mapping) for entry in entries):
        fields = ", ".join(f"{name} = ..." for name in cls.__annotations__)
        raise InputError(f"{key} must be a list of tables; write {key} = [{{ {fields} }}]")
    return [build_settings(cls, _unquoted(entry), owner=key) for entry in entries]


def _unquoted(entry: Mapping[str, Any]) -> Mapping[str, Any]:
    """A target's value is "wake" or a number, which may have been typed in quotes."""
    value = entry.get("value")
    if not isinstance(value, str) or value == "wake":
        return entry
    try:
        return {**entry, "value": float(value)}
    except ValueError:
        raise InputError(f'targets.value must be a number or "wake", not {value!r}') from None


def _lowered(value: Any) -> Any:
    """Apart from the scenario's name, all text is a choice among lower-case words."""
    if isinstance(value, Mapping):
        return {key: _lowered(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_lowered(item) for item in value]
    return value.strip().lower() if isinstance(value, str) else value
