"""Running a batch: find what is missing or out of date, analyze it, and sum up the cohort."""

import contextlib
import os
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sopor._output import check_folder, json_ready, write_csv
from sopor._parallel import run_each
from sopor._parallel.running import check_jobs
from sopor._progress import progress_bar
from sopor._settings import check_sfreq, plain_settings
from sopor._version import __version__
from sopor.analysis import PARQUET, REPORT, check_parquet, load_summary
from sopor.batch.job import OUTLINE_POINTS, Analysis, Job
from sopor.batch.listing import Member, list_members
from sopor.batch.naming import folder_names
from sopor.batch.records import Record, digest
from sopor.batch.store import TABLE, Store
from sopor.batch.table import check_replaceable, cohort_table, plain_row, result_row
from sopor.depth.model import Model
from sopor.engine.engine import MeasuresLike, ModelLike, measures_in_use, models_in_use
from sopor.errors import first_few, warn, warn_each
from sopor.io.folders import existing_path, recording_files
from sopor.io.units import chosen_gain
from sopor.report.cohort.page import cohort_figures, write_cohort_page

_MOST_NOTES, _MOST_NAMED = 8, 3


class BatchResult:
    """What `analyze_batch` did. The result of a recording is in `folder / table["folder"][row]`.

    Attributes:
        folder: The output folder.
        table: A row for each recording, as cohort.csv.
        n_reused: How many results were current, and so were not made again.
    """

    def __init__(self, folder: Path, table: pd.DataFrame, n_reused: int) -> None:
        self.folder = folder
        self.table = table
        self.n_reused = n_reused

    def __repr__(self) -> str:
        return (
            f"<BatchResult {self.folder.name!r}: {len(self.table)} recordings, {len(self.failures)} failed>"
        )

    @property
    def failures(self) -> pd.DataFrame:
        """`recording` and `error` of the rows that failed."""
        return self.table.loc[self.table["status"] == "failed", ["recording", "error"]]

    def summary(self) -> dict[str, Any]:
        """The cohort in figures, as at the top of the overview page."""
        return json_ready(cohort_figures(self.table))


