"""Running a batch: find what is missing or out of date, analyze it, and sum up the cohort."""

import contextlib
import dataclasses
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sopor._output import as_place, check_folder, write_csv
from sopor._output.staging import guarded_run
from sopor._parallel import run_each
from sopor._parallel.outcome import Outcome
from sopor._parallel.running import check_jobs
from sopor._progress import progress_bar
from sopor._settings import check_sfreq
from sopor.analysis import PARQUET, REPORT, check_parquet, load_summary
from sopor.batch.job import OUTLINE_POINTS, Analysis, Job
from sopor.batch.listing import Member, list_members
from sopor.batch.naming import folder_names
from sopor.batch.phase_table import PHASES, phase_columns, write_phase_table
from sopor.batch.records import Record
from sopor.batch.result import BatchResult
from sopor.batch.settings import EARLIER_INDEX, Settings
from sopor.batch.store import Store
from sopor.batch.table import TABLE, carried_table, cohort_table, is_batch_table, plain_row, result_row
from sopor.engine.engine import MeasuresLike, ModelLike, measures_in_use, models_in_use
from sopor.errors import InputError, check_type, first_few, warn, warn_each
from sopor.io.folders import existing_path, recording_files
from sopor.io.labels.cohort import CohortEntry
from sopor.io.tables.reading import TableSource
from sopor.io.units import chosen_gain
from sopor.report.cohort.page import write_cohort_page
from sopor.study.phases.bands import BandsLike, parse_bands

_MOST_NOTES, _MOST_NAMED = 8, 3


