"""A classifier's predictions at the labels, for subjects that it was and was not trained on."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sopor._progress import Advance
from sopor.depth.model import Model
from sopor.errors import InputError, SoporWarning
from sopor.training.cases import Case, replay
from sopor.training.class_labels import as_class, cohort_classes, scored_rows, sorted_classes
from sopor.training.contract import BaseTrainer
from sopor.training.folds import subjects_seen


class LabeledCase:
    """A case as the arrays that scoring needs, made once for all folds."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.rows, self.labels = scored_rows(case)
        self._columns = {str(name): values.to_numpy() for name, values in case.trend.items()}

    def predict(self, model: Model) -> np.ndarray:
        """The classes at the scored rows, from the predictor that `Monitor` runs, with None for no answer."""
        predicted = replay(model, self._columns)["predicted"][self.rows]
        spelled = {value: as_class(value) for value in set(predicted) if not pd.isna(value)}
        return np.array([spelled.get(value) for value in predicted], dtype=object)


@dataclass
class Predictions:
    """One method's answers: for each case and fold, its set ("test" or "training") and the classes."""

    answers: list[tuple[LabeledCase, int, str, np.ndarray]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def cross_validate(
    trainer: BaseTrainer, cases: Sequence[Case], folds: Sequence[Sequence[str]], advance: Advance
) -> Predictions:
    """A fold that can't be trained leaves its labels unanswered. If none can, this raises `InputError`."""
    result, failures = Predictions(), []
    labeled = _labeled(cases, result)
    for number, tested in enumerate(folds, 1):
        training = [item for item in labeled if item.case.subject not in tested]
        test = [item for item in labeled if item.case.subject in tested]
        fold = f"fold {number} (testing {', '.join(tested)})"
        missing = {c for item in test for c in item.labels} - {c for item in training for c in item.labels}
        try:
            model = _fit(trainer, [item.case for item in training], result.notes)
        except InputError as error:
            failures.append(f"{trainer.variant} can't be trained in {fold}: {error}")
            result.answers += [(item, number, "test", np.full(len(item.rows), None)) for item in test]
        else:
            for part, items in (("test", test), ("training", training)):
                result.answers += [(item, number, part, item.predict(model)) for item in items]
            result.notes += [
                f"class {label!r} is missing from the training subjects of {fold}, so its labels there count "
                "as wrong; label it in more subjects, or merge it with another class"
                for label in sorted_classes(missing)
            ]
        advance(1)
    if len(failures) == len(folds):
        raise InputError(failures[0])
    result.notes += failures
    return result


def score_model(model: Model, cases: Sequence[Case]) -> Predictions:
    """Subjects with a recording that the model was trained on count as training."""
    result = Predictions()
    seen = subjects_seen(model, cases, result.notes)
    for item in _labeled(cases, result):
        part = "training" if item.case.subject in seen else "test"
        result.answers.append((item, 1, part, item.predict(model)))
    labels = cohort_classes(cases)
    known = sorted_classes(map(as_class, getattr(model, "classes", labels)))
    unknown = [label for label in labels if label not in known]
    if len(unknown) == len(labels):
        raise InputError(f"the model gives the classes {known}, but the labels are {labels}; use its classes")
    if unknown:
        result.notes.append(f"the model doesn't know the classes {unknown}, so their labels count as wrong")
    return result


def _labeled(cases: Sequence[Case], result: Predictions) -> list[LabeledCase]:
    labeled = [LabeledCase(case) for case in cases]
    result.notes += [
        f"{item.case.name} is left out, since its labels all lie outside the recording; check their times"
        for item in labeled
        if not len(item.rows)
    ]
    return [item for item in labeled if len(item.rows)]


def _fit(trainer: BaseTrainer, cases: Sequence[Case], notes: list[str]) -> Model:
    """Train, keeping warnings as notes, since every fold would repeat them."""
    if not cases:
        raise InputError("no other subject has labels; add subjects")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SoporWarning)
        model = trainer.fit(cases)
    notes += [f"{trainer.variant}: {warning.message}" for warning in caught]
    return model
