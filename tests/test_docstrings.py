"""The API reference is made from the docstrings, so each must describe all that its function takes."""

import inspect
import re

import sopor
from tests.public_surface import surface


def public_parameters():
    """The parameters of each public function, method and constructor, by its dotted name."""
    found = {}
    for line in surface():
        if match := re.match(r"(sopor\.[\w.]+)(?:\((\w+)\))?", line):
            name, parameter = match.groups()
            found.setdefault(name, set()).update([parameter] if parameter else [])
    return found


def described(value):
    """The docstring, and a class's constructor's with it. What Python writes for a dataclass is none."""
    parts = [inspect.getdoc(value) or ""]
    if inspect.isclass(value):
        if parts[0].startswith(f"{value.__name__}("):
            return ""
        parts += [
            vars(base)["__init__"].__doc__ or "" for base in value.__mro__[:-1] if "__init__" in vars(base)
        ]
    return "\n".join(parts).strip()


def unnamed(parameters, text):
    """Those that neither begin an entry, as in `fmin, fmax: ...`, nor stand in backticks."""
    entries = re.findall(r"^\s*(\w+(?:, *\w+)*)(?: \(.*?\))?:", text, re.MULTILINE)
    named = re.findall(r"\w+", " ".join([*entries, *re.findall(r"`([^`]*)`", text)]))
    return sorted(set(parameters) - set(named))


def test_a_word_in_passing_describes_no_parameter():
    text = "The power of the data, up to `fmax`.\n\nArgs:\n    sfreq, fmin: In Hz, as the data has them."
    assert unnamed({"data", "fmax", "fmin", "sfreq"}, text) == ["data"]


def test_every_public_function_has_a_docstring_that_names_each_parameter():
    gaps = []
    for name, parameters in sorted(public_parameters().items()):
        value = sopor
        for part in name.split(".")[1:]:
            value = getattr(value, part, None)  # a dataclass's field is no attribute of the class
        if callable(value) or isinstance(value, property):
            text = described(value)
            if missing := unnamed(parameters, text) if text else ["a docstring"]:
                gaps.append(f"{name} lacks {', '.join(missing)}")
    assert not gaps, "\n".join(gaps)
