"""What several commands print."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from sopor._output import one_line
from sopor.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_T = TypeVar("_T")
INTERRUPTED = 130
"""The exit status after Ctrl-C."""


def say(kind: str, message: object) -> None:
    print(f"{kind}: {one_line(message)}", file=sys.stderr)


def only_one(flag: str, given: list[_T] | None, fix: str) -> _T | None:
    """The value of an option that must not be repeated."""
    if given and given[1:]:
        raise InputError(f"{flag} is given {len(given)} times and takes one value; {fix}")
    return given[0] if given else None


def print_case(summary: dict[str, Any]) -> None:
    from sopor.report.style import duration_text

    about, index, suppression = summary["recording"], summary["index"], summary["suppression"]
    name = about["name"] + " (simulated)" * about["simulated"]
    states = [f"{state} {duration_text(seconds)}" for state, seconds in summary["state_s"].items() if seconds]
    lines = [
        f"{name}: {duration_text(about['duration_s'])} at {about['sfreq']:g} Hz, channel {about['channel']}",
        f"  usable signal  {int(100 * summary['usable_share'])}%",
    ]
    if not index["applies"]:
        lines.append("  index          not made for this signal")
    elif index["median"] is not None:
        lines += [
            f"  index          median {index['median']:.0f}, from {index['min']:.0f} to {index['max']:.0f}",
            f"  states         {', '.join(states)}",
            f"  suppression    {duration_text(suppression['total_s'])}",
        ]
    if predicted := summary.get("predicted_s"):
        lines.append(
            f"  predicted      {', '.join(f'{c}: {duration_text(s)}' for c, s in predicted.items())}"
        )
    for reference, figures in summary["references"].items():
        if figures["r"] is not None:
            lines.append(
                f"  against {reference}: mean error {figures['mean_error']:.1f}, r {figures['r']:.2f}"
            )
    print("\n".join(map(one_line, lines)))


def print_table(table: "pd.DataFrame") -> None:
    print(
        "\n".join(
            map(one_line, table.to_string(index=False, float_format="{:.3f}".format, na_rep="").split("\n"))
        )
    )


def print_written(folder: Path, *, report: bool) -> None:
    print(
        f"Open {folder / 'report.html'}; the tables are beside it."
        if report
        else f"The tables are in {folder}."
    )
