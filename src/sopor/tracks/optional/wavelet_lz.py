"""Lempel-Ziv complexity of six wavelet bands, delta to gamma2 (Shi 2013)."""

from dataclasses import dataclass

from sopor._types import Columns, Floats
from sopor.measures.complexity import lempel_ziv
from sopor.measures.wavelets import BAND_TOPS, bands_at, check_wavelet, wavelet_bands
from sopor.tracks.contract import Panel, Stream
from sopor.tracks.segments import SegmentSettings, SegmentTracker

COLUMNS = {band: f"lz_{band}" for band in BAND_TOPS}


@dataclass(frozen=True, kw_only=True)
class Settings(SegmentSettings):
    wavelet: str = "db4"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_wavelet(self.wavelet)


def columns_at(rate: int) -> tuple[str, ...]:
    return tuple(COLUMNS[band] for band in bands_at(rate))


class Tracker(SegmentTracker):
    def __init__(self, stream: Stream, settings: Settings) -> None:
        super().__init__(stream, settings)
        self._wavelet = settings.wavelet
        self.panels = (Panel("Lempel-Ziv complexity of wavelet bands", columns_at(self.rate)),)
        self._leave_out({COLUMNS[band]: top for band, top in BAND_TOPS.items()})

    def measure(self, segment: Floats) -> Columns:
        bands = wavelet_bands(segment, self.rate, wavelet=self._wavelet)
        return {COLUMNS[band]: lempel_ziv(bands[band]) for band in bands_at(self.rate)}
