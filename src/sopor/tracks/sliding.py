"""What the measures over the last seconds or minutes of the engine's signal share."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sopor._settings import check_range
from sopor._types import Bools, Columns, Floats
from sopor.measures import windowed
from sopor.preprocessing.conditioning import RATE, Conditioner
from sopor.preprocessing.seconds import Seconds
from sopor.preprocessing.windows import Trailing
from sopor.tracks.contract import BaseTracker, Stream

FREQS = np.arange(windowed.WINDOW_S * RATE // 2 + 1, dtype=np.float64) * windowed.STEP_HZ
TOP_HZ = 47.0
"""Above it, the engine's signal has lost power to the mains filters."""

_RATIO_NEEDS_S = 10


def top_hz(sfreq: float) -> float:
    """Where a band may end at this rate. Beta is always there and gamma from 100 Hz."""
    return min(max(round(0.47 * sfreq, 1), 30.0), TOP_HZ)


class UsableSignal:
    """One channel at 128 Hz without mains, and which seconds of it are clean."""

    def __init__(self, sfreq: float, row: int) -> None:
        self._row, self._conditioner = row, Conditioner(sfreq)
        self._usable = Trailing(2, fill=False)

    def push(self, seconds: Seconds, usable: Bools) -> tuple[Floats, Bools]:
        """(n_seconds, 128), and a mask. The signal lags, so each second holds the end of the one before."""
        return self._conditioner.push(seconds.channel(self._row)).signal, self._usable.push(usable).min(
            axis=1
        )


class RatioOfSuppression:
    """The percent of the last `window_s`' judged seconds that was suppressed, if this one is judged."""

    def __init__(self, window_s: int) -> None:
        self._shares, self._needed_s = Trailing(window_s), min(_RATIO_NEEDS_S, window_s)

    def push(self, shares: Floats) -> Floats:
        """`shares` are multiples of 1/128 or NaN, so their sum is the same in any order."""
        windows = self._shares.push(shares)
        judged_s = np.isfinite(windows).sum(axis=1)
        known = (judged_s >= self._needed_s) & np.isfinite(shares)
        return 100 * np.nansum(windows, axis=1) / np.where(known, judged_s, np.nan)


@dataclass(frozen=True, kw_only=True)
class SlidingSettings:
    """The measure is of the last `window_s`, and is renewed every `step_s`."""

    window_s: int = 30
    step_s: int = 5

    def __post_init__(self) -> None:
        check_range("window_s", self.window_s, windowed.WINDOW_S, 1800)
        check_range("step_s", self.step_s, 1, self.window_s)


class SlidingTracker(BaseTracker):
    """Gives the columns of its panels. A row is empty if its second is unusable, or half of the window is."""

    def __init__(self, stream: Stream, settings: SlidingSettings) -> None:
        self._signal = UsableSignal(stream.sfreq, stream.main)
        self._windows, self._step_s = Trailing(settings.window_s * RATE, step=RATE), settings.step_s
        self._latest: Mapping[str, float] = {}

    def update(self, seconds: Seconds, usable: Bools) -> Columns:
        columns = {name: np.full(len(seconds), np.nan) for panel in self.panels for name in panel.columns}
        windows = self._windows.push(self.channels(seconds, usable))
        for k in range(len(seconds)):
            if (seconds.elapsed_s + k + 1) % self._step_s == 0:
                window = windows[:, k]
                enough = np.isfinite(window[:, ::RATE]).all(axis=0).mean() >= 0.5
                self._latest = self.measure(np.array(window)) if enough else {}
            if usable[k]:
                for name in columns.keys() & self._latest.keys():
                    columns[name][k] = self._latest[name]
        return columns

    def channels(self, seconds: Seconds, usable: Bools) -> Floats:
        """(n_channels, n_times) at 128 Hz, NaN where not clean."""
        signal, clean = self._signal.push(seconds, usable)
        return np.where(clean[:, None], signal, np.nan).reshape(1, -1)

    @abstractmethod
    def measure(self, window: Floats) -> Mapping[str, float]:
        """The columns' values from a window of `channels`; those that it can't give are left out."""


def mean_spectrum(window: Floats) -> Floats | None:
    """The first channel's density at `FREQS`, or None if no 4 s are clean."""
    whole = latest_windows(window)[0]
    return windowed.density(windowed.transforms(whole, RATE)).mean(axis=0) if len(whole) else None


def latest_windows(window: Floats) -> Floats:
    """`whole_windows`, laid so that the last ends with the row."""
    return windowed.whole_windows(window[:, window.shape[1] % (windowed.HOP_S * RATE) :], RATE)
