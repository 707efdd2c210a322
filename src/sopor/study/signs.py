"""Light and deep labels from tail-flick latency and heart rate (Shi, Li and Wan 2013, section 2.2)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sopor.errors import InputError, warn
from sopor.io.tables.columns import Column, read_columns
from sopor.io.tables.reading import TableSource
from sopor.io.timeline import TIME_NAMES

_TIME, _LATENCY, _HEART = _COLUMNS = (
    Column("time_s", "time", TIME_NAMES),
    Column("tail_flick_s", "time", ("tail_flick", "tail_flick_latency", "tailflick", "latency_s", "latency")),
    Column("heart_rate_bpm", "number", ("heart_rate", "heartrate", "hr", "hr_bpm", "bpm", "pulse")),
)
_LONGEST_LATENCY_S = 120
_FASTEST_HEART_BPM = 1500


@dataclass(frozen=True, kw_only=True)
class SignRule:
    """Light is a latency below `light_latency_s` with a heart rate above `light_heart_rate_bpm`.

    Deep is a latency above `deep_latency_s` with a heart rate below `deep_heart_rate_bpm`, and all else is
    transition. The defaults are the paper's, for rats under ketamine. A reading stands until the next one
    of its kind, but for no longer than `valid_s`.
    """

    light_latency_s: float = 5.0
    light_heart_rate_bpm: float = 380.0
    deep_latency_s: float = 8.0
    deep_heart_rate_bpm: float = 360.0
    valid_s: float = 120.0

    def __post_init__(self) -> None:
        if not 0 < self.light_latency_s <= self.deep_latency_s:
            raise InputError(
                f"light_latency_s must be above 0 and at most deep_latency_s ({self.deep_latency_s:g}), "
                f"not {self.light_latency_s:g}"
            )
        if not 0 < self.deep_heart_rate_bpm <= self.light_heart_rate_bpm:
            raise InputError(
                "deep_heart_rate_bpm must be above 0 and at most light_heart_rate_bpm "
                f"({self.light_heart_rate_bpm:g}), not {self.deep_heart_rate_bpm:g}"
            )
        if not self.valid_s > 0:
            raise InputError(f"valid_s must be above 0, not {self.valid_s:g}")

    def state(self, tail_flick_s: ArrayLike, heart_rate_bpm: ArrayLike) -> np.ndarray:
        """For each pair of readings "light", "deep" or "transition"; an empty string if one is missing.

        Args:
            tail_flick_s: Latencies in seconds.
            heart_rate_bpm: Heart rates in beats a minute, of the same shape.
        """
        latency, heart = np.asarray(tail_flick_s, dtype=float), np.asarray(heart_rate_bpm, dtype=float)
        light = (latency < self.light_latency_s) & (heart > self.light_heart_rate_bpm)
        deep = (latency > self.deep_latency_s) & (heart < self.deep_heart_rate_bpm)
        return np.select([np.isnan(latency + heart), light, deep], ["", "light", "deep"], "transition")


def labels_from_signs(
    signs: TableSource, *, rule: SignRule | None = None, keep_transitions: bool = False
) -> pd.DataFrame:
    """Stretches (`onset_s`, `duration_s`, `label`) that can be saved as a labels file.

    `signs` is a file or DataFrame with `time_s`, `tail_flick_s` and `heart_rate_bpm`. A row may leave either
    sign empty, since the two are seldom read together. The last row stands as long as the usual time between
    rows. Transitions are left unlabeled, so that no model trains on them, unless `keep_transitions` is set.
    `rule` is by default the paper's, for rats.
    """
    rule = rule or SignRule()
    table = read_columns(signs, _COLUMNS).dropna(subset=[_LATENCY.name, _HEART.name], how="all")
    _check(table)
    table = table.groupby(_TIME.name).mean()
    time_s = table.index.to_numpy()
    readings = table.ffill()
    read_at = pd.DataFrame({name: np.where(table[name].notna(), time_s, np.nan) for name in table}).ffill()
    usual_s = np.median(np.diff(time_s)) if time_s.size > 1 else rule.valid_s
    end_s = np.minimum(np.append(time_s[1:], time_s[-1] + usual_s), read_at.min(axis=1) + rule.valid_s)
    rows = pd.DataFrame(
        {
            "onset_s": time_s,
            "end_s": end_s,
            "label": rule.state(readings[_LATENCY.name], readings[_HEART.name]),
        }
    )
    wanted = ["light", "deep", "transition"] if keep_transitions else ["light", "deep"]
    rows = rows[rows["label"].isin(wanted) & (rows["end_s"] > rows["onset_s"])]
    if not rows["label"].isin(["light", "deep"]).any():
        warn(
            "no readings meet the rule for light or deep; its defaults are for rats, so give a SignRule "
            "that fits the animal"
        )
    begins = (rows["label"] != rows["label"].shift()) | (rows["onset_s"] != rows["end_s"].shift())
    joined = rows.groupby(begins.cumsum()).agg({"onset_s": "first", "end_s": "last", "label": "first"})
    joined.insert(1, "duration_s", joined.pop("end_s") - joined["onset_s"])
    return joined.reset_index(drop=True)


def _check(table: pd.DataFrame) -> None:
    if not np.isfinite(table[_TIME.name]).all():
        raise InputError("a row of the signs has readings but no time; fill it in or remove the row")
    # A tail that never flicks may be written as an infinite latency.
    for name, highest in ((_LATENCY.name, np.inf), (_HEART.name, _FASTEST_HEART_BPM)):
        if table[name].isna().all():
            raise InputError(f"the signs have no reading of {name}, and the rule needs both; fill the column")
        if (wrong := table[(table[name] <= 0) | (table[name] > highest)]).size:
            raise InputError(
                f"{name} is {wrong[name].iloc[0]:g} at {wrong[_TIME.name].iloc[0]:g} s; "
                "mend it, or leave the cell empty where there was no reading"
            )
    if table[_LATENCY.name].median() > _LONGEST_LATENCY_S:
        raise InputError(
            f"the tail-flick latencies are around {table[_LATENCY.name].median():g} s; "
            "give seconds, or in a file name the column tail_flick_ms"
        )
