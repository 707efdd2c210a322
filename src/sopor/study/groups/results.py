"""The tables of a batch, as `sopor batch` wrote them or as the user has edited and saved them since."""

import contextlib
import difflib
import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sopor._output import read_json
from sopor._types import Floats
from sopor.errors import InputError, check_type, first_few
from sopor.io.folders import existing_path
from sopor.io.labels.reading import common_spellings
from sopor.io.tables.reading import read_table
from sopor.io.tables.table import Table
from sopor.study.phases.columns import DESCRIPTIVE

_EXPECTED = ("recording", "folder", "subject", "status", "phase")
_UPGRADE = "run the same sopor batch again with --upgrade"


@dataclass(frozen=True, eq=False)
class Column:
    """A column's cell for each row of phases.csv. `numbers` is None unless every filled cell is one."""

    name: str
    texts: np.ndarray
    numbers: Floats | None


@dataclass(eq=False)
class Results:
    """`rows` tells what each row of phases.csv is: its `folder`, `subject`, `phase`, `channel` and `source`.

    Its index is the row's place in phases.csv. Recordings that were taken out of cohort.csv are not in it.
    """

    folder: Path | None
    rows: pd.DataFrame
    phases: Table
    cohort: Table | None = None
    cohort_rows: np.ndarray | None = None
    notes: list[str] = field(default_factory=list)

    def measure_names(self) -> list[str]:
        """The columns after `phase` that hold figures. Angles have no order, so ranks don't apply."""
        names = self.phases.names[self.phases.require("phase") + 1 :]
        carried = set(self.subject_columns()) if self.cohort else set()
        unfit = {"", *DESCRIPTIVE, *_EXPECTED, *carried}
        return [name for name in names if name not in unfit and not name.endswith("_deg")]

    def subject_columns(self) -> list[str]:
        """Those that the cohort file brought, and those that the user added to cohort.csv."""
        if self.cohort is None:
            return [name for name in self.phases.names if name not in ("", *_EXPECTED, *DESCRIPTIVE)]
        names = self.cohort.names
        first, last = (names.index(name) if name in names else len(names) for name in ("status", "notes"))
        return [name for name in (*names[:first], *names[last + 1 :]) if name and name not in _EXPECTED]

    def column(self, name: str) -> Column | None:
        """From cohort.csv if it is there, else from phases.csv."""
        found = [_column(self.phases, name, np.arange(len(self.phases)))]
        if self.cohort is not None and self.cohort_rows is not None and name != "channel":
            found.insert(0, _column(self.cohort, name, self.cohort_rows))
        return next((each for each in found if each is not None), None)

    def case_summary(self, folders: Iterable[str]) -> dict[str, Any] | None:
        """The first summary.json that opens. A batch gives all its recordings the same settings."""
        for name in folders if self.folder else ():
            with contextlib.suppress(InputError):
                summary = read_json(Path(self.folder or "", name, "summary.json"), "summary", sys.maxsize)
                if "phases" in summary.get("settings", ()):
                    return summary
        return None

    def disagreements(self, name: str) -> int:
        """The recordings for which one of the two tables was edited in this column, and the other was not."""
        used, copy = self.column(name), _column(self.phases, name, np.arange(len(self.phases)))
        if used is None or copy is None or used.name not in self.subject_columns():
            return 0
        differs = np.char.lower(used.texts) != np.char.lower(copy.texts)
        if used.numbers is not None and copy.numbers is not None:
            differs = ~np.isclose(used.numbers, copy.numbers, equal_nan=True)
        return self.rows.loc[differs[self.rows.index], "folder"].nunique()


