"""VitalDB .vital files, through the package vitaldb: the EEG, the monitor's trends and the drugs."""

import contextlib
import gzip
import io
import re
import struct
import tempfile
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from sopor._types import Floats
from sopor.errors import InputError, import_extra, warn_each
from sopor.io.contents import Channel, Contents, Run, Spliced
from sopor.io.formats.arrays import Matrix
from sopor.io.limits import check_extent, span_text, unzip
from sopor.io.tables.cells import EPOCH
from sopor.recording import Annotation, Reference

_WAVE, _NUMBER = 1, 2
_TRACK_PACKET, _RECORD_PACKET = 0, 1
_MONITOR_TRENDS = {
    "BIS": ("BIS", "index"),
    "SR": ("BIS suppression ratio", "suppression"),
    "SQI": ("BIS signal quality", "other"),
}
_EEG = re.compile(r".*EEG.*", re.IGNORECASE)
_OTHER_INDEX = re.compile(r"(EEG_)?BIS|PSI")
_DRUG = re.compile(r"\w+_CE|(PPF|RFTN)\d*_RATE|MAC")
# A block of samples is stamped when it arrives, so stamps this close to its predecessor's end mean no gap.
_JITTER_S = 0.1


def load(path: Path, sfreq: float | None) -> Contents:
    vital, notes = _open(path)
    waves = {
        name: track
        for name, track in vital.trks.items()
        if track.type == _WAVE and track.recs and track.srate > 0
    }
    eeg = {name: track for name, track in waves.items() if _EEG.fullmatch(track.name)}
    if not eeg:
        held = f"its waves are {', '.join(waves)}" if waves else "it has no waves"
        raise InputError(
            f"{path.name} has no EEG track with samples ({held}); give a file with one, such as BIS/EEG1_WAV"
            + "".join(f"; {note}" for note in notes)
        )
    events = [record for name, track in vital.trks.items() if name == "EVENT" for record in track.recs]
    return Contents(
        "VitalDB",
        [_channel(name, track, vital.dtstart) for name, track in sorted(eeg.items())],
        annotations=[Annotation(each["dt"] - vital.dtstart, 0.0, str(each["val"])) for each in events],
        references=_references(vital, vital.dtstart),
        notes=notes,
        start=_local_start(vital),
    )


def read_trends(path: Path, start: datetime | None) -> dict[str, Reference]:
    """The BIS and drug tracks, from `start` or else from the start of the file."""
    vital, notes = _open(path)
    warn_each(notes)
    references = _references(
        vital, vital.dtstart + ((start - _local_start(vital)).total_seconds() if start else 0)
    )
    if not references:
        raise InputError(f"{path.name} has no BIS or drug track; give a file with one, such as BIS/BIS")
    return references


def _open(path: Path) -> tuple[Any, list[str]]:
    vitaldb = import_extra("vitaldb", extra="vital", purpose="reading .vital files")
    data, whole = unzip(path)
    if not data.startswith(b"VITA"):
        raise ValueError("no .vital header")
    mended = _mend(data, vitaldb.utils.FMT_TYPE_LEN)
    printed = io.StringIO()
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(printed):
        if mended is not None or not whole:
            path_to_read = Path(folder, "mended.vital")
            path_to_read.write_bytes(gzip.compress(mended or data, compresslevel=0))
        else:
            path_to_read = path
        # Given a number or a URL, vitaldb would download; an absolute path is neither.
        vital = vitaldb.VitalFile(str(path_to_read.absolute()))
    # vitaldb prints its errors, and returns what it had read until then.
    damaged = not whole or mended is not None or bool(printed.getvalue())
    ends = {name: _end_s(track) for name, track in vital.trks.items() if track.recs}
    if not ends:
        raise InputError(
            f"{path.name} is cut before its first values, or holds none; copy or export it again"
        )
    check_extent(path.name, duration_s=max(ends.values()) - vital.dtstart)
    if not damaged:
        return vital, []
    last = min((end for name, end in ends.items() if _EEG.fullmatch(name)), default=max(ends.values()))
    lost = (
        f"at least {span_text(vital.dtend - last)} are lost"
        if vital.dtend - last > 1
        else "it doesn't tell how much is lost"
    )
    return vital, [
        f"{path.name} is cut or damaged: it is whole for {span_text(last - vital.dtstart)}, and {lost}"
    ]


