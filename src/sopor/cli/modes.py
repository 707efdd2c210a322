"""`sopor modes`: sparse state matrices and eigenmodes of a many-channel recording."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from sopor._output import check_folder, one_line
from sopor.cli import options
from sopor.cli.printing import print_table, print_written


def _option(panel: str, metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


_STAGES, _FIT, _FILTERS = "Stages and layout", "The fit", "Filters"


def run(
    files: Annotated[
        list[Path], Argument(metavar="FILE", help="A recording, or several that are one stage each.")
    ],
    out: options.OutFolder,
    rhythm: Annotated[
        tuple[float, float] | None,
        Option(
            metavar="FMIN FMAX",
            help="Also follow the rhythm in this band, in hertz: its frequency, damping, power and map.",
        ),
    ] = None,
    labels: Annotated[
        Path | None,
        _option(_STAGES, "FILE", "Stages as onset_s,duration_s,label or time_s,label. Default: annotations."),
    ] = None,
    stage: Annotated[
        list[str] | None,
        _option(_STAGES, "NAME", "Repeat it. Of one file, the labels to keep; of several, each one's stage."),
    ] = None,
    positions: Annotated[
        Path | None,
        _option(
            _STAGES, "FILE", "Electrodes as name,x,y. Default: the recording's map, 10-20 names, or a grid."
        ),
    ] = None,
    facing: Annotated[
        str | None,
        _option(
            _STAGES, "up|down|left|right", "Where the positions have the front. Default: from 10-20 names."
        ),
    ] = None,
    window: Annotated[int, _option(_FIT, "SAMPLES", "Length of a window.")] = 500,
    method: Annotated[
        str, _option(_FIT, "lasso|threshold", "LASSO, or least squares with its small entries zeroed.")
    ] = "lasso",
    beta: Annotated[
        float | None, _option(_FIT, "UV2", "A fixed penalty in µV². Default: the best on held-out samples.")
    ] = None,
    betas: Annotated[
        str | None, _option(_FIT, "A,B,...", "Penalties to choose among. Default: scaled from each window.")
    ] = None,
    n_betas: Annotated[int, _option(_FIT, "N", "How many penalties to scale from each window.")] = 20,
    sparsity: Annotated[
        float | None, _option(_FIT, "SHARE", "Make this share of the matrix zero, such as 0.9.")
    ] = None,
    threshold: Annotated[
        float | None,
        _option(_FIT, "SD", "With --method threshold: zero entries below this many SD of all. Default: 1."),
    ] = None,
    critical: Annotated[float, _option(_FIT, "ABS", "Criticality is the share of |λ| above this.")] = 0.98,
    notch: Annotated[
        float | None, _option(_FILTERS, "HZ", "Remove this line frequency and its harmonics.")
    ] = None,
    band: Annotated[
        tuple[float, float] | None, _option(_FILTERS, "LOW HIGH", "Keep this band, in hertz.")
    ] = None,
    sfreq: options.Sfreq = None,
    channel: Annotated[
        list[str] | None,
        _option(
            options.READING,
            "NAME",
            "Channels by name or number from 0; repeat it or use commas. Default: all brain channels.",
        ),
    ] = None,
    unit: options.Unit = None,
    scale: options.Scale = None,
    jobs: options.Jobs = None,
    no_report: options.NoReport = False,
) -> None:
    """Follow the dynamics of many channels, and compare stages of anesthesia.

    Fits a sparse matrix that predicts each sample from the one before, in every window, and finds its eigenmodes: how fast they oscillate and decay, and which channels take part. That model misses a rhythm that is in phase across channels, such as alpha; --rhythm adds a model with delays that finds it. Writes modes.csv, modes.npz, comparisons.csv, participation.csv, summary.json and report.html.

    Example: sopor modes awake.edf anesthetized.edf --rhythm 7 16 --out results
    """  # noqa: E501  (the help keeps line breaks)
    from sopor._settings import build_settings
    from sopor.dynamics.modes.state_matrix import ModeSettings
    from sopor.modes import track_modes
    from sopor.report.modes.brief import brief_remarks, brief_tables

    chosen = {
        "window": window,
        "method": method,
        "beta": beta,
        "betas": betas and [text.strip() for text in betas.split(",")],
        "n_betas": n_betas,
        "sparsity": sparsity,
        "threshold": threshold,
        "critical": critical,
        "notch": notch,
        "band": band,
        "rhythm": rhythm,
    }
    settings = build_settings(ModeSettings, chosen, owner="modes")
    check_folder(out)
    result = track_modes(
        files,
        settings=settings,
        labels=labels,
        stages=stage or (),
        positions=positions,
        facing=facing,
        sfreq=sfreq,
        channel=[name for names in channel for name in names.split(",")] if channel else None,
        unit=unit,
        scale=scale,
        jobs=jobs,
    )
    result.save(out, report=not no_report)
    for title, table in brief_tables(result):
        print(title)
        print_table(table)
    print("\n".join(map(one_line, brief_remarks(result))))
    print_written(out, report=not no_report)
