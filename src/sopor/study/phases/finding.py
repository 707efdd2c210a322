"""The phases of a case: from events, from its annotations, or else from its index."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sopor._masks import true_runs
from sopor._types import Bools, Floats, Ints
from sopor.errors import InputError, first_few
from sopor.measures.index_scale import AWAKE_FROM, TARGET_RANGE
from sopor.recording import Annotation

WHOLE = "whole"
MOST_ANNOTATED = 100
"""Annotations with more different labels than this are a log, not phases."""

_SMOOTHING_S = 31
_LASTING_S, _CUT_SHORT_S = 120, 20
_LIGHT_FROM = 70
_INDEX_LAG_S = 30
_HOUSEKEEPING = re.compile(
    r"(\w+/)?(edge|boundary|new segment|impedance|controlbox|(start|end) of recording"
    r"|rec(ording)? (start|end)s?)(?![a-z]).*|segment(: .*| \d+)|/muse/.*|a1\+a2 (on|off)"
    r"|\+?[\d.]+\.\d{6}",  # the time stamps that Nihon Kohden's exports repeat as text
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Phase:
    """`stretches` are (onset_s, stop_s) in order, apart and within the recording; there may be none."""

    name: str
    source: str
    stretches: tuple[tuple[float, float], ...]

    @property
    def duration_s(self) -> float:
        return sum(stop - onset for onset, stop in self.stretches)

    def seconds(self, n_seconds: int) -> Bools:
        """For each row of a trend, whether the middle of its second lies in the phase."""
        inside = np.zeros(n_seconds, dtype=bool)
        for first, stop in np.ceil(np.array(self.stretches).reshape(-1, 2) - 0.5).astype(int).tolist():
            inside[first:stop] = True
        return inside


def phases_from_events(
    events: Sequence[Annotation], duration_s: float, source: str = "events"
) -> list[Phase]:
    """A stretch is a phase, and a point starts one that lasts until the next point. One name is one phase."""
    events = sorted((each for each in events if not each.is_bad), key=lambda each: each.onset_s)
    if not events:
        return []
    from sopor.io.labels.reading import common_spellings

    names = common_spellings(each.label.strip() for each in events)
    points = np.array([*(each.onset_s for each in events if not each.duration_s), np.inf])
    spans: dict[str, list[list[float]]] = {}
    for each in events:
        if (name := names[each.label.strip()]).casefold() == WHOLE:
            raise InputError(
                f"the phase {name!r} is always the whole recording; give that event another name"
            )
        following = points[np.searchsorted(points, each.onset_s, side="right")]
        onset = max(float(each.onset_s), 0.0)
        stop = float(min(each.onset_s + each.duration_s if each.duration_s else following, duration_s))
        own = spans.setdefault(name, [])
        if own and onset <= own[-1][1]:
            own[-1][1] = max(own[-1][1], stop)
        elif onset < stop:
            own.append([onset, stop])
    return [Phase(name, source, tuple((low, high) for low, high in own)) for name, own in spans.items()]


def phases_from_annotations(
    annotations: Sequence[Annotation], duration_s: float
) -> tuple[list[Phase], list[str]]:
    """The phases that a recording's own annotations give, and notes. A recorder's own marks give none."""
    marks = [
        each
        for each in annotations
        if not each.is_bad
        and (label := each.label.strip())
        and label.casefold() != WHOLE
        and not _HOUSEKEEPING.fullmatch(label)
    ]
    labels = list(dict.fromkeys(each.label for each in marks))
    if len(labels) > MOST_ANNOTATED:
        return [], [
            f"the annotations have {len(labels):,} different labels ({first_few(labels, 3)}), too many for "
            "phases, so those are found from the index; give your own with --events"
        ]
    phases = phases_from_events(marks, duration_s, "annotations")
    return phases if any(each.stretches for each in phases) else [], []


def phases_from_index(index: Floats) -> list[Phase]:
    """Awake, induction, maintenance and emergence, as far as a trend's index shows them.

    Maintenance runs from the first to the last time that the index stays below 60 for two minutes, without
    any two minutes awake in between. Since the index trails the EEG, the steady phases end half a minute
    before it leaves their range.
    """
    known = np.flatnonzero(np.isfinite(index))
    if not known.size:
        return []
    # Seconds without an index are skipped, so that they neither end a stretch nor count toward its length.
    level = pd.Series(index[known]).rolling(_SMOOTHING_S, center=True, min_periods=1).median().to_numpy()
    awake, under = level >= AWAKE_FROM, level < TARGET_RANGE[1]
    edges = np.concatenate([[0], known[1:], [len(index)]])
    lasting = _lasting(under, _LASTING_S)
    if not lasting.size:
        # A short recording may begin or end before two minutes are full.
        lasting = _lasting(under, min(_CUT_SHORT_S, known.size))
        lasting = lasting[(lasting[:, 0] == 0) | (lasting[:, 1] == known.size)]
    without_maintenance = _named({"awake": edges[true_runs(awake)].tolist()})
    if not lasting.size:
        return without_maintenance
    first, last = lasting[0, 0], lasting[-1, 1]
    spans: dict[str, list[list[int]]] = {}
    begins, ends = 0, len(index)
    if (level[:first] >= _LIGHT_FROM).any():
        woke = np.flatnonzero(awake[:first])
        drowsy = max(edges[woke[-1] + 1] - _INDEX_LAG_S, 0) if woke.size else 0
        begins = edges[first]
        spans |= {"awake": [[0, drowsy]], "induction": [[drowsy, begins]]}
    if (level[last:] >= _LIGHT_FROM).any():
        ends = max(known[last - 1] + 1 - _INDEX_LAG_S, begins)
        if ends - begins < _CUT_SHORT_S:
            return without_maintenance
    woken = edges[first + _lasting(awake[first:last], _LASTING_S)] - [_INDEX_LAG_S, 0]
    spans["maintenance"] = np.concatenate([[begins], woken.ravel(), [ends]]).reshape(-1, 2).tolist()
    if ends < len(index):
        woke = np.flatnonzero(awake[last:])
        spans["emergence"] = [[ends, edges[last + woke[0]] if woke.size else len(index)]]
    return _named(spans)


def _lasting(mask: Bools, least: float) -> Ints:
    runs = true_runs(mask)
    return runs[runs[:, 1] - runs[:, 0] >= least]


def _named(spans: dict[str, list[list[int]]]) -> list[Phase]:
    kept = {name: tuple((float(a), float(b)) for a, b in own if a < b) for name, own in spans.items()}
    return [Phase(name, "automatic", own) for name, own in kept.items() if own]
