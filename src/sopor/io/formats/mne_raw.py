"""What MNE reads: the files of EEG systems, and Raw objects."""

import bisect
import re
import warnings
from collections.abc import Callable, Sequence
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from sopor._types import Floats
from sopor.errors import InputError, MissingExtraError
from sopor.io.contents import GAP_LABEL, Blanked, Channel, Contents, parsing
from sopor.io.folders import BCI2000_MARKS, first_bytes
from sopor.io.formats import brainvision, matlab
from sopor.io.formats.matlab_files import is_hdf5
from sopor.io.formats.matlab_tags import check_tags
from sopor.io.limits import check_extent, span_text
from sopor.io.timeline import gaps_note
from sopor.io.units import microvolts_per
from sopor.recording import Annotation

_BRAIN_TYPES = {"eeg", "ecog", "seeg", "dbs"}
_FORMATS = {"Raw": "FIF", "RawNSX": "Blackrock NSx", "RawNihon": "Nihon Kohden", "RawMff": "EGI"}
_BRAINVISION = (".vhdr", ".ahdr")
_VENDOR_PACKAGES = re.compile(r"antio|curryreader|defusedxml|mffpy|pymef")
_SIGNS_OF_A_CUT = re.compile(r"Invalid tag|tag directory missing|Split raw file")
_MARKS_OUTSIDE = re.compile(r"outside (the )?data range")


class _Samples:
    """A Raw's samples, each channel times its factor."""

    def __init__(self, raw: mne.io.BaseRaw, factors: Sequence[float], path: Path) -> None:
        self._raw, self._factors, self._path = raw, np.array(factors), path
        self.shape = (len(raw.ch_names), int(raw.n_times))

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        rows, order = np.unique(channels, return_inverse=True)
        with parsing(self._path, "the file that was opened"):
            volts = self._raw.get_data(rows, start, stop, verbose="error")
        return volts[order] * self._factors[list(channels), None]


def load(path: Path, sfreq: float | None) -> Contents:
    if _is_new_eeglab(path):
        return matlab.load(path, sfreq)
    with warnings.catch_warnings(record=True, action="always") as caught:
        raw = _open_raw(path)
    kind = _FORMATS.get(type(raw).__name__, type(raw).__name__.removeprefix("Raw"))
    is_brainvision = path.suffix.lower() in _BRAINVISION
    check_extent(path.name, sfreq=raw.info["sfreq"], duration_s=raw.n_times / raw.info["sfreq"])
    # MNE gives volts. Going back to the file's own unit lets --unit mean the same as in every other format.
    stored = getattr(raw, "_orig_units", None) or {}
    units = [stored.get(name, "") if kind != "FIF" else "V" for name in raw.ch_names]
    units = ["uV" if kind == "EEGLAB" else unit if microvolts_per(unit) else "V" for unit in units]
    whole = bisect.bisect(range(raw.n_times), False, key=lambda at: not _can_read(raw, at))
    if not whole:
        raise ValueError("no samples")
    contents = _contents(raw, kind, units, path, whole)
    has = span_text(whole / raw.info["sfreq"])
    said = " ".join(str(each.message) for each in caught or ())
    marks_beyond = (
        brainvision.last_marker(path) > whole + 1 if is_brainvision else _MARKS_OUTSIDE.search(said)
    )
    if lost := max(raw.n_times, brainvision.stated_length(path) if is_brainvision else 0) - whole:
        contents.notes.append(
            f"{path.name} is cut: it holds {has}, and {span_text(lost / raw.info['sfreq'])} are lost"
        )
    elif marks_beyond or _SIGNS_OF_A_CUT.search(said):
        contents.notes.append(f"{path.name} seems to be cut after {has}; it doesn't tell how much is lost")
    return brainvision.with_pauses(contents, path) if is_brainvision else contents


def _open_raw(path: Path) -> mne.io.BaseRaw:
    try:
        with mne.use_log_level("warning"):
            return _reader(path)(path)
    except (ImportError, RuntimeError) as error:
        if not (package := _VENDOR_PACKAGES.search(str(error))):
            raise
        fix = (
            "pip install pymef"
            if package[0] == "pymef"
            else 'in the sopor source folder, run: pip install ".[vendors]"'
        )
        raise MissingExtraError(f"reading {path.name} needs the package {package[0]}; {fix}") from error