def analyze_batch(
    source: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    sfreq: float | None = None,
    channel: str | None = None,
    unit: str | None = None,
    scale: float | None = None,
    model: ModelLike = None,
    measures: MeasuresLike = (),
    report: bool = True,
    parquet: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> BatchResult:
    """Analyze many recordings, each exactly as `analyze` does. One that fails doesn't stop the rest.

    Results that are already in `out` are kept if their recording, labels and settings are unchanged.

    Args:
        source: A folder, searched with its subfolders, or a cohort file, whose labels serve as references.
        out: Gets a folder for each recording, cohort.csv, and the overview page report.html.
        sfreq, channel, unit, scale: As for `sopor.read`; in a cohort, for the rows that don't say.
        model, measures: As for `Monitor`.
        report, parquet: As for `Result.save`. Without `report` there is no overview page either.
        jobs: Local processes; by default one for each core.
        scheduler: The address of a Dask scheduler to use instead.
        progress: Whether long work shows a bar.
    """
    source, out = existing_path(source), Path(out).absolute()
    check_folder(out)
    check_replaceable(out / TABLE, source)
    check_jobs(jobs)
    check_sfreq(sfreq, "--sfreq")
    chosen_gain(unit, scale)
    if parquet:
        check_parquet()
    if jobs is not None and scheduler is not None:
        warn("--jobs is not used with --scheduler: the cluster's size decides")
    models = models_in_use(model)
    analysis = Analysis(models[-1], measures_in_use(measures, models), report, parquet)
    members = list_members(source, sfreq=sfreq, channel=channel, unit=unit, scale=scale)

    store = Store(out)
    with store.opened():
        batch = _Batch(store, members, analysis, models)
        due = batch.reuse(progress)
        try:
            batch.analyze(due, jobs=jobs, scheduler=scheduler, progress=progress)
        except BaseException:
            if batch.has_changed:
                batch.write_overview(source.name)
            raise
        result = BatchResult(out, batch.write_overview(source.name), len(members) - len(due))
    warn_each(batch.notes())
    if n_failed := len(result.failures):
        warn(f"{n_failed} of {len(members)} recordings failed; {TABLE} gives each cause")
    return result


class _Batch:
    """One run. It keeps a row and an outline of each recording, and never a trend."""

    def __init__(self, store: Store, members: list[Member], analysis: Analysis, models: list[Model]) -> None:
        self._store, self._members, self._analysis = store, members, analysis
        earlier = store.earlier_names()
        self._names = folder_names(members, earlier=earlier, reserved=store.reserved_names(members))
        strays = set(earlier.values()) - set(self._names)
        self._strays = sorted(name for name in strays if (store.folder / name).is_dir())
        self._shared_settings = {
            "sopor_version": __version__,
            "models": [_model_digest(model, store.stage) for model in models],
            "measures": [[each.name, plain_settings(each.settings)] for each in analysis.measures],
        }
        self._rows = [plain_row(member, "pending") for member in members]
        self._outlines = np.full((len(members), OUTLINE_POINTS), np.nan, dtype=np.float32)
        self._noted: defaultdict[str, list[int]] = defaultdict(list)
        self.has_changed = False

    def reuse(self, progress: bool) -> list[int]:
        """Take up the results that are current, and return the numbers of the other recordings."""
        wanted = {REPORT: self._analysis.report, PARQUET: self._analysis.parquet}
        extras = {file for file in wanted if wanted[file]}
        due = []
        with progress_bar("Checking earlier results", len(self._members), show=progress) as advance:
            for number, (name, member) in enumerate(zip(self._names, self._members, strict=True)):
                if record := self._store.current(name, member, self._settings(member), extras):
                    self._take(number, record)
                else:
                    due.append(number)
                advance(1)
        return due

    def analyze(self, due: list[int], *, jobs: int | None, scheduler: str | None, progress: bool) -> None:
        # The largest go first, so that the run doesn't end with one worker on a long file.
        due = sorted(due, key=lambda number: -_size(self._members[number]))
        work = [Job(self._members[number].entry, self._store.stage) for number in due]
        outcomes = run_each(self._analysis, work, jobs=jobs, scheduler=scheduler, isolated=True)
        with (
            contextlib.closing(outcomes),
            progress_bar(f"Analyzing {len(due):,} recordings", len(due), show=progress) as advance,
        ):
            for outcome in outcomes:
                if not self.has_changed:
                    self.has_changed = True
                    self._store.withdraw_overview()
                number = due[outcome.number]
                name, member = self._names[number], self._members[number]
                if outcome.error is None:
                    settings = self._settings(member)
                    self._take(
                        number, self._store.publish(name, member, settings, outcome.value, outcome.warnings)
                    )
                else:
                    self._store.retire(name)
                    self._rows[number] = plain_row(member, "failed", outcome.error)
                advance(1)

    def write_overview(self, title: str) -> pd.DataFrame:
        table, stage, folder = cohort_table(self._rows), self._store.stage, self._store.folder
        write_csv(stage / TABLE, table)
        if self._analysis.report:
            write_cohort_page(title, table, self._outlines, self.notes(), stage / REPORT)
        self._store.withdraw_overview()
        for file in (REPORT, TABLE) if self._analysis.report else (TABLE,):
            (stage / file).replace(folder / file)
        return table

    def notes(self) -> list[str]:
        """Each note once with its recordings, the commonest first."""
        ranked = sorted(self._noted.items(), key=lambda item: (-len(item[1]), item[0]))
        notes = [
            f"{first_few([self._names[number] for number in sorted(numbers)], _MOST_NAMED)}: {note}"
            for note, numbers in ranked[:_MOST_NOTES]
        ]
        if rest := len(ranked[_MOST_NOTES:]):
            notes.append(f"the notes column of {TABLE} has {rest:,} more")
        if self._strays:
            notes.append(
                f"{first_few(self._strays, _MOST_NAMED)}: left from recordings that are no longer in the "
                f"input, and not in {TABLE}; delete what you don't need"
            )
        return notes

    def _settings(self, member: Member) -> dict[str, Any]:
        reading = {name: getattr(member.entry, name) for name in ("sfreq", "channel", "unit", "scale")}
        return json_ready(self._shared_settings | reading)

    def _take(self, number: int, record: Record) -> None:
        name = self._names[number]
        summary = load_summary(self._store.folder / name / "summary.json")
        notes = dict.fromkeys([*summary["notes"], *record.warnings])
        for note in notes:
            self._noted[note].append(number)
        self._outlines[number] = np.array(record.outline, dtype=float)
        self._rows[number] = result_row(self._members[number], name, summary, notes)


def _model_digest(model: Model, stage: Path) -> str:
    model.save(stage / "model.json")
    return digest(stage / "model.json")


def _size(member: Member) -> int:
    try:
        return sum(path.stat().st_size for path in recording_files(member.entry.recording))
    except (OSError, ValueError):
        return 0
