"""A table that has been read, and its columns as text, numbers or times."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from sopor._types import Bools, Floats
from sopor.errors import InputError, warn
from sopor.io.tables.cells import (
    MISSING,
    NUMBER,
    QUOTED,
    SECONDS_IN,
    TimeKind,
    doubtful_thousands,
    has_minutes_first,
    has_two_readings,
    is_value,
    parse_clock,
    parse_numbers,
    split_name,
)

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Times:
    """A column of times. `has_unit` is False for bare numbers, which are taken as seconds."""

    seconds: Floats
    kind: TimeKind
    has_unit: bool
    unsure_of_day: bool = False


class Table:
    """The rows of a table. Columns are given by position, as `find` and `require` return it.

    `names` are the header's cells as written, or empty strings where `has_header` is False. `titles`
    is the text above the rows, which may name the patient.
    """

    def __init__(
        self,
        name: str,
        cells: "pd.DataFrame",
        names: list[str] | None,
        code_page: str | None,
        titles: str = "",
    ) -> None:
        self.name, self.titles = name, titles
        self.has_header = names is not None
        self.names = names or [""] * cells.shape[1]
        self._cells, self._code_page = cells, code_page
        self._numbers: dict[int, tuple[Floats, Bools, Bools]] = {}
        self._times: dict[tuple[int, datetime | None], Times] = {}

    def __len__(self) -> int:
        return len(self._cells)

    def without(self, columns: Collection[int]) -> "Table":
        kept = [column for column in range(len(self.names)) if column not in columns]
        cells = self._cells[kept].set_axis(range(len(kept)), axis=1)
        return Table(
            self.name, cells, [self.names[c] for c in kept] if self.has_header else None, self._code_page
        )

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that is there, in any letter case and with any unit."""
        keys = [split_name(name)[0] for name in self.names]
        for key in (split_name(name)[0] for name in names):
            columns = [column for column, each in enumerate(keys) if each == key]
            if len({self.names[column].casefold() for column in columns}) < len(columns):
                raise InputError(f"{self.name} has {len(columns)} columns named {key!r}; keep one of them")
            if columns:
                return columns[0]
        return None

    def require(self, *names: str, position: int | None = None) -> int:
        """As `find`, but a table without the column is refused. Without a header, it is at `position`."""
        if not self.has_header and position is not None and position < len(self.names):
            return position
        column = self.find(*names)
        if column is None:
            found = f"its columns are {', '.join(self.names[:12])}" if self.has_header else "it has no header"
            raise InputError(f"{self.name} has no column {names[0]!r} ({found}); add or rename one")
        return column

    def unit(self, column: int) -> str:
        """The unit of time or voltage in a column's name, or an empty string."""
        return split_name(self.names[column])[1]

    def line(self, row: int) -> int:
        """The line of the file, from 1, that a row came from."""
        return int(self._cells.index[row])

    def text(self, column: int) -> list[str]:
        """The cells without the spaces around them; a missing value is an empty string."""
        cells = self._strings(column)
        if self._code_page and not cells.map(str.isascii).all():
            example = next(cell for cell in cells if not cell.isascii())
            warn(
                f"{self.name} is not clean UTF-8 and was read as {self._code_page}; "
                f"if {example!r} is wrong, save it as UTF-8"
            )
        # sopor's own tables guard text against spreadsheets with an apostrophe.
        return cells.str.replace(r"^'(?=[=+\-@])", "", regex=True).tolist()

    def share_of_numbers(self, column: int) -> float:
        """The share of the filled cells that are numbers; NaN if none is filled."""
        values, filled, _ = self._parsed(column)
        return float(np.sum(~np.isnan(values)) / filled.sum()) if filled.any() else np.nan

    def numbers(self, column: int) -> Floats:
        """The cells as numbers, NaN where missing. Any other text is refused, with its line."""
        values, filled, doubtful = self._parsed(column)
        self._refuse(column, filled & np.isnan(values), "is not a number; mend it, or leave the cell empty")
        self._refuse(
            column, doubtful, "may have a decimal mark or a thousands separator; save without the latter"
        )
        return values.copy()

    def is_clock(self, column: int) -> bool:
        """True for a column of clock times or dates."""
        cell = str(next(iter(self._cells[column].iloc[:1000].dropna().loc[lambda c: c != ""]), "")).strip()
        cell = QUOTED.sub(r"\1", cell)
        return is_value(cell) and not NUMBER.fullmatch(cell)

    def times(self, column: int, *, near: datetime | None = None) -> Times:
        """A column in seconds: numbers in the unit that its name gives, clock times, or dates."""
        if (column, near) not in self._times:
            self._times[column, near] = self._read_times(column, near)
        return self._times[column, near]

    def _read_times(self, column: int, near: datetime | None) -> Times:
        name = self.names[column].casefold()
        if not self.is_clock(column):
            factor = SECONDS_IN.get(self.unit(column).casefold()) or SECONDS_IN.get(split_name(name)[0])
            return Times(self.numbers(column) * (factor or 1.0), "elapsed", factor is not None)
        cells = self._strings(column)
        day = self.find("date", "day") if self.has_header else None
        if day is not None and day != column and self.is_clock(day) and cells.str.match(r"\d+:|$").all():
            cells = (self._strings(day) + " " + cells).where(cells != "", "")
        minutes_first = has_minutes_first(cells, name, near)
        if minutes_first is None:
            problem = "may be hours or minutes; end the column's name with (hh:mm) or (mm:ss)"
            self._refuse(column, cells.str.fullmatch(r"(?!0+:00)\d+:\d\d").to_numpy(), problem)
        seconds, kind = parse_clock(cells, near=near, minutes_first=bool(minutes_first))
        self._refuse(
            column, (cells != "").to_numpy() & np.isnan(seconds), "is not a time like the others; mend it"
        )
        return Times(seconds, kind, True, kind == "date" and has_two_readings(cells))

    def _strings(self, column: int) -> "pd.Series":
        cells = (
            self._cells[column]
            .astype(object)
            .fillna("")
            .astype(str)
            .str.strip()
            .str.replace(QUOTED.pattern, r"\1", regex=True)
        )
        missing = cells.str.lower().isin(MISSING)
        if (cells == "+").any():
            missing &= ~cells.isin(["-", "–"])
        return cells.where(~missing, "")

    def _parsed(self, column: int) -> tuple[Floats, Bools, Bools]:
        """The numbers, which cells are filled, and which of them can be read in two ways."""
        if column not in self._numbers:
            if self._cells[column].dtype.kind in "iufb":
                values = self._cells[column].to_numpy(dtype=float, na_value=np.nan)
                return values, ~np.isnan(values), np.zeros(len(values), dtype=bool)
            cells = self._strings(column)
            self._numbers[column] = (
                parse_numbers(cells),
                ~cells.isin(["", "None"]).to_numpy(),
                doubtful_thousands(cells).to_numpy(),
            )
        return self._numbers[column]

    def _refuse(self, column: int, wrong: np.ndarray, problem: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            cell = str(self._cells[column].iloc[row]).strip()[:40]
            where = repr(self.names[column]) if self.names[column] else column + 1
            raise InputError(f"{self.name}, line {self.line(row)}, column {where}: {cell!r} {problem}")
