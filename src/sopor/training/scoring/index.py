"""Evaluation of the index against labels from 0 to 100, by subject."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sopor._output import json_ready
from sopor._parallel import Outcome, run_each
from sopor._progress import progress_bar
from sopor._settings import plain_settings
from sopor.depth.model import Model
from sopor.errors import InputError, warn_each
from sopor.measures.agreement import agreement
from sopor.statistics.agreement import prediction_probability
from sopor.tracks.core import INDEX_INPUT
from sopor.training.cases import Case, replay
from sopor.training.contract import BaseTrainer
from sopor.training.folds import Entry, entry_names, subject_folds, subjects_seen
from sopor.training.index_labels import check_scale, index_labels


@dataclass(frozen=True, eq=False)
class IndexEvaluation:
    """`tables` has "methods" (overall), "subjects" and "predictions". `folds` holds the test subjects."""

    tables: dict[str, pd.DataFrame]
    folds: list[list[str]]
    settings: dict[str, dict[str, Any]]
    notes: list[str]
    simulated: bool

    @property
    def headline(self) -> pd.DataFrame:
        return self.tables["methods"]

    def summary(self) -> dict[str, Any]:
        tables = {name: self.tables[name].to_dict("records") for name in ("methods", "subjects")}
        about = {"simulated": self.simulated, "folds": self.folds, "settings": self.settings}
        return json_ready(about | tables | {"notes": self.notes})


def evaluate_index(
    entries: Sequence[Entry],
    *,
    folds: int | None = None,
    jobs: int | None = None,
    progress: bool = True,
) -> IndexEvaluation:
    """Cross-validate each trainer on the same folds of subjects, and score each model as it is."""
    parts: list[pd.DataFrame] = []
    notes: list[str] = []
    split: list[list[str]] = []
    settings = {}
    for name, (entry, cases) in zip(entry_names(entries), entries, strict=True):
        check_scale(np.concatenate([index_labels(case)[1] for case in cases]))
        if isinstance(entry, BaseTrainer):
            split = subject_folds(cases, folds)
            rows = list(_cross_validate(entry, cases, split, jobs, progress, notes))
        else:
            rows = list(_score(entry, cases, notes))
        settings[name] = plain_settings(entry.settings)
        parts += [pd.DataFrame({"method": name, **part}) for part in rows]
    predictions = pd.concat(parts, ignore_index=True)
    if not predictions["index"].notna().any():
        raise InputError("no label falls on usable signal; check the labels' times, the rate and the channel")
    notes = warn_each(notes)
    simulated = any(case.simulated for _, cases in entries for case in cases)
    return IndexEvaluation(_tables(predictions), split, settings, notes, simulated)


def _cross_validate(
    trainer: BaseTrainer,
    cases: Sequence[Case],
    folds: list[list[str]],
    jobs: int | None,
    progress: bool,
    notes: list[str],
) -> Iterator[dict[str, Any]]:
    outcomes: dict[str, Outcome] = {}
    with progress_bar("Cross-validating", len(folds), show=progress) as advance:
        for outcome in run_each(functools.partial(_fit_without, trainer, cases), folds, jobs=jobs):
            outcomes |= dict.fromkeys(folds[outcome.number], outcome)
            advance(1)
    if all(outcome.error for outcome in outcomes.values()):
        raise InputError(str(outcomes[cases[0].subject].error))
    for case in cases:
        outcome = outcomes[case.subject]
        notes += outcome.warnings
        if outcome.error:
            notes.append(f"without subject {case.subject} the index can't be trained: {outcome.error}")
        yield _predictions(outcome.value, case, "test")


def _fit_without(trainer: BaseTrainer, cases: Sequence[Case], tested: Sequence[str]) -> Model:
    return trainer.fit([case for case in cases if case.subject not in tested])


def _score(model: Model, cases: Sequence[Case], notes: list[str]) -> Iterator[dict[str, Any]]:
    seen = subjects_seen(model, cases, notes)
    for case in cases:
        yield _predictions(model, case, "training" if case.subject in seen else "test")


def _predictions(model: Model | None, case: Case, part: str) -> dict[str, Any]:
    rows, labels = index_labels(case)
    index = np.full(len(case.trend), np.nan)
    if model is not None:
        columns = {name: case.trend[name].to_numpy() for name in ("time_s", "suppression_ratio", "quality")}
        index = replay(model, columns | {INDEX_INPUT: case.index_input}, "index")
    names = {"set": part, "subject": case.subject, "recording": case.name}
    return names | {"time_s": rows + 1, "label": labels, "index": index[rows]}


def _figures(rows: pd.DataFrame) -> dict[str, float]:
    index, labels = rows["index"], rows["label"]
    return agreement(index, labels) | {"pk": prediction_probability(index, labels)}


def _tables(predictions: pd.DataFrame) -> dict[str, pd.DataFrame]:
    overall, subjects = [], []
    for (method, part), rows in predictions.groupby(["method", "set"], sort=False):
        names = {"method": method, "set": part}
        each = {subject: _figures(own) for subject, own in rows.groupby("subject", sort=False)}
        subjects += [names | {"subject": subject} | figures for subject, figures in each.items()]
        pooled = _figures(rows)
        mean = pd.DataFrame(each.values()).mean().to_dict() | {"labels": pooled["labels"]}
        for over, figures in (("mean of subjects", mean), ("all labels", pooled)):
            overall.append(names | {"over": over, "subjects": len(each)} | figures)
    return {"methods": pd.DataFrame(overall), "subjects": pd.DataFrame(subjects), "predictions": predictions}
