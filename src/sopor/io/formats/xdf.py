"""XDF files of Lab Streaming Layer's recorder, through pyxdf: every regular stream, and the markers."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

from sopor.errors import InputError, import_extra
from sopor.io.contents import Calibrated, Channel, Contents
from sopor.io.formats.blocks import delayed
from sopor.io.formats.matrix import Matrix
from sopor.io.limits import check_unpacked
from sopor.io.timeline import find_timeline
from sopor.io.units import stream_unit
from sopor.recording import Annotation, may_be_brain

_MOST_MARKS = 100_000


class _Complaints(logging.Handler):
    """pyxdf logs the damage that it meets, and returns what it could read."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.any = False

    def emit(self, record: logging.LogRecord) -> None:
        self.any = True


def load(path: Path, sfreq: float | None) -> Contents:
    pyxdf = import_extra("pyxdf", extra="xdf", purpose="reading XDF files")
    check_unpacked(path.name, path.stat().st_size)
    logger, complaints = logging.getLogger("pyxdf"), _Complaints()
    logger.addHandler(complaints)
    try:
        # Its own smoothing of the stamps would spread a short gap over the whole stream.
        streams = [
            each for each in pyxdf.load_xdf(path, dejitter_timestamps=False)[0] if len(each["time_stamps"])
        ]
    finally:
        logger.removeHandler(complaints)
    contents = Contents("XDF", [], rate_origin="time stamps")
    if complaints.any or any("footer" not in each for each in streams):
        contents.notes.append(f"{path.name} is cut or damaged; it doesn't tell how much is lost")
    waves = [each for each in streams if _is_wave(each)]
    origin = min((each["time_stamps"][0] for each in waves), default=0.0)
    for stream in waves:
        try:
            contents.channels += _channels(stream, origin, path.name, contents.notes, alone=len(waves) == 1)
        except InputError as error:
            if len(waves) == 1:
                raise
            contents.notes.append(f"left out a stream: {error}")
    for stream in streams:
        if _is_wave(stream):
            continue
        if len(stream["time_stamps"]) > _MOST_MARKS:
            name = _field(stream["info"], "name")
            contents.notes.append(f"the stream {name!r} of {path.name} has no regular rate, and is not read")
            continue
        contents.annotations += [
            Annotation(float(time - origin), 0.0, " ".join(map(str, values)).strip())
            for time, values in zip(stream["time_stamps"], stream["time_series"], strict=True)
        ]
    return contents


def _is_wave(stream: dict[str, Any]) -> bool:
    info = stream["info"]
    return _field(info, "channel_format") != "string" and float(_field(info, "nominal_srate")) > 0


def _channels(
    stream: dict[str, Any], origin: float, file: str, notes: list[str], *, alone: bool
) -> list[Channel]:
    info, stamps, values = stream["info"], stream["time_stamps"], stream["time_series"]
    name, nominal = _field(info, "name"), float(_field(info, "nominal_srate"))
    where = file if alone else f"the stream {name!r} of {file}"
    timeline = find_timeline(stamps - stamps[0], name=where, sfreq=nominal, in_seconds=True, by_arrival=True)
    notes += timeline.notes
    if abs(timeline.sfreq / nominal - 1) > 0.02:
        notes.append(
            f"{where} states {nominal:g} Hz, and is read at the {timeline.sfreq:.5g} Hz of its stamps"
        )
    described = (_child(_child(info, "desc"), "channels").get("channel") or []) + [None] * values.shape[1]
    described = [each or {} for each in described[: values.shape[1]]]
    is_integer = values.dtype.kind in "iu"
    units = [
        stream_unit(_field(each, "unit"), _field(each, "scaling_factor"), is_integer) for each in described
    ]
    source = timeline.spread(Calibrated(Matrix.of(values), [gain for _, gain in units], [0.0] * len(units)))
    # Among several streams, one that says what it is and is no brain signal is not the default.
    kind = _field(info, "type")
    is_other = not may_be_brain(kind) or (
        not alone and kind.casefold() not in ("", "eeg", "ecog", "lfp", "exg")
    )
    channels = [
        Channel(
            _field(each, "label") or str(row),
            source,
            row,
            timeline.sfreq,
            units[row][0],
            is_other or not may_be_brain(_field(each, "type")),
        )
        for row, each in enumerate(described)
    ]
    channels = [each if alone else replace(each, name=f"{name} {each.name}") for each in channels]
    return [delayed(each, float(stamps[0] - origin)) for each in channels]


def _child(node: dict[str, Any], key: str) -> Any:
    return (node.get(key) or [None])[0] or {}


def _field(node: dict[str, Any], key: str) -> str:
    return str(_child(node, key) or "")
