"""A case in figures, from its trend."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sopor._types import Ints
from sopor.depth.index.rules import STATES
from sopor.measures.agreement import agreement
from sopor.measures.index_scale import TARGET_RANGE, WIDE_INTERVAL
from sopor.preprocessing.quality import CAUSES, OK
from sopor.recording import Reference


def summarize(
    trend: pd.DataFrame, suppression: pd.DataFrame, references: Mapping[str, Reference]
) -> dict[str, Any]:
    """Shares run from 0 to 1, and are NaN where they would be of nothing."""
    index = trend["index"].dropna()
    width = trend.get("index_high", index[:0]) - trend.get("index_low", index[:0])
    quality_s = _seconds_of(trend["quality"], (OK, *CAUSES))
    suppressed_s = round(float(suppression["duration_s"].sum()), 2)
    figures = {
        "usable_share": quality_s[OK] / len(trend),
        "quality_s": quality_s,
        "index": {
            "answered_share": len(index) / len(trend),
            "median": index.median(),
            "mean": index.mean(),
            "min": index.min(),
            "max": index.max(),
            "interval_width": width.median(),
            "in_target_share": index.between(*TARGET_RANGE, inclusive="left").mean(),
        },
        "state_s": _seconds_of(trend["state"], STATES),
        "uncertain_s": int((trend["index"].notna() & trend["state"].isna()).sum()),
        "wide_interval_s": int((width >= WIDE_INTERVAL).sum()),
        "suppression": {
            "total_s": suppressed_s,
            "share": min(suppressed_s / quality_s[OK], 1) if quality_s[OK] else np.nan,
            "episodes": len(suppression),
            "longest_s": max(suppression["duration_s"], default=0.0),
            "max_ratio": trend["suppression_ratio"].max(),
        },
        "references": {
            name: _against(trend["index"].to_numpy(), reference)
            for name, reference in references.items()
            if reference.kind == "index"
        },
    }
    if "predicted" in trend:
        figures["predicted_s"] = trend["predicted"].value_counts(sort=False).to_dict()
    return figures


def runs(values: pd.Series) -> tuple[Ints, Ints, np.ndarray]:
    """Start, length and value of each run of equal values, leaving out those without a value."""
    codes, names = pd.factorize(values)
    starts = np.flatnonzero(np.diff(codes, prepend=-2))
    lengths = np.diff(starts, append=len(codes))
    kept = codes[starts] >= 0
    return starts[kept], lengths[kept], np.asarray(names, dtype=object)[codes[starts][kept]]


def _seconds_of(column: pd.Series, names: tuple[str, ...]) -> dict[str, int]:
    return column.value_counts().reindex(names, fill_value=0).to_dict()


def _against(index: np.ndarray, reference: Reference) -> dict[str, float]:
    rows = np.round(reference.time_s).astype(np.int64) - 1
    inside = (rows >= 0) & (rows < len(index))
    return agreement(index[rows[inside]], reference.values[inside])
