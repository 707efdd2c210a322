"""`sopor compare`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from sopor._output import check_folder, one_line
from sopor.cli import options
from sopor.cli.printing import only_one, print_table, print_written
from sopor.errors import InputError

_MOST_PRINTED = 12


def _names(text: str, *flags: str) -> Any:
    return Option(*flags, metavar="NAME,...", help=text)


def run(
    results: Annotated[Path, Argument(metavar="RESULTS", help="The folder that `sopor batch` wrote.")],
    by: Annotated[
        list[str],
        Option(
            metavar="COLUMN",
            help="A column of the cohort: groups, or a number such as age. "
            "`phase` compares phases within subjects.",
        ),
    ],
    out: options.OutFolder,
    phase: Annotated[
        list[str] | None, _names("The phases to compare in, such as maintenance. Default: each.")
    ] = None,
    measure: Annotated[
        list[str] | None,
        _names(
            "Columns of phases.csv, such as alpha_db. Default: all, though p is adjusted over every test.",
            "--measure",
            "--measures",
        ),
    ] = None,
    groups: Annotated[
        list[str] | None, _names("The groups to take, the reference first. Default: all, sorted.")
    ] = None,
    channel: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="One of the batch's channels. Default: each recording's first."),
    ] = None,
    numeric: Annotated[
        bool | None,
        Option(
            "--numeric/--categorical",
            help="Whether a column's numbers are a quantity or name groups. Default: "
            "groups if there are up to five.",
            show_default=False,
        ),
    ] = None,
    adjust: Annotated[
        str, Option(metavar="holm|fdr", help="Bound the chance of any false finding, or their share.")
    ] = "holm",
    figure: Annotated[
        str | None, Option(metavar="pdf|svg|png", help="Also write the figure for a paper.")
    ] = None,
    size: Annotated[
        str,
        Option(metavar="WxH", help="The figure's size: 18x12 in centimeters, or 7x5in.", show_default=False),
    ] = "",
    no_report: options.NoReport = False,
) -> None:
    """Compare groups of subjects, or their phases, in the results of a batch.

    Each subject counts once. Gives medians with quartiles, an effect with its interval, a rank test with adjusted p, and the groups' spectra.

    Writes report.html, table.csv (for the paper), comparison.csv, subjects.csv, group_spectra.csv and methods.txt.

    Example: sopor compare results --by group --phase maintenance --out comparison
    """  # noqa: E501  (the help keeps line breaks)
    from sopor.comparison import compare
    from sopor.report.case.choice import FIGURE_FORMATS, FigureChoice

    figure = (figure or "pdf" * bool(size)).lower()
    if figure not in ("", *FIGURE_FORMATS):
        raise InputError(f"--figure can't be {figure!r}; choose pdf, svg or png")
    size_cm = FigureChoice.parse(size=size).size_cm
    check_folder(out)
    comparison = compare(
        results,
        only_one("--by", by, "compare once for each") or "",
        phase=phase,
        measures=measure,
        groups=groups,
        channel=only_one("--channel", channel, "compare once for each"),
        numeric=numeric,
        adjust=adjust,
    )
    comparison.save(out, report=not no_report, figure=figure, size_cm=size_cm)
    summary, table = comparison.summary(), comparison.paper_table()
    p = comparison.table["p_adjusted"]
    who = f"{summary['n_subjects']:,} {'simulated ' * summary['simulated']}subjects"
    found = f"adjusted p is below 0.05 in {(p < 0.05).sum():,} of {summary['n_tests']:,}"
    print(one_line(f"{who} by {summary['settings']['by']}, {summary['test']} test: {found}."))
    if len(table) > _MOST_PRINTED:
        print(f"The {_MOST_PRINTED} rows with the smallest p:")
        table = table.loc[comparison.table["p"].nsmallest(_MOST_PRINTED).index]
    print_table(table)
    print_written(out, report=not no_report)
