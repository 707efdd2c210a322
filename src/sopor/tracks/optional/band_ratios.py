"""Delta ratio and beta ratio of 10 s segments (Shi 2013)."""

from sopor._types import Columns, Floats
from sopor.errors import InputError
from sopor.measures.field_spectra import BETA_RATIO_TOP, DELTA_RATIO_TOP, lfp_beta_ratio, lfp_delta_ratio
from sopor.measures.spectra import power_spectrum
from sopor.tracks.contract import Panel, Stream
from sopor.tracks.segments import SegmentSettings, SegmentTracker

Settings = SegmentSettings

DELTA, BETA = COLUMNS = ("lfp_delta_ratio", "lfp_beta_ratio")
_TOPS = {DELTA: DELTA_RATIO_TOP, BETA: BETA_RATIO_TOP}
_RATIOS = {DELTA: lfp_delta_ratio, BETA: lfp_beta_ratio}
_PANELS = {DELTA: Panel("Delta ratio", (DELTA,)), BETA: Panel("Beta ratio (Shi 2013)", (BETA,), "log10")}


def columns_at(rate: int) -> tuple[str, ...]:
    return tuple(column for column, top in _TOPS.items() if top <= rate / 2)


class Tracker(SegmentTracker):
    def __init__(self, stream: Stream, settings: Settings) -> None:
        super().__init__(stream, settings)
        self.panels = tuple(_PANELS[column] for column in columns_at(self.rate))
        if not self.panels:
            raise InputError(
                f"band-ratios needs a rate of {2 * DELTA_RATIO_TOP:g} Hz or more, not {self.rate} Hz; "
                "leave it out or check --sfreq"
            )
        self._leave_out(_TOPS)

    def measure(self, segment: Floats) -> Columns:
        spectrum = power_spectrum(segment, self.rate)
        return {column: _RATIOS[column](*spectrum) for column in columns_at(self.rate)}
