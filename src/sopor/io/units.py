"""Units to microvolts, and the check that amplitudes can be microvolts."""

import math
import re
from typing import NamedTuple

import numpy as np

from sopor._types import Floats
from sopor.errors import InputError, warn
from sopor.recording import Recording, may_be_brain, remembered

_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "μ": 1.0, "micro": 1.0, "n": 1e-3, "nano": 1e-3}
_MICROVOLTS = {
    prefix + volt: factor for prefix, factor in _PREFIXES.items() for volt in ("v", "volt", "volts")
}
_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}  # as MNE-LSL states units
_OTHER_QUANTITIES = re.compile(
    r"%|bpm|mm ?hg|cm ?h2o|kpa|deg|°|ohm|bool|l/|siemens|^(k?hz|g|kg|n|[mnp]a|t|m/s.*)$", re.IGNORECASE
)

# Bounds on the RMS of 2 s of signal, in microvolts. Amplifier noise alone is about 0.5, scalp EEG 3 to 100,
# and ECoG and LFP reach several hundred.
_IMPOSSIBLY_SMALL, _SMALL, _LARGE_FOR_SCALP, _LARGE, _IMPOSSIBLY_LARGE = 0.25, 0.8, 60.0, 800.0, 2500.0
_PROBES, _PROBE_S, _PROBED_CHANNELS = 48, 2.0, 8


class _Probe(NamedTuple):
    """Each window's RMS about its straight line. `middle` is the samples' median if all are whole numbers."""

    rms: Floats
    middle: float | None = None
    is_unsigned: bool = False


def microvolts_per(unit: str) -> float | None:
    """The microvolts in one of `unit`, or None if it is no voltage."""
    return _MICROVOLTS.get(unit.strip().casefold())


def stream_unit(unit: str, scaling_factor: str, is_integer: bool) -> tuple[str, float]:
    """The unit of an LSL channel, and how many of it one value is.

    Senders of counts state a `scaling_factor`. Others state it too, on floats that they have already scaled.
    """
    try:
        factor = float(scaling_factor) if is_integer else 1.0
    except ValueError:
        factor = 1.0
    return _POWERS_OF_TEN.get(unit, unit), factor if math.isfinite(factor) and factor else 1.0


def is_other_quantity(unit: str) -> bool:
    """True for the units of pressures, rates, shares and the like, which no brain signal has."""
    return bool(_OTHER_QUANTITIES.search(unit))


def chosen_gain(unit: str | None, scale: float | None) -> float | None:
    """The microvolts per stored value that the user asks for, if any."""
    if scale is not None and not (math.isfinite(scale) and scale > 0):
        raise InputError(f"--scale must be microvolts per count, above 0, not {scale:g}")
    if unit is None:
        return scale
    gain = microvolts_per(unit)
    if gain is None:
        raise InputError(f"unknown unit {unit!r}; choose from uV, mV, V, or give --scale for counts")
    if scale in (None, 1):
        return gain
    if gain != 1:
        raise InputError(f"--unit {unit} and --scale {scale:g} both set the unit; give one of them")
    return scale


def check_amplitude(recording: Recording, channel: int | None = None, *, alone: bool = True) -> None:
    """Refuse amplitudes that can't be microvolts, and warn of doubtful ones.

    It reads under 100 s of `channel`, or of the default one. Offsets and drift don't count, nor do gaps and
    flat stretches. Unless that channel is used `alone`, it is refused only if the others are as impossible.
    """
    several = len(recording.ch_names) > 1
    if channel is None:
        channel = recording.ch_names.index(recording.default_channel) if recording.brain_channels else 0
    used = recording.pick(channel)
    if several:
        used.name = f"channel {used.ch_names[0]!r} of {recording.name}"
    try:
        doubt = amplitude_doubt(used)
    except InputError as error:
        others = [
            row
            for row, name in enumerate(recording.ch_names)
            if row != channel and may_be_brain(name, recording.auxiliary)
        ]
        if not others or not _are_plausible(recording.pick(others)):
            raise
        doubt = f"{error}, or choose another with --channel"
        if alone:
            raise InputError(doubt) from None
    if doubt and doubt not in recording.notes:
        recording.notes.append(doubt)
        warn(doubt)


