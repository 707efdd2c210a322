"""Sensitivities from confusion counts, with intervals that treat the subject as the unit."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from sopor._types import Floats
from sopor.depth.model import Label
from sopor.statistics.repeated_measures import LEVEL

TOTAL = "total"
BALANCED = "mean of classes"
CONSTANT = "constant_"
"""Before a score's name: that score for the best constant answer to the same labels."""


def neighbors(classes: Sequence[Label]) -> Floats | None:
    """1 where two classes are at most one step apart, if they are a scale of three or more whole numbers."""
    if len(classes) < 3 or not all(isinstance(label, int) for label in classes):
        return None
    return (np.abs(np.subtract.outer(classes, classes)) <= 1).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Confusion:
    """`counts[s, i, j]` labels of subject s and class i were predicted as j; the last j is "no answer"."""

    subjects: Sequence[str]
    classes: Sequence[Label]
    counts: Floats

    def _credits(self) -> dict[str, Floats]:
        """For each kind of sensitivity, 1 where it takes the answer j to a label i as right."""
        near = neighbors(self.classes)
        return {"sensitivity": np.eye(len(self.classes))} | (
            {} if near is None else {"nearest_neighbor": near}
        )

    def scores(self) -> dict[str, Floats]:
        """For each kind of sensitivity, the (n_subjects, n_classes) counts that it takes as right."""
        return {
            name: (self.counts[..., :-1] * credit).sum(axis=-1) for name, credit in self._credits().items()
        }

    def constant_answers(self) -> dict[str, Label]:
        """For each kind of sensitivity, the one class that would score best on all answered labels."""
        answered = self.counts[..., :-1].sum(axis=(0, 2))
        return {name: self.classes[(answered @ credit).argmax()] for name, credit in self._credits().items()}

    def by_subject(self) -> dict[str, Any]:
        labeled, answered = self.counts.sum(axis=-1), self.counts[..., :-1].sum(axis=-1)
        right = self.scores()
        return {
            "subject": self.subjects,
            "labels": np.rint(labeled.sum(axis=1)).astype(int),
            "answered": _total(answered, labeled),
            **{name: _total(hits, answered) for name, hits in right.items()},
            "balanced_accuracy": _balanced(right["sensitivity"], answered, labeled),
            # Each subject gets the constant that is best for it.
            **{
                CONSTANT + name: _total((answered @ credit).max(axis=1, keepdims=True), answered)
                for name, credit in self._credits().items()
            },
            CONSTANT + "balanced_accuracy": _best_balanced(np.eye(len(self.classes)), answered, labeled),
        }

    def by_class(self) -> Iterator[dict[str, Any]]:
        """Rows for the total, the mean over classes and each class, pooled over subjects."""
        present = self.counts.sum(axis=(0, 2)) > 0
        parts: list[tuple[Label, Any]] = [(TOTAL, present), (BALANCED, present)]
        parts += [(label, [i]) for i, label in enumerate(self.classes) if present[i]]
        credits, constants = self._credits(), self.constant_answers()
        for number, (name, part) in enumerate(parts):
            labeled, answered = self.counts[:, part].sum(axis=-1), self.counts[:, part, :-1].sum(axis=-1)
            row = {
                "class": name,
                "subjects": int(labeled.any(axis=1).sum()),
                "labels": round(labeled.sum()),
                "answered": answered.sum() / labeled.sum(),
            }
            for score, hits in self.scores().items():
                tallies = np.array([hits[:, part], answered, labeled])
                credit, pooled = credits[score][part], answered.sum(axis=0)
                if number == 1:
                    constant = _best_balanced(credit, pooled, labeled.sum(axis=0))
                    per_class = np.maximum(pooled, 1)
                    effective = len(per_class) ** 2 / np.sum(1 / per_class)
                    figures = _interval(_balanced, tallies[:, labeled.any(axis=1)], effective)
                else:
                    constant = _total(pooled * credit[:, self.classes.index(constants[score])], pooled)
                    figures = _interval(_total, tallies[:2, answered.any(axis=1)], answered.sum())
                row |= dict(zip((score, f"{score}_low", f"{score}_high"), figures, strict=True))
                row[CONSTANT + score] = float(constant)
            yield row


def _total(hits: Floats, answered: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return hits.sum(axis=-1) / answered.sum(axis=-1)


def _balanced(hits: Floats, answered: Floats, labeled: Floats) -> Floats:
    """The mean sensitivity of the labeled classes. One that was never answered counts as 0."""
    n_classes = np.where(answered.any(axis=-1), (labeled > 0).sum(axis=-1), np.nan)
    return (hits / np.where(answered > 0, answered, 1)).sum(axis=-1) / n_classes


def _best_balanced(credit: Floats, answered: Floats, labeled: Floats) -> Floats:
    """The highest mean over classes that a constant answer, a column of `credit`, reaches."""
    return np.max([_balanced(answered * column, answered, labeled) for column in credit.T], axis=0)


def _interval(score: Callable[..., Floats], tallies: Floats, n_labels: float) -> tuple[float, float, float]:
    """A pooled score and its 95% interval, from `tallies` shaped (n_arguments, n_subjects, n_classes).

    The jackknife over subjects with Student's t is the paper's interval when all have equally many labels.
    It shrinks to nothing when they happen to agree, so Wilson's interval for `n_labels` is its least extent.
    """
    n = tallies.shape[1]
    pooled = tallies.sum(axis=1, keepdims=True)
    value = float(score(*pooled)[0])
    if n < 2:
        return value, np.nan, np.nan
    without_one = score(*np.round(pooled - tallies, 9))
    if np.isnan(without_one).any():
        return value, np.nan, np.nan
    margin = stats.t.isf(LEVEL / 2, n - 1) * np.sqrt((n - 1) * without_one.var())
    z2 = stats.norm.isf(LEVEL / 2) ** 2 / n_labels
    center, half = (value + z2 / 2) / (1 + z2), np.sqrt(z2 * value * (1 - value) + z2**2 / 4) / (1 + z2)
    low, high = min(value - margin, center - half), max(value + margin, center + half)
    return value, max(float(low), 0.0), min(float(high), 1.0)
