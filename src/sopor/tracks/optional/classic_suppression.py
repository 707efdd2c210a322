"""The classic suppression ratio: within ± 5 µV of the baseline for 1 s, as a share of 63 s (Connor 2022)."""

from dataclasses import dataclass

import numpy as np

from sopor._settings import check_range
from sopor._types import Bools, Columns
from sopor.preprocessing.conditioning import RATE
from sopor.preprocessing.seconds import Seconds
from sopor.preprocessing.windows import Trailing
from sopor.tracks.contract import BaseTracker, Panel, Stream
from sopor.tracks.sliding import RatioOfSuppression, UsableSignal

_RAMP = np.linspace(-1, 1, RATE)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Every half second, the last second is suppressed if it is within `limit_uv` of its straight line."""

    limit_uv: float = 5.0
    window_s: int = 63

    def __post_init__(self) -> None:
        check_range("limit_uv", self.limit_uv, 0.1, 1000)
        check_range("window_s", self.window_s, 1, 1800)


class Tracker(BaseTracker):
    panels = (Panel("Classic suppression ratio", ("classic_suppression_ratio",), "%"),)

    def __init__(self, stream: Stream, settings: Settings) -> None:
        self._signal, self._limit_uv = UsableSignal(stream.sfreq, stream.main), settings.limit_uv
        self._epochs, self._ratio = Trailing(RATE, step=RATE // 2), RatioOfSuppression(settings.window_s)

    def update(self, seconds: Seconds, usable: Bools) -> Columns:
        signal, clean = self._signal.push(seconds, usable)
        epochs = self._epochs.push(signal.ravel())
        centered = epochs - epochs.mean(axis=1, keepdims=True)
        slopes = (centered * _RAMP).sum(axis=1, keepdims=True) / (_RAMP**2).sum()
        quiet = np.abs(centered - slopes * _RAMP).max(axis=1) <= self._limit_uv
        shares = np.where(clean, quiet.reshape(-1, 2).mean(axis=1), np.nan)
        return {"classic_suppressed": shares, "classic_suppression_ratio": self._ratio.push(shares)}