def typical_amplitude(recording: Recording) -> float:
    """The median RMS of 2 s of signal, in microvolts; NaN if none is found."""
    rms = remembered(recording, _probe).rms
    return float(np.median(rms)) if rms.size else math.nan


def amplitude_doubt(recording: Recording) -> str | None:
    """What is doubtful about the amplitudes, if anything. Raises InputError for impossible ones."""
    probe = remembered(recording, _probe)
    if not probe.rms.size:
        return None
    # Suppression can fill most of a case and so can artifacts, so each bound gets the benefit of the doubt.
    quiet, typical, loud = np.quantile(probe.rms, [0.2, 0.5, 0.8])
    found = f"{recording.name} has a typical amplitude of {typical:.3g} µV"
    if loud < _IMPOSSIBLY_SMALL:
        if recording.unit_source == "user":
            raise InputError(f"{found} as converted, too small for brain signal; check --unit or --scale")
        unit, word = ("V", "volts") if typical < 1e-3 else ("mV", "millivolts")
        fix = f"give --unit {unit}" if typical > 1e-7 else "give the microvolts per stored value with --scale"
        raise InputError(f"{found}, too small for brain signal; if the values are {word}, {fix}")
    if quiet > _IMPOSSIBLY_LARGE:
        if recording.unit_source == "user":
            raise InputError(f"{found} as converted, too large for brain signal; check --unit or --scale")
        raise InputError(
            f"{found}, too large for brain signal; give --unit uV if the file states a wrong unit, "
            "--scale 1e-6 if microvolts were scaled twice, or --scale UV_PER_COUNT for converter counts"
        )
    if loud < _SMALL:
        return f"{found}, which is hardly more than amplifier noise; if the values are mV, give --unit mV"
    if quiet > _LARGE:
        return f"{found}, which is very large for brain signal; check the unit (--unit, --scale)"
    return _counts_doubt(recording, probe, typical)


def _are_plausible(recording: Recording) -> bool:
    try:
        amplitude_doubt(recording)
    except InputError:
        return False
    return not math.isnan(typical_amplitude(recording))


def _counts_doubt(recording: Recording, probe: _Probe, typical: float) -> str | None:
    if (middle := probe.middle) is None:
        return None
    midscale = 2.0 ** round(math.log2(max(middle, 1)))
    unsigned = midscale >= 128 and abs(middle / midscale - 1) < 0.04 and probe.is_unsigned
    fix = "give the microvolts per count with --scale (1 if they are microvolts)"
    if unsigned:
        message = f"{recording.name} holds whole numbers around {midscale:.0f}, like converter counts; {fix}"
        if recording.unit_source != "user" and typical > _LARGE_FOR_SCALP / 2:
            raise InputError(message)
        return message
    if recording.unit_source == "assumed" and typical > _LARGE_FOR_SCALP:
        return (
            f"{recording.name} holds whole numbers with a typical amplitude of {typical:.0f}, taken as "
            f"microvolts; if they are converter counts, {fix}"
        )
    return None


def _probe(recording: Recording) -> _Probe:
    """Of windows spread over the recording."""
    names = recording.brain_channels or recording.ch_names
    width = min(round(_PROBE_S * recording.sfreq), recording.n_times)
    if not names or width < 8:
        return _Probe(np.empty(0))
    probed = recording.pick(names[:: math.ceil(len(names) / _PROBED_CHANNELS)])
    starts = np.linspace(0, recording.n_times - width, min(_PROBES, recording.n_times // width)).astype(int)
    samples, rms = [], []
    for start in starts:
        for row in probed.get_data(start, start + width):
            at = np.flatnonzero(np.isfinite(row))
            if at.size >= 8 and np.ptp(row[at]) > 0:
                # Clipping keeps the squares finite for the garbage of a damaged file.
                values, ramp = np.clip(row[at], -1e100, 1e100), at - at.mean()
                rms.append(np.std(values - ramp * (ramp * values).sum() / (ramp * ramp).sum()))
                samples.append(values)
    if not samples or np.any((joined := np.concatenate(samples)) != np.round(joined)):
        return _Probe(np.array(rms))
    return _Probe(np.array(rms), float(np.median(joined)), bool(joined.min() >= 0))
