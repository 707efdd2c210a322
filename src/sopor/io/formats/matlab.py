"""MATLAB files: a layout that a recorder or toolbox exports, or else whatever signals the variables hold."""

import math
from dataclasses import replace
from pathlib import Path

from sopor.io.contents import Contents
from sopor.io.formats.matlab_files import is_hdf5, read_variables
from sopor.io.formats.matlab_layouts import acqknowledge, eeglab, fieldtrip, labchart, physionet, spike2, tdt
from sopor.io.formats.matrix import Matrix
from sopor.io.formats.signal_search import from_variables
from sopor.io.formats.variables import Struct, walk

_LAYOUTS = (eeglab, fieldtrip, labchart, acqknowledge, spike2, tdt, physionet)


def load(path: Path, sfreq: float | None) -> Contents:
    kind = "MATLAB 7.3" if is_hdf5(path) else "MATLAB 5"
    variables = read_variables(path)
    for layout in _LAYOUTS:
        if contents := layout.load(variables, path):
            contents.format = f"{kind}, from {contents.format}"
            if len(contents.channels) == 1 and not contents.channels[0].variable:
                contents.channels = [replace(contents.channels[0], variable=_largest(variables))]
            return contents
    return from_variables(variables, kind, path.name, sfreq)


def _largest(variables: Struct) -> str:
    sizes = {key: math.prod(each.shape) for key, each in walk(variables) if isinstance(each, Matrix)}
    return max(sizes, key=sizes.__getitem__, default="")
