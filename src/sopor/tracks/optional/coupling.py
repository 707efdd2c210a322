"""Coupling of alpha's amplitude to the slow wave's phase, of the last 2 min (Purdon 2013, Tort 2010)."""

from dataclasses import dataclass

from sopor._settings import check_range
from sopor._types import Floats
from sopor.measures.coupling import LEAST_S, N_SURROGATES, slow_alpha_coupling
from sopor.preprocessing.conditioning import RATE
from sopor.tracks.contract import Panel, Stream
from sopor.tracks.sliding import SlidingSettings, SlidingTracker


@dataclass(frozen=True, kw_only=True)
class Settings(SlidingSettings):
    """`surrogates` give the p of each window; 0 leaves it out."""

    window_s: int = 120
    step_s: int = 10
    surrogates: int = N_SURROGATES

    def __post_init__(self) -> None:
        check_range("window_s", self.window_s, LEAST_S, 1800)
        super().__post_init__()
        check_range("surrogates", self.surrogates, 0, 10_000)


class Tracker(SlidingTracker):
    def __init__(self, stream: Stream, settings: Settings) -> None:
        super().__init__(stream, settings)
        self._surrogates = settings.surrogates
        self.panels = (
            Panel("Slow-alpha coupling", ("coupling_index",)),
            Panel("Slow phase of the largest alpha", ("coupling_phase_deg",), "degrees"),
            Panel("Coupling against surrogates", ("coupling_p",), "p"),
        )[: 2 + bool(settings.surrogates)]

    def measure(self, window: Floats) -> dict[str, float]:
        found = slow_alpha_coupling(window[0], RATE, surrogates=self._surrogates)
        return dict(zip(("coupling_index", "coupling_phase_deg", "coupling_p"), found, strict=True))
