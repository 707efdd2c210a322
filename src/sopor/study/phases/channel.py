"""What is kept of one analyzed channel, and the figures of a phase that its trend gives."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sopor._types import Bools
from sopor.measures.index_scale import TARGET_RANGE
from sopor.preprocessing.quality import OK
from sopor.study.phases.columns import STATE_COLUMNS
from sopor.study.phases.kept_signal import KeptSignal

TREND_COLUMNS = ("index", "state", "suppression_ratio", "quality")


@dataclass(frozen=True, eq=False)
class AnalyzedChannel:
    """`trend` has `TREND_COLUMNS` and any measures to average.

    `signal` is the engine's, at 128 Hz, and is None in a result that was loaded. `wide` is the same at the
    recording's own rate, kept only where the bands reach beyond what the engine's signal carries.
    """

    name: str
    trend: pd.DataFrame
    suppression: pd.DataFrame
    index_applies: bool
    signal: KeptSignal | None = None
    wide: KeptSignal | None = None

    @property
    def measured(self) -> list[str]:
        return [name for name in self.trend if name not in TREND_COLUMNS]

    @functools.cached_property
    def usable(self) -> Bools:
        return (self.trend["quality"] == OK).to_numpy()

    @functools.cached_property
    def clean(self) -> Bools:
        """Usable and followed by a usable second: the engine's checks see an artifact a moment late."""
        return self.usable & np.append(self.usable[1:], False)

    def chief_cause(self, inside: Bools) -> str:
        """The commonest reason why seconds are unusable, or an empty string."""
        causes = self.trend["quality"][inside & ~self.usable]
        return str(causes.mode()[0]) if len(causes) else ""

    def episodes_in(self, stretches: tuple[tuple[float, float], ...]) -> pd.DataFrame:
        """The episodes of suppression, cut to these stretches."""
        onsets, durations = self.suppression[["onset_s", "duration_s"]].to_numpy(float).T
        parts = [np.empty((0, 2))]
        for start, stop in stretches:
            low, high = np.maximum(onsets, start), np.minimum(onsets + durations, stop)
            parts.append(np.column_stack([low, high - low])[high > low])
        return pd.DataFrame(np.concatenate(parts).round(2), columns=["onset_s", "duration_s"])

    def trend_figures(self, inside: Bools, stretches: tuple[tuple[float, float], ...]) -> dict[str, float]:
        """Of the usable seconds alone, so an index that is held over an artifact doesn't count."""
        counted = inside & self.usable
        episodes = self.episodes_in(stretches)["duration_s"]
        figures = {
            "suppression_s": round(episodes.sum(), 2),
            "suppression_share": min(episodes.sum() / counted.sum(), 1),
            "suppression_episodes": len(episodes),
            "suppression_ratio_max": self._known("suppression_ratio", counted).max(initial=-np.inf),
        }
        if (index := self._known("index", counted)).size and self.index_applies:
            below, above = index < TARGET_RANGE[0], index >= TARGET_RANGE[1]
            states = self.trend["state"][counted].value_counts()
            figures |= {
                "index_median": np.median(index),
                "index_mean": index.mean(),
                "index_min": index.min(),
                "index_max": index.max(),
                "index_below_40_s": below.sum(),
                "index_above_60_s": above.sum(),
                "in_target_share": np.mean(~below & ~above),
                **{column: states.get(state, 0) for state, column in STATE_COLUMNS.items()},
            }
        for column in self.measured:
            if (values := self._known(column, counted)).size:
                figures |= {f"{column}_mean": values.mean(), f"{column}_median": np.median(values)}
        return {name: float(value) for name, value in figures.items() if np.isfinite(value)}

    def _known(self, column: str, counted: Bools) -> np.ndarray:
        values = self.trend[column].to_numpy(float)[counted]
        return values[np.isfinite(values)]
