"""The cohort's phases.csv: the rows of each recording's, behind what is known of its subject.

It is copied as text, a recording at a time, so that memory doesn't grow with the cohort.
"""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import pandas as pd

from sopor._output import csv_text

PHASES = "phases.csv"


def phase_columns(files: Iterable[Path]) -> list[str]:
    """Those of any file, each after the one that it follows there. Only some may have coherence."""
    columns: list[str] = []
    for header in dict.fromkeys(tuple(_lines(file)[0]) for file in files):
        place = 0
        for name in header:
            if name not in columns:
                columns.insert(place, name)
            place = columns.index(name) + 1
    return columns


def write_phase_table(path: Path, about: pd.DataFrame, files: Sequence[Path], columns: list[str]) -> None:
    """`about` has a row for each of `files`, with the cells to put before that file's."""
    leading = csv.reader(io.StringIO(csv_text(about), newline=""))
    with path.open("w", encoding="utf-8", errors="replace", newline="") as table:
        writer = csv.writer(table)
        writer.writerow([*next(leading), *columns])
        for cells, file in zip(leading, files, strict=True):
            writer.writerows([*cells, *row] for row in _in_order(file, columns))


def _in_order(file: Path, columns: list[str]) -> Iterator[list[str]]:
    header, *lines = _lines(file)
    rows = (dict(zip(header, line, strict=False)) for line in lines)
    return ([row.get(name, "") for name in columns] for row in rows)


def _lines(file: Path) -> list[list[str]]:
    with file.open(encoding="utf-8", errors="replace", newline="") as text:
        return list(csv.reader(text)) or [[]]
