"""`sopor batch`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from sopor.cli import options
from sopor.cli.printing import INTERRUPTED, only_one, print_written, say
from sopor.errors import first_few

_MOST_NAMED = 5


def run(
    source: Annotated[
        Path,
        Argument(
            metavar="FOLDER|COHORT.csv",
            help="A folder of recordings, searched with its subfolders. Or a table with the columns subject "
            "and recording, and optionally labels (a reference such as BIS), events, exclude, sfreq, "
            "channel, unit and scale. Its other columns, such as group or age, are carried into the results.",
        ),
    ],
    out: options.OutFolder,
    model: options.ModelFile = None,
    measures: options.Measures = "",
    events: options.Events = None,
    exclude: options.Exclude = None,
    bands: options.Bands = None,
    no_signal: options.NoSignal = False,
    no_report: options.NoReport = False,
    parquet: Annotated[bool, Option("--parquet", help="Also write each trend as trend.parquet.")] = False,
    upgrade: Annotated[
        bool,
        Option("--upgrade", help="Make the results of sopor 0.1 again, with phases and the present index."),
    ] = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    sfreq: options.Sfreq = None,
    channel: options.Channels = None,
    unit: options.Unit = None,
    scale: options.Scale = None,
) -> None:
    """Analyze many recordings, on all cores or on a cluster.

    Writes a folder for each recording as `sopor analyze` does, and cohort.csv, phases.csv and report.html.

    Options for reading, --events and --exclude serve the recordings for which a cohort gives none.

    A bad file is listed with its cause, and the rest go on (exit status 1).

    A second run does only what is missing, or whose input or settings changed.

    Example: sopor batch recordings --out results
    """
    from sopor.batch.run import analyze_batch

    try:
        result = analyze_batch(
            source,
            out,
            sfreq=sfreq,
            channel=channel,
            unit=unit,
            scale=scale,
            model=model,
            measures=measures,
            events=only_one("--events", events, "give each recording its own in the cohort"),
            exclude=only_one("--exclude", exclude, "give each recording its own in the cohort"),
            bands=bands,
            signal=not no_signal,
            upgrade=upgrade,
            report=not no_report,
            parquet=parquet,
            jobs=jobs,
            scheduler=scheduler,
        )
    except KeyboardInterrupt:
        say("stopped", "finished results are kept, and the same command does the rest")
        raise Exit(INTERRUPTED) from None
    for cause, recordings in result.failures.groupby("error", sort=False)["recording"]:
        names = first_few(list(recordings), _MOST_NAMED)
        say("error", cause if str(cause).startswith(f"{names} ") else f"{names}: {cause}")
    figures = result.summary()
    simulated = f" ({figures['simulated']} simulated)" if figures["simulated"] else ""
    print(
        f"{figures['recordings']} recording{'s' * (figures['recordings'] != 1)}{simulated}: "
        f"{figures['ok'] - result.n_reused} analyzed, {result.n_reused} already up to date, "
        f"{figures['failed']} failed."
    )
    print_written(out, report=not no_report)
    if figures["failed"]:
        raise Exit(1)
