"""From a path, an array or an MNE Raw to a Recording: choose the channels, settle the rate and the unit."""

import dataclasses
import math
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sopor._settings import check_sfreq
from sopor._types import Floats
from sopor.errors import InputError, warn_each
from sopor.io.arguments import check_reading
from sopor.io.choosing import Channels as Channels
from sopor.io.choosing import asked_channels, default_channels, unsure_of_default
from sopor.io.contents import Channel, Contents, Gathered, parsing
from sopor.io.folders import existing_path, format_of
from sopor.io.limits import check_extent
from sopor.io.timeline import RATE_TOLERANCE
from sopor.io.units import check_amplitude, chosen_gain, is_other_quantity, microvolts_per
from sopor.recording import (
    Recording,
    UnitSource,
    best_channel,
    may_be_brain,
    remembering,
    variables_of,
    with_variables,
)

_SHORTEST_S = 2
_MOST_CHECKED = 8
_FEWEST_OF_A_CAP = 32


class _Rows:
    """A Recording as a source of samples."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self.shape = (len(recording.ch_names), recording.n_times)

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        return self._recording.pick(channels).get_data(start, stop)


def read(
    path: str | os.PathLike[str],
    *,
    sfreq: float | None = None,
    channel: Channels = None,
    unit: str | None = None,
    scale: float | None = None,
) -> Recording:
    """Read a recording from a file or a recorder's folder.

    Samples stay in the file until they are used, where the format allows. Amplitudes that can't be
    microvolts are refused.

    Args:
        path: The file, or a folder such as Sedline's.
        sfreq: The rate in hertz, for files that don't state it. One that contradicts the file is refused.
        channel: A name, a number from 0, a bipolar derivation such as "Fp1-Fp2", or a list of these. By
            default, all that share the default channel's rate.
        unit: "uV", "mV" or "V". It replaces the unit that the file states, so nothing is converted twice.
        scale: Microvolts per stored value, for converter counts. It also replaces the file's unit.

    Returns:
        The channels in microvolts, with NaN for gaps. The reader's warnings are in its `notes`.
    """
    check_reading(sfreq, unit, scale)
    path = existing_path(path)
    contents = load(path, sfreq)
    # A cap or a grid is read for all its channels, and each of them is brain signal.
    many = len(contents.channels) >= _FEWEST_OF_A_CAP
    recording = assemble(
        contents, path.name, sfreq=sfreq, channel=channel, unit=unit, scale=scale, all_channels=many
    )
    check_amplitude(recording, alone=False)
    return recording


def as_recording(
    source: Any,
    *,
    sfreq: float | None = None,
    channel: Channels = None,
    unit: str | None = None,
    scale: float | None = None,
    all_channels: bool = False,
) -> Recording:
    """A Recording, path, MNE Raw or array as a Recording that is fit to analyze.

    The options are those of `read`. Arrays are (n_times,) or have time along their longer axis. Beyond
    `read`'s checks, this refuses under 2 s of signal. `all_channels` is for a caller that uses them all, so
    that the default channel doesn't matter.
    """
    check_reading(sfreq, unit, scale)
    if isinstance(source, Recording):
        if chosen_gain(unit, scale) not in (None, 1):
            raise InputError("a Recording is in microvolts already; give unit or scale to sopor.read instead")
        _settle_rate(source.sfreq, sfreq, source.name, "sfreq")
        recording = source if channel is None else _picked(source, channel)
    else:
        contents, name = _contents_of(source, sfreq)
        recording = assemble(
            contents, name, sfreq=sfreq, channel=channel, unit=unit, scale=scale, all_channels=all_channels
        )
    recording = remembering(recording)
    _check_length(recording)
    if channel is None or all_channels:
        check_amplitude(recording, alone=not all_channels)
    else:
        # The first of the channels that are named gives the trend, and a dead one among the others is no bar.
        for row in range(min(len(recording.ch_names), _MOST_CHECKED)):
            check_amplitude(recording, row, alone=row == 0)
    return recording


def load(path: Path, sfreq: float | None) -> Contents:
    """What a file holds, with no choice made yet."""
    check_sfreq(sfreq, "--sfreq")
    found = format_of(path)
    reader = found.reader()
    with parsing(path, found.description):
        return reader.load(path, sfreq)


def assemble(
    contents: Contents,
    name: str,
    *,
    sfreq: float | None,
    channel: Channels,
    unit: str | None,
    scale: float | None,
    all_channels: bool = False,
) -> Recording:
    """Apply the user's options to what a reader found, and give its warnings."""
    gain = chosen_gain(unit, scale)
    channels = named_channels(contents, name)
    chosen = default_channels(channels) if channel is None else asked_channels(channels, channel)
    auxiliary = {each.name for each in [*channels, *chosen] if each.auxiliary}
    brain = {each.name: each for each in chosen if may_be_brain(each.name, auxiliary)}
    main = brain[best_channel(list(brain))] if brain else chosen[0]
    notes = (
        [] if brain else [f"channel {main.name!r} doesn't look like EEG by its name or unit; check --channel"]
    )
    if channel is None and not all_channels:
        notes += unsure_of_default(channels, main.name, name)
    rate = _settle_rate(main.sfreq, sfreq, name, contents.rate_origin)

    stated = microvolts_per(main.unit)
    if stated and unit is None and scale == 1:
        # In a cohort's scale column, 1 stands for no change.
        gain = None
    unit_source: UnitSource = "user" if gain else "file" if stated else "assumed"
    if gain and stated and gain != stated:
        notes.append(f"{name} states {main.unit}; read instead at {gain:g} µV a stored value, as asked")
    if not gain and not stated and main.unit and not main.auxiliary:
        notes.append(f"{name} states the unit {main.unit!r}, taken as µV; if wrong, give --unit or --scale")
    is_per_count = gain is not None and gain == scale
    gains = [
        gain / (each.step if is_per_count else 1) if gain else microvolts_per(each.unit) or 1.0
        for each in chosen
    ]
    source = Gathered(chosen, gains)
    if not source.shape[1]:
        raise InputError(f"{name} holds no samples; export it again")
    check_extent(name, sfreq=rate, duration_s=source.shape[1] / rate)

    notes = warn_each([*contents.notes, *notes])
    recording = Recording(
        source,
        rate,
        [each.name for each in chosen],
        annotations=sorted(contents.annotations, key=lambda annotation: annotation.onset_s),
        references=contents.references,
        name=name,
        simulated=contents.simulated,
        notes=notes,
        auxiliary=auxiliary,
        start=contents.start,
        unit_source=unit_source,
    )
    return with_variables(recording, {each.name: each.variable for each in chosen})


