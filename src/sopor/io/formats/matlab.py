"""MATLAB files: a layout that a recorder or toolbox exports, or else whatever signals the variables hold."""

from pathlib import Path

from sopor.io.contents import Contents
from sopor.io.formats.matlab_files import is_hdf5, read_variables
from sopor.io.formats.matlab_layouts import acqknowledge, eeglab, fieldtrip, labchart, physionet, spike2, tdt
from sopor.io.formats.signal_search import from_variables

_LAYOUTS = (eeglab, fieldtrip, labchart, acqknowledge, spike2, tdt, physionet)


def load(path: Path, sfreq: float | None) -> Contents:
    kind = "MATLAB 7.3" if is_hdf5(path) else "MATLAB 5"
    variables = read_variables(path)
    for layout in _LAYOUTS:
        if contents := layout.load(variables, path):
            contents.format = f"{kind}, from {contents.format}"
            return contents
    return from_variables(variables, kind, path.name, sfreq)
