"""`sopor info`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from sopor.cli import options


def run(
    file: Annotated[Path, Argument(metavar="FILE", help="A recording, or a recorder's folder.")],
    sfreq: options.Sfreq = None,
    channel: options.Channel = None,
    unit: options.Unit = None,
    scale: options.Scale = None,
) -> None:
    """Show what a recording holds: rate, duration, channels, amplitude, annotations and trends.

    Reads EDF, BDF, Sedline and BIS exports, VitalDB, Neurotycho, NumPy, tables, MATLAB files (also those
    of Spike2, LabChart, AcqKnowledge, TDT, FieldTrip and PhysioNet), the text of LabChart, AcqKnowledge,
    OpenBCI, BrainFlow and Muse, the EEG formats of MNE (BrainVision, EEGLAB, FIF, Nihon Kohden, GDF,
    Blackrock and more), and the .sopor recordings of `sopor monitor`. With extras, it also reads the own
    files of Spike2, Neuralynx, Intan, Open Ephys, Plexon, TDT and AcqKnowledge, XDF and WFDB.
    """
    from sopor.io.description import describe

    print("\n".join(describe(file, sfreq=sfreq, channel=channel, unit=unit, scale=scale)))