def named_channels(contents: Contents, name: str) -> list[Channel]:
    """The channels, each with a name of its own."""
    if not contents.channels:
        raise InputError(f"{name} holds no signal; give the file that has the EEG")
    check_extent(name, n_channels=len(contents.channels))
    seen: Counter[str] = Counter()
    channels = []
    for number, channel in enumerate(contents.channels):
        label = channel.name.strip() or str(number)
        seen[label] += 1
        label += f" #{seen[label]}" * (seen[label] > 1)
        auxiliary = channel.auxiliary or is_other_quantity(channel.unit)
        channels.append(dataclasses.replace(channel, name=label, auxiliary=auxiliary))
    return channels


def _contents_of(source: Any, sfreq: float | None) -> tuple[Contents, str]:
    if isinstance(source, str | os.PathLike):
        path = existing_path(source)
        return load(path, sfreq), path.name
    check_sfreq(sfreq, "--sfreq")
    if hasattr(source, "info") and hasattr(source, "get_data"):
        from sopor.io.formats.mne_raw import from_raw

        return from_raw(source), "MNE Raw"
    if hasattr(source, "columns"):
        from sopor.io.formats.text import from_frame

        if contents := from_frame(source, sfreq):
            return contents, "DataFrame"
    if not isinstance(source, Sequence) and not (hasattr(source, "__array__") and np.ndim(source)):
        raise InputError(
            "source must be a Recording, a path, an MNE Raw or an array of microvolts, "
            f"not {type(source).__name__}"
        )
    from sopor.io.formats.arrays import from_array

    return from_array(source, sfreq), "array"


def _picked(recording: Recording, wanted: str | int | Sequence[str | int]) -> Recording:
    rows = _Rows(recording)
    channels = [
        Channel(name, rows, row, recording.sfreq, "uV", name in recording.auxiliary, variable)
        for row, (name, variable) in enumerate(zip(recording.ch_names, variables_of(recording), strict=True))
    ]
    chosen = asked_channels(channels, wanted)
    if all(each.source is rows for each in chosen):
        return recording.pick([each.row for each in chosen])
    return Recording(
        Gathered(chosen, [1.0] * len(chosen)),
        recording.sfreq,
        [each.name for each in chosen],
        annotations=recording.annotations,
        references=recording.references,
        name=recording.name,
        simulated=recording.simulated,
        notes=recording.notes,
        auxiliary={each.name for each in chosen if each.auxiliary},
        start=recording.start,
        unit_source=recording.unit_source,
    )


def _settle_rate(stated: float | None, given: float | None, name: str, origin: str) -> float:
    if stated is None:
        if given is None:
            raise InputError(
                f"{name} doesn't state its sampling rate; give it with --sfreq (sfreq= in Python)"
            )
        return given
    if given is not None and not math.isclose(given, stated, rel_tol=RATE_TOLERANCE):
        raise InputError(
            f"--sfreq {given:g} contradicts the {stated:g} Hz that {name} gives by its {origin}; "
            "leave --sfreq out, or mend the file"
        )
    return stated


def _check_length(recording: Recording) -> None:
    needed, found = _SHORTEST_S * recording.sfreq, 0
    for piece in recording.pieces(2**14):
        found += int(np.isfinite(piece).any(axis=0).sum())
        if found >= math.floor(needed):
            return
    raise InputError(
        f"{recording.name} holds {found / recording.sfreq:.3g} s of signal at {recording.sfreq:g} Hz and at "
        f"least {_SHORTEST_S} s are needed; give a longer recording, or check the rate and the channel"
    )
