"""Lists what programs may rely on. `python -m tests.public_surface` pins what is new."""

import dataclasses
import inspect
import json
from pathlib import Path

from typer.main import get_command

import sopor
from sopor._plugins import plugin_module, plugin_names
from sopor._settings import plain_settings
from sopor.cli.app import app
from sopor.depth.model import ModelContract

PINNED = Path(__file__).with_suffix(".txt")


def _parameters(name, function):
    """A line for each parameter: its position unless it is keyword-only, and whether it may be left out."""
    try:
        parameters = [
            p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "cls")
        ]
    except ValueError:
        return
    for position, parameter in enumerate(parameters):
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            place = "" if parameter.kind is parameter.KEYWORD_ONLY else f" at {position}"
            yield f"{name}({parameter.name}){place}{' required' * (parameter.default is parameter.empty)}"


def _members(name, cls):
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    own = [member for base in cls.__mro__ if base.__module__.startswith("sopor") for member in vars(base)]
    for member in {*fields, *own}:
        if not member.startswith(("_", "set_")) and not (
            issubclass(cls, ModelContract) and member in vars(ModelContract)
        ):
            yield f"{name}.{member}"
            if member not in fields and callable(value := getattr(cls, member)):
                yield from _parameters(f"{name}.{member}", value)


def _names(module):
    for short in module.__all__:
        name, value = f"{module.__name__}.{short}", getattr(module, short)
        yield name
        if inspect.ismodule(value):
            yield from _names(value)
        elif callable(value):
            if short not in MADE_BY_SOPOR:
                yield from _parameters(name, value)
            if inspect.isclass(value):
                yield from _members(name, value)


MADE_BY_SOPOR = {
    *("Result", "Evaluation", "ModeResult", "Simulation", "BatchResult", "WindowModes", "Eigenmodes"),
    *("Comparison", "Fetched"),
    *(
        "Model",
        "SvmModel",
        "ThresholdModel",
        "ArmaFit",
        "JansenRitTrack",
        "JansenRitSimulation",
        "StateSpectra",
    ),
    *("RestingControl", "ParameterMap", "ChannelComparison", "StateComparison", "TuningCurves", "TuningFit"),
    "Briefing",
}
"""Results, whose constructors are internal."""


def surface():
    lines = set(_names(sopor))
    for name, command in get_command(app).commands.items():
        lines.add(f"$ sopor {name}")
        for option in command.params:
            lines |= {f"$ sopor {name} {flag}{' required' * option.required}" for flag in option.opts}
    for package, flag in (("sopor.tracks.optional", "--measures"), ("sopor.training.methods", "--method")):
        for name in plugin_names(package):
            defaults = plain_settings(plugin_module(package, name, kind="name").Settings())
            lines |= {f"{flag} {name}", *(f"{flag} {name}:{k}={json.dumps(v)}" for k, v in defaults.items())}
    return lines | {f"trend.csv {column}" for column in sopor.Monitor(128).push([])}


def pinned():
    return set(PINNED.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(pinned() | surface())), encoding="utf-8")
