"""Training pairs as in Shi, Li and Wan (2013): a segment's features, and the next one's label."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sopor._types import Floats, Ints
from sopor.depth.classifiers.segment_model import DEEP, S, SwitchSettings
from sopor.depth.classifiers.training_range import Seen, TrainingRange
from sopor.errors import InputError, warn
from sopor.measures.index_scale import SUPPRESSED_PERCENT
from sopor.training.cases import Case
from sopor.training.class_labels import training_classes, training_rows

_FEWEST_SEGMENTS = 4
_RANGE_SEGMENTS = 6


@dataclass(frozen=True, eq=False)
class Examples:
    """A row a segment, in order of recording and time. `y` holds positions in `classes`."""

    x: Floats
    y: Ints
    subjects: np.ndarray
    suppressed: np.ndarray
    classes: list[Any]
    training_range: TrainingRange | None

    def fit_suppression(self, settings: S) -> S:
        """Switch the guard off for signals so small that they mostly pass for suppression."""
        guarded = np.array([label != DEEP for label in self.classes])[self.y]
        if not settings.heed_suppression or self.suppressed[guarded].mean() < 0.5:
            return settings
        warn(
            "most training segments are as quiet as suppression, so this model can't tell suppression from a "
            "light state; check the unit of the recordings"
        )
        return replace(settings, heed_suppression=False)


def common_rate(cases: Sequence[Case], settings: SwitchSettings, method: str) -> int:
    """Complexity depends on the rate, so all training segments must have the same."""
    rates = sorted({settings.rate_for(case.sfreq) for case in cases})
    if len(rates) > 1:
        raise InputError(
            f"the recordings give segments at {' and '.join(map(str, rates))} Hz, whose complexity differs; "
            f"use --method {method}:rate={rates[0]}"
        )
    return rates[0]


def gather_examples(cases: Sequence[Case], settings: SwitchSettings, features: Sequence[str]) -> Examples:
    """Raises `InputError` unless two or more classes have enough segments."""
    labeled = training_classes(cases)
    parts = [_labeled_segments(case, settings, features) for case in cases]
    table = pd.concat(parts)
    counts = table["label"].value_counts()
    classes = [label for label in labeled if counts.get(label, 0) >= _FEWEST_SEGMENTS]
    for label in (label for label in labeled if label not in classes):
        problem = (
            f"class {label!r} has {counts.get(label, 0)} labeled segments that follow {settings.segment_s} s "
            f"without a long gap, flat line or clipping, and training needs {_FEWEST_SEGMENTS}"
        )
        if len(classes) < 2:
            raise InputError(f"{problem}; label more of it where the signal is sound")
        warn(f"{problem}, so it will never be predicted")
    table = table[table["label"].isin(classes)]
    seen = [
        Seen(case.subject, case.trend, part["row"].to_numpy(), part["label"].to_numpy())
        for case, part in zip(cases, parts, strict=True)
    ]
    return Examples(
        table[list(features)].to_numpy(np.float64),
        np.array([classes.index(label) for label in table["label"]]),
        table["subject"].to_numpy(),
        table["suppression_ratio"].to_numpy(np.float64) >= SUPPRESSED_PERCENT,
        classes,
        TrainingRange.fit(seen, features, _RANGE_SEGMENTS * settings.segment_s)
        if settings.heed_range
        else None,
    )


def _labeled_segments(case: Case, settings: SwitchSettings, features: Sequence[str]) -> pd.DataFrame:
    """The segments whose prediction stands for labeled seconds, all of one class."""
    rows, labels = training_rows(case, window_s=1, lag_s=0)
    ends = np.flatnonzero(settings.ends_segment(np.arange(len(case.trend)) + 1))
    pairs = pd.DataFrame({"segment": np.searchsorted(ends, rows) - 1, "label": labels})
    pairs = pairs[pairs["segment"] >= 0].drop_duplicates().drop_duplicates("segment", keep=False)
    pairs = pairs.sort_values("segment")
    rows = ends[pairs["segment"]]
    segments = case.trend.iloc[rows][[*features, "suppression_ratio"]]
    labeled = segments.assign(label=pairs["label"].to_numpy(), subject=case.subject, row=rows)
    return labeled.dropna(subset=list(features))
