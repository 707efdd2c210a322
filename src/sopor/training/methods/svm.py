"""Light or deep by a support vector machine on wavelet complexities and band ratios (Shi 2013)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sopor._types import Bools, Floats, Ints
from sopor.depth.classifiers.svm_model import DEGREE, OFFSETS, Machine, SvmModel, SvmSettings
from sopor.depth.classifiers.training_range import to_even_scale
from sopor.errors import warn
from sopor.tracks.contract import Measure
from sopor.training.cases import Case
from sopor.training.contract import BaseTrainer
from sopor.training.segment_pairs import common_rate, gather_examples

if TYPE_CHECKING:
    from sklearn.svm import SVC

Settings = SvmSettings

_C_GRID = (10.0, 1.0, 0.1)
_G_GRID = (0.01, 0.03, 0.1, 0.3)
_FOLDS = 4
# Neighboring segments are much alike, and a fit costs more than the square of their number.
_MOST_TO_TUNE, _MOST_TO_FIT = 500, 3000


class Trainer(BaseTrainer):
    """Unlike in the paper, classes weigh the same however many segments they have."""

    def measures(self) -> tuple[Measure, ...]:
        return self.settings.measures()

    def fit(self, cases: Sequence[Case]) -> SvmModel:
        rate = common_rate(cases, self.settings, SvmModel.method)
        features = self.settings.columns_at(rate)
        examples = gather_examples(cases, self.settings, features)
        x, y = to_even_scale(examples.x, features), examples.y

        few = _evenly(y, _MOST_TO_TUNE)
        c, g = _choose_c_and_g(self.settings, x[few], y[few], examples.subjects[few])
        settings = examples.fit_suppression(replace(self.settings, rate=rate, c=c, g=g))

        many = _evenly(y, _MOST_TO_FIT)
        mean, scale = _standardization(x[many])
        svc = _svc(settings.kernel, c, g).fit((x[many] - mean) / scale, y[many])
        # For two classes alone, scikit-learn turns LIBSVM's signs around.
        sign = -1 if len(examples.classes) == 2 else 1
        machine = Machine(
            mean, scale, svc.support_vectors_, svc.n_support_, sign * svc.dual_coef_, sign * svc.intercept_
        )
        model = SvmModel(settings, examples.classes, machine)
        model.training_range = examples.training_range
        return model


def _svc(kernel: str, c: float, g: float) -> "SVC":
    from sklearn.svm import SVC

    name = "poly" if kernel == "polynomial" else kernel
    return SVC(
        kernel=name, C=c, gamma=g, degree=DEGREE, coef0=OFFSETS.get(kernel, 0), class_weight="balanced"
    )


def _standardization(x: Floats) -> tuple[Floats, Floats]:
    return x.mean(axis=0), np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1)


def _evenly(y: Ints, most: int) -> Ints:
    """Of each class at most `most` rows, spread evenly over subjects and time."""
    members = [np.flatnonzero(y == label) for label in np.unique(y)]
    picks = [
        rows[np.linspace(0, rows.size - 1, min(rows.size, most)).round().astype(int)] for rows in members
    ]
    return np.sort(np.concatenate(picks))


def _choose_c_and_g(settings: Settings, x: Floats, y: Ints, subjects: np.ndarray) -> tuple[float, float]:
    """The pair with the best balanced accuracy on held-out training subjects.

    Of equals it is the widest kernel with the largest penalty. Well-parted states tie most of the grid, and
    a small penalty then leaves a margin so faint that a new subject falls on the wrong side.
    """
    c_grid = [settings.c] if settings.c else _C_GRID
    g_grid = [settings.g] if settings.g else [1.0] if settings.kernel == "linear" else _G_GRID
    grid = [(c, g) for g in g_grid for c in c_grid]
    if len(grid) == 1:
        return grid[0]
    hits = np.zeros(len(grid))
    weights = 1 / np.bincount(y)[y]
    for test in _folds(y, subjects):
        mean, scale = _standardization(x[~test])
        z = (x - mean) / scale
        for at, (c, g) in enumerate(grid):
            predicted = _svc(settings.kernel, c, g).fit(z[~test], y[~test]).predict(z[test])
            hits[at] += weights[test][predicted == y[test]].sum()
    return grid[int(hits.round(9).argmax())]


def _folds(y: Ints, subjects: np.ndarray) -> list[Bools]:
    """Which rows each fold holds out: whole subjects, or blocks of time where the subjects are too few."""
    fold = np.unique(subjects, return_inverse=True)[1] % _FOLDS
    tests = [fold == number for number in np.unique(fold)]
    tests = [test for test in tests if np.unique(y[~test]).size > 1]
    if len(tests) > 1:
        return tests
    warn(
        "too few subjects have both states to choose c and g by subject, so blocks of time were held out; "
        "the model may not carry over to other subjects"
    )
    for label in np.unique(y):
        size = np.sum(y == label)
        fold[y == label] = np.arange(size) * _FOLDS // size
    return [fold == number for number in range(_FOLDS)]
