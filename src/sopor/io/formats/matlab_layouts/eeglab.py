"""EEGLAB's structure, as in a .mat file or a .set file of MATLAB 7.3, which MNE alone doesn't read."""

from functools import partial
from pathlib import Path, PureWindowsPath

from sopor.errors import InputError
from sopor.io.contents import Channel, Contents
from sopor.io.folders import companion
from sopor.io.formats.matrix import Matrix, mapped
from sopor.io.formats.variables import Struct, cells, number, structs, text
from sopor.io.limits import span_text
from sopor.recording import Annotation, may_be_brain


def load(variables: Struct, path: Path) -> Contents | None:
    eeg = next(iter(structs(variables, "data", "srate", "nbchan").values()), None)
    if eeg is None or not (sfreq := number(eeg["srate"])):
        return None
    if (number(eeg.get("trials")) or 1) > 1:
        raise InputError(f"{path.name} is cut into epochs; give the continuous recording")
    contents = Contents("EEGLAB", [])
    data = eeg["data"] if isinstance(eeg["data"], Matrix) else _data_file(eeg, path)
    if (lost := (number(eeg.get("pnts")) or 0) - data.shape[1]) > 0:
        has = span_text(data.shape[1] / sfreq)
        contents.notes.append(f"{path.name} is cut: it holds {has}, and {span_text(lost / sfreq)} are lost")
    places = _elements(eeg, "chanlocs")
    for row, place in enumerate(places if len(places) == data.shape[0] else [{}] * data.shape[0]):
        auxiliary = not may_be_brain(text(place.get("type")))
        contents.channels.append(Channel(text(place.get("labels")), data, row, sfreq, "uV", auxiliary))
    for event in _elements(eeg, "event"):
        if (latency := number(event.get("latency"))) is not None:
            label, length = text(event.get("type")), number(event.get("duration")) or 0
            # The duration of a boundary is that of what was cut out there.
            duration_s = length / sfreq if length > 1 and label != "boundary" else 0.0
            contents.annotations.append(Annotation(max(latency - 1, 0) / sfreq, duration_s, label))
    return contents


def _elements(eeg: Struct, field: str) -> list[Struct]:
    return [each for each in cells(eeg.get(field)) if isinstance(each, dict)]


def _data_file(eeg: Struct, path: Path) -> Matrix:
    """The .fdt file beside it, which may have been renamed along with the .set file."""
    file = companion(path, ".fdt") or path.with_name(PureWindowsPath(text(eeg["data"])).name)
    n_channels = int(number(eeg["nbchan"]) or 0)
    shape = (file.stat().st_size // (4 * n_channels), n_channels)
    return Matrix(partial(mapped, file, "<f4", shape), shape, file)
