"""Checked settings from what users type or store: `name:key=value`, JSON or TOML."""

import dataclasses
import difflib
import math
import re
import typing
from collections.abc import Collection, Iterable, Mapping
from numbers import Real
from typing import Any, SupportsFloat, TypeVar

import msgspec

from sopor.errors import InputError, check_type

T = TypeVar("T")


def unknown_name(kind: str, given: str, allowed: Iterable[str]) -> InputError:
    """The error for a name that is not among the allowed ones, with the nearest as a hint."""
    names = list(allowed)
    if not names:
        return InputError(f"unknown {kind} {given!r}; there are none, so leave it out")
    near = difflib.get_close_matches(given, names, n=1)
    hint = f" (did you mean {near[0]!r}?)" if near else ""
    return InputError(f"unknown {kind} {given!r}{hint}; choose from {', '.join(names)}")


def check_choice(kind: str, given: object, allowed: Collection[str]) -> None:
    if given not in allowed:
        raise unknown_name(kind, str(given), allowed)


def check_range(name: str, value: float, low: float, high: float = math.inf, *, hint: str = "") -> None:
    """Raise unless `value` is a finite number from `low` to `high`."""
    if isinstance(value, Real) and math.isfinite(value) and low <= value <= high:
        return
    allowed = f"{low:,.10g} or more" if high == math.inf else f"from {low:,.10g} to {high:,.10g}"
    given = f"{value:.10g}" if isinstance(value, Real) else repr(value)
    raise InputError(f"{name} must be {allowed}, not {given}" + (f"; {hint}" if hint else ""))


def check_sfreq(sfreq: float | None, name: str = "sfreq") -> None:
    """Refuse a rate that is given and can't be one."""
    check_type(name, sfreq, SupportsFloat | None, "a rate in hertz")
    if sfreq is not None and not 0 < sfreq < math.inf:
        raise InputError(f"{name} must be a rate in hertz above 0, not {sfreq:g}")


def split_variant(text: str) -> tuple[str, dict[str, str]]:
    """Split `svm:kernel=linear:hold=3` into its name and options."""
    name, *pairs = (part.strip() for part in text.split(":"))
    options = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"option {pair!r} in {text!r} has no value; write {name}:{pair}=VALUE")
        options[key.strip()] = value.strip()
    return name.lower(), options


def option_text(value: Any) -> str:
    """A setting as it is typed after `key=`; empty for one that is left to the method."""
    if isinstance(value, list | tuple):
        return "+".join(map(option_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.10g}"
    return "" if value is None else str(value)


def build_settings(cls: type[T], values: Mapping[str, Any], *, owner: str) -> T:
    """Build the dataclass `cls` from text or plain values, checking names and types.

    Nested dataclasses are built from nested mappings, and `a+b` is a tuple. `owner` names the thing
    being set up, for the message. Ranges are checked by the dataclass's own `__post_init__`.
    """
    hints = typing.get_type_hints(cls)
    fields = {field.name: field for field in dataclasses.fields(cls) if field.init}  # type: ignore[arg-type]
    converted = {}
    for key, value in values.items():
        name = key if key in fields else key.replace("-", "_")
        if name not in fields:
            raise unknown_name(f"{owner} option", key, fields)
        converted[name] = _convert(value, hints[name], f"{owner}.{name}")
    for name, field in fields.items():
        if name not in converted and field.default is field.default_factory is dataclasses.MISSING:
            raise InputError(f"{owner} lacks {name!r}; add it")
    return cls(**converted)


def plain_settings(settings: Any) -> dict[str, Any]:
    """A settings dataclass as values that JSON can hold and `build_settings` reads back."""
    return msgspec.to_builtins(settings)


def _convert(value: Any, hint: Any, where: str) -> Any:
    choices = (hint, *typing.get_args(hint))
    if isinstance(value, Mapping):
        for choice in choices:
            if isinstance(choice, type) and dataclasses.is_dataclass(choice):
                return build_settings(choice, value, owner=where)
    if isinstance(value, str) and any(typing.get_origin(choice) is tuple for choice in choices):
        if "," in value:
            fixed = "+".join(part.strip() for part in value.split(","))
            key = where.rpartition(".")[2]
            raise InputError(f"{where} can't be {value!r}: join its values with +, as in {key}={fixed}")
        value = value.split("+")
    if typing.get_origin(hint) is typing.Literal and isinstance(value, str):
        allowed = typing.get_args(hint)
        if value not in allowed and all(isinstance(choice, str) for choice in allowed):
            raise unknown_name(where, value, allowed)
    try:
        return msgspec.convert(value, hint, strict=False)
    except msgspec.ValidationError as error:
        expected = re.sub(r", got `\w+`", "", str(error)).replace("`", "")
        raise InputError(f"{where} can't be {value!r}: {expected[0].lower()}{expected[1:]}") from None
