"""Evaluating methods or a trained model on a cohort, always split by subject."""

import os
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

import pandas as pd

from sopor._output import notebook_html, staged_folder, stamp, write_csv, write_json
from sopor.depth.model import Model
from sopor.engine.engine import ModelLike, models_in_use
from sopor.errors import InputError, check_type
from sopor.report.evaluation.brief import brief_table
from sopor.training.cases import Cohort, Need, load_cases
from sopor.training.contract import BaseTrainer, parse_method
from sopor.training.scoring.classifiers import ClassifierEvaluation, evaluate_classifiers
from sopor.training.scoring.index import IndexEvaluation, evaluate_index

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1


class Evaluation:
    """What `evaluate` found. `headline` has the overall figures, and `tables` every table by name."""

    def __init__(self, found: IndexEvaluation | ClassifierEvaluation) -> None:
        self._found = found
        self.headline: pd.DataFrame = found.headline
        self.tables: dict[str, pd.DataFrame] = found.tables

    def __repr__(self) -> str:
        return f"<Evaluation of {', '.join(self._found.settings)}>"

    def _repr_html_(self) -> str:
        table = brief_table(self.headline).reset_index(names="", allow_duplicates=True)
        return notebook_html("Evaluation" + " (simulated)" * self._found.simulated, table, self._found.notes)

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return stamp("evaluation", FORMAT_VERSION) | self._found.summary()

    def plot(self) -> "Figure":
        """For classifiers the scores and a confusion matrix, else index against label."""
        if isinstance(self._found, IndexEvaluation):
            from sopor.report.evaluation.index import plot_index_evaluation

            return plot_index_evaluation(self._found)
        from sopor.report.evaluation.classifier_charts import plot_classifiers

        return plot_classifiers(self._found)

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> None:
        """Write each table as CSV, summary.json and report.html.

        Args:
            folder: Where to write; it is made if need be.
            report: Whether to write report.html.
        """
        from sopor.report.evaluation.classifiers import write_classifier_report
        from sopor.report.evaluation.index import write_index_report

        with staged_folder(folder) as stage:
            for name, table in self.tables.items():
                write_csv(stage / f"{name}.csv", table)
            write_json(stage / "summary.json", self.summary())
            if report and isinstance(self._found, IndexEvaluation):
                write_index_report(self._found, stage / "report.html")
            elif report and isinstance(self._found, ClassifierEvaluation):
                write_classifier_report(self._found, stage / "report.html")


def evaluate(
    cohort: Cohort,
    methods: str | Sequence[str] = (),
    *,
    model: ModelLike = None,
    folds: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Evaluation:
    """Cross-validate methods by subject, or score a trained model.

    Args:
        cohort: A cohort file, a DataFrame like one, or its entries.
        methods: Names with any options, such as `["arma", "svm:kernel=linear"]`.
        model: A model or its file. With neither methods nor a model, the shipped index is scored.
        folds: Groups of test subjects. By default each of up to 20 subjects is one, and more share 10.
        jobs: Local processes; by default one for each core.
        scheduler: The address of a Dask scheduler that analyzes the recordings.
        progress: Whether to show progress bars.

    Returns:
        The figures of each method beside those of the best constant answer, and every prediction.
    """
    check_type("methods", methods, Iterable, "a name or a list of names")
    check_type("folds", folds, Integral | None, "a whole number")
    variants = dict.fromkeys([methods] if isinstance(methods, str) else methods)
    trainers = [parse_method(variant) for variant in variants]
    needs: dict[BaseTrainer | Model, Need] = {trainer: trainer.measures() for trainer in trainers}
    kinds = {trainer.classifies for trainer in trainers}
    if model is not None or not trainers:
        scored = models_in_use(model)[-1]
        needs[scored] = scored
        kinds.add(scored.method != "index")
    if len(kinds) > 1:
        raise InputError(
            "the index needs labels from 0 to 100 and classifiers need classes; evaluate them apart"
        )
    cases, notes = load_cases(cohort, list(needs.values()), jobs=jobs, scheduler=scheduler, progress=progress)
    entries = [(entry, cases[need]) for entry, need in needs.items() if cases[need]]
    found: IndexEvaluation | ClassifierEvaluation
    if True in kinds:
        found = evaluate_classifiers(entries, folds=folds, progress=progress)
    else:
        found = evaluate_index(entries, folds=folds, jobs=jobs, progress=progress)
    found.notes[:0] = notes
    return Evaluation(found)
