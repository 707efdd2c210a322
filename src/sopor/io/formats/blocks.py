"""Recordings that were stopped and started again: their blocks, joined on one clock."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from sopor.io.contents import Channel, Contents, Gathered, Run, Spliced
from sopor.io.limits import check_extent
from sopor.io.timeline import gaps_note
from sopor.io.units import microvolts_per

# This gap keeps windows from spanning a pause whose length is not known.
_UNKNOWN_PAUSE_S = 1.0
_OVERLAP_S = 0.01


def delayed(channel: Channel, delay_s: float) -> Channel:
    """A channel that begins `delay_s` after its recording."""
    at = round(delay_s * (channel.sfreq or 0))
    if at <= 0:
        return channel
    return replace(channel, source=Spliced([Run(channel.source, 0, channel.source.shape[1], at)]))


def join_blocks(blocks: Sequence[tuple[float | None, Contents]], name: str) -> Contents:
    """Each block comes with its start in seconds on any common clock, or None. Channels match by name."""
    blocks = [(onset_s, block) for onset_s, block in blocks if block.channels] or blocks[:1]
    if len(blocks) == 1:
        return blocks[0][1]
    joined = replace(blocks[0][1], channels=[], annotations=[], notes=[])
    parts: dict[tuple[str, int, float], list[tuple[float, Channel]]] = {}
    origin_s, end_s, gaps, unknown = blocks[0][0], 0.0, [], 0
    for number, (onset_s, block) in enumerate(blocks):
        at_s = 0.0 if onset_s is None or origin_s is None else onset_s - origin_s
        if number and at_s < end_s - _OVERLAP_S:
            at_s, unknown = end_s + _UNKNOWN_PAUSE_S, unknown + 1
        elif (at_s - end_s) * max(each.sfreq or 1.0 for each in block.channels) > 1:
            gaps.append(at_s - end_s)
        else:
            at_s = end_s
        seen: Counter[str] = Counter()
        for each in block.channels:
            seen[each.name] += 1
            parts.setdefault((each.name, seen[each.name], each.sfreq or 1.0), []).append((at_s, each))
        joined.annotations += [replace(each, onset_s=each.onset_s + at_s) for each in block.annotations]
        joined.notes += block.notes
        end_s = at_s + max(each.source.shape[1] / (each.sfreq or 1.0) for each in block.channels)
        check_extent(name, duration_s=end_s)
    joined.channels = [_joined(pieces, sfreq) for (_, _, sfreq), pieces in parts.items()]
    if gaps:
        joined.notes.append(gaps_note(name, len(gaps), sum(gaps)))
    if unknown:
        joined.notes.append(
            f"{name} doesn't tell how long {unknown} of its pauses were, so each is a gap of 1 s"
        )
    if len({key[:2] for key in parts}) < len(parts):
        joined.notes.append(
            f"the rate changes between the blocks of {name}, so each rate has channels of its own; "
            "`sopor info` lists them for --channel"
        )
    return joined


def _joined(pieces: Sequence[tuple[float, Channel]], sfreq: float) -> Channel:
    first = pieces[0][1]
    runs = []
    for at_s, each in pieces:
        gain = (microvolts_per(each.unit) or 1.0) / (microvolts_per(first.unit) or 1.0)
        runs.append(Run(Gathered([each], [gain]), 0, each.source.shape[1], round(at_s * sfreq)))
    return replace(first, source=Spliced(runs), row=0, auxiliary=all(each.auxiliary for _, each in pieces))
