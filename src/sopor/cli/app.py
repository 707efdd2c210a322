"""The entry point: gathers the commands, and turns errors and warnings into single lines."""

import atexit
import gc
import importlib
import io
import sys
import warnings
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup

from sopor._output.ownership import KINDS
from sopor._output.staging import as_place, guarded_run
from sopor._version import __version__
from sopor.cli.printing import say
from sopor.errors import SoporError, SoporWarning, warn

_COMMANDS = (
    "demo",
    "info",
    "analyze",
    "train",
    "evaluate",
    "methods",
    "modes",
    "simulate",
    "monitor",
    "batch",
    "compare",
    "fetch",
)
_RESULT_KINDS = {kind.command: name for name, kind in KINDS.items()} | {"demo": "summary"}


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_type_names(super().get_params(ctx))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Of an option that takes one value the last counts, as scripts may rely on, but not in silence."""
        given = Counter(self.make_parser(ctx).parse_args(list(args))[2])
        for option, count in given.items():
            if count > 1 and not (option.multiple or getattr(option, "is_flag", True)):
                warn(f"{option.opts[0]} is given {count} times and takes one value; only the last is used")
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        """Whatever a command is given besides --out may be one of its inputs, which it must not replace."""
        given = dict(ctx.params)
        if (out := given.pop("out", None)) is None:
            return super().invoke(ctx)
        values = (
            each
            for value in given.values()
            for each in (value if isinstance(value, list | tuple) else [value])
        )
        inputs = [value for value in values if isinstance(value, str | Path)]
        with guarded_run(as_place(out), _RESULT_KINDS.get(self.name or ""), inputs):
            return super().invoke(ctx)


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_type_names(super().get_params(ctx))


def _without_type_names(params: list[Any]) -> list[Any]:
    """Typer's help would show `<bool>` after a flag, as if it took a value, and has no setting for that."""
    for param in params:
        if isinstance(param, TyperArgument) or param.is_flag:
            vars(param)["display_type_rich"] = lambda ctx: None
    return params


app = typer.Typer(
    cls=_Group,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)
for _name in _COMMANDS:
    app.command(_name, cls=_Command)(importlib.import_module(f"sopor.cli.{_name}").run)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"sopor {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Anesthesia depth from EEG, ECoG or LFP. Start with `sopor demo`."""


def _prepare_process() -> None:
    # Redirected output may have a code page without µ, β or the letters of a file's name.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Importing pandas and Numba would set off hundreds of collections. One analysis needs none at all.
    gc.set_threshold(1_000_000 if sys.argv[1:2] == ["analyze"] else 50_000)
    # Collecting what pandas and Numba leave behind would add a quarter to a short run.
    atexit.register(gc.freeze)


def main(args: list[str] | None = None) -> None:
    """Run a command and exit: 0 done, 1 some files of a batch or a download failed, 2 bad input or usage."""
    if args is None:
        _prepare_process()
    said = set()

    def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            say("warning", message)

    with warnings.catch_warnings():
        warnings.simplefilter("always", SoporWarning)
        warnings.showwarning = show_warning
        try:
            app(args, prog_name="sopor")
        except SoporError as error:
            say("error", error)
            sys.exit(2)
