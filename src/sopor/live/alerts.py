"""Alerts that follow the rows without flicker. Their times are those of the signal, at any replay speed."""

import math
from dataclasses import dataclass

from sopor._settings import build_settings, check_range, split_variant
from sopor._types import Columns
from sopor.depth.index.rules import HOLD_S
from sopor.errors import InputError
from sopor.measures.index_scale import SUPPRESSED_PERCENT, TARGET_RANGE
from sopor.preprocessing.quality import OK

TITLES = {"light": "Too light", "deep": "Too deep", "suppression": "Suppression", "signal": "Signal lost"}
_RAISE_S = 5
_CLEAR_S, _CLEAR_NEAR_LIMIT_S = 5, 30
_MARGIN = 5


@dataclass(frozen=True)
class Limits:
    """An index above `light` or below `deep`, a ratio above `suppression`, `signal` seconds unusable."""

    light: float = TARGET_RANGE[1]
    deep: float = TARGET_RANGE[0]
    suppression: float = SUPPRESSED_PERCENT
    signal: float = 10

    def __post_init__(self) -> None:
        if not 0 <= self.deep < self.light <= 100:
            raise InputError(
                f"the index limits must be from 0 to 100 with deep below light, not {self.deep:g} and "
                f"{self.light:g}"
            )
        check_range("the suppression limit", self.suppression, 0, 100)
        check_range("the signal limit", self.signal, 1, HOLD_S)

    @classmethod
    def parse(cls, text: str) -> "Limits":
        """From `light=65,deep=35`."""
        options = split_variant("alerts:" + text.replace(",", ":"))[1] if text.strip() else {}
        return build_settings(cls, options, owner="alerts")


class _Latch:
    """Raised after 5 s past the limit; cleared after 5 s well inside it, or 30 s just inside."""

    def __init__(self, raised: bool = False) -> None:
        self.raised = raised
        self._past_s = self._inside_s = self._well_inside_s = 0

    def push(self, excess: float) -> None:
        self._past_s = self._past_s + 1 if excess > 0 else 0
        self._inside_s = self._inside_s + 1 if excess <= 0 else 0
        self._well_inside_s = self._well_inside_s + 1 if excess <= -_MARGIN else 0
        if self._past_s >= _RAISE_S:
            self.raised = True
        elif self._well_inside_s >= _CLEAR_S or self._inside_s >= _CLEAR_NEAR_LIMIT_S or math.isnan(excess):
            self.raised = False


class Alerts:
    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._index = self._ratio = math.nan
        self._latches = {name: _Latch() for name in self._excess()}
        self._lost, self._bad_s, self._good_s = False, 0, 0

    @property
    def raised(self) -> list[str]:
        return [name for name, latch in self._latches.items() if latch.raised] + ["signal"] * self._lost

    def set_limits(self, limits: Limits) -> None:
        """A limit that was moved takes effect at once."""
        before, self.limits = self.limits, limits
        for name, excess in self._excess().items():
            if getattr(before, name) != getattr(limits, name):
                self._latches[name] = _Latch(excess > 0)

    def push(self, columns: Columns) -> None:
        names = ("time_s", "index", "index_age_s", "suppression_ratio", "quality")
        for time_s, index, age_s, ratio, quality in zip(*(columns[n].tolist() for n in names), strict=True):
            self._index, self._ratio = index, ratio
            # A held index is no news, so it neither raises nor clears.
            if not age_s > 0:
                for name, excess in self._excess().items():
                    self._latches[name].push(excess)
            good = quality == OK and (time_s <= HOLD_S or not math.isnan(index))
            self._bad_s, self._good_s = (0, self._good_s + 1) if good else (self._bad_s + 1, 0)
            self._lost = self._bad_s >= self.limits.signal or (self._lost and self._good_s < _CLEAR_S)

    def _excess(self) -> dict[str, float]:
        return {
            "light": self._index - self.limits.light,
            "deep": self.limits.deep - self._index,
            "suppression": self._ratio - self.limits.suppression,
        }
