"""The range of a classifier's features in training, and noticing when a recording leaves it.

A classifier has an answer for any input, and outside its training that answer is arbitrary. Single values
are too noisy to tell, since a blink goes as far as another device does. So medians over a window are judged.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from sopor._types import Bools, Columns, Floats, Ints
from sopor.depth.classifiers.class_references import window_medians
from sopor.depth.stored import checked_array
from sopor.preprocessing.windows import Trailing

WITHHELD = "withheld"
"""The column that says why a classifier gave no answer although it had signal."""
UNFAMILIAR, SUPPRESSION, CALIBRATING = "unfamiliar", "suppression", "calibrating"

_TRIM = 2.0
_MARGINS = (0.1, 0.5)
_KEPT_OF_NEW_SUBJECTS = 98
_LONGEST_WINDOW_S = 720


def to_even_scale(values: Floats, columns: Sequence[str]) -> Floats:
    """Amplitudes and ratios of power, along the last axis, as logarithms. They spread over decades."""
    return np.where(_spans_decades(columns), np.log10(np.maximum(values, 1e-12)), values)


def from_even_scale(values: Floats, columns: Sequence[str]) -> Floats:
    plain = np.array(values)
    plain[..., _spans_decades(columns)] = 10 ** plain[..., _spans_decades(columns)]
    return plain


def _spans_decades(columns: Sequence[str]) -> Bools:
    return np.array([name.endswith(("_sigma", "_delta_ratio")) for name in columns])


class Seen(NamedTuple):
    """A training recording: its subject, its trend's `columns`, and the `rows` that have `labels`."""

    subject: str
    columns: Mapping[str, Any]
    rows: Ints
    labels: np.ndarray


@dataclass(frozen=True, eq=False)
class TrainingRange:
    """For each of `columns`, the `low` and `high` that its median over `window_s` may reach."""

    columns: tuple[str, ...]
    low: Floats
    high: Floats
    window_s: int

    @classmethod
    def fit(cls, seen: Sequence[Seen], columns: Sequence[str], window_s: int) -> Self:
        """The range holds the 2nd to 98th percentile of every class, and a margin.

        A small cohort shows little of the tails, so with n separate windows the margin is 3/√n of the range,
        from a tenth to a half. It is wider if that is needed to keep 98% of the windows of subjects left out.
        """
        parts = [
            window_medians(_windows(Trailing(window_s), one.columns, columns)[:, one.rows]) for one in seen
        ]
        values = to_even_scale(np.concatenate(parts, axis=1).T, columns)
        labels = np.unique(np.concatenate([one.labels for one in seen]).astype(str), return_inverse=True)[1]
        subjects = np.repeat([one.subject for one in seen], [len(one.rows) for one in seen])
        beyond = []
        for subject in np.unique(subjects) if len(set(subjects)) > 1 else ():
            own = subjects == subject
            low, high = _extent(values[~own], labels[~own])
            # A class that the others lack says nothing of how subjects vary.
            alike = values[own & np.isin(labels, labels[~own])]
            excess = np.fmax(low - alike, alike - high) / np.where(high > low, high - low, np.inf)
            beyond += np.nan_to_num(excess).max(axis=1).tolist()
        n_windows = sum(np.unique(one.rows // window_s).size for one in seen)
        margin = max(
            np.percentile(beyond or [0], _KEPT_OF_NEW_SUBJECTS), np.clip(3 / n_windows**0.5, *_MARGINS)
        )
        low, high = _extent(values, labels)
        low, high = (
            from_even_scale(end, columns)
            for end in (low - margin * (high - low), high + margin * (high - low))
        )
        varied = high > low
        return cls(tuple(np.array(columns)[varied].tolist()), low[varied], high[varied], window_s)

    def plain(self) -> dict[str, Any]:
        return {"columns": self.columns, "low": self.low, "high": self.high, "window_s": self.window_s}

    @classmethod
    def restore(cls, plain: Mapping[str, Any] | None, allowed: Sequence[str]) -> Self | None:
        """None for a model without one, as those of format 1 are."""
        if plain is None:
            return None
        columns, window_s = tuple(plain["columns"]), plain["window_s"]
        low, high = (
            checked_array(plain[end], (len(columns),), f"the range's {end}") for end in ("low", "high")
        )
        if not (
            set(columns) <= set(allowed)
            and (low < high).all()
            and window_s in range(1, _LONGEST_WINDOW_S + 1)
        ):
            raise ValueError("its training range doesn't fit its features")
        return cls(columns, low, high, int(window_s))


class RangeWatch:
    """Follows one stream for a model of `method`. `notes` tells of the first answer that it withheld.

    A median takes half its window to follow a change. With `at_once`, a single value that lies a whole range
    beyond either end is enough.
    """

    def __init__(self, method: str, known: TrainingRange | None, *, at_once: bool = False) -> None:
        self._method, self._known, self._at_once = method, known, at_once
        self._recent = Trailing(known.window_s if known else 1)
        self._elapsed_s = 0
        self.notes: tuple[str, ...] = ()

    def unfamiliar(self, columns: Columns, asked: Bools) -> Bools:
        """Which of the next rows lie outside the range, of those that the model is `asked` to answer."""
        known, found = self._known, np.zeros(asked.size, dtype=bool)
        if known is None or not known.columns or not asked.size:
            return found
        windows = _windows(self._recent, columns, known.columns)[:, asked]
        values = window_medians(windows).T
        if self._at_once:
            low, high, latest = (
                to_even_scale(each, known.columns) for each in (known.low, known.high, windows[..., -1].T)
            )
            values = np.where(np.fmax(low - latest, latest - high) > high - low, windows[..., -1].T, values)
        outside = (values < known.low) | (values > known.high)
        found[asked] = outside.any(axis=1)
        if found.any() and not self.notes:
            row, feature = np.argwhere(outside)[0]
            name, low, high = known.columns[feature], known.low[feature], known.high[feature]
            self.notes = (
                f"the {self._method} model gives no answer where the signal is unlike its training data (see "
                f"the column {WITHHELD}), first at {self._elapsed_s + found.argmax() + 1} s, where {name} is "
                f"{values[row, feature]:.3g} and it knows {low:.3g} to {high:.3g}; if that lasts, train on "
                "recordings of this device and depth",
            )
        self._elapsed_s += asked.size
        return found


def _windows(recent: Trailing, columns: Mapping[str, Any], names: Sequence[str]) -> Floats:
    return recent.push(np.array([columns[name] for name in names], dtype=np.float64))


def _extent(values: Floats, labels: Ints) -> tuple[Floats, Floats]:
    """The lowest and highest trimmed value of any class. A feature without values has the extent 0 to 0."""
    low, high = np.zeros((2, values.shape[1]))
    for number, feature in enumerate(values.T):
        known = np.isfinite(feature)
        classes = [feature[known & (labels == label)] for label in np.unique(labels[known])]
        if ends := [np.percentile(each, [_TRIM, 100 - _TRIM]) for each in classes]:
            low[number], high[number] = np.min(ends), np.max(ends)
    return low, high
