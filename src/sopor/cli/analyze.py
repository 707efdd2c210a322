"""`sopor analyze`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from sopor._output import check_folder, one_line
from sopor.cli import options
from sopor.cli.printing import print_case, print_written


def _figure_option(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, show_default=False, rich_help_panel="A figure for a paper")


def run(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A recording; `sopor info --help` lists the formats.")
    ],
    out: options.OutFolder,
    model: options.ModelFile = None,
    measures: options.Measures = "",
    reference: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="A trend to compare with, such as BIS: a time_s,label table or a .spa. May be repeated.",
        ),
    ] = None,
    events: options.Events = None,
    exclude: options.Exclude = None,
    bands: options.Bands = None,
    no_report: options.NoReport = False,
    no_signal: options.NoSignal = False,
    parquet: Annotated[bool, Option("--parquet", help="Also write the trend as trend.parquet.")] = False,
    figure: Annotated[
        list[str] | None, _figure_option("pdf|svg|png", "Also write the chart as figure.pdf or the like.")
    ] = None,
    stretch: Annotated[str, _figure_option("FROM-TO", "Its time, as in 0:10:00-0:40:00 or 600-2400.")] = "",
    panels: Annotated[str, _figure_option("A,B,...", "Its panels, as in spectrogram,index,eeg.")] = "",
    size: Annotated[str, _figure_option("WxH", "Its size, as in 18x12 (cm), 180x120mm or 7x5in.")] = "",
    sfreq: options.Sfreq = None,
    channel: options.Channels = None,
    unit: options.Unit = None,
    scale: options.Scale = None,
) -> None:
    """Turn a recording into a depth trend, a table of its phases and a report.

    Writes report.html, trend.csv (a row a second), phases.csv, spectra.csv, suppression.csv, stretches.csv,
    summary.json and methods.txt.

    Example: sopor analyze case.edf --out out
    """
    from sopor._settings import check_choice
    from sopor.analysis import analyze, check_parquet
    from sopor.analysis.brief import brief_remarks, brief_table
    from sopor.analysis.result import save_result
    from sopor.report.case.choice import FIGURE_FORMATS, FigureChoice

    check_folder(out)
    choice = FigureChoice.parse(stretch, panels, size)
    formats = [each.strip(" .").lower() for text in figure or () for each in text.split(",")]
    formats = formats or ["pdf"] * (choice != FigureChoice())
    for each in formats:
        check_choice("figure format", each, FIGURE_FORMATS)
    if parquet:
        check_parquet()
    result = analyze(
        file,
        sfreq,
        channel=channel or None,
        unit=unit,
        scale=scale,
        model=model,
        measures=measures,
        reference=reference,
        events=events,
        exclude=exclude,
        bands=bands,
        signal=not no_signal and (bool(formats) or not no_report),
    )
    figures = [(each, choice) for each in dict.fromkeys(formats)]
    save_result(result, out, report=not no_report, parquet=parquet, figures=figures)
    print_case(result.summary())
    table = brief_table(result.phases).map(one_line).to_string(index=False)
    for line in ["", *table.split("\n"), *brief_remarks(result.phases), ""]:
        print(f"  {one_line(line)}".rstrip())
    print_written(out, report=not no_report)
