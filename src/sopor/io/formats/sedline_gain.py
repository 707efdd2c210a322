"""Changes of a Sedline's gain. It is reported to follow the display's scale, marked by a flat stretch."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from sopor._types import Floats
from sopor.io.contents import Channel, Contents, Gathered, Run, Spliced, stretches_where
from sopor.io.units import microvolts_per
from sopor.recording import SampleSource

_RATIOS = sorted({a / b for a, b in permutations((5, 10, 25, 50), 2)})
_SHORTEST_FLAT_S, _LONGEST_FLAT_S = 0.25, 10.0
_COMPARED_S, _FEWEST_S = 20, 5
_SLACK = 1.35
_TYPICAL_UV = 12.0


def with_one_gain(contents: Contents, name: str, joints: Sequence[int] = ()) -> Contents:
    """The fastest channels with each step of their gain undone, and a note for each.

    `joints` are the samples at which files meet, where the gain may change as well.
    """
    sfreq = max(each.sfreq or 0.0 for each in contents.channels)
    channels = [each for each in contents.channels if each.sfreq == sfreq]
    source = Gathered(channels, [microvolts_per(each.unit) or 1.0 for each in channels])
    flats = stretches_where(source, _is_flat, round(_SHORTEST_FLAT_S * sfreq))
    marks = [(low, high) for low, high in flats if high - low <= _LONGEST_FLAT_S * sfreq]
    edges, gains, amplitudes, notes = [0], [1.0], [], []
    for low, high in sorted([*marks, *((at, at) for at in joints)]):
        width = round(_COMPARED_S * sfreq)
        before = _spread(source, max(low - width, edges[-1]), low, sfreq)
        after = _spread(source, high, min(high + width, source.shape[1]), sfreq)
        if ratio := _step(before, after):
            amplitudes.append(np.median(before[0]) * gains[-1])
            edges.append(high)
            gains.append(gains[-1] / ratio)
            notes.append(
                f"the gain of {name} seems to change at {low / sfreq:.0f} s, by a factor of {ratio:g}"
            )
    if not notes:
        return contents
    # The file doesn't tell which gain is the true one. The one that gives the likeliest amplitude stands.
    true = min(gains, key=lambda gain: abs(np.log(np.median(amplitudes) / gain / _TYPICAL_UV)))
    kept_s = edges[gains.index(true)] / sfreq
    notes[-1] += f"; all is scaled to match the part from {kept_s:.0f} s, so check its amplitude"
    lengths = np.diff([*edges, source.shape[1]]).tolist()
    runs = [
        Run(Gathered(channels, [gain / true] * len(channels)), at, length, at)
        for at, length, gain in zip(edges, lengths, gains, strict=True)
    ]
    joined, rows = Spliced(runs), iter(range(len(channels)))

    def leveled(channel: Channel) -> Channel:
        return replace(channel, source=joined, row=next(rows)) if channel.sfreq == sfreq else channel

    return replace(contents, channels=list(map(leveled, contents.channels)), notes=[*contents.notes, *notes])


def _is_flat(samples: Floats) -> np.ndarray:
    steps = np.diff(samples, prepend=samples[:, :1])
    return (steps == 0).any(axis=0) & ~(np.abs(steps) > 0).any(axis=0)


def _spread(source: SampleSource, start: int, stop: int, sfreq: float) -> Floats:
    """For each second that isn't flat, the SD of all channels and of their steps, shaped (2, n)."""
    width = round(sfreq)
    count = max(stop - start, 0) // width
    samples = source.read(range(source.shape[0]), start, start + count * width)
    seconds = samples.reshape(len(samples), count, width)
    spread = np.sqrt([np.nansum(each.var(axis=2), axis=0) for each in (seconds, np.diff(seconds))])
    return spread[:, (spread > 0).all(axis=0)]


def _step(before: Floats, after: Floats) -> float | None:
    """The ratio of two display scales, if it explains the change of slow and fast activity alike."""
    if min(before.shape[1], after.shape[1]) < _FEWEST_S:
        return None
    found = np.log(np.median(after, axis=1) / np.median(before, axis=1))
    ratio = min(_RATIOS, key=lambda each: abs(np.log(each) - found.mean()))
    small, large = (after, before) if ratio < 1 else (before, after)
    # Bursts and suppression differ from second to second, and a gain doesn't.
    apart = np.quantile(small[1], 0.8) < np.quantile(large[1], 0.2)
    return ratio if apart and np.abs(found - np.log(ratio)).max() < np.log(_SLACK) else None
