"""Approximate entropy of 10 s segments (Shi 2013)."""

from dataclasses import dataclass

from sopor._types import Columns, Floats
from sopor.measures.complexity import approximate_entropy, check_entropy_options
from sopor.tracks.contract import Panel, Stream
from sopor.tracks.segments import SegmentSettings, SegmentTracker

_COLUMN = "approximate_entropy"


@dataclass(frozen=True, kw_only=True)
class Settings(SegmentSettings):
    """`tolerance` is a share of the segment's standard deviation."""

    order: int = 2
    tolerance: float = 0.2

    def __post_init__(self) -> None:
        super().__post_init__()
        check_entropy_options(self.order, self.tolerance)


class Tracker(SegmentTracker):
    panels = (Panel("Approximate entropy", (_COLUMN,)),)

    def __init__(self, stream: Stream, settings: Settings) -> None:
        super().__init__(stream, settings)
        self._order, self._tolerance = settings.order, settings.tolerance

    def measure(self, segment: Floats) -> Columns:
        return {_COLUMN: approximate_entropy(segment, order=self._order, tolerance=self._tolerance)}
