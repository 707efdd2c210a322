"""Westover's detector: suppression while a running variance is below a threshold (Westover 2013)."""

import math
from dataclasses import dataclass

import numpy as np

from sopor._settings import check_range
from sopor._types import Bools, Columns
from sopor.preprocessing.biquads import Biquads
from sopor.preprocessing.conditioning import RATE
from sopor.preprocessing.seconds import Seconds
from sopor.tracks.contract import BaseTracker, Panel, Stream
from sopor.tracks.sliding import RatioOfSuppression, UsableSignal


@dataclass(frozen=True, kw_only=True)
class Settings:
    """`threshold` is a variance in µV². The default is that of noise that just stays within ± 5 µV."""

    threshold: float = 6.25
    time_constant_s: float = 0.105
    window_s: int = 60

    def __post_init__(self) -> None:
        check_range("threshold", self.threshold, 0.01, 1e6)
        check_range("time_constant_s", self.time_constant_s, 0.02, 2)
        check_range("window_s", self.window_s, 1, 1800)


class Tracker(BaseTracker):
    """m = βm + (1 − β)x and v = βv + (1 − β)(x − m)², for each sample x."""

    panels = (Panel("Suppression by Westover's detector", ("westover_ratio",), "%"),)

    def __init__(self, stream: Stream, settings: Settings) -> None:
        self._signal, self._threshold = UsableSignal(stream.sfreq, stream.main), settings.threshold
        beta = math.exp(-1 / (RATE * settings.time_constant_s))
        self._mean, self._variance = (Biquads([(1 - beta, 0, 0, -beta, 0)]) for _ in range(2))
        self._ratio = RatioOfSuppression(settings.window_s)

    def update(self, seconds: Seconds, usable: Bools) -> Columns:
        signal, clean = self._signal.push(seconds, usable)
        x = signal.ravel()
        v = self._variance.push((x - self._mean.push(x)) ** 2)
        shares = np.where(clean, (v < self._threshold).reshape(-1, RATE).mean(axis=1), np.nan)
        return {"westover_suppressed": shares, "westover_ratio": self._ratio.push(shares)}
