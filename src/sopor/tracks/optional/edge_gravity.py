"""Spectral edge and gravity frequency of 10 s segments, up to 250 Hz (Shi 2013)."""

from dataclasses import dataclass

from sopor._types import Columns, Floats
from sopor.errors import InputError
from sopor.measures.field_spectra import gravity_frequency
from sopor.measures.spectra import power_spectrum, spectral_edge
from sopor.tracks.contract import Panel, Stream
from sopor.tracks.segments import SegmentSettings, SegmentTracker

_COLUMNS = ("lfp_spectral_edge", "gravity_frequency")


@dataclass(frozen=True, kw_only=True)
class Settings(SegmentSettings):
    """`weighted` multiplies the power by frequency before the edge is found, as the paper's Eq. 15 does."""

    share: float = 0.95
    weighted: bool = False
    fmin: float = 0.3
    fmax: float = 250.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.share <= 1:
            raise InputError(f"share must be above 0 and at most 1, not {self.share}")
        if not 0 <= self.fmin < self.fmax:
            raise InputError(f"fmin must be from 0 to below fmax ({self.fmax:g}), not {self.fmin:g}")


class Tracker(SegmentTracker):
    panels = (Panel("Spectral edge and gravity frequency", _COLUMNS, "Hz"),)

    def __init__(self, stream: Stream, settings: Settings) -> None:
        super().__init__(stream, settings)
        self._settings = settings

    def measure(self, segment: Floats) -> Columns:
        settings = self._settings
        freqs, psd = power_spectrum(segment, self.rate)
        band = {"fmin": settings.fmin, "fmax": settings.fmax}
        edge = spectral_edge(freqs, psd * freqs if settings.weighted else psd, share=settings.share, **band)
        return dict(zip(_COLUMNS, (edge, gravity_frequency(freqs, psd, **band)), strict=True))
