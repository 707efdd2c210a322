"""Which of a file's channels are read: the default, those asked for, and bipolar derivations."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from sopor._types import Floats
from sopor.errors import InputError, first_few
from sopor.io.arguments import listed
from sopor.io.contents import Channel, Gathered
from sopor.io.units import microvolts_per
from sopor.recording import best_channel, find_channel, may_be_brain
from sopor.recording.channels import name_words, names_brain, names_eeg_or_forehead

Channels = str | int | Sequence[str | int] | None

_SLOWEST_EEG_HZ = 30
_REFERENCE = re.compile(r"(?<=[\dzZ])\s*-\s*(.+)")
_DASH = re.compile(r"(?<=.)[-–−](?=.)")


class _Difference:
    """One channel minus another, in the unit of the first."""

    def __init__(self, first: Channel, second: Channel) -> None:
        gain = (microvolts_per(second.unit) or 1.0) / (microvolts_per(first.unit) or 1.0)
        self._both = Gathered([first, second], [1.0, gain])
        self.shape = (1, self._both.shape[1])

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        first, second = self._both.read([0, 1], start, stop)
        return np.tile(first - second, (len(channels), 1))


def default_channels(channels: Sequence[Channel]) -> list[Channel]:
    """The channel that is likeliest to be the EEG, with all that share its rate, in the file's order."""
    auxiliary = {each.name for each in channels if each.auxiliary}
    # Where names don't tell, the rate that most channels share is the EEG's, and trends are slower.
    shares = Counter(each.sfreq for each in channels if each.sfreq and may_be_brain(each.name, auxiliary))
    likely = sorted(_fast(channels) or channels, key=lambda each: -shares[each.sfreq or 0])
    name = best_channel([each.name for each in likely], auxiliary)
    if not may_be_brain(name, auxiliary):
        raise InputError(
            f"the only signal, {name!r}, doesn't look like EEG; if it is, name it with --channel"
        )
    default = next(each for each in channels if each.name == name)
    return [each for each in channels if _clock(each) == _clock(default)]


def unsure_of_default(channels: Sequence[Channel], default: str, name: str) -> list[str]:
    """A note if several channels could be the EEG, and the default's name doesn't say that it is."""
    rivals = [each.name for each in _fast(channels) if may_be_brain(each.name) and not each.auxiliary]
    if len(rivals) < 2 or names_eeg_or_forehead(default):
        return []
    if not names_brain(default):
        return [
            f"several channels of {name} could be the EEG ({first_few(rivals, 4)}) and no name tells; "
            f"the default is {default!r}, so check it or choose with --channel"
        ]
    if names_brain(rivals[0]):
        return []
    return [
        f"the default channel of {name} is {default!r}, since the name of {rivals[0]!r} doesn't say that it "
        "is EEG; if it is, choose it with --channel"
    ]


def asked_channels(channels: Sequence[Channel], wanted: str | int | Sequence[str | int]) -> list[Channel]:
    """The channels that are asked for, in that order. `A-B` is A minus B, unless a channel has that name."""
    several = listed_channels(wanted)
    if not several:
        raise InputError("the list of channels is empty; name one, or leave it out for the default")
    return _of_one_rate([_channel(channels, each) for each in several])


def listed_channels(wanted: Channels) -> list[Any]:
    return listed("channel", wanted, str | Integral, "a name, a number or a list of them")


def _channel(channels: Sequence[Channel], wanted: str | int) -> Channel:
    names, text = [each.name for each in channels], str(wanted).strip()
    try:
        found = channels[find_channel(names, wanted, [each.variable for each in channels])]
    except InputError:
        if derived := _derived(channels, text):
            return derived
        raise
    # Names match by their words in any order, but a derivation has a sign.
    words = name_words(text)
    own = [word for word in name_words(found.name) if word in words]
    if own == words or not _DASH.search(text):
        return found
    if len(words) == 2 and own == words[::-1] and _REFERENCE.search(found.name):
        return replace(found, name=text, source=Gathered([found], [-1.0]), row=0)
    return _derived(channels, text) or found


def _derived(channels: Sequence[Channel], text: str) -> Channel | None:
    """Names may hold dashes themselves, as in Fp1-Ref, so each dash is tried as the minus sign."""
    names = [each.name for each in channels]
    for dash in _DASH.finditer(text):
        first, second = (_electrode(names, part) for part in (text[: dash.start()], text[dash.end() :]))
        if first is not None and second is not None:
            return _derivation(text, channels[first], channels[second])
    return None


def _electrode(names: Sequence[str], text: str) -> int | None:
    """The channel with this name, or the one recorded from this electrode; not one referenced to it."""
    if text.strip() in names:
        return names.index(text.strip())
    try:
        return find_channel([_REFERENCE.sub("", name) for name in names], text)
    except InputError:
        return None


def _derivation(text: str, first: Channel, second: Channel) -> Channel:
    if first is second:
        raise InputError(f"{text!r} subtracts {first.name!r} from itself; name two channels")
    _of_one_rate([first, second])
    found = [_REFERENCE.search(each.name) for each in (first, second)]
    references = {match[1].casefold() for match in found if match}
    if len(references) > 1 and not (first.name in text and second.name in text):
        raise InputError(
            f"{text!r} can't be derived, since {first.name!r} and {second.name!r} have different references; "
            "choose one of them, or two that share a reference"
        )
    unit = first.unit or ("uV" if microvolts_per(second.unit) else "")
    auxiliary = first.auxiliary or second.auxiliary
    return Channel(text, _Difference(first, second), 0, first.sfreq, unit, auxiliary, step=first.step)


def _of_one_rate(channels: list[Channel]) -> list[Channel]:
    if len(set(map(_clock, channels))) > 1:
        rates = ", ".join(
            f"{each.name} at {each.sfreq:g} Hz"
            if each.sfreq
            else f"{each.name} with {each.source.shape[1]:,} samples"
            for each in channels
        )
        raise InputError(f"choose one or more channels that share a rate, not [{rates}]")
    return channels


def _clock(channel: Channel) -> tuple[float | None, int]:
    """Where no rate is stated, only channels of one length can be taken to share one."""
    return channel.sfreq, 0 if channel.sfreq else channel.source.shape[1]


def _fast(channels: Sequence[Channel]) -> list[Channel]:
    return [each for each in channels if (each.sfreq or math.inf) >= _SLOWEST_EEG_HZ]
