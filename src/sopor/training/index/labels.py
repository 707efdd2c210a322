"""A case's labels as values of the index, paired with the rows of its trend."""

from dataclasses import replace

import numpy as np

from sopor._types import Floats, Ints
from sopor.depth.model import Model
from sopor.errors import InputError
from sopor.io.labels.reading import STRETCH_STEP_S
from sopor.preprocessing.quality import OK
from sopor.tracks.core import INDEX_INPUT, USABLE
from sopor.training.cases import Case, replay

AWAKE_LABEL = "awake"


def index_labels(case: Case) -> tuple[Ints, Floats]:
    """Rows and labels: each point with the row that ends at its time, and a stretch every 5 s.

    The label is NaN where it is "awake", which says that the subject is, but gives no value.
    """
    labels = case.labels
    # Infinity stands for awake until the rows without a label are gone.
    if not labels.is_numeric:
        labels = replace(labels, values=np.array([_number(text, case) for text in labels.values.tolist()]))
    if labels.duration_s is None:
        times, values = labels.time_s, labels.values
    else:
        times = np.arange(STRETCH_STEP_S, len(case.trend) + 1, STRETCH_STEP_S, dtype=float)
        values = labels.at(times - 0.5)
    if (outside := (values < 0) | ((values > 100) & np.isfinite(values))).any():
        raise InputError(
            f"{case.name} has the label {values[outside][0]:g} at {times[outside][0]:g} s, outside 0 to 100; "
            "leave the cell empty where a value is missing"
        )
    rows = np.round(times).astype(np.int64) - 1
    kept = (rows >= 0) & (rows < len(case.trend)) & ~np.isnan(values)
    return rows[kept], np.where(np.isinf(values), np.nan, values)[kept]


def replay_index(model: Model, case: Case) -> list[Floats]:
    """The index and the two ends of its interval, a value a row, as the engine would give them."""
    columns = {name: case.trend[name].to_numpy(copy=True) for name in ("time_s", "suppression_ratio")}
    usable = (case.trend["quality"] == OK).to_numpy(copy=True)
    shown = replay(model, columns | {INDEX_INPUT: case.index_input, USABLE: usable})
    return [shown[name] for name in ("index", "index_low", "index_high")]


def _number(text: str, case: Case) -> float:
    try:
        return np.inf if text.strip().casefold() == AWAKE_LABEL else float(text.replace(",", "."))
    except ValueError:
        raise InputError(
            f"the labels of {case.name} are text, such as {text!r}, but the index needs numbers from 0 to "
            f"100 or {AWAKE_LABEL!r}; for classes use --method arma or --method svm"
        ) from None


def check_scale(labels: Floats) -> None:
    """Refuse a cohort's labels if they are scores or classes."""
    low, high = np.nanmin(labels, initial=np.inf), np.nanmax(labels, initial=-np.inf)
    if 0 <= high <= 10:
        raise InputError(
            f"the labels run from {low:g} to {high:g}, but the index has a scale of 0 to 100 such as BIS; "
            "for scores or classes use --method arma or --method svm"
        )
