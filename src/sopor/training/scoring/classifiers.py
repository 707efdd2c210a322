"""Evaluation of classifiers by subject (Kuhlmann et al. 2017, section II-I)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sopor._output import json_ready
from sopor._progress import progress_bar
from sopor._settings import plain_settings
from sopor.depth.model import Label
from sopor.errors import InputError, warn_each
from sopor.tracks.contract import Measure, Stream
from sopor.training.cases import Case
from sopor.training.class_labels import cohort_classes, sorted_classes
from sopor.training.contract import BaseTrainer
from sopor.training.folds import Entry, entry_names, subject_folds
from sopor.training.scoring.classifier_tables import correlations, label_numbers, method_tests
from sopor.training.scoring.held_out import Predictions, cross_validate, score_model
from sopor.training.scoring.sensitivity import CONSTANT, Confusion

NO_ANSWER = "(no answer)"

_ENOUGH_ANSWERS = 0.9


@dataclass(frozen=True, eq=False)
class ClassifierEvaluation:
    """How well each method classifies. docs/state-classifiers.md describes the `tables`.

    `folds` holds each fold's test subjects, and is empty when trained models were scored.
    """

    tables: dict[str, pd.DataFrame]
    classes: list[Label]
    folds: list[list[str]]
    settings: dict[str, dict[str, Any]]
    notes: list[str]
    simulated: bool

    @property
    def headline(self) -> pd.DataFrame:
        """A row a method, for its test subjects, or its training subjects if it has no others."""
        return self.tables["methods"].drop_duplicates("method").reset_index(drop=True)

    def summary(self) -> dict[str, Any]:
        tables = ("methods", "sensitivity", "anova", "comparison", "correlations")
        return json_ready(
            {
                "simulated": self.simulated,
                "classes": self.classes,
                "folds": self.folds,
                "settings": self.settings,
                **{name: self.tables[name].to_dict("records") for name in tables},
                "notes": self.notes,
            }
        )


def evaluate_classifiers(
    entries: Sequence[Entry],
    *,
    folds: int | None = None,
    progress: bool = True,
) -> ClassifierEvaluation:
    """Cross-validate each trainer on the same folds of subjects, and score each model as it is.

    Each comes with the cases that hold its measures. One that can't be evaluated is left out with a note,
    unless none can.
    """
    every_case = [case for _, cases in entries for case in cases]
    classes = cohort_classes(every_case)
    n_trainers = sum(isinstance(entry, BaseTrainer) for entry, _ in entries)
    split = subject_folds(every_case, folds) if n_trainers else []
    results: dict[str, Predictions] = {}
    settings, failures = {}, []
    measures: dict[Measure, tuple[str, Sequence[Case]]] = {}
    with progress_bar("Cross-validating", n_trainers * len(split), show=progress) as advance:
        for name, (entry, cases) in zip(entry_names(entries), entries, strict=True):
            try:
                if isinstance(entry, BaseTrainer):
                    results[name], used = cross_validate(entry, cases, split, advance), entry.measures()
                else:
                    results[name], used = score_model(entry, cases), entry.needed_measures()
            except InputError as error:
                failures.append(error)
                continue
            settings[name] = plain_settings(entry.settings)
            measures |= {measure: (name, cases) for measure in used if measure not in measures}
    if not results:
        raise failures[0]

    answers = (answer[-1] for result in results.values() for answer in result.answers)
    classes = sorted_classes({*classes, *(label for each in answers for label in set(each) - {None})})
    tables = _tables(results, classes)
    tables["correlations"], tables["correlations_by_subject"] = correlations(measures, label_numbers(classes))
    notes = [*map(str, failures), *(note for result in results.values() for note in result.notes)]
    notes = warn_each([*notes, *_silences(tables["sensitivity"])])
    for measure, (_, cases) in measures.items():
        rates = sorted({case.sfreq for case in cases})
        notes += [note for rate in rates for note in measure.start(Stream(rate)).notes if note not in notes]
    simulated = any(case.simulated for case in every_case)
    return ClassifierEvaluation(tables, classes, split, settings, notes, simulated)


def _tables(results: dict[str, Predictions], classes: list[Label]) -> dict[str, pd.DataFrame]:
    parts: dict[str, list[pd.DataFrame]] = {
        name: [] for name in ("methods", "sensitivity", "subjects", "confusion", "predictions")
    }
    for method, result in results.items():
        for part in ("test", "training"):
            confusion = _confusion(result, part, classes)
            if not confusion.subjects:
                continue
            by_class = list(confusion.by_class())
            cells = pd.MultiIndex.from_product([classes, [*classes, NO_ANSWER]], names=["label", "predicted"])
            count = confusion.counts.sum(axis=0).ravel().round(3)
            for name, table in {
                "methods": pd.DataFrame([_headline(by_class[0], by_class[1], confusion.constant_answers())]),
                "sensitivity": pd.DataFrame(by_class),
                "subjects": pd.DataFrame(confusion.by_subject()),
                "confusion": cells.to_frame(index=False).assign(count=count),
            }.items():
                table.insert(0, "method", method)
                table.insert(1, "set", part)
                parts[name].append(table)
        parts["predictions"] += _prediction_rows(method, result)
    tables = {name: pd.concat(part, ignore_index=True) for name, part in parts.items()}
    tables["anova"], tables["comparison"] = method_tests(tables["subjects"].query("set == 'test'"))
    return tables


def _confusion(result: Predictions, part: str, classes: list[Label]) -> Confusion:
    """A subject is trained on in many folds, and its counts are their mean."""
    number = {label: i for i, label in enumerate([*classes, None])}
    counts: dict[str, np.ndarray] = {}
    folds: dict[str, set[int]] = {}
    for item, fold, _, predicted in (answer for answer in result.answers if answer[2] == part):
        cells = [number[label] for label in item.labels], [number[label] for label in predicted]
        np.add.at(counts.setdefault(item.case.subject, np.zeros((len(classes), len(number)))), cells, 1)
        folds.setdefault(item.case.subject, set()).add(fold)
    return Confusion(list(counts), classes, np.array([counts[name] / len(folds[name]) for name in counts]))


def _headline(total: dict[str, Any], balanced: dict[str, Any], constants: dict[str, Label]) -> dict[str, Any]:
    ends = ("", "_low", "_high")
    return {
        **{name: total[name] for name in ("subjects", "labels", "answered")},
        **{f"sensitivity{end}": total[f"sensitivity{end}"] for end in ends},
        **{f"balanced_accuracy{end}": balanced[f"sensitivity{end}"] for end in ends},
        **{name: value for name, value in total.items() if name.startswith("nearest_neighbor")},
        **{name: value for name, value in total.items() if name.startswith(CONSTANT)},
        f"{CONSTANT}balanced_accuracy": balanced[f"{CONSTANT}sensitivity"],
        **{f"{CONSTANT}{score}_class": label for score, label in constants.items()},
    }


def _prediction_rows(method: str, result: Predictions) -> Iterator[pd.DataFrame]:
    """Each label once: where it was tested, or else where it was trained on."""
    tested = {id(item) for item, _, part, _ in result.answers if part == "test"}
    for item, fold, part, predicted in result.answers:
        if part == "test" or id(item) not in tested:
            names = {"method": method, "set": part, "fold": fold, "subject": item.case.subject}
            values = {"time_s": item.rows + 1, "label": item.labels, "predicted": predicted}
            yield pd.DataFrame(names | {"recording": item.case.name} | values)


def _silences(sensitivity: pd.DataFrame) -> Iterator[str]:
    """Notes on methods that leave many labels unanswered, since that flatters their accuracy."""
    for method, rows in sensitivity.groupby("method", sort=False):
        shown = rows[rows["set"] == rows["set"].iloc[0]]
        total, worst = shown.iloc[0], shown.loc[shown["answered"].iloc[2:].idxmin()]
        if total["answered"] < _ENOUGH_ANSWERS or worst["answered"] < 0.5:
            yield (
                f"{method} answers {total['answered']:.0%} of the labels ({worst['answered']:.0%} of class "
                f"{worst['class']!r}); its figures are of those, so compare them with care"
            )
