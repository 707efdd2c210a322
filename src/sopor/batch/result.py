"""What a batch gave, fresh or opened again."""

import functools
import os
from pathlib import Path
from typing import Any

import pandas as pd

from sopor._output import as_place, json_ready, notebook_html
from sopor._output.text import read_csv
from sopor.batch.phase_table import PHASES
from sopor.batch.table import TABLE, TEXTS, is_batch_table, typed
from sopor.errors import InputError
from sopor.report.cohort.page import cohort_figures, cohort_listing
from sopor.study.phases.columns import TEXT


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

    def _repr_html_(self) -> str:
        done = self.table[self.table["status"] == "ok"]
        title = f"{len(done):,} of {len(self.table):,} analyzed, {len(self.failures):,} failed"
        if done.empty:
            return notebook_html(title, self.failures)
        listing = cohort_listing(done).drop(columns="Notes", errors="ignore")
        return notebook_html(title + " (simulated)" * bool(done["simulated"].all()), listing)

    @property
    def failures(self) -> pd.DataFrame:
        """`recording` and `error` of the rows that failed."""
        return self.table.loc[self.table["status"] == "failed", ["recording", "error"]]

    @functools.cached_property
    def phases(self) -> pd.DataFrame:
        """A row for each recording, phase and channel, with the cohort's other columns, as phases.csv."""
        if not (self.folder / PHASES).is_file():
            raise InputError(
                f"{self.folder} has no phases: no recording succeeded, or an earlier sopor made them all; "
                "see .failures, or analyze the batch again with upgrade=True"
            )
        return _read(self.folder / PHASES, (*TEXTS, *TEXT))

    def summary(self) -> dict[str, Any]:
        """The cohort in figures, as at the top of the overview page."""
        return json_ready(cohort_figures(self.table))


def load_batch(folder: str | os.PathLike[str]) -> BatchResult:
    """Open what `sopor batch` wrote, in this or any earlier version. The recordings are not needed.

    Args:
        folder: The batch's output folder.

    Returns:
        Its tables. `sopor.load_result` opens the result of one recording.
    """
    path = as_place(folder).absolute() / TABLE
    if not path.is_file() or not is_batch_table(path):
        raise InputError(
            f"{folder} holds no {TABLE} of a batch; give its output folder, or run the batch to its end"
        )
    table = _read(path, TEXTS)
    texts = [name for name in TEXTS if name in table]
    table[texts] = table[texts].astype(object).where(table[texts] != "", None)
    table["simulated"] = (
        table["simulated"].astype(str).str.lower().map({"true": True, "false": False}).astype("boolean")
    )
    return BatchResult(path.parent, table, int((table["status"] == "ok").sum()))


def _read(path: Path, texts: tuple[str, ...]) -> pd.DataFrame:
    try:
        table = read_csv(path, texts=None)
        table["folder"]
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"can't read {path} ({error}); save it as UTF-8 with commas, or run the batch again"
        ) from error
    return pd.DataFrame({name: cells if name in texts else typed(cells) for name, cells in table.items()})
