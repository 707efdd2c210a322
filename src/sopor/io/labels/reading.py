"""Labels: what holds at each point or stretch of a recording."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from sopor._types import Floats, Ints
from sopor.errors import InputError, warn
from sopor.io.contents import parsing
from sopor.io.folders import existing_path
from sopor.io.labels.bids import event_names
from sopor.io.tables.cells import NUMBER, split_name
from sopor.io.tables.reading import TableSource, read_table
from sopor.io.tables.table import Table
from sopor.io.tables.timing import EVENT_NAMES, EXPECTED_NAMES, LABEL_NAMES, timing
from sopor.recording import Annotation, Reference

STRETCH_STEP_S = 5
"""How often a stretch of index values is compared with the index."""


@dataclass(frozen=True, eq=False)
class Labels:
    """Labels in order of time: points if `duration_s` is None, else stretches that begin at `time_s`.

    `values` are floats if every label is a number, else strings. Rows without a label are not among them.
    """

    time_s: Floats
    values: np.ndarray
    duration_s: Floats | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_numeric(self) -> bool:
        """True if the labels are numbers, such as BIS, and False if they are text."""
        return self.values.dtype.kind == "f"

    def rows_at(self, times_s: ArrayLike, *, within_s: float = 0.5) -> Ints:
        """For each time, the row of its label, or -1.

        That is the nearest point no further than `within_s`, or the last stretch to begin with
        onset <= time < onset + duration.

        Args:
            times_s: Seconds from the recording's first sample, of any shape.
            within_s: How far from a time a point may lie, in seconds.

        Returns:
            Rows of `values`, in the shape of `times_s`.
        """
        times = np.asarray(times_s, dtype=float)
        if self.duration_s is None:
            nearest = np.searchsorted((self.time_s[1:] + self.time_s[:-1]) / 2, times)
            return np.where(np.abs(self.time_s[nearest] - times) <= within_s, nearest, -1)
        order = np.argsort(times, axis=None)
        bounds = np.searchsorted(times.ravel()[order], [self.time_s, end_times(self)])
        rows = np.full(times.size, -1)
        for row, (low, high) in enumerate(bounds.T):
            rows[order[low:high]] = row
        return rows.reshape(times.shape)

    def at(self, times_s: ArrayLike, *, within_s: float = 0.5) -> np.ndarray:
        """The label at each time, found as by `rows_at`.

        Args:
            times_s: Seconds from the recording's first sample, of any shape.
            within_s: How far from a time a point may lie, in seconds.

        Returns:
            Labels in the shape of `times_s`; NaN or an empty string where there is none.
        """
        rows = self.rows_at(times_s, within_s=within_s)
        return np.where(rows >= 0, self.values[rows], np.nan if self.is_numeric else "")


def end_times(labels: Labels) -> Floats:
    return labels.time_s if labels.duration_s is None else labels.time_s + labels.duration_s


def read_labels(path: TableSource, *, start: datetime | None = None) -> Labels:
    """Read labels: points (`time_s`, `label`) or stretches (`onset_s`, `duration_s`, `label`).

    Args:
        path: A table as a file or a DataFrame, a BIDS events file, an EDF+ file with annotations, or a
            `.spa` or `.vital` file with BIS values.
        start: `Recording.start`, which places labels that are timed by the clock.

    Returns:
        The labels in order of time, in seconds from the recording's first sample.
    """
    if trends := monitor_trends(path, start):
        name = source_name(path)
        if "BIS" not in trends:
            raise InputError(f"{name} holds no BIS values to use as labels; give a table of labels")
        return _labels(name, trends["BIS"].time_s, trends["BIS"].values, None)
    if marks := edf_marks(path, start):
        time_s, lengths, texts = map(np.array, zip(*map(astuple, marks), strict=True))
        return _labels(source_name(path), time_s, texts, lengths)
    table = read_table(path, expected=EXPECTED_NAMES)
    time_s, duration_s, others = timing(table, start)
    values = event_names(table)
    if values is None:
        values = label_values(table, others[0] if len(others) == 1 else table.require(*LABEL_NAMES))
    return _labels(table.name, time_s, values, duration_s)


def source_name(source: TableSource) -> str:
    """What messages call a file or a DataFrame."""
    return Path(source).name if isinstance(source, str | os.PathLike) else "the table"


def common_spellings(texts: Iterable[str]) -> dict[str, str]:
    """For each text, the most frequent of those that differ from it only in letter case."""
    counts = Counter(texts)
    commonest = {text.casefold(): text for text, _ in reversed(counts.most_common())}
    return {text: commonest[text.casefold()] for text in counts}


def edf_marks(source: TableSource, start: datetime | None) -> list[Annotation] | None:
    """The annotations of an EDF+ or BDF+ file; None for any other source."""
    if not isinstance(source, str | os.PathLike) or Path(source).suffix.lower() not in (".edf", ".bdf"):
        return None
    from sopor.io.formats.edf import read_annotations

    path = existing_path(source)
    with parsing(path, "an EDF or BDF file"):
        return read_annotations(path, start)


def monitor_trends(source: TableSource, start: datetime | None) -> dict[str, Reference] | None:
    """The trends of a .spa or .vital file; None for any other source."""
    if not isinstance(source, str | os.PathLike):
        return None
    path = existing_path(source)
    if path.suffix.lower() == ".spa":
        from sopor.io.formats.bis import read_trends
    elif path.suffix.lower() == ".vital":
        from sopor.io.formats.vital import read_trends
    else:
        return None
    with parsing(path, "a monitor's export"):
        return read_trends(path, start)


def label_values(table: Table, column: int) -> np.ndarray:
    """A column as numbers, or as text in which spellings that differ only in letter case are one."""
    if _holds_numbers(table, column):
        values = table.numbers(column)
        values = np.where(np.isfinite(values), values, np.nan)
        codes = (values == -1) | (values <= -327)
        known = values[~codes & ~np.isnan(values)]
        if codes.any() and known.size and known.min() >= 0 and 10 < known.max() <= 100:
            warn(
                f"{table.name} has {codes.sum()} values such as {values[codes][0]:g} "
                "among ones from 0 to 100; they are taken as missing"
            )
            values[codes] = np.nan
        return values
    texts = table.text(column)
    spellings = common_spellings(texts)
    return np.array([spellings[text] for text in texts])


def _holds_numbers(table: Table, column: int) -> bool:
    """True also where words among the numbers are errors, which `Table.numbers` then names."""
    share, key = table.share_of_numbers(column), split_name(table.names[column])[0]
    if share == 1 or np.isnan(share):
        return True
    if share == 0 or key in EVENT_NAMES:
        return False
    # Scores may mix a few small whole numbers with words, as sleep stages do. Measurements don't.
    numbers = {text for text in table.text(column) if NUMBER.fullmatch(text)}
    like_scores = len(numbers) <= 8 and all(re.fullmatch(r"[+-]?\d", text) for text in numbers)
    return key in ("bis", "psi") or (share >= 0.5 and not (like_scores and key in ("", *LABEL_NAMES)))


def _labels(name: str, time_s: Floats, values: np.ndarray, duration_s: Floats | None) -> Labels:
    labeled = np.isfinite(values) if values.dtype.kind == "f" else values != ""
    rows = np.flatnonzero(labeled & np.isfinite(time_s))
    if not rows.size:
        raise InputError(f"{name} has times but no labels; fill its label column")
    rows = rows[np.argsort(time_s[rows], kind="stable")]
    # Exports of markers have a duration column that is all zeros.
    stretches = duration_s is not None and duration_s[rows].any()
    return Labels(
        time_s[rows], values[rows], duration_s[rows] if duration_s is not None and stretches else None
    )
