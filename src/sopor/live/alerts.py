"""Alerts that follow the rows without flicker. Their times are those of the signal, at any replay speed."""

import math
from dataclasses import dataclass

from sopor._settings import build_settings, check_range, split_variant
from sopor._types import Columns
from sopor.depth.index.rules import HOLD_S
from sopor.errors import InputError
from sopor.measures.index_scale import AWAKE_FROM, SUPPRESSED_PERCENT, TARGET_RANGE
from sopor.preprocessing.quality import OK

TITLES = {"light": "Too light", "deep": "Too deep", "suppression": "Suppression", "signal": "Signal lost"}
_RAISE_S = 5
_CLEAR_S, _CLEAR_NEAR_LIMIT_S = 5, 30
_MARGIN = 5


@dataclass(frozen=True)
class Limits:
    """An index above `light` or below `deep`, a ratio above `suppression`, `signal` seconds unusable.

    An awake patient is not too light, so that alert waits for `induction` seconds of anesthesia.
    """

    light: float = TARGET_RANGE[1]
    deep: float = TARGET_RANGE[0]
    suppression: float = SUPPRESSED_PERCENT
    signal: float = 10
    induction: float = 10

    def __post_init__(self) -> None:
        if not 0 <= self.deep < self.light <= 100:
            raise InputError(
                f"the index limits must be from 0 to 100 with deep below light, not {self.deep:g} and "
                f"{self.light:g}"
            )
        check_range("the suppression limit", self.suppression, 0, 100)
        check_range("the signal limit", self.signal, 1, HOLD_S)
        check_range("the seconds of induction", self.induction, 0, 3600)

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
        self._under_s = self._longest_under_s = 0
        self._latches = {name: _Latch() for name in self._excess()}
        self._lost, self._bad_s, self._good_s = False, 0, 0

    @property
    def raised(self) -> list[str]:
        return [name for name, latch in self._latches.items() if latch.raised] + ["signal"] * self._lost

    @property
    def awaits_induction(self) -> bool:
        return self._longest_under_s < self.limits.induction

    def set_limits(self, limits: Limits) -> None:
        """A limit that was moved takes effect at once."""
        before, self.limits = self._excess(), limits
        for name, excess in self._excess().items():
            if excess != before[name]:
                self._latches[name] = _Latch(excess > 0)

    def push(self, columns: Columns) -> set[str]:
        """Follow the next rows. Returns the alerts that stayed raised through all of them."""
        names = ("time_s", "index", "state", "index_age_s", "suppression_ratio", "quality")
        lasting = set(self.raised)
        for time_s, index, state, age_s, ratio, quality in zip(
            *(columns[n].tolist() for n in names), strict=True
        ):
            # An index without a state is too uncertain to act on.
            self._index, self._ratio = index if isinstance(state, str) else math.nan, ratio
            # A held index is no news, so it neither raises nor clears.
            if not age_s > 0:
                self._follow_induction()
                for name, excess in self._excess().items():
                    self._latches[name].push(excess)
            good = quality == OK and (time_s <= HOLD_S or not math.isnan(index))
            self._bad_s, self._good_s = (0, self._good_s + 1) if good else (self._bad_s + 1, 0)
            self._lost = self._bad_s >= self.limits.signal or (self._lost and self._good_s < _CLEAR_S)
            lasting = lasting and lasting.intersection(self.raised)
        return lasting

    def _follow_induction(self) -> None:
        """A limit above 60 is one for sedation, which is reached sooner."""
        under = self._index < min(max(self.limits.light, TARGET_RANGE[1]), AWAKE_FROM)
        self._under_s = self._under_s + 1 if under else 0
        self._longest_under_s = max(self._longest_under_s, self._under_s)

    def _excess(self) -> dict[str, float]:
        return {
            "light": math.nan if self.awaits_induction else self._index - self.limits.light,
            "deep": self.limits.deep - self._index,
            "suppression": self._ratio - self.limits.suppression,
        }
