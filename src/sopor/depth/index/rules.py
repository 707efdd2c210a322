"""From the readings to what is shown: smoothing, wakefulness, suppression, interval, hold and state."""

from typing import Any

import numpy as np

from sopor._jit import kernel
from sopor._types import Bools, Columns, Floats, Ints
from sopor.measures.index_scale import AWAKE_FROM, SUPPRESSED_PERCENT, TARGET_RANGE

STATES = ("awake", "sedated", "general", "deep", "burst suppression")
HOLD_S = 30

DEPTH, AWAKE, DISAGREEMENT, NOVELTY = range(N_READINGS := 4)
"""A second's readings: the depth from 0 to 100, the log odds of wakefulness, the SD among the depth
networks, and the distance from the training data, where 1 is its edge. All but the first may be NaN.
"""
MARGIN_LEVELS = (30.0, 40.0, 50.0, 60.0, 75.0, 90.0)
"""The values of the index at which its interval is calibrated."""

_STATE_NAMES = np.array([*STATES, None], dtype=object)
_SUPPRESSED, _NO_STATE = STATES.index("burst suppression"), len(STATES)

_TOP_OF_SUPPRESSION = 44.1  # Ellerkmann 2004: BIS ≈ 44.1 − SR / 2.25
_RAMP = 18.0  # points of suppression ratio, over which it takes over from the spectrum
_DECISIVE_RATIO = 40.0

_AROUSAL_S = 3
_EVIDENCE_S, _MOST_ODDS = 45, 4.0
_ODDS_A_POINT, _ODDS_A_PERCENT = 0.15, 0.3  # against wakefulness: of depth below 50, and of suppression
_LULLS_KEPT = 0.5 ** (1 / 120)  # in a second
_EVEN_FLOOR, _RESTING_AWAKE = 65.0, 85.0
_FLOOR_FALLS, _FLOOR_RISES = 11.0, 7.0  # points for each unit of log odds
_CONFLICT = 0.7  # log odds within which there is no state
_ASLEEP_BELOW, _AWAKE_ABOVE = -1.7, 2.7  # and between which the interval widens
_NOVEL_FROM, _UNKNOWN_FROM, _POINTS_A_NOVELTY = 1.0, 1.6, 40.0
_USUAL_DISAGREEMENT = 4.0
_LEAST_MARGIN = 5.0

_MEMORY = np.dtype(
    [
        ("readings", np.float64, (_EVIDENCE_S, N_READINGS)),  # a ring
        ("estimate", np.float64, (3,)),  # before suppression: the reading, and its interval
        ("lulls", np.float64),  # the recent peak of the suppression ratio, fading
        ("can_tell", np.int64),
        ("shown", np.float64, (3,)),
        ("state", np.int64),
        ("age_s", np.int64),
        ("elapsed_s", np.int64),
        ("smoothing_s", np.int64),
        ("arousal", np.float64),
    ]
)


class IndexRules:
    def __init__(self, margins: Floats | None, smoothing_s: int, arousal: float) -> None:
        """The depth is its mean over `smoothing_s`, but at most `arousal` points below that over 3 s."""
        self._margins = np.full((2, len(MARGIN_LEVELS)), np.nan) if margins is None else margins
        self._memory = np.zeros(1, dtype=_MEMORY)
        self._memory["smoothing_s"], self._memory["arousal"] = smoothing_s, arousal
        self._memory["readings"], self._memory["age_s"] = np.nan, HOLD_S
        self._memory["estimate"] = _TOP_OF_SUPPRESSION + np.array([0, -1, 1]) * self._margins.mean()
        self._memory["estimate"][:, 0] = _TOP_OF_SUPPRESSION

    def push(self, readings: Floats, ratios: Floats, usable: Bools) -> Columns:
        (index, low, high, age), states = _push(readings, ratios, usable, self._margins, self._memory)
        state = _STATE_NAMES[states]
        return {"index": index, "index_low": low, "index_high": high, "state": state, "index_age_s": age}


@kernel()
def with_suppression(value: float, reading: float, ratio: float) -> float:
    """Blend the reading, or an end of its interval, into a line that reaches 0 at a ratio of 100.

    The more awake the reading, the more suppression it takes to overrule it: a false suppression must not
    call an awake person anesthetized.
    """
    begins = 2 + 0.5 * max(reading - 65, 0)
    weight = min(max((ratio - begins) / _RAMP, 0), 1)
    return (1 - weight) * value + weight * min(value, _TOP_OF_SUPPRESSION) * (1 - ratio / 100)


