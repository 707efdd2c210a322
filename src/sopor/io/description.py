"""What a file holds, in words: the text of `sopor info`. It names no patient and no date."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from sopor._output import one_line
from sopor.errors import InputError, warn
from sopor.io.contents import Channel
from sopor.io.folders import existing_path
from sopor.io.limits import span_text
from sopor.io.reading import assemble, load, named_channels
from sopor.io.units import check_amplitude, typical_amplitude
from sopor.recording import Annotation, Recording, Reference, may_be_brain

_MOST_LABELS = 12


def describe(
    path: str | os.PathLike[str],
    *,
    sfreq: float | None = None,
    channel: str | None = None,
    unit: str | None = None,
    scale: float | None = None,
) -> list[str]:
    """Lines that describe a recording. A missing rate and doubtful amplitudes are warnings here."""
    path = existing_path(path)
    if path.suffix.lower() == ".spa":
        from sopor.io.formats.bis import first_row_time
        from sopor.io.labels.references import read_reference

        trends = _trends(read_reference(path, start=first_row_time(path)))
        return _aligned({"file": [path.name], "format": ["BIS trends, for --reference"], "trends": trends})
    contents = load(path, sfreq)
    channels = named_channels(contents, path.name)
    rate_unknown = sfreq is None and channels[0].sfreq is None
    # A stand-in rate lets the channels and their amplitude be shown all the same.
    recording = assemble(
        contents, path.name, sfreq=128.0 if rate_unknown else sfreq, channel=channel, unit=unit, scale=scale
    )
    chosen = recording.pick(recording.default_channel)
    if rate_unknown:
        warn(f"{path.name} doesn't state its sampling rate; give it with --sfreq")
    try:
        check_amplitude(chosen)
    except InputError as error:
        warn(str(error))
    rate = f"{recording.sfreq:g} Hz" + (" (from --sfreq)" if channels[0].sfreq is None else "")
    length = f"{recording.n_times:,} samples"
    return _aligned(
        {
            "file": [path.name],
            "format": [contents.format + (", simulated" if recording.simulated else "")],
            "rate": ["not stated" if rate_unknown else rate],
            "duration": [
                length
                if rate_unknown
                else f"{span_text(recording.duration_s)} ({recording.duration_s:.6g} s, {length})"
            ],
            "channel": [
                f"{chosen.ch_names[0]} ({'as asked' if channel else 'the default'})",
                _amplitude(chosen),
            ],
            "channels": _channels(channels),
            "annotations": _annotations(recording.annotations),
            "trends": _trends(recording.references),
        }
    )


def _aligned(sections: Mapping[str, Sequence[str]]) -> list[str]:
    lines = [
        f"{'' if row else title:<12} {text}"
        for title, texts in sections.items()
        for row, text in enumerate(texts)
    ]
    return [one_line(line).rstrip() for line in lines]


def _amplitude(recording: Recording) -> str:
    rms = typical_amplitude(recording)
    origin = {
        "user": "unit as given",
        "file": "unit from the file",
        "assumed": "no unit stated, so µV is assumed",
    }
    return (
        "no signal found"
        if np.isnan(rms)
        else f"typically {rms:.3g} µV RMS ({origin[recording.unit_source]})"
    )


def _channels(channels: Sequence[Channel]) -> list[str]:
    """The channels by rate and unit, each with the number that --channel takes."""
    groups: dict[str, list[str]] = {}
    for number, each in enumerate(channels):
        brain = may_be_brain(each.name) and not each.auxiliary
        parts = [f"{each.sfreq:g} Hz" if each.sfreq else "", each.unit, "" if brain else "not EEG"]
        label = each.name if each.name.isdecimal() else f"{number}={each.name}"
        groups.setdefault(", ".join(filter(None, parts)), []).append(label)
    lines = [str(len(channels))]
    for traits, labels in groups.items():
        lines.append(f"{traits}:" if traits else "")
        for label in labels:
            if len(lines[-1]) + len(label) > 84:
                lines.append("")
            lines[-1] += f"  {label}"
    return lines


def _annotations(annotations: Sequence[Annotation]) -> list[str]:
    counts = Counter(each.label for each in annotations)
    lines = []
    for label in list(counts)[:_MOST_LABELS]:
        first = next(each for each in annotations if each.label == label)
        length = f" for {span_text(first.duration_s)}" if first.duration_s else ""
        again = f", and {counts[label] - 1} more" if counts[label] > 1 else ""
        lines.append(f"{label} (at {first.onset_s:.6g} s{length}{again})")
    return lines + ([f"and {len(counts) - _MOST_LABELS} other labels"] if len(counts) > _MOST_LABELS else [])


def _trends(references: Mapping[str, Reference]) -> list[str]:
    return [
        f"{name}: {np.isfinite(each.values).sum():,} values from {np.nanmin(each.values):.3g} to "
        f"{np.nanmax(each.values):.3g} {each.unit}"
        for name, each in references.items()
    ]
