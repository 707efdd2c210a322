"""VitalDB's .vital files: the EEG, the monitor's trends and the drugs."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from sopor.errors import InputError, warn_each
from sopor.io.contents import Channel, Contents, Run, Spliced
from sopor.io.formats.matrix import Matrix
from sopor.io.formats.vital_packets import NUMBER, TEXT, WAVE, Track, VitalFile, read_packets
from sopor.io.limits import check_extent, span_text
from sopor.io.tables.cells import EPOCH
from sopor.io.timeline import gaps_note
from sopor.io.units import microvolts_per
from sopor.recording import Annotation, Reference

_MONITOR_TRENDS = {
    "BIS": ("BIS", "index"),
    "SR": ("BIS suppression ratio", "suppression"),
    "SQI": ("BIS signal quality", "other"),
}
_OTHER_INDEX = re.compile(r"(EEG_)?BIS|PSI")
_DRUG = re.compile(r"\w+_CE|(PPF|RFTN)\d*_RATE|MAC")
# A block of samples is stamped when it arrives, so stamps this close to its predecessor's end mean no gap.
_JITTER_S = 0.1


def load(path: Path, sfreq: float | None) -> Contents:
    vital = read_packets(path, lambda track: _is_eeg(track) or _is_events(track) or bool(_trend(track)))
    notes = _check(vital, path)
    eeg: dict[tuple[str, float], list[Track]] = {}
    for track in vital.tracks:
        if _is_eeg(track) and any(track.lengths()):
            eeg.setdefault((track.full_name, track.sfreq), []).append(track)
    if not eeg:
        others = dict.fromkeys(
            each.full_name for each in vital.tracks if each.kind == WAVE and not _is_eeg(each)
        )
        held = f"its waves are {', '.join(others)}" if others else "it has no waves"
        raise InputError(
            f"{path.name} has no EEG track with samples ({held}); give a file with one, such as BIS/EEG1_WAV"
            + "".join(f"; {note}" for note in notes)
        )
    if len({name for name, _ in eeg}) < len(eeg):
        notes.append(
            f"the EEG of {path.name} changes its rate, so each rate has channels of its own; "
            "`sopor info` lists them for --channel"
        )
    keys = sorted(eeg, key=lambda key: key[0])
    waves = [_wave(eeg[key], vital.start) for key in keys]
    if gaps := waves[0].gaps():
        notes.append(gaps_note(path.name, len(gaps), sum(gaps) / keys[0][1]))
    return Contents(
        "VitalDB",
        [Channel(key[0], wave, 0, key[1], eeg[key][0].unit) for key, wave in zip(keys, waves, strict=True)],
        annotations=[
            Annotation(time - vital.start, 0.0, text)
            for track in filter(_is_events, vital.tracks)
            for time, text in zip(track.times, track.texts(), strict=True)
        ],
        references=_references(vital, vital.start),
        notes=notes,
        start=_local_start(vital),
    )


def read_trends(path: Path, start: datetime | None) -> dict[str, Reference]:
    """The BIS and drug tracks, from `start` or else from the start of the file."""
    vital = read_packets(path, lambda track: bool(_trend(track)))
    warn_each(_check(vital, path))
    references = _references(
        vital, vital.start + ((start - _local_start(vital)).total_seconds() if start else 0)
    )
    if not references:
        raise InputError(f"{path.name} has no BIS or drug track; give a file with one, such as BIS/BIS")
    return references


def _is_eeg(track: Track) -> bool:
    return track.kind == WAVE and track.sfreq > 0 and "EEG" in track.name.upper()


def _is_events(track: Track) -> bool:
    return track.kind == TEXT and track.full_name == "EVENT"


def _trend(track: Track) -> tuple[str, str] | None:
    """The name and the kind of a track as a reference, if it is one."""
    if track.kind != NUMBER:
        return None
    if track.device.upper().startswith("BIS") and track.name in _MONITOR_TRENDS:
        return _MONITOR_TRENDS[track.name]
    if _OTHER_INDEX.fullmatch(track.name):
        return track.full_name, "index"
    return (track.full_name, "drug") if _DRUG.fullmatch(track.name) else None


def _check(vital: VitalFile, path: Path) -> list[str]:
    """Refuse a file without values or of an impossible length, and say what a cut one has lost."""
    ends = [(_is_eeg(track), _end(track)) for track in vital.tracks if track.times]
    if not np.isfinite(vital.start) or not (ends or vital.whole):
        raise InputError(
            f"{path.name} is cut before its first values, or holds none; copy or export it again"
        )
    check_extent(path.name, duration_s=max((end for _, end in ends), default=vital.start) - vital.start)
    if vital.whole:
        return []
    last = max(ends)[1]
    lost = (
        f"at least {span_text(vital.end - last)} are lost"
        if vital.end - last > 1
        else "it doesn't tell how much is lost"
    )
    return [f"{path.name} is cut or damaged: it is whole for {span_text(last - vital.start)}, and {lost}"]


def _end(track: Track) -> float:
    lengths_s = np.divide(track.lengths(), track.sfreq) if _is_eeg(track) else 0
    return float(np.max(np.add(track.times, lengths_s)))


def _local_start(vital: VitalFile) -> datetime:
    return EPOCH + timedelta(seconds=vital.start, minutes=-vital.bias_min)


def _wave(tracks: Sequence[Track], start_s: float) -> Spliced:
    """A wave at its own rate, from each of its declarations, in the unit of the first."""
    sfreq, unit = tracks[0].sfreq, tracks[0].unit
    runs: list[Run] = []
    for track in tracks:
        samples = Matrix.of(
            track.samples() * ((microvolts_per(track.unit) or 1) / (microvolts_per(unit) or 1))
        )
        first = 0
        for time, length in zip(track.times, track.lengths(), strict=True):
            at = round((time - start_s) * sfreq)
            if first and abs(at - runs[-1].at - runs[-1].length) < _JITTER_S * sfreq:
                runs[-1] = Run(samples, runs[-1].first, runs[-1].length + length, runs[-1].at)
            else:
                runs.append(Run(samples, first, length, at))
            first += length
    return Spliced(runs)


def _references(vital: VitalFile, start_s: float) -> dict[str, Reference]:
    declared: dict[tuple[str, str], list[Track]] = {}
    for track in vital.tracks:
        if track.times and (trend := _trend(track)):
            declared.setdefault(trend, []).append(track)
    references = {}
    for (name, kind), tracks in declared.items():
        time_s = np.concatenate([each.times for each in tracks]) - start_s
        order = np.argsort(time_s, kind="stable")
        values = np.concatenate([each.numbers() for each in tracks])[order]
        values[~((values >= 0) & (values <= (4e9 if kind == "drug" else 100)))] = np.nan
        if not np.isnan(values).all():
            references[name] = Reference(time_s[order], values, kind, tracks[0].unit)
    index, quality = references.get("BIS"), references.get("BIS signal quality")
    if index and quality:
        # Without a signal the monitor sends BIS 0, which would read as the deepest anesthesia.
        blind = (index.values == 0) & (np.interp(index.time_s, quality.time_s, quality.values) < 15)
        references["BIS"] = replace(index, values=np.where(blind, np.nan, index.values))
    return dict(sorted(references.items(), key=lambda item: item[1].kind != "index"))
