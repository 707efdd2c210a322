"""What the values of a series show it to be, where its name doesn't."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sopor._types import Floats
from sopor.io.contents import Channel, Gathered
from sopor.recording import BRAIN_SIGNAL

_DERIVED = re.compile(
    r"(?<![a-z])(delta|theta|alpha|beta|gamma|pow|power|rms|envelope|quality|packets?|package)(?![a-z])"
)
_WINDOWS, _WIDTH = 6, 1024
_FEWEST = 64


def without_lookalikes(channels: Sequence[Channel], *, flat_too: bool) -> list[Channel]:
    """The channels, with counters, flags, slow figures and band powers marked as auxiliary.

    Counters always are. The others, and with `flat_too` constants, are unless nothing else would be left.
    """
    marked, doubtful = [], []
    for channel, values in zip(channels, _probes(channels), strict=True):
        name = channel.name.casefold()
        marked.append(replace(channel, auxiliary=channel.auxiliary or _counts(values)))
        flat = not np.fmin.reduce(values, axis=None) < np.fmax.reduce(values, axis=None)
        slow = not flat and _is_slow(values)
        named = bool(BRAIN_SIGNAL.search(name))
        doubtful.append(bool(_DERIVED.search(name)) or (not named and (slow or (flat and flat_too))))
    if all(each.auxiliary or doubt for each, doubt in zip(marked, doubtful, strict=True)):
        return marked
    return [
        replace(each, auxiliary=True) if doubt else each for each, doubt in zip(marked, doubtful, strict=True)
    ]


def _probes(channels: Sequence[Channel]) -> list[Floats]:
    """For each channel, windows spread over it, shaped (n_windows, width)."""
    found: dict[int, Floats] = {}
    for n_times in {each.source.shape[1] for each in channels}:
        rows = [row for row, each in enumerate(channels) if each.source.shape[1] == n_times]
        source = Gathered([channels[row] for row in rows], [1.0] * len(rows))
        width = n_times if n_times <= _WINDOWS * _WIDTH else _WIDTH
        starts = np.unique(np.linspace(0, n_times - width, _WINDOWS).astype(int))
        windows = [source.read(range(len(rows)), start, start + width) for start in starts]
        found |= dict(zip(rows, np.stack(windows, axis=1), strict=True))
    return [found[row] for row in range(len(channels))]


def _counts(values: Floats) -> bool:
    """True for values that rise and at most wrap around. A signal falls about as often as it rises."""
    with np.errstate(over="ignore"):
        steps = np.diff(values)
    rises, falls = np.sum(steps > 0), np.sum(steps < 0)
    whole = not np.any(values % 1 > 0)
    return bool(rises >= _FEWEST and falls <= rises / (6 if whole else 100))


def _is_slow(values: Floats) -> bool:
    """True for flags, and for figures that are repeated between their updates."""
    known = values[np.isfinite(values)]
    return known.size >= _FEWEST and (len(np.unique(known)) <= 3 or np.mean(known[1:] != known[:-1]) < 0.1)
