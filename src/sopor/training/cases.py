"""A cohort's recordings, run through the engine and paired with their labels."""

import functools
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sopor._parallel import Outcome, attempt, run_each
from sopor._progress import progress_bar
from sopor._types import Columns, Floats
from sopor.depth.model import Model, fingerprint
from sopor.engine.files import file_blocks, file_engine
from sopor.engine.trend import as_trend, join_columns
from sopor.errors import InputError, check_type, warn_each
from sopor.io.labels.cohort import CohortEntry, read_cohort
from sopor.io.labels.reading import Labels, common_spellings
from sopor.recording import Recording
from sopor.tracks.contract import Measure
from sopor.tracks.core import INDEX_INPUT, SIGNAL

Cohort: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Sequence[CohortEntry]
_TABLES = (str, os.PathLike, pd.DataFrame, dict)
Need = tuple[Measure, ...] | Model
"""What to run on each recording: a trainer's measures, or a trained model."""
BLOCK_S = 2048
"""The rows of a case that are worked on at once, which bounds the memory of their windows."""


@dataclass(frozen=True, eq=False)
class Case:
    """One recording of one subject. Row k of `trend` and `index_input` is the second that ends at k + 1."""

    subject: str
    name: str
    sfreq: float
    simulated: bool
    fingerprint: str
    labels: Labels
    trend: pd.DataFrame
    index_input: Floats = field(default_factory=lambda: np.empty((0, 0)))
    signal: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """(n_seconds, 128), conditioned. Only the cases that train an index keep it."""


def load_cases(
    cohort: Cohort,
    needs: Sequence[Need],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> tuple[dict[Need, list[Case]], list[str]]:
    """The cases for each need, and notes. A recording that fails is left out with a note, unless all do."""
    given: Any = cohort
    entries: list[CohortEntry] = read_cohort(given) if isinstance(given, _TABLES) else list(given)
    for entry in entries:
        check_type("each entry of the cohort", entry, CohortEntry, "a CohortEntry, as from read_cohort")
    if not entries:
        raise InputError("the cohort has no recordings; add a row for each")
    cases: dict[Need, list[Case]] = {need: [] for need in needs}
    outcomes = []
    with progress_bar("Analyzing recordings", len(entries), show=progress) as advance:
        work = functools.partial(_extract, list(cases))
        for outcome in run_each(work, entries, jobs=jobs, scheduler=scheduler):
            outcomes.append(outcome)
            advance(1)
    notes: list[str] = []
    errors = []
    for entry, outcome in zip(entries, sorted(outcomes, key=lambda outcome: outcome.number), strict=True):
        notes += outcome.warnings
        for need, part in zip(cases, outcome.value or [outcome] * len(cases), strict=True):
            notes += part.warnings
            if part.error is None:
                cases[need].append(part.value)
            else:
                errors.append(f"{entry.recording.name}: {part.error}")
                notes.append(f"{entry.recording.name} (subject {entry.subject}) is left out: {part.error}")
    if not any(cases.values()):
        raise InputError(f"no recording of the cohort can be used; the first is {errors[0]}")
    notes = warn_each(notes)
    return {need: _spelled_alike(found) for need, found in cases.items()}, notes


def replay(model: Model, columns: Columns) -> Columns:
    """The columns that the model's predictor gives when it is fed a whole case's columns."""
    predict = model.start_predictor()
    starts = range(0, len(columns["time_s"]), BLOCK_S)
    blocks = ({key: values[start : start + BLOCK_S] for key, values in columns.items()} for start in starts)
    return join_columns([predict(block) for block in blocks])


def _spelled_alike(cases: list[Case]) -> list[Case]:
    """Labels that differ only in letter case are one class across files, as they are within one."""
    named = [case for case in cases if not case.labels.is_numeric]
    spellings = common_spellings(text for case in named for text in case.labels.values.tolist())

    def respelled(case: Case) -> Case:
        values = np.array([spellings[text] for text in case.labels.values])
        return replace(case, labels=replace(case.labels, values=values))

    return [case if case.labels.is_numeric else respelled(case) for case in cases]


def _extract(needs: Sequence[Need], entry: CohortEntry) -> list[Outcome]:
    recording = entry.read()
    make = functools.partial(_case, entry.subject, recording, entry.read_labels(recording))
    return [attempt(make, need) for need in needs]


def _case(subject: str, recording: Recording, labels: Labels, need: Need) -> Case:
    model, measures = (need, ()) if isinstance(need, Model) else (None, need)
    engine, picked = file_engine(recording, model, measures)
    width = None if need == () else 0
    blocks = file_blocks(engine, picked)
    columns = join_columns(
        [block | {SIGNAL: block[SIGNAL][:, :width].astype(np.float32)} for block in blocks]
    )
    return Case(
        subject,
        recording.name,
        recording.sfreq,
        recording.simulated,
        fingerprint(recording),
        labels,
        as_trend(columns),
        columns[INDEX_INPUT],
        columns[SIGNAL],
    )
