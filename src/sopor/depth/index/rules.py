"""From the networks' reading to the index that is shown: smoothing, suppression, holding and the state."""

import math
from collections import deque

import numpy as np

from sopor._types import Columns, Floats
from sopor.measures.index_scale import AWAKE_FROM, SUPPRESSED_PERCENT, TARGET_RANGE
from sopor.preprocessing.quality import OK

STATES = ("awake", "sedated", "general", "deep", "burst suppression")
SMOOTHING_S = 15
HOLD_S = 30

_TOP_OF_SUPPRESSION = 44.1  # Ellerkmann 2004: BIS ≈ 44.1 − SR / 2.25
_RAMP = 18.0  # points of suppression ratio, over which it takes over from the spectrum
_DECISIVE_RATIO = 40.0


def with_suppression(reading: float, ratio: float) -> float:
    """Blend the spectral reading into a line that reaches 0 at a ratio of 100.

    The more awake the spectrum looks, the more suppression it takes to overrule it: a false suppression
    must not call an awake person anesthetized.
    """
    begins = 2 + 0.5 * max(reading - 65, 0)
    weight = min(max((ratio - begins) / _RAMP, 0), 1)
    return (1 - weight) * reading + weight * min(reading, _TOP_OF_SUPPRESSION) * (1 - ratio / 100)


def state_of(index: float, ratio: float) -> str:
    if index >= AWAKE_FROM:
        return "awake"
    if ratio >= SUPPRESSED_PERCENT:
        return "burst suppression"
    return "sedated" if index >= TARGET_RANGE[1] else "general" if index >= TARGET_RANGE[0] else "deep"


class IndexRules:
    def __init__(self) -> None:
        self._readings: deque[float] = deque(maxlen=SMOOTHING_S)
        self._reading = _TOP_OF_SUPPRESSION
        self._shown = (math.nan, "")
        self._age_s = HOLD_S

    def push(self, readings: Floats, ratios: Floats, quality: np.ndarray) -> Columns:
        index, age = np.full((2, len(readings)), np.nan)
        state = np.full(len(readings), None, dtype=object)
        for k, (reading, ratio) in enumerate(zip(readings.tolist(), ratios.tolist(), strict=True)):
            self._advance(reading, ratio, usable=quality[k] == OK)
            if self._age_s < HOLD_S:
                (index[k], state[k]), age[k] = self._shown, self._age_s
        return {"index": index, "state": state, "index_age_s": age}

    def _advance(self, reading: float, ratio: float, *, usable: bool) -> None:
        self._readings.append(reading if usable else math.nan)
        self._age_s += 1
        if not usable or math.isnan(ratio):
            return
        if not math.isnan(reading):
            recent = [value for value in self._readings if not math.isnan(value)]
            self._reading = sum(recent) / len(recent)
        elif ratio < _DECISIVE_RATIO:
            return
        index = round(with_suppression(self._reading, ratio), 1)
        self._shown, self._age_s = (index, state_of(index, ratio)), 0
