"""For arrays: correlation between channels, and mean and range of their Lempel-Ziv complexity (Shi 2013)."""

from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sopor._settings import check_range
from sopor._types import Floats
from sopor.errors import InputError
from sopor.measures.complexity import lempel_ziv
from sopor.measures.correlation import channel_correlation, mean_over_pairs
from sopor.tracks.contract import Panel, Stream
from sopor.tracks.segments import SegmentSettings, SegmentTracker

FEWEST_SEGMENTS = 6
"""A correlation of complexity over fewer segments is mostly chance."""


@dataclass(frozen=True, kw_only=True)
class Settings(SegmentSettings):
    """The channels' complexity is correlated over the last `history` segments."""

    history: int = 30

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("history", self.history, FEWEST_SEGMENTS, 10_000)


def complexity_correlation(complexity: Floats) -> Floats:
    """From (n_segments, n_channels), each pair's r over the segments in which both have a value."""
    return pd.DataFrame(complexity).corr(min_periods=FEWEST_SEGMENTS).to_numpy()


class Tracker(SegmentTracker):
    uses_all_channels = True
    panels = (
        Panel("Lempel-Ziv complexity over channels", ("lz_mean", "lz_min", "lz_max")),
        Panel("Mean correlation between channels", ("signal_correlation", "lz_correlation"), "r"),
        Panel("Channels with sound signal", ("sound_channels",)),
    )

    def __init__(self, stream: Stream, settings: Settings) -> None:
        if stream.n_channels < 2:
            raise InputError(
                "the measure array needs 2 or more channels, and this signal has 1; use lempel-ziv"
            )
        super().__init__(stream, settings)
        self._history: deque[Floats] = deque(maxlen=settings.history)

    def measure(self, segment: Floats) -> dict[str, Any]:
        complexity = lempel_ziv(segment)
        self._history.append(complexity)
        known = complexity[~np.isnan(complexity)]
        return {
            "lz_mean": known.mean(),
            "lz_min": known.min(),
            "lz_max": known.max(),
            "signal_correlation": mean_over_pairs(channel_correlation(segment)),
            "lz_correlation": mean_over_pairs(complexity_correlation(np.array(self._history))),
            "sound_channels": known.size,
        }