def analyze_batch(
    source: TableSource,
    out: str | os.PathLike[str],
    *,
    sfreq: float | None = None,
    channel: str | Sequence[str] | None = None,
    unit: str | None = None,
    scale: float | None = None,
    model: ModelLike = None,
    measures: MeasuresLike = (),
    events: str | os.PathLike[str] | None = None,
    exclude: str | os.PathLike[str] | None = None,
    bands: BandsLike = None,
    signal: bool = True,
    report: bool = True,
    parquet: bool = False,
    upgrade: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> BatchResult:
    """Analyze many recordings, each exactly as `analyze` does. One that fails doesn't stop the rest.

    Results that are already in `out` are kept if their files and settings are unchanged.

    Args:
        source: A folder, searched with its subfolders; or a cohort as a file or a DataFrame. Its labels serve
            as references, and its other columns are carried into the tables.
        out: Gets a folder for each recording, cohort.csv, phases.csv, and the overview page report.html.
        sfreq, channel, unit, scale: As for `analyze`; in a cohort, for the rows that don't say.
        model, measures: As for `Monitor`.
        events, exclude: A file as for `analyze`, for the recordings that have none of their own.
        bands, signal: As for `analyze`.
        report, parquet: As for `Result.save`. Without `report` there is no overview page either.
        upgrade: Whether results of sopor 0.1 are made again, which gives them phases and the present index.
            Otherwise they are kept, and the rest of their batch gets the index that they have.
        jobs: Local processes; by default one for each core.
        scheduler: The address of a Dask scheduler to use instead.
        progress: Whether long work shows a bar.

    Returns:
        The cohort's tables, and the failures.
    """
    source = existing_path(source) if isinstance(source, str | os.PathLike) else source
    check_folder(out)
    out = as_place(out).absolute()
    check_jobs(jobs)
    check_sfreq(sfreq)
    check_type("channel", channel, Iterable | int | None, "a name, a number or a list of them")
    chosen_gain(unit, scale)
    if parquet:
        check_parquet()
    if jobs is not None and scheduler is not None:
        warn("--jobs is not used with --scheduler: the cluster's size decides")
    models = models_in_use(model)
    analysis = Analysis(
        models[-1], measures_in_use(measures, models), report, parquet, parse_bands(bands), signal
    )
    if channel is not None and not isinstance(channel, str | int):
        channel = ",".join(map(str, channel)) or None
    with guarded_run(out, "batch", _possible_cohort(source, out)):
        shared_events: Any = "auto" if str(events).casefold() == "auto" else _shared_file("events", events)
        defaults = CohortEntry(
            "", Path(), None, sfreq, channel, unit, scale, shared_events, _shared_file("exclude", exclude)
        )
        members, store = list_members(source, defaults), Store(out)
        title = source.name if isinstance(source, Path) else "Cohort"
        try:
            with store.opened():
                batch = _resumed(store, members, analysis, model is None, upgrade, progress)
                try:
                    batch.analyze(jobs=jobs, scheduler=scheduler, progress=progress)
                except BaseException:
                    if batch.has_changed:
                        batch.write_overview(title)
                    raise
                result = BatchResult(out, batch.write_overview(title), len(members) - len(batch.due))
        finally:
            n_more = len(store.moved[_MOST_NAMED:])
            warn_each(
                store.moved[:_MOST_NAMED]
                + [f"files were moved aside in {n_more:,} more folders"] * bool(n_more)
            )
    warn_each(batch.notes())
    if n_failed := len(result.failures):
        warn(f"{n_failed} of {len(members)} recordings failed; {TABLE} gives each cause")
    return result


def _possible_cohort(source: TableSource, out: Path) -> list[Path]:
    """A cohort file among the recordings is the user's input, even where this run lists the folder."""
    table = out / TABLE
    is_among = (
        isinstance(source, Path) and table.is_file() and table.resolve().is_relative_to(source.resolve())
    )
    return [table] * (is_among and not is_batch_table(table))


def _shared_file(name: str, given: str | os.PathLike[str] | None) -> Path | None:
    check_type(f"in a batch, {name}", given, str | os.PathLike | None, "a file")
    return None if given is None else existing_path(given)


def _resumed(
    store: Store, members: list[Member], analysis: Analysis, is_shipped: bool, upgrade: bool, progress: bool
) -> "_Batch":
    """A batch that sopor 0.1 began goes on with its index, unless an upgrade was begun since."""
    models = {(record.is_from_0_1, *record.settings.get("models", ())) for _, record in store.records()}
    keeps_0_1 = not upgrade and any(is_from_0_1 for is_from_0_1, *_ in models)
    batch = _Batch(store, members, analysis, keeps_0_1=keeps_0_1)
    if keeps_0_1 and is_shipped and (False, *batch.settings.models) not in models:
        earlier = dataclasses.replace(analysis, model=models_in_use(EARLIER_INDEX)[0])
        begun = _Batch(store, members, earlier, keeps_0_1=True)
        begun.reuse(progress)
        if begun.n_from_0_1:
            begun.index_note = f", and the whole batch keeps their index, {EARLIER_INDEX}"
            return begun
    batch.reuse(progress)
    return batch


class _Batch:
    """One run. It keeps a row and an outline of each recording, and never a trend."""

    def __init__(self, store: Store, members: list[Member], analysis: Analysis, *, keeps_0_1: bool) -> None:
        self._store, self._members, self._analysis = store, members, analysis
        earlier = {(record.source, record.repeat): name for name, record in store.records()}
        self._names = folder_names(members, earlier=earlier, reserved=store.reserved_names(members))
        strays = set(earlier.values()) - set(self._names)
        self._strays = sorted(name for name in strays if (store.folder / name).is_dir())
        self.settings = Settings(analysis, store.stage, keeps_0_1=keeps_0_1)
        self._rows = [plain_row(member, "pending") for member in members]
        self._outlines = np.full((len(members), OUTLINE_POINTS), np.nan, dtype=np.float32)
        self._noted: defaultdict[str, list[int]] = defaultdict(list)
        self._with_phases: list[int] = []
        self._renamed: list[str] = []
        self.due: list[int] = []
        self.n_from_0_1, self.index_note, self.has_changed = 0, "", False

    def reuse(self, progress: bool) -> None:
        """Take up the results that are current. The other recordings are `due`."""
        wanted = {REPORT: self._analysis.report, PARQUET: self._analysis.parquet}
        extras = {file for file in wanted if wanted[file]}
        with progress_bar("Checking earlier results", len(self._members), show=progress) as advance:
            for number, (name, member) in enumerate(zip(self._names, self._members, strict=True)):
                if record := self._store.current(name, member, self.settings, extras):
                    self._take(number, record)
                else:
                    self.due.append(number)
                advance(1)

    def analyze(self, *, jobs: int | None, scheduler: str | None, progress: bool) -> None:
        # The largest go first, so that the run doesn't end with one worker on a long file.
        due = sorted(self.due, key=lambda number: -_size(self._members[number]))
        work = [Job(self._members[number].entry, self._store.stage) for number in due]
        outcomes = run_each(self._analysis, work, jobs=jobs, scheduler=scheduler, isolated=True)
        with (
            contextlib.closing(outcomes),
            progress_bar(f"Analyzing {len(due):,} recordings", len(due), show=progress) as advance,
        ):
            for outcome in outcomes:
                if not self.has_changed:
                    self._store.withdraw_overview()
                    self.has_changed = True
                number = due[outcome.number]
                try:
                    self._settle(number, outcome)
                except InputError as error:
                    self._rows[number] = plain_row(
                        self._members[number], "failed", outcome.error or str(error)
                    )
                advance(1)

    def write_overview(self, title: str) -> pd.DataFrame:
        table, numbers = cohort_table(self._rows), sorted(self._with_phases)
        files = [self._store.folder / self._names[number] / PHASES for number in numbers]
        columns = phase_columns(files)
        carried = carried_table(self._members, [*table, *columns], self._renamed)
        about = table[["recording", "folder", "subject"]].join(carried).iloc[numbers]
        table = table.join(carried)
        with self._store.new_overview() as stage:
            write_csv(stage / TABLE, table)
            if files:
                write_phase_table(stage / PHASES, about, files, columns)
            if self._analysis.report:
                write_cohort_page(title, table, self._outlines, self.notes(), stage / REPORT)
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
        if self.n_from_0_1:
            notes.append(
                f"{self.n_from_0_1:,} of the results are those of sopor 0.1, without phases and later "
                f"corrections{self.index_note}; --upgrade (upgrade=True in Python) makes them again, and "
                "moves the old files aside"
            )
        return notes + self._renamed

    def _settle(self, number: int, outcome: Outcome) -> None:
        name, member = self._names[number], self._members[number]
        if outcome.error is None:
            settings = self.settings.of(member)
            self._take(number, self._store.publish(name, member, settings, outcome.value, outcome.warnings))
        else:
            self._store.retire(name)
            self._rows[number] = plain_row(member, "failed", outcome.error)

    def _take(self, number: int, record: Record) -> None:
        name = self._names[number]
        summary = load_summary(self._store.folder / name / "summary.json")
        notes = dict.fromkeys([*summary["notes"], *record.warnings])
        for note in notes:
            self._noted[note].append(number)
        self._outlines[number] = np.array(record.outline, dtype=float)
        self._rows[number] = result_row(self._members[number], name, summary, notes)
        self._with_phases += [number] * (PHASES in record.outputs)
        self.n_from_0_1 += record.is_from_0_1


def _size(member: Member) -> int:
    try:
        return sum(path.stat().st_size for path in recording_files(member.entry.recording))
    except (OSError, ValueError):
        return 0