def open_results(source: Any) -> Results:
    """From the folder of a batch, its `BatchResult`, or a DataFrame like its phases.csv."""
    if isinstance(source, pd.DataFrame):
        phases = read_table(source)
        phases.require("subject")
        return _with_subjects(Results(None, _rows(phases), phases))
    source = getattr(source, "folder", source)
    check_type("results", source, str | os.PathLike, "the folder of a batch, a BatchResult or its phases")
    folder = existing_path(source)
    folder = folder.parent if folder.name in ("cohort.csv", "phases.csv") else folder
    cohort = (
        read_table(folder / "cohort.csv", expected=_EXPECTED) if (folder / "cohort.csv").is_file() else None
    )
    if cohort is None or cohort.find("status") is None or cohort.find("folder") is None:
        raise InputError(f"{source} is not the result of a batch; run sopor batch, and give its --out folder")
    status = np.array(cohort.text(cohort.require("status")))
    if not (folder / "phases.csv").is_file():
        cause = (
            f"an earlier sopor made it; {_UPGRADE}"
            if "ok" in status
            else "no recording has succeeded; see cohort.csv"
        )
        raise InputError(f"the batch in {folder} has no phases.csv: {cause}")
    phases = read_table(folder / "phases.csv", expected=_EXPECTED)
    places = pd.Series(range(len(cohort)), _keys(cohort))
    cohort_rows = places[~places.index.duplicated()].reindex(_keys(phases), fill_value=-1).to_numpy()
    rows = _rows(phases).assign(subject=np.array(cohort.text(cohort.require("subject")))[cohort_rows])
    results = Results(folder, rows[cohort_rows >= 0], phases, cohort, cohort_rows)
    if results.rows.empty:
        raise InputError(f"cohort.csv and phases.csv in {folder} share no recording; run sopor batch again")
    recordings = np.array(cohort.text(cohort.require("recording")))
    has_phases = np.isin(np.arange(len(cohort)), cohort_rows)
    for names, cause in (
        (recordings[status == "failed"], "they failed in the batch"),
        (recordings[status == "pending"], "the batch was stopped before them; run it again"),
        (
            recordings[(status == "ok") & ~has_phases],
            f"they have no phases; if an earlier sopor made them, {_UPGRADE}",
        ),
        (rows.loc[cohort_rows < 0, "folder"].unique(), "they were taken out of cohort.csv"),
    ):
        if len(names):
            results.notes.append(left_out(names, "recording", cause))
    return _with_subjects(results)


def left_out(names: Iterable[str], what: str, cause: str) -> str:
    names = list(dict.fromkeys(map(str, names)))
    return f"{len(names):,} {what}{'s' * (len(names) != 1)} left out ({first_few(names, 3)}): {cause}"


def choose(given: str, known: list[str], what: str, fix: str = "") -> str:
    """The known name that `given` means, in any letter case."""
    folded = {name.casefold(): name for name in reversed(known)}
    if found := given if given in known else folded.get(given.strip().casefold()):
        return found
    raise unknown(given, known, what, fix)


def unknown(given: str, known: list[str], what: str, fix: str) -> InputError:
    folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(given.casefold(), folded, n=1)
    guess = f" (did you mean {folded[close[0]]!r}?)" if close else ""
    choices = [f"choose among {first_few(known, 20)}"] * bool(known) + [fix] * bool(fix)
    return InputError(f"the results have no {what} {given!r}{guess}; {', or '.join(choices)}")


def _keys(table: Table) -> list[str]:
    """A spreadsheet saves the folder 007 as 7."""
    recordings, folders = (table.text(table.require(name)) for name in ("recording", "folder"))
    return [
        f"{recording}\n{folder.lstrip('0')}" for recording, folder in zip(recordings, folders, strict=True)
    ]


def _rows(phases: Table) -> pd.DataFrame:
    phases.require("phase")
    names = ("folder", "subject", "phase", "channel", "source")
    rows = pd.DataFrame(
        {name: "" if (place := _place(phases, name)) is None else phases.text(place) for name in names},
        index=range(len(phases)),
    )
    rows["folder"] = rows["folder"].where(rows["folder"] != "", rows["subject"])
    return rows.assign(phase=rows["phase"].map(common_spellings(rows["phase"])))


def _with_subjects(results: Results) -> Results:
    rows = results.rows
    if (is_unnamed := rows["subject"] == "").any():
        count = rows.loc[is_unnamed, "folder"].nunique()
        results.notes.append(
            f"{count:,} of the recordings name no subject, and each counts as one; if a subject has several, "
            "fill the subject column"
        )
    subjects = rows["subject"].where(~is_unnamed, rows["folder"] + " (recording)")
    results.rows = rows.assign(subject=subjects.map(common_spellings(subjects)))
    return results


def _place(table: Table, name: str) -> int | None:
    """Unlike `Table.find`, this keeps the unit as part of a name: dose_min is not dose_h."""
    if name in table.names:
        return table.names.index(name)
    return next((k for k, each in enumerate(table.names) if each.casefold() == name.strip().casefold()), None)


def _column(table: Table, name: str, rows: np.ndarray) -> Column | None:
    if (place := _place(table, name)) is None:
        return None
    numbers = table.numbers(place)[rows] if table.share_of_numbers(place) == 1 else None
    return Column(table.names[place], np.array(table.text(place))[rows], numbers)