@kernel()
def _push(
    readings: Floats, ratios: Floats, usable: Bools, margins: Floats, memories: Any
) -> tuple[Floats, Ints]:
    memory = memories[0]
    out, states = np.full((4, len(readings)), np.nan), np.full(len(readings), _NO_STATE)
    for k in range(len(readings)):
        now = memory.elapsed_s % _EVIDENCE_S
        for j in range(N_READINGS):
            memory.readings[now, j] = readings[k, j] if usable[k] else np.nan
        if np.isnan(
            memory.readings[now, AWAKE]
        ):  # a few seconds among artifacts must not be all the evidence
            memory.readings[now, AWAKE] = memory.readings[now - 1, AWAKE]
        memory.elapsed_s, memory.age_s = memory.elapsed_s + 1, memory.age_s + 1
        memory.lulls *= _LULLS_KEPT
        if ratios[k] > memory.lulls:
            memory.lulls = min(ratios[k], SUPPRESSED_PERCENT)
        has_reading = not np.isnan(readings[k, DEPTH])
        if usable[k] and ratios[k] >= (0 if has_reading else _DECISIVE_RATIO):
            if has_reading:
                memory.can_tell = _estimate(memory, now, margins)
            _show(memory, ratios[k])
        if memory.age_s < HOLD_S:
            out[0, k], out[1, k], out[2, k] = memory.shown[0], memory.shown[1], memory.shown[2]
            out[3, k], states[k] = memory.age_s, memory.state
    return out, states


@kernel()
def _estimate(memory: Any, now: int, margins: Floats) -> bool:
    """Set the reading and its interval. Returns whether they tell a state.

    Someone awake at rest can have the spectrum of light anesthesia, so the evidence of wakefulness sets a
    floor under the depth. It must last to count, but stops counting as fast as the depth falls.
    """
    recent, estimate, smoothing_s = memory.readings, memory.estimate, memory.smoothing_s
    depth, novelty = (
        _mean(recent, now, DEPTH, smoothing_s, 100),
        _mean(recent, now, NOVELTY, smoothing_s, 100),
    )
    depth = max(depth, _mean(recent, now, DEPTH, _AROUSAL_S, 100) - memory.arousal)
    odds = min(
        _mean(recent, now, AWAKE, smoothing_s, 2 * _MOST_ODDS),
        _mean(recent, now, AWAKE, _EVIDENCE_S, _MOST_ODDS),
    )
    odds = (
        -np.inf
        if np.isnan(odds)
        else odds + _ODDS_A_POINT * min(depth - 50, 0) - _ODDS_A_PERCENT * memory.lulls
    )
    reading = max(
        depth, min(_EVEN_FLOOR + odds * (_FLOOR_RISES if odds > 0 else _FLOOR_FALLS), _RESTING_AWAKE)
    )
    low, high = reading - _margin(margins[0], reading), reading + _margin(margins[1], reading)
    # While the evidence is open, the interval holds both answers.
    low -= min(max(_AWAKE_ABOVE - odds, 0), 1) * max(low - depth + _margin(margins[0], depth), 0)
    high += min(max(odds - _ASLEEP_BELOW, 0), 1) * max(_RESTING_AWAKE - high, 0)
    wider = _POINTS_A_NOVELTY * max(novelty - _NOVEL_FROM, 0)
    wider += max(_mean(recent, now, DISAGREEMENT, smoothing_s, 100) - _USUAL_DISAGREEMENT, 0)
    estimate[0], estimate[1], estimate[2] = reading, low - wider, high + wider
    return not (novelty > _UNKNOWN_FROM or (abs(odds) < _CONFLICT and depth < TARGET_RANGE[1]))


@kernel()
def _show(memory: Any, ratio: float) -> None:
    reading, low, high = memory.estimate[0], memory.estimate[1], memory.estimate[2]
    index = np.rint(10 * with_suppression(reading, reading, ratio)) / 10
    low, high = with_suppression(low, reading, ratio), with_suppression(high, reading, ratio)
    if np.isnan(low):
        memory.shown[1] = memory.shown[2] = np.nan
    else:
        least = _LEAST_MARGIN * min(ratio / SUPPRESSED_PERCENT, 1)
        memory.shown[1] = np.rint(10 * max(min(low, index - least), 0)) / 10
        memory.shown[2] = np.rint(10 * min(max(high, index + least), 100)) / 10
    memory.shown[0], memory.age_s = index, 0
    if ratio >= SUPPRESSED_PERCENT and index < AWAKE_FROM:
        memory.state = _SUPPRESSED
    elif memory.can_tell:
        memory.state = (index < AWAKE_FROM) + (index < TARGET_RANGE[1]) + (index < TARGET_RANGE[0])
    else:
        memory.state = _NO_STATE


@kernel()
def _mean(recent: Floats, now: int, column: int, length: int, limit: float) -> float:
    """Of the last seconds that have a value, each kept within ± `limit`."""
    total, n = 0.0, 0
    for at in range(now - length + 1, now + 1):
        if not np.isnan(recent[at, column]):
            total, n = total + min(max(recent[at, column], -limit), limit), n + 1
    return total / n if n else np.nan


@kernel()
def _margin(margins: Floats, index: float) -> float:
    for k in range(1, len(MARGIN_LEVELS)):
        if index < MARGIN_LEVELS[k]:
            along = max(index - MARGIN_LEVELS[k - 1], 0) / (MARGIN_LEVELS[k] - MARGIN_LEVELS[k - 1])
            return margins[k - 1] + along * (margins[k] - margins[k - 1])
    return margins[-1]
