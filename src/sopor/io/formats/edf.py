"""EDF, EDF+ and BDF (Kemp and Olivan 2003).

edfio parses the header. The data records are fetched here, a block at a time, because edfio loads a BDF
file whole, keeps every page of an EDF file that it has touched, and doesn't place the records of EDF+D.
"""

import contextlib
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import accumulate, compress
from pathlib import Path

import edfio
import numpy as np

from sopor._types import Floats
from sopor.errors import InputError
from sopor.io.contents import GAP_LABEL, Blanked, Channel, Contents, parsing
from sopor.io.limits import check_extent, span_text
from sopor.io.timeline import Timeline, gaps_note
from sopor.recording import Annotation, SampleSource

SIMULATED_MARK = "sopor-simulated"
"""In the header's recording field of a simulated file."""

_BLOCK_BYTES = 2**23
_ONSET = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?")
_ANNOTATION_LIST = re.compile(_ONSET.pattern + rb"\x14([^\x00]*)")


@dataclass(frozen=True)
class _Records:
    """Where the data records lie in the file."""

    path: Path
    offset: int
    size: int
    count: int
    sample_bytes: int

    def blocks(self, first: int, stop: int) -> Iterator[np.ndarray]:
        """Bytes, shaped (n_records, size)."""
        at_once = max(_BLOCK_BYTES // self.size, 1)
        with parsing(self.path, "the file that was opened"):
            for low in range(first, stop, at_once):
                # A map of its own for each block reads only the pages in use, and gives them back.
                shape = (min(at_once, stop - low), self.size)
                yield np.asarray(np.memmap(self.path, np.uint8, "r", self.offset + low * self.size, shape))


@dataclass(frozen=True)
class _Signal:
    """One signal's bytes within a record, and its calibration."""

    columns: slice
    gain: float
    zero: float


class _Samples:
    """The signals that have `per_record` samples in each record."""

    def __init__(self, records: _Records, per_record: int, signals: Sequence[_Signal]) -> None:
        self._records, self._per_record, self._signals = records, per_record, signals
        self.shape = (len(signals), records.count * per_record)

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        first, last = start // self._per_record, math.ceil(stop / self._per_record)
        out = np.empty((len(channels), (last - first) * self._per_record))
        done = 0
        for block in self._records.blocks(first, last):
            width = len(block) * self._per_record
            for row, channel in zip(out, channels, strict=True):
                signal = self._signals[channel]
                digital = _integers(
                    np.ascontiguousarray(block[:, signal.columns]), self._records.sample_bytes
                )
                physical = np.multiply(digital, signal.gain, out=row[done : done + width])
                physical += signal.zero
            done += width
        return out[:, start - first * self._per_record : stop - first * self._per_record]


def load(path: Path, sfreq: float | None) -> Contents:
    fixed, header = _read_header(path)
    kind = "BDF" if isinstance(header, edfio.Bdf) else "EDF"
    counts = [signal.samples_per_data_record for signal in header.signals]
    columns, is_text = _columns(header)
    record_s = header.data_record_duration
    if all(is_text):
        raise InputError(
            f"{path.name} holds annotations only; give the file that has the EEG, and this one as labels, "
            "--events or --reference"
        )
    if min(counts) < 0 or not _has_length(fixed):
        raise ValueError("records without a length")

    records, notes = _find_records(path, fixed, columns[-1].stop, record_s)
    onsets, annotations, start = _timing(fixed, header, records)
    variant = header.reserved[3:5] if header.reserved[3:5] in ("+C", "+D") else ""
    edges, starts_s = _runs(path.name, onsets, record_s, max(counts), discontinuous=variant == "+D")
    if len(starts_s) > 1:
        notes.append(gaps_note(path.name, len(starts_s) - 1, starts_s[-1] - edges[-2] * record_s))

    fillers = [each for each in annotations if each.label.partition(":")[0] == GAP_LABEL]
    rows = [row for row, count in enumerate(counts) if count and not is_text[row]]
    channels = {}
    for count in {counts[row] for row in rows}:
        group, rate = [row for row in rows if counts[row] == count], round(count / record_s, 9)
        signals = [_calibrate(header.signals[row], columns[row]) for row in group]
        timeline = Timeline(rate, edges * count, np.round(starts_s * rate).astype(np.int64))
        source = timeline.spread(_Samples(records, count, signals))
        source = _without_fillers(source, fillers, [header.signals[row].label for row in group], rate, count)
        for place, row in enumerate(group):
            channels[row] = _channel(header.signals[row], source, place, rate)
    uncalibrated = [channels[row].name for row in rows if not _has_ranges(header.signals[row])]
    if uncalibrated:
        notes.append(f"{path.name} has no valid range for {', '.join(uncalibrated)}; read as stored counts")
    return Contents(
        kind + variant,
        [channels[row] for row in rows],
        annotations=[each for each in annotations if each.label.partition(":")[0] != GAP_LABEL],
        notes=notes,
        start=start,
        simulated=SIMULATED_MARK in header.local_recording_identification,
    )


def read_annotations(path: Path, start: datetime | None) -> list[Annotation]:
    """A file's annotations, in seconds from `start` where both that and the file's own start are known."""
    from sopor.io.tables.cells import EPOCH
    from sopor.io.tables.timing import since_start

    fixed, header = _read_header(path)
    records, _ = _find_records(path, fixed, _columns(header)[0][-1].stop, header.data_record_duration)
    _, annotations, own_start = _timing(fixed, header, records)
    shift = 0.0
    if start and own_start:
        shift = float(since_start(np.array([(own_start - EPOCH).total_seconds()]), start, path.name)[0])
    marks = [
        Annotation(each.onset_s + shift, each.duration_s, each.label)
        for each in annotations
        if each.label.partition(":")[0] != GAP_LABEL
    ]
    if not marks:
        raise InputError(f"{path.name} holds no annotations; give a table of labels")
    return marks


def _columns(header: edfio.Edf | edfio.Bdf) -> tuple[list[slice], list[bool]]:
    """Each signal's bytes within a record, and whether they are annotations."""
    sample_bytes = 3 if isinstance(header, edfio.Bdf) else 2
    sizes = [signal.samples_per_data_record * sample_bytes for signal in header.signals]
    columns = [slice(end - size, end) for end, size in zip(accumulate(sizes), sizes, strict=True)]
    return columns, [signal.label.endswith("DF-Annotations") for signal in header.signals]


def _timing(
    fixed: bytes, header: edfio.Edf | edfio.Bdf, records: _Records
) -> tuple[Floats, list[Annotation], datetime | None]:
    """When each record begins and the annotations, from the first sample, and that sample's time."""
    onsets, annotations = _read_annotations(records, list(compress(*_columns(header))))
    origin = float(onsets[0]) if np.isfinite(onsets[0]) else 0.0
    annotations = [Annotation(each.onset_s - origin, each.duration_s, each.label) for each in annotations]
    start = _start(fixed)
    return onsets - origin, annotations, start + timedelta(seconds=origin) if start else None


def _read_header(path: Path) -> tuple[bytes, edfio.Edf | edfio.Bdf]:
    with path.open("rb") as file:
        fixed = file.read(256).replace(b"\0", b" ")
        # Recorders fill the version field in many ways, so the header's own arithmetic identifies it.
        if not fixed.startswith(b"\xffBIOSEMI"):
            fixed = b"0       " + fixed[8:]
        if int(fixed[252:256]) < 1:
            raise ValueError("no EDF header")
        n_signals = int(fixed[252:256])
        check_extent(path.name, n_channels=n_signals)
        rest = file.read(256 * n_signals).replace(b"\0", b" ")
    if len(rest) < 256 * n_signals or int(fixed[184:192]) != 256 + len(rest):
        raise ValueError("the header's length is not the one that it states")
    # Under another label edfio lists the annotation signals too, which the layout of a record needs.
    rest = rest.replace(b"DF Annotations", b"DF-Annotations")
    numbers = slice(104 * n_signals, 136 * n_signals)
    rest = rest[: numbers.start] + rest[numbers].replace(b",", b".") + rest[numbers.stop :]
    parse = edfio.read_bdf if fixed.startswith(b"\xff") else edfio.read_edf
    # edfio divides by the length of a record, which is 0 in a file of annotations.
    plain = (
        fixed[:244]
        + (fixed[244:252].replace(b",", b".") if _has_length(fixed) else b"1".ljust(8))
        + fixed[252:]
    )
    with warnings.catch_warnings(action="ignore"):
        return fixed, parse(plain + rest, header_encoding="latin-1")


def _has_length(fixed: bytes) -> bool:
    return float(fixed[244:252].replace(b",", b".")) > 0


def _find_records(path: Path, fixed: bytes, size: int, record_s: float) -> tuple[_Records, list[str]]:
    offset, claimed = int(fixed[184:192]), int(fixed[236:244])
    whole, spare = divmod(path.stat().st_size - offset, size)
    has, claims = span_text(whole * record_s), span_text(claimed * record_s)
    if not whole:
        raise InputError(
            f"{path.name} is cut before the end of its first data record; copy or export it again"
        )
    check_extent(f"the header of {path.name}", duration_s=max(claimed, whole) * record_s)
    notes = []
    if claimed > whole:
        lost = span_text((claimed - whole) * record_s)
        notes.append(f"{path.name} is cut: it holds {has} of the {claims} in its header, so {lost} are lost")
    elif claimed < whole:
        stated = f"states only {claims}" if claimed > 0 else "has no length, as after a crash"
        lost = f"; a last, cut record of under {span_text(record_s)} is lost" if spare else ""
        notes.append(f"the header of {path.name} {stated}; read the {has} that the file holds{lost}")
    elif spare:
        notes.append(f"{path.name} ends in a cut record; under {span_text(record_s)} is lost")
    return _Records(path, offset, size, whole, 3 if fixed.startswith(b"\xff") else 2), notes


def _read_annotations(records: _Records, columns: Sequence[slice]) -> tuple[Floats, list[Annotation]]:
    """When each record begins (NaN if it doesn't say), and the annotations."""
    onsets = np.full(records.count, np.nan)
    annotations: list[Annotation] = []
    done = 0
    for block in records.blocks(0, records.count if columns else 0):
        for column in columns:
            raw, width = block[:, column].tobytes(), column.stop - column.start
            for match in _ANNOTATION_LIST.finditer(raw):
                record, place = divmod(match.start(), width)
                if column is columns[0] and not place:
                    onsets[done + record] = float(match[1])
                annotations += _annotations(float(match[1]), float(match[2] or 0), match[3].split(b"\x14"))
        done += len(block)
    return onsets, annotations


def _annotations(onset_s: float, duration_s: float, texts: Sequence[bytes]) -> Iterator[Annotation]:
    """Nihon Kohden omits the zero byte between lists, so a time after the empty text begins a new one."""
    run_on = not texts[0]
    for text, following in zip(texts, [*texts[1:], b""], strict=True):
        if run_on and following and (time := _ONSET.fullmatch(text)):
            onset_s, duration_s = float(time[1]), float(time[2] or 0)
        elif text:
            yield Annotation(onset_s, duration_s, _text(text))


def _runs(
    name: str, onsets: Floats, record_s: float, most_samples: int, *, discontinuous: bool
) -> tuple[np.ndarray, Floats]:
    """The records that begin an unbroken run (then the record count), and the times at which they do."""
    late = np.diff(onsets) - record_s
    # Some recorders round the onsets, or mark a file with pauses as continuous.
    tolerance = record_s / most_samples / 2 if discontinuous else record_s / 2
    if not np.all(late > -record_s / 2):
        if discontinuous:
            raise InputError(f"the record times in {name} are missing or run backward; export it again")
        return np.array([0, len(onsets)]), np.zeros(1)
    firsts = np.concatenate([[0], np.flatnonzero(late > tolerance) + 1])
    starts_s = np.nan_to_num(onsets[firsts])
    check_extent(name, duration_s=starts_s[-1])
    return np.append(firsts, len(onsets)), starts_s


def _without_fillers(
    source: SampleSource, fillers: Sequence[Annotation], labels: list[str], sfreq: float, per_record: int
) -> SampleSource:
    """Samples that fill a gap become NaN, and those that fill up the last record are left off."""
    gaps, n_times = [], source.shape[1]
    for filler in fillers:
        low, high = round(filler.onset_s * sfreq), round((filler.onset_s + filler.duration_s) * sfreq)
        label = filler.label.partition(":")[2]
        if not label and source.shape[1] - per_record < low < source.shape[1] <= high:
            n_times = low
        elif not label or label in labels:
            gaps.append((low, high, labels.index(label) if label else None))
    return Blanked(source, gaps, n_times)


def _has_ranges(signal: edfio.EdfSignal | edfio.BdfSignal) -> bool:
    span = signal.physical_max - signal.physical_min
    return math.isfinite(span) and span != 0 and signal.digital_max != signal.digital_min


def _calibrate(signal: edfio.EdfSignal | edfio.BdfSignal, columns: slice) -> _Signal:
    if not _has_ranges(signal):
        return _Signal(columns, 1.0, 0.0)
    gain = (signal.physical_max - signal.physical_min) / (signal.digital_max - signal.digital_min)
    return _Signal(columns, gain, signal.physical_min - gain * signal.digital_min)


def _channel(
    signal: edfio.EdfSignal | edfio.BdfSignal, source: SampleSource, row: int, sfreq: float
) -> Channel:
    # Japanese recorders write the micro sign in Shift JIS.
    unit = _text(signal.physical_dimension.encode("latin-1").replace(b"\x83\xca", b"u"))
    name = _text(signal.label.encode("latin-1"))
    return Channel(name, source, row, sfreq, unit if _has_ranges(signal) else "")


def _integers(raw: np.ndarray, sample_bytes: int) -> np.ndarray:
    if sample_bytes == 2:
        return raw.view("<i2").ravel()
    padded = np.zeros((raw.size // 3, 4), np.uint8)
    padded[:, 1:] = raw.reshape(-1, 3)
    return padded.view("<i4").ravel() >> 8


def _text(raw: bytes) -> str:
    try:
        return raw.decode().strip()
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace").strip()


def _start(fixed: bytes) -> datetime | None:
    with contextlib.suppress(ValueError):
        day, month, year, hour, minute, second = (
            int(fixed[at : at + 2]) for at in (168, 171, 174, 176, 179, 182)
        )
        start = datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)
        # Anonymizers leave the earliest time that the format can hold.
        return None if start == datetime(1985, 1, 1) else start
    return None
