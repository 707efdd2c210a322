"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

READING = "Reading the recording"

Sfreq = Annotated[
    float | None,
    Option(metavar="HZ", help="Sampling rate, for files that don't state it.", rich_help_panel=READING),
]
Channel = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="Channel by name, by number from 0, or as a derivation such as Fp1-Fp2. Default: a frontal one "
        "where names tell.",
        rich_help_panel=READING,
    ),
]
Unit = Annotated[
    str | None,
    Option(
        metavar="uV|mV|V",
        help="Unit of the samples, where the file states none or a wrong one.",
        rich_help_panel=READING,
    ),
]
Scale = Annotated[
    float | None,
    Option(
        metavar="UV_PER_COUNT", help="Microvolts per count, for converter counts.", rich_help_panel=READING
    ),
]
OutFolder = Annotated[Path, Option("--out", metavar="DIR", help="Folder for the results.")]
ModelFile = Annotated[
    Path | None,
    Option(
        "--model",
        metavar="FILE",
        help="A model that `sopor train` wrote, or index-0.1, the first index.",
    ),
]
Measures = Annotated[
    str,
    Option(metavar="A,B,...", help="More measures to track; `sopor methods` lists them.", show_default=False),
]
NoReport = Annotated[bool, Option("--no-report", help="Write the tables only.")]
Jobs = Annotated[int | None, Option(metavar="N", min=1, help="Cores to use. Default: all.")]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Analyze the recordings on a Dask cluster, such as tcp://HOST:8786."),
]
Cohort = Annotated[
    Path,
    Argument(
        metavar="COHORT.csv",
        help="A table with the columns subject, recording and labels (a time_s,label file), and optionally "
        "sfreq, channel, unit and scale. Paths are relative to it.",
    ),
]
METHOD_HELP = (
    "index (labels from 0 to 100), or for classes arma, higuchi, jansen-rit, svm or lz-threshold. "
    "Options follow, as in svm:kernel=linear; `sopor methods` lists them."
)

Channels = Annotated[
    list[str] | None,
    Option(
        "--channel",
        metavar="NAME[,NAME]",
        help="Channel by name, by number from 0, or as a derivation such as Fp1-Fp2. Of several, the first "
        "gives the trend. Default: a frontal one where names tell.",
        rich_help_panel=READING,
    ),
]
PHASES = "Phases"
Events = Annotated[
    list[Path] | None,
    Option(
        metavar="FILE",
        help="The phases: a table of onset_s,duration_s,label, or of time_s,label where each lasts until the "
        "next. Default: the recording's annotations, else found from the index, which `auto` insists on.",
        rich_help_panel=PHASES,
    ),
]
Exclude = Annotated[
    list[Path] | None,
    Option(
        metavar="FILE",
        help="Stretches to leave out of everything: a table of onset_s,duration_s.",
        rich_help_panel=PHASES,
    ),
]
Bands = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=LOW-HIGH,...",
        help="Change or add bands of phases.csv, in Hz, as in alpha=8-12,slow=0.1-1.",
        rich_help_panel=PHASES,
    ),
]
NoSignal = Annotated[bool, Option("--no-signal", help="Leave the raw EEG out of the report.")]
