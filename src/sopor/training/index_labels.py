"""A case's labels as values of the index, paired with the rows of its trend."""

import numpy as np

from sopor._types import Floats, Ints
from sopor.errors import InputError
from sopor.io.labels.reading import STRETCH_STEP_S
from sopor.training.cases import Case


def index_labels(case: Case) -> tuple[Ints, Floats]:
    """Rows and labels: each point with the row that ends at its time, and a stretch every 5 s."""
    labels = case.labels
    if not labels.is_numeric:
        raise InputError(
            f"the labels of {case.name} are text, such as {str(labels.values[0])!r}, but the index needs "
            "numbers from 0 to 100; for classes use --method arma or --method svm"
        )
    if labels.duration_s is None:
        times, values = labels.time_s, labels.values
    else:
        times = np.arange(STRETCH_STEP_S, len(case.trend) + 1, STRETCH_STEP_S, dtype=float)
        values = labels.at(times - 0.5)
    if (outside := (values < 0) | (values > 100)).any():
        raise InputError(
            f"{case.name} has the label {values[outside][0]:g} at {times[outside][0]:g} s, outside 0 to 100; "
            "leave the cell empty where a value is missing"
        )
    rows = np.round(times).astype(np.int64) - 1
    kept = (rows >= 0) & (rows < len(case.trend)) & ~np.isnan(values)
    return rows[kept], values[kept]


def check_scale(labels: Floats) -> None:
    """Refuse a cohort's labels if they are scores or classes."""
    low, high = labels.min(initial=np.inf), labels.max(initial=-np.inf)
    if 0 <= high <= 10:
        raise InputError(
            f"the labels run from {low:g} to {high:g}, but the index has a scale of 0 to 100 such as BIS; "
            "for scores or classes use --method arma or --method svm"
        )
