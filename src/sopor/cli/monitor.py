"""`sopor monitor`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from sopor._output import one_line
from sopor.cli import options
from sopor.cli.printing import print_case, print_written

if TYPE_CHECKING:
    from sopor.analysis import Result

_PAGE = "The page"


def run(
    source: Annotated[
        str,
        Argument(
            metavar="SOURCE",
            help="A recording to replay; demo, a simulated operation; lsl:NAME, a Lab Streaming Layer "
            "stream; or -, text on standard input, with a line a sample and a column a channel.",
        ),
    ],
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="Save recording.sopor, trend.csv and events.csv as they come, and the report at the end. "
            "If DIR holds an earlier case, this one goes to a subfolder.",
        ),
    ] = None,
    speed: Annotated[
        float, Option(metavar="X", help="Replay X times as fast as real time; inf for as fast as possible.")
    ] = 1.0,
    alerts: Annotated[
        str,
        Option(
            metavar="NAME=LIMIT,...",
            help="Alert limits, which the page can change too. Default: light=60,deep=40 (index), "
            "suppression=10 (percent), signal=10 (seconds unusable), induction=10 (seconds of anesthesia "
            "before Too light can be raised).",
            show_default=False,
        ),
    ] = "",
    model: options.ModelFile = None,
    measures: options.Measures = "",
    exit_when_done: Annotated[
        bool, Option("--exit-when-done", help="End with the source, instead of keeping the page up.")
    ] = False,
    host: Annotated[
        str,
        Option(
            metavar="ADDRESS",
            help="Where to listen. 0.0.0.0 lets other computers in, with the token in the printed address.",
            rich_help_panel=_PAGE,
        ),
    ] = "127.0.0.1",
    port: Annotated[
        int | None,
        Option(metavar="N", min=0, max=65535, help="Default: 8765, or a free one.", rich_help_panel=_PAGE),
    ] = None,
    no_browser: Annotated[
        bool, Option("--no-browser", help="Only print the page's address.", rich_help_panel=_PAGE)
    ] = False,
    sfreq: options.Sfreq = None,
    channel: options.Channel = None,
    unit: options.Unit = None,
    scale: options.Scale = None,
) -> None:
    """Watch a case live in the browser: index, EEG, spectrogram, trends and alerts.

    The rows are those of `sopor analyze`. Ctrl-C ends it, with the full report if --out is given.

    Example: sopor monitor demo --speed 20

    Example: my-amplifier | sopor monitor - --sfreq 250 --out case
    """
    from sopor.live.alerts import Limits
    from sopor.live.running import RunSettings, open_source, run_monitor
    from sopor.live.source import ReadOptions

    settings = RunSettings(
        out=out,
        model=model,
        measures=measures,
        limits=Limits.parse(alerts),
        host=host,
        port=port,
        browser=not no_browser,
        exit_when_done=exit_when_done,
    )
    run_monitor(
        open_source(source, ReadOptions(sfreq, channel, unit, scale), speed),
        settings,
        say=lambda text: print(one_line(text), flush=True),
        on_saved=_print_result,
    )


def _print_result(result: "Result", folder: Path) -> None:
    print_case(result.summary())
    print_written(folder, report=True)
