"""Lempel-Ziv complexity of 10 s segments (Shi 2013)."""

from sopor._types import Columns, Floats
from sopor.measures.complexity import lempel_ziv
from sopor.tracks.contract import Panel
from sopor.tracks.segments import SegmentSettings, SegmentTracker

Settings = SegmentSettings

COLUMN = "lempel_ziv"
QUALITY = "lfp_quality"


class Tracker(SegmentTracker):
    panels = (Panel("Lempel-Ziv complexity", (COLUMN,)),)
    quality_column = QUALITY

    def measure(self, segment: Floats) -> Columns:
        return {COLUMN: lempel_ziv(segment)}
