"""The packets of a .vital file, as "Vital File Format.md" of vitaldb/vitalutils describes them."""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from sopor._types import Floats
from sopor.errors import InputError
from sopor.io.limits import check_unpacked

WAVE, NUMBER, TEXT = 1, 2, 5
_TRACK, _RECORD, _COMMAND, _DEVICE = 0, 1, 6, 9
_RESET_EVENTS = 6
_DTYPES = dict(enumerate(map(np.dtype, ("<f4", "<f8", "i1", "u1", "<i2", "<u2", "<i4", "<u4")), 1))
# Every packet's kind and length, then a record's length of information, its time and its track.
_HEAD = struct.Struct("<BLHdH")
_BLOCK_BYTES = 2**20


@dataclass
class Track:
    """One declaration of a track. A device that is connected again declares its tracks anew."""

    device: str
    name: str
    kind: int
    dtype: np.dtype
    unit: str
    sfreq: float
    gain: float
    offset: float
    times: list[float] = field(default_factory=list)
    records: list[bytearray] = field(default_factory=list)

    @property
    def full_name(self) -> str:
        return f"{self.device}/{self.name}" if self.device else self.name

    def lengths(self) -> list[int]:
        """The samples in each record of a wave. The last record of a cut file has fewer than it states."""
        size = self.dtype.itemsize
        return [
            min(int.from_bytes(each[:4], "little"), max(len(each) - 4, 0) // size) for each in self.records
        ]

    def samples(self) -> Floats:
        """The records of a wave end to end, in its unit."""
        parts = (
            each[4 : 4 + n * self.dtype.itemsize]
            for each, n in zip(self.records, self.lengths(), strict=True)
        )
        stored = np.frombuffer(b"".join(parts), self.dtype)
        if stored.dtype.kind == "f":
            with np.errstate(invalid="ignore"):
                return np.where(np.abs(stored) < 4e9, stored, np.nan).astype(float)
        # In whole-number waves, the value furthest from zero stands for a gap.
        limits = np.iinfo(stored.dtype)
        return np.where(stored == (limits.min or limits.max), np.nan, stored * self.gain + self.offset)

    def numbers(self) -> Floats:
        size = self.dtype.itemsize
        with np.errstate(invalid="ignore"):
            return np.frombuffer(
                b"".join(each[:size].ljust(size, b"\xff") for each in self.records), self.dtype
            ).astype(float)

    def texts(self) -> list[str]:
        return [_Fields(each[4:]).text() for each in self.records]


@dataclass
class VitalFile:
    """Times are seconds since 1970 in UTC, which is `bias_min` minutes ahead of the local clock."""

    bias_min: int
    start: float
    end: float
    tracks: list[Track] = field(default_factory=list)
    whole: bool = True


class _Fields:
    """The fields of a packet in turn. Older files leave off the last ones, which then are 0 or empty."""

    def __init__(self, body: bytes | bytearray) -> None:
        self._body, self._at = body, 0

    def number(self, code: str) -> float:
        at, self._at = self._at, self._at + struct.calcsize(f"<{code}")
        return struct.unpack_from(f"<{code}", self._body, at)[0] if self._at <= len(self._body) else 0

    def text(self) -> str:
        length = int(self.number("L"))
        self._at += length
        return self._body[self._at - length : self._at].decode(errors="replace")


class _Parser:
    def __init__(self, file: VitalFile, wanted: Callable[[Track], bool]) -> None:
        self._file, self._wanted = file, wanted
        self._devices: dict[int, str] = {}
        self._kept: dict[int, Track] = {}

    def take(self, data: bytearray) -> int:
        """Parse the packets in `data`. Returns where the next begins, perhaps past its end."""
        at, size, start = 0, len(data), self._file.start
        head, kept, last = _HEAD.unpack_from, self._kept, size - _HEAD.size
        # A case has millions of records and most are skipped, so this loop does as little as it can.
        while at <= last:
            kind, length, info, time, number = head(data, at)
            end = at + 5 + length
            if kind == _RECORD:
                if time < start and time > 0 and length >= 12:
                    start = time
                if number in kept and length >= 12:
                    if end > size:
                        break
                    kept[number].times.append(time)
                    kept[number].records.append(data[at + 7 + info : end])
            elif kind in (_TRACK, _DEVICE, _COMMAND):
                if end > size:
                    break
                self._declare(kind, _Fields(data[at + 5 : end]))
            at = end
        self._file.start = start
        return at

    def finish(self, rest: bytearray) -> bool:
        """Take what is left at the end, and tell whether it is whole packets."""
        size = len(rest)
        while len(rest) >= 5 and (end := 5 + int.from_bytes(rest[1:5], "little")) <= len(rest):
            self.take(rest[:end].ljust(_HEAD.size, b"\0") if rest[0] != _RECORD else rest[:end])
            rest = rest[end:]
        if size > _HEAD.size + 4 and len(rest) == size and rest[0] == _RECORD:
            # A packed file has each wave as one record, so what there is of it counts.
            _, _, info, time, number = _HEAD.unpack_from(rest)
            if (track := self._kept.get(number)) and track.kind == WAVE:
                track.times.append(time)
                track.records.append(rest[7 + info :])
        return not rest

    def _declare(self, kind: int, fields: _Fields) -> None:
        if kind == _DEVICE:
            number, model, name = int(fields.number("L")), fields.text(), fields.text()
            self._devices[number] = name or model
        elif kind == _TRACK:
            number, track_kind, form = (int(fields.number(code)) for code in "HBB")
            name, unit = fields.text(), fields.text()
            _, _, _, sfreq, gain, offset, _, device = (fields.number(code) for code in "ffLfddBL")
            dtype = _DTYPES.get(form, _DTYPES[1])
            track = Track(
                self._devices.get(int(device), ""), name, track_kind, dtype, unit, sfreq, gain, offset
            )
            self._kept.pop(number, None)
            if form in _DTYPES or track_kind == TEXT:
                self._file.tracks.append(track)
                if self._wanted(track):
                    self._kept[number] = track
        elif fields.number("B") == _RESET_EVENTS:
            for track in self._file.tracks:
                if track.full_name == "EVENT":
                    track.times, track.records = [], []


def read_packets(path: Path, wanted: Callable[[Track], bool]) -> VitalFile:
    """All tracks, with the records of those that are `wanted`. Raises ValueError for another kind of file."""
    blocks = _Unpacked(path)
    data, skip = bytearray(), 0
    file = parser = None
    for block in blocks:
        data += memoryview(block)[skip:]
        skip = max(skip - len(block), 0)
        if parser is None:
            if len(data) < (first := 10 + int.from_bytes(data[8:10], "little")):
                continue
            file = _header(data[:first])
            parser = _Parser(file, wanted)
            del data[:first]
        at = parser.take(data)
        skip += max(at - len(data), 0)
        del data[:at]
    if file is None or parser is None:
        raise ValueError("no .vital header")
    file.whole = parser.finish(data) and blocks.whole and not skip
    return file


def _header(data: bytearray) -> VitalFile:
    if not data.startswith(b"VITA"):
        raise ValueError("no .vital header")
    bias_min, _, _, start, end = map(_Fields(data[10:]).number, "hLLdd")
    return VitalFile(int(bias_min), start or math.inf, end)


class _Unpacked:
    """The content of a gzip file in blocks, in one pass. Afterward `whole` tells whether it had its end."""

    def __init__(self, path: Path) -> None:
        self._path, self.whole = path, False

    def __iter__(self) -> Iterator[bytes]:
        stream, total, packed = zlib.decompressobj(wbits=31), 0, b""
        with self._path.open("rb") as file:
            while packed := packed or file.read(_BLOCK_BYTES // 8):
                if stream.eof:
                    # Another member may follow, or zeros that pad the file.
                    if not (packed := packed.lstrip(b"\0")):
                        continue
                    stream = zlib.decompressobj(wbits=31)
                try:
                    block = stream.decompress(packed, _BLOCK_BYTES)
                except zlib.error as error:
                    if not total:
                        raise
                    raise InputError(
                        f"{self._path.name} is damaged, so its values can't be trusted; copy it again"
                    ) from error
                packed = stream.unused_data if stream.eof else stream.unconsumed_tail
                total += len(block)
                check_unpacked(self._path.name, total)
                yield block
        self.whole = stream.eof
        yield stream.flush()
