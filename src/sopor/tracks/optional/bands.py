"""Band power in dB and relative, alpha over delta, and the alpha peak, of the last 10 s."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

from sopor._types import Floats
from sopor.errors import InputError
from sopor.measures.band_figures import Band, band_figures, checked_band
from sopor.tracks.contract import Panel, Stream
from sopor.tracks.core import BANDS
from sopor.tracks.sliding import FREQS, SlidingSettings, SlidingTracker, mean_spectrum, top_hz


@dataclass(frozen=True, kw_only=True)
class Settings(SlidingSettings):
    """Each band's edges in Hz, as in `bands:alpha=8+12`."""

    window_s: int = 10
    step_s: int = 1
    delta: Band = BANDS["delta"]
    theta: Band = BANDS["theta"]
    alpha: Band = BANDS["alpha"]
    beta: Band = BANDS["beta"]
    gamma: Band = BANDS["gamma"]

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in BANDS:
            checked_band(name, getattr(self, name))

    def following(self, bands: Mapping[str, Band]) -> "Settings":
        """With these edges for each band that has its usual ones."""
        edges = {name: band for name, band in bands.items() if getattr(self, name, ()) == BANDS.get(name)}
        return dataclasses.replace(self, **edges)  # type: ignore[arg-type]


class Tracker(SlidingTracker):
    def __init__(self, stream: Stream, settings: Settings) -> None:
        super().__init__(stream, settings)
        top = top_hz(stream.sfreq)
        self._bands = {name: band for name in BANDS if (band := getattr(settings, name))[1] <= top}
        lacking = [name for name in BANDS if name not in self._bands]
        for name in lacking:
            if (band := getattr(settings, name)) != BANDS[name]:
                raise InputError(
                    f"the measure bands reaches {top:g} Hz at a rate of {stream.sfreq:g} Hz, and {name} "
                    f"ends at {band[1]:g} Hz; end it lower, or leave the measure out"
                )
        if lacking:
            self.notes = (f"a rate of {stream.sfreq:g} Hz is too low for the bands {', '.join(lacking)}",)
        self.panels = (
            Panel("Band power", tuple(f"{name}_db" for name in self._bands), "dB"),
            Panel("Relative band power", tuple(f"{name}_relative" for name in self._bands)),
            Panel("Alpha over delta", ("alpha_delta_ratio",)),
            Panel("Alpha peak", ("alpha_peak_hz",), "Hz"),
        )

    def measure(self, window: Floats) -> dict[str, float]:
        psd = mean_spectrum(window)
        return {} if psd is None else band_figures(FREQS, psd, self._bands)
