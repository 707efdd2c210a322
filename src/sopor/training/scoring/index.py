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
from sopor.measures.index_scale import TARGET_RANGE
from sopor.statistics.agreement import prediction_probability
from sopor.training.cases import Case
from sopor.training.contract import BaseTrainer
from sopor.training.folds import Entry, entry_names, subject_folds, subjects_seen
from sopor.training.index.labels import check_scale, index_labels, replay_index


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
    shown = np.full((3, len(case.trend)), np.nan) if model is None else replay_index(model, case)
    names = {
        "set": part,
        "subject": case.subject,
        "recording": case.name,
        "time_s": rows + 1,
        "label": labels,
    }
    index = {
        name: values[rows] for name, values in zip(("index", "index_low", "index_high"), shown, strict=True)
    }
    return names | index | {"labeled_awake": np.isnan(labels)}


def _figures(rows: pd.DataFrame, constant: float) -> dict[str, float]:
    """`constant` is the one answer that errs least on all labels, known only in hindsight."""
    index, labels = rows["index"], rows["label"]
    bounded = rows.dropna(subset=["label", "index_low"])
    return agreement(index, labels) | {
        "pk": prediction_probability(index, labels),
        "constant_error": (labels[index.notna()] - constant).abs().mean(),
        "interval_coverage": bounded["label"].between(bounded["index_low"], bounded["index_high"]).mean(),
        "interval_width": (bounded["index_high"] - bounded["index_low"]).mean(),
    }


def _awake_figures(rows: pd.DataFrame) -> dict[str, float]:
    index = rows["index"][rows["labeled_awake"]].dropna()
    return {"awake_median": index.median(), "awake_below_60": (index < TARGET_RANGE[1]).mean()}


def _tables(predictions: pd.DataFrame) -> dict[str, pd.DataFrame]:
    overall, subjects = [], []
    any_awake = predictions["labeled_awake"].any()
    for (method, part), rows in predictions.groupby(["method", "set"], sort=False):
        names, constant = {"method": method, "set": part}, rows["label"].median()
        groups = [*rows.groupby("subject", sort=False), (None, rows)]
        each = {
            key: _figures(own, constant) | (_awake_figures(own) if any_awake else {}) for key, own in groups
        }
        pooled = each.pop(None)
        subjects += [names | {"subject": subject} | figures for subject, figures in each.items()]
        mean = pd.DataFrame(each.values()).mean().to_dict() | {"labels": pooled["labels"]}
        for over, figures in (("mean of subjects", mean), ("all labels", pooled)):
            overall.append(names | {"over": over, "subjects": len(each)} | figures)
    return {"methods": pd.DataFrame(overall), "subjects": pd.DataFrame(subjects), "predictions": predictions}
