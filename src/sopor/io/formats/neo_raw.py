"""What Neo reads: Spike2, Neuralynx, Intan, Open Ephys, Plexon and TDT.

Each reader is named here and Neo's cache stays off, because its choice by ending and its cache both unpickle.
"""

import logging
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sopor._types import Floats
from sopor.errors import InputError, import_extra
from sopor.io.contents import Channel, Contents, parsing
from sopor.io.folders import format_of
from sopor.io.formats.blocks import delayed, join_blocks
from sopor.recording import Annotation

_Reader = tuple[str, dict[str, Any]]
_NAMES = {"Tdt": "TDT", "OpenEphys": "Open Ephys", "OpenEphysBinary": "Open Ephys"}
_PLEXON_BITS_AT = 202
_OTHER_STREAMS = ("digital", "auxiliary", "supply", "stim")


class _File:
    """A reader that is opened at first use, and anew in a process that it is sent to."""

    def __init__(self, path: Path) -> None:
        self.path, self._raw = path, None

    def __getstate__(self) -> dict[str, Any]:
        return {"path": self.path, "_raw": None}

    @property
    def raw(self) -> Any:
        if self._raw is None:
            rawio = import_extra(
                "neo.rawio", extra="neo", purpose=f"reading {format_of(self.path).description}"
            )
            logging.getLogger("neo").setLevel(logging.ERROR)
            name, options = _reader(self.path)
            with warnings.catch_warnings(action="ignore"):
                raw = getattr(rawio, name)(**options)
                raw.parse_header()
            self._raw = raw
        return self._raw


class _Samples:
    """A stream within a segment, in the unit that each channel states."""

    def __init__(self, file: _File, segment: tuple[int, int], stream: int) -> None:
        self._file, self._segment, self._stream = file, segment, stream
        # Neo gives zeros for a Plexon file's whole last block if its last sample is asked for.
        n_times = int(file.raw.get_signal_size(*segment, stream)) - (file.path.suffix.lower() == ".plx")
        self.shape = (file.raw.signal_channels_count(stream), max(n_times, 0))

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        rows, order = np.unique(channels, return_inverse=True)
        if stop <= start:
            return np.empty((len(channels), 0))
        with parsing(self._file.path, "the file that was opened"):
            raw = self._file.raw
            stored = raw.get_analogsignal_chunk(*self._segment, start, stop, self._stream, rows)
            return raw.rescale_signal_raw_to_float(stored, "float64", self._stream, rows).T[order]


def load(path: Path, sfreq: float | None) -> Contents:
    file = _File(path)
    raw = file.raw
    segments = [(block, n) for block in range(raw.block_count()) for n in range(raw.segment_count(block))]
    contents = join_blocks([_segment(file, segment) for segment in segments], path.name)
    if contents.format == "Plexon":
        spike_bits, wave_bits = np.fromfile(path, np.uint8, 2, offset=_PLEXON_BITS_AT).tolist()
        if spike_bits != wave_bits:
            contents.notes.append(
                f"{path.name} has spikes of {spike_bits} bits and waves of {wave_bits}, and Neo may scale "
                "the waves by the former; check the amplitude"
            )
    return contents


def _reader(path: Path) -> _Reader:
    kind, suffix = format_of(path).description, path.suffix.lower()
    folder = path if path.is_dir() else path.parent
    if "Spike2" in kind:
        return "Spike2RawIO", {"filename": str(path), "try_signal_grouping": False}
    if "Intan" in kind:
        return "IntanRawIO", {"filename": str(path)}
    if "Plexon" in kind:
        return "PlexonRawIO", {"filename": str(path), "progress_bar": False}
    if "TDT" in kind:
        index = path if suffix == ".tsq" else next(folder.glob("*.tsq"))
        return "TdtRawIO", {"dirname": str(index)}
    if "Neuralynx" in kind:
        files = sorted(folder.iterdir()) if path.is_dir() else [path]
        names = [
            each.name for each in files if each.suffix.lower() in (".ncs", ".nev") and _has_records(each)
        ]
        # Neo refuses a file with gaps unless it is told which of them begin a new segment.
        return "NeuralynxRawIO", {"dirname": str(folder), "include_filenames": names, "gap_tolerance_ms": 1.0}
    if old := next(folder.rglob("*.continuous"), None):
        return "OpenEphysRawIO", {"dirname": str(old.parent)}
    for header in folder.rglob("structure.oebin"):
        if not re.search(r"/experiment\d+/recording\d+$", header.parent.as_posix()):
            raise InputError(
                f"Neo needs the folders as Open Ephys names them; move the content of {header.parent.name} "
                "to experiment1/recording1"
            )
    return "OpenEphysBinaryRawIO", {"dirname": str(folder)}


def _unit(format_name: str, channel: Any) -> str:
    """Neo scales Plexon's counts to millivolts, and leaves TDT's values as stored, but states neither."""
    if format_name == "TDT":
        return "V" if np.dtype(channel["dtype"]).kind == "f" else "counts"
    return str(channel["units"]) or ("mV" if format_name == "Plexon" else "")


def _has_records(path: Path) -> bool:
    """Neuralynx writes a header of 16 KiB also for channels that are off."""
    return path.stat().st_size > 2**14


def _segment(file: _File, segment: tuple[int, int]) -> tuple[float, Contents]:
    raw = file.raw
    streams = raw.header["signal_streams"]
    starts = [float(raw.get_signal_t_start(*segment, stream)) for stream in range(len(streams))]
    start_s = min(starts, default=0.0)
    format_name = type(raw).__name__.removesuffix("RawIO")
    contents = Contents(_NAMES.get(format_name, format_name), [])
    for number, stream in enumerate(streams):
        samples = _Samples(file, segment, number)
        described = raw.header["signal_channels"][raw.header["signal_channels"]["stream_id"] == stream["id"]]
        auxiliary = any(word in stream["name"].casefold() for word in _OTHER_STREAMS)
        for row, each in enumerate(described if samples.shape[1] else ()):
            sfreq = round(float(each["sampling_rate"]), 6)
            channel = Channel(str(each["name"]), samples, row, sfreq, _unit(contents.format, each), auxiliary)
            contents.channels.append(delayed(channel, starts[number] - start_s))
    for number, kind in enumerate(raw.header["event_channels"]):
        stamps, _, labels = raw.get_event_timestamps(*segment, number)
        times = raw.rescale_event_timestamp(stamps, "float64", number) - start_s
        texts = [""] * len(times) if labels is None else [str(label).strip() for label in labels]
        contents.annotations += [
            Annotation(
                time, 0.0, text if len(text) > 1 and not text.isdigit() else f"{kind['name']} {text}".strip()
            )
            for time, text in zip(times.tolist(), texts, strict=True)
        ]
    return start_s, contents