def _mend(data: bytes, formats: dict[int, tuple[str, int]]) -> bytes | None:
    """The content up to its last whole sample, or None if it ends with a whole packet.

    vitaldb saves each wave as one packet, and would drop all of a wave whose end is missing.
    """
    at = 10 + struct.unpack_from("<H", data, 8)[0]
    sample_bytes = {}
    while at + 5 <= len(data):
        kind, length = struct.unpack_from("<BL", data, at)
        if at + 5 + length > len(data):
            break
        if kind == _TRACK_PACKET and length >= 4:
            track, track_type, form = struct.unpack_from("<HBB", data, at + 5)
            if track_type == _WAVE and form in formats:
                sample_bytes[track] = formats[form][1]
        at += 5 + length
    if at == len(data):
        return None
    if len(data) > at + 21 and data[at] == _RECORD_PACKET:
        info_bytes, _, track = struct.unpack_from("<HdH", data, at + 5)
        first = at + 7 + info_bytes + 4
        if track in sample_bytes and (count := (len(data) - first) // sample_bytes[track]) > 0:
            body = (
                data[at + 5 : first - 4]
                + struct.pack("<L", count)
                + data[first : first + count * sample_bytes[track]]
            )
            return data[:at] + struct.pack("<BL", _RECORD_PACKET, len(body)) + body
    return data[:at]


def _end_s(track: Any) -> float:
    last = max(track.recs, key=lambda record: record["dt"])
    return last["dt"] + (len(last["val"]) / track.srate if track.type == _WAVE and track.srate > 0 else 0)


def _local_start(vital: Any) -> datetime:
    return EPOCH + timedelta(seconds=vital.dtstart, minutes=-vital.dgmt)


def _channel(name: str, track: Any, start_s: float) -> Channel:
    """A wave at its own rate. vitaldb's own export resamples without a filter, and turns jitter into gaps."""
    records = sorted(track.recs, key=lambda record: record["dt"])
    samples = Matrix.of(_physical(track, np.concatenate([record["val"] for record in records])))
    runs: list[Run] = []
    first = 0
    for record in records:
        at, length = round((record["dt"] - start_s) * track.srate), len(record["val"])
        if runs and abs(at - runs[-1].at - runs[-1].length) < _JITTER_S * track.srate:
            last = runs.pop()
            runs.append(Run(samples, last.first, last.length + length, last.at))
        else:
            runs.append(Run(samples, first, length, at))
        first += length
    return Channel(name, Spliced(runs), 0, float(track.srate), track.unit)


def _physical(track: Any, stored: np.ndarray) -> Floats:
    if stored.dtype.kind == "f":
        with np.errstate(invalid="ignore"):
            return np.where(np.abs(stored) < 4e9, stored, np.nan).astype(float)
    # In whole-number waves, the value furthest from zero stands for a gap.
    limits = np.iinfo(stored.dtype)
    return np.where(stored == (limits.min or limits.max), np.nan, stored * float(track.gain) + track.offset)


def _references(vital: Any, start_s: float) -> dict[str, Reference]:
    references = {}
    for name, track in vital.trks.items():
        if track.type != _NUMBER or not track.recs:
            continue
        if track.dname.upper().startswith("BIS") and track.name in _MONITOR_TRENDS:
            name, kind = _MONITOR_TRENDS[track.name]
        elif _OTHER_INDEX.fullmatch(track.name):
            kind = "index"
        elif _DRUG.fullmatch(track.name):
            kind = "drug"
        else:
            continue
        time_s, values = np.array(sorted((each["dt"] - start_s, each["val"]) for each in track.recs)).T
        values[~((values >= 0) & (values <= (4e9 if kind == "drug" else 100)))] = np.nan
        if not np.isnan(values).all():
            references[name] = Reference(time_s, values, kind, track.unit)
    index, quality = references.get("BIS"), references.get("BIS signal quality")
    if index and quality:
        # Without a signal the monitor sends BIS 0, which would read as the deepest anesthesia.
        index.values[(index.values == 0) & (np.interp(index.time_s, quality.time_s, quality.values) < 15)] = (
            np.nan
        )
    return dict(sorted(references.items(), key=lambda item: item[1].kind != "index"))