def _reader(path: Path) -> Callable[[Path], mne.io.BaseRaw]:
    """Where an ending has several formats, the file's first bytes choose, so that its own error shows."""
    suffix = path.suffix.lower()
    head = b"" if path.is_dir() else first_bytes(path)
    if suffix == ".set":
        return _open_eeglab
    if suffix in (".fif", ".gz"):
        return partial(mne.io.read_raw_fif, allow_maxshield=True, on_split_missing="warn")
    if suffix.startswith(".ns"):
        if head.startswith(b"NEURALSG"):
            raise InputError(
                f"{path.name} is NSx 2.1, which MNE doesn't read; convert it to NSx 2.2 or later"
            )
        return mne.io.read_raw_nsx
    if suffix == ".cnt":
        return mne.io.read_raw_ant if head.startswith((b"RIFF", b"RF64")) else mne.io.read_raw_cnt
    if suffix == ".dat" and not head.startswith(BCI2000_MARKS):
        return mne.io.read_raw_curry
    if suffix == ".data":
        return partial(mne.io.read_raw_nicolet, ch_type="eeg")
    named = {".eeg": mne.io.read_raw_nihon, ".cdt": mne.io.read_raw_curry, ".raw": mne.io.read_raw_egi}
    return mne.io.read_raw_brainvision if suffix in _BRAINVISION else named.get(suffix, mne.io.read_raw)


def _is_new_eeglab(path: Path) -> bool:
    return path.suffix.lower() == ".set" and is_hdf5(path)


def electrode_points(path: Path) -> dict[str, Floats]:
    """Each channel's point on the head, where the file has them."""
    if _is_new_eeglab(path):
        return {}
    with parsing(path, "a recording"), warnings.catch_warnings(action="ignore"):
        return {channel["ch_name"]: channel["loc"][:3] for channel in _open_raw(path).info["chs"]}


def from_raw(raw: Any) -> Contents:
    if not isinstance(raw, mne.io.BaseRaw):
        raise InputError(f"sopor needs continuous signal, not MNE's {type(raw).__name__}; give a Raw")
    return _contents(raw, "MNE Raw", ["V"] * len(raw.ch_names), Path("MNE Raw"), int(raw.n_times))


def _open_eeglab(path: Path) -> mne.io.BaseRaw:
    check_tags(path)
    try:
        return mne.io.read_raw_eeglab(path)
    except TypeError as error:
        if "trials" in str(error):
            raise InputError(f"{path.name} is cut into epochs; give the continuous recording") from error
        raise


def _contents(raw: mne.io.BaseRaw, kind: str, units: Sequence[str], path: Path, n_times: int) -> Contents:
    sfreq, types = float(raw.info["sfreq"]), raw.get_channel_types()
    marks = [
        Annotation(float(each["onset"] - raw.first_time), float(each["duration"]), str(each["description"]))
        for each in raw.annotations
    ]
    # MNE's marks of the pauses in an NSx file begin one sample late.
    margin = int(type(raw).__name__ == "RawNSX")
    gaps = [
        (round(each.onset_s * sfreq) - margin, round((each.onset_s + each.duration_s) * sfreq), None)
        for each in marks
        if each.label == GAP_LABEL
    ]
    source = Blanked(
        _Samples(raw, [1e6 / (microvolts_per(unit) or 1e6) for unit in units], path), gaps, n_times
    )
    # `mne.create_info` makes every channel "misc" unless it is told the types.
    brain = _BRAIN_TYPES if _BRAIN_TYPES & set(types) else {"misc"}
    channels = [
        Channel(
            name.partition("\0")[0],
            source,
            row,
            sfreq,
            units[row] if types[row] not in ("misc", "stim") or units[row] != "V" else "",
            auxiliary=types[row] not in brain or name in raw.info["bads"],
        )
        for row, name in enumerate(raw.ch_names)
    ]
    date = raw.info["meas_date"]
    lost_s = sum(high - low for low, high, _ in gaps) / sfreq
    return Contents(
        kind,
        channels,
        annotations=[
            Annotation(each.onset_s, each.duration_s if each.duration_s * sfreq > 1.5 else 0.0, each.label)
            for each in marks
            if each.label != GAP_LABEL
        ],
        notes=[gaps_note(path.name, len(gaps), lost_s)] if gaps else [],
        start=date.replace(tzinfo=None) + timedelta(seconds=raw.first_time) if date else None,
    )


def _can_read(raw: mne.io.BaseRaw, at: int) -> bool:
    try:
        raw.get_data([0], at, at + 1, verbose="error")
    except (ValueError, RuntimeError, AssertionError, AttributeError, EOFError):
        return False
    return True
