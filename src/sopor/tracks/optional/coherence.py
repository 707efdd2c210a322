"""Coherence of two channels in each band, of the last 2 min (Purdon 2015)."""

from dataclasses import dataclass

import numpy as np

from sopor._types import Bools, Floats
from sopor.errors import InputError
from sopor.measures import windowed
from sopor.measures.band_figures import band_mean
from sopor.preprocessing.conditioning import RATE
from sopor.preprocessing.quality import OK
from sopor.preprocessing.seconds import Seconds
from sopor.tracks.contract import Panel, Stream
from sopor.tracks.core import BANDS, CoreTracker
from sopor.tracks.sliding import FREQS, SlidingSettings, SlidingTracker, UsableSignal, latest_windows, top_hz


@dataclass(frozen=True, kw_only=True)
class Settings(SlidingSettings):
    """`other` is the second channel's number among the EEG channels, from 0; by default the first free."""

    window_s: int = 120
    step_s: int = 10
    other: int | None = None


class Tracker(SlidingTracker):
    uses_all_channels = True

    def __init__(self, stream: Stream, settings: Settings) -> None:
        super().__init__(stream, settings)
        free = [row for row in range(stream.n_channels) if row != stream.main]
        if not free:
            raise InputError("the measure coherence needs 2 channels; name both, as in --channel Fp1,Fp2")
        self._other = free[0] if settings.other is None else settings.other
        if self._other not in free:
            raise InputError(
                f"coherence.other must be a channel from 0 to {stream.n_channels - 1} other than the "
                f"main one, {stream.main}, not {self._other}"
            )
        if len(free) > 1 and settings.other is None:
            self.notes = (
                f"the measure coherence pairs the main channel with number {self._other} (from 0) of the "
                f"{stream.n_channels} EEG channels; to choose, name just two, as in --channel Fp1,Fp2",
            )
        self._judge, self._second = CoreTracker(stream.sfreq), UsableSignal(stream.sfreq, self._other)
        self._bands = {f"{n}_coherence": band for n, band in BANDS.items() if band[1] <= top_hz(stream.sfreq)}
        self.panels = (Panel("Coherence", tuple(self._bands)),)

    def channels(self, seconds: Seconds, usable: Bools) -> Floats:
        judged = self._judge.update(seconds.channel(self._other))
        signal, clean = self._second.push(seconds, judged["quality"] == OK)
        return np.vstack(
            [super().channels(seconds, usable), np.where(clean[:, None], signal, np.nan).ravel()]
        )

    def measure(self, window: Floats) -> dict[str, float]:
        first, second = (windowed.transforms(each, RATE) for each in latest_windows(window))
        # Unrelated channels look coherent in a few windows, so scattered seconds don't do.
        if len(first) * windowed.HOP_S * RATE < window.shape[1] / 3:
            return {}
        values = windowed.coherence_of(windowed.cross_densities(first, second).sum(axis=0))
        return {name: band_mean(FREQS, values, band) for name, band in self._bands.items()}
