"""A case's labels as classes, and the rows of its trend that they speak of.

A label at a point in time describes the 30 s before it (Kuhlmann et al. 2017, section II-G), and is compared
with the row that ends there. A stretch is cut into such pieces.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from sopor._types import Ints
from sopor.depth.model import Label
from sopor.errors import InputError, first_few
from sopor.training.cases import Case

_PIECE_S = 30
_REACH_S = 150
"""How far a point's label is carried: a little over half the 4 minutes between the paper's scores."""

_MOST_CLASSES = 20


def as_class(value: Any) -> Label:
    """One spelling for a class, so that 3, 3.0 and "3" are the same."""
    try:
        number = float(value)
    except ValueError:
        return str(value)
    if not math.isfinite(number):
        return str(value)
    return int(number) if number.is_integer() else number


def sorted_classes(classes: Iterable[Label]) -> list[Label]:
    """Each once: numbers in order, then names."""
    return sorted(set(classes), key=lambda label: (isinstance(label, str), label))


def listed(classes: Sequence[Label]) -> str:
    return first_few([repr(label) for label in classes])


def cohort_classes(cases: Iterable[Case]) -> list[Label]:
    """The classes that label some part of a recording."""
    classes = sorted_classes(label for case in cases for label in scored_rows(case)[1])
    if not classes:
        raise InputError("every label lies outside its recording; give times in seconds from its start")
    if len(classes) > _MOST_CLASSES:
        raise InputError(
            f"the labels take {len(classes)} different values ({listed(classes)}), too many for classes; "
            f"group them into {_MOST_CLASSES} or fewer, or use the method index for a 0-100 scale"
        )
    return classes


def training_classes(cases: Iterable[Case]) -> list[Label]:
    """As `cohort_classes`, but a single class is refused."""
    classes = cohort_classes(cases)
    if len(classes) < 2:
        raise InputError(f"all training labels are {classes[0]!r}; a classifier needs two or more classes")
    return classes


def scored_rows(case: Case) -> tuple[Ints, np.ndarray]:
    """The rows whose `predicted` is scored, and the class of each."""
    rows, classes = [], []
    for start, stop, is_point, label in zip(*_spans(case), strict=True):
        whole_pieces = range(start + _PIECE_S - 1, stop, _PIECE_S)
        ends = [stop - 1] if is_point or not whole_pieces else list(whole_pieces)
        rows += ends
        classes += [label] * len(ends)
    return np.array(rows, dtype=np.int64), np.array(classes, dtype=object)


def training_rows(case: Case, *, window_s: int, lag_s: int) -> tuple[Ints, np.ndarray]:
    """The rows that show a class, and that class. A row comes once for each label that covers it.

    A point covers the window that tracking would classify there. A stretch leaves out its first `lag_s` rows,
    whose epochs the filters have delayed from before it.
    """
    start, stop, is_point, classes = _spans(case)
    first = np.where(is_point, np.maximum(stop - window_s, 0), np.minimum(start + lag_s, stop))
    rows = [np.arange(*span) for span in zip(first, stop, strict=True)]
    return np.concatenate([np.empty(0, dtype=np.int64), *rows]), np.repeat(classes, stop - first)


def label_each_second(case: Case) -> np.ndarray:
    """For each row, the class of its stretch or else of the nearest point, and None far from any."""
    start, stop, is_point, classes = _spans(case)
    labels: np.ndarray = np.full(len(case.trend), None, dtype=object)
    if is_point.any():
        rows, first = np.unique(stop[is_point] - 1, return_index=True)
        every = np.arange(len(labels))
        nearest = np.searchsorted((rows[:-1] + rows[1:]) / 2, every)
        near = np.abs(rows[nearest] - every) <= _REACH_S
        labels[near] = classes[is_point][first][nearest[near]]
    for i in np.flatnonzero(~is_point):
        labels[start[i] : stop[i]] = classes[i]
    return labels


def _spans(case: Case) -> tuple[Ints, Ints, np.ndarray, np.ndarray]:
    """For the labels inside the recording: first row, row after the last, whether a point, and class."""
    onset_s, duration_s = case.labels.time_s, case.labels.duration_s
    end_s = onset_s if duration_s is None else onset_s + duration_s
    n_rows = len(case.trend)
    # A stretch under a second holds no whole row, and counts as a point at its end.
    is_point = np.floor(end_s) <= np.ceil(onset_s)
    start = np.clip(np.ceil(onset_s), 0, n_rows).astype(np.int64)
    stop = np.clip(np.floor(end_s), 1, n_rows).astype(np.int64)
    inside = np.where(is_point, (end_s >= 0) & (end_s < n_rows + 1), (start < stop) & (end_s >= 1))
    inside &= n_rows > 0
    values, which = np.unique(case.labels.values, return_inverse=True)
    classes = np.array([as_class(value) for value in values], dtype=object)[which]
    return start[inside], stop[inside], is_point[inside], classes[inside]
