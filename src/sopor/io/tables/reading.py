"""Tables as people save or type them. Every table that sopor reads comes through `read_table`."""

import io
import os
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np

from sopor.errors import InputError
from sopor.io.contents import parsing
from sopor.io.folders import existing_path
from sopor.io.limits import check_extent
from sopor.io.tables.cells import (
    MISSING,
    split_name,
    split_unit,
)
from sopor.io.tables.layout import ALIGNED, Layout, find_layout, join_dates, quote_last_words, transposed
from sopor.io.tables.table import Table
from sopor.io.tables.text import table_bytes
from sopor.io.timeline import TIME_NAMES

if TYPE_CHECKING:
    import pandas as pd

TableSource: TypeAlias = Union[str, os.PathLike[str], "pd.DataFrame", Mapping[str, Any]]

_LONG_BYTES = 2**20
_WIDEST = 120


class NoRowsError(InputError):
    """A table has only its header."""


def read_table(
    source: TableSource,
    *,
    expected: Sequence[str] = (),
    min_columns: int = 2,
    samples: bool = False,
    head_only: bool = False,
) -> Table:
    """Read a text table (also gzipped) or the first sheet of an .xlsx file, however it was saved.

    A DataFrame or a dict of columns is taken as it is.

    `expected` are names that the header may hold; a table without numbers needs them. Empty rows are left
    out, unless the rows are `samples`, where a row of empty cells is a gap and time runs along the longer
    axis. `head_only` reads the first rows.
    """
    if not isinstance(source, str | os.PathLike):
        return _from_frame(source)
    path = existing_path(source)
    if path.is_dir():
        raise InputError(f"{path.name} is a folder; give a table")
    with parsing(path, "a table"):
        data, code_page = table_bytes(path, head_only=head_only)
        return parse_table(
            data, path.name, expected=expected, min_columns=min_columns, samples=samples, code_page=code_page
        )


def parse_table(
    data: bytes,
    name: str,
    layout: Layout | None = None,
    *,
    expected: Sequence[str] = (),
    min_columns: int = 2,
    samples: bool = False,
    code_page: str | None = None,
    lines_before: int = 0,
) -> Table:
    """As `read_table`, from the text that `table_bytes` gives, or from a part of it after `lines_before`."""
    if layout is None:
        layout = find_layout(data, name, {split_name(each)[0] for each in expected}, min_columns)
        if samples and not layout.names and layout.width > max(data.count(b"\n"), _WIDEST):
            data = transposed(data, layout)
            layout = find_layout(data, name, (), min_columns)
    if layout.separator == ALIGNED and layout.names and not samples:
        data = quote_last_words(data, layout.width)
    check_extent(name, n_channels=layout.width - 1)
    cells = _parse(data, layout, name, as_text=not samples or len(data) < _LONG_BYTES)
    cells.index += lines_before
    empty = cells.isna()
    if not samples:
        cells = cells[~empty.all(axis=1)]
    names = layout.names and layout.names + [""] * (cells.shape[1] - len(layout.names))
    kept = [c for c in cells.columns if (names and names[c]) or not empty[c].all()]
    if names and kept and kept[-1] >= layout.width:
        raise _too_many_cells(name, cells.index[cells[kept[-1]].notna()][0], layout)
    if empty.all(axis=None):
        raise NoRowsError(f"{name} has a header but no rows; add them")
    titles = b"\n".join(data[:_LONG_BYTES].split(b"\n", layout.first_line)[:-1]).decode(errors="replace")
    cells = cells[kept].set_axis(range(len(kept)), axis=1)
    return Table(name, cells, names and [names[column] for column in kept], code_page, titles)


def _from_frame(source: Any) -> Table:
    import pandas as pd

    try:
        frame = pd.DataFrame(source)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"this is no table ({error}); give a file, a DataFrame or a dict of columns"
        ) from error
    if frame.empty:
        raise NoRowsError("the table has no rows; add them")
    index = frame.index
    is_time = index.dtype.kind in "Mmf" and not {split_name(str(name))[0] for name in frame} & {*TIME_NAMES}
    if (index.name and index.name not in frame) or is_time:
        frame = frame.reset_index(names=index.name or "time")
    names = [str(name) for name in frame.columns]
    cells = frame.set_axis(range(len(names)), axis=1).set_axis(range(1, len(frame) + 1))
    for column, name in enumerate(names):
        if cells[column].dtype.kind == "m":
            cells[column], names[column] = cells[column].dt.total_seconds(), f"{split_unit(name)[0]} (s)"
    return Table("the table", cells, names, None)


def _parse(data: bytes, layout: Layout, name: str, *, as_text: bool) -> "pd.DataFrame":
    """The cells, indexed by their line."""
    import pandas as pd

    stream = io.BytesIO(join_dates(data) if layout.separator in (" ", ALIGNED) else data)
    for _ in range(layout.first_line):
        stream.readline()
    start = stream.tell()
    head = stream.read(2**16).split(b"\n")[:50]
    stream.seek(start)
    # Spare columns take the separators that some programs put at the end of each row.
    width = max(layout.width, *(line.count(layout.separator.encode()) + 1 for line in head))
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            cells = pd.read_csv(
                stream,
                sep=layout.separator,
                header=None,
                names=range(width + (layout.separator == ALIGNED)),
                index_col=False,
                decimal=layout.decimal,
                dtype=object if as_text else None,
                na_values=[""] if as_text else [*MISSING, "NaN", "NA", "N/A", "#N/A"],
                keep_default_na=False,
                skipinitialspace=layout.separator != " ",
                skip_blank_lines=False,
            )
    except pd.errors.ParserError as error:
        if line := re.search(r"in line (\d+), saw", str(error)):
            raise _too_many_cells(name, layout.first_line + int(line[1]), layout) from error
        raise InputError(f'{name} has a quotation mark (") that is never closed; mend it') from error
    cells.index += layout.first_line + 1
    empty = cells.isna().to_numpy()
    drop = np.zeros(len(cells), dtype=bool)
    if not layout.blank_is_gap and empty.all(axis=1).any():
        # A blank line is no row, but a line of separators is a row of empty cells.
        drop = empty.all(axis=1) & _blank_lines(stream.getvalue(), start, len(cells))
    if b"#" in data[start:]:
        drop |= cells[0].astype(str).str.match(r"#(\s|$)").to_numpy(dtype=bool)
    if layout.separator == ALIGNED and layout.width > 2:
        short = empty[:, layout.width - 1] & ~empty[:, 1] & ~drop
        if short[:-1].any():
            raise InputError(
                f"{name}, line {cells.index[short.argmax()]}: a cell is missing, and spaces don't show "
                "which; write NaN in it, or part the columns with commas"
            )
    return cells[~drop] if drop.any() else cells


def _blank_lines(data: bytes, start: int, n_rows: int) -> np.ndarray:
    ends = np.flatnonzero(np.frombuffer(data, np.uint8, offset=start) == ord("\n"))
    lengths = np.diff(ends, prepend=-1, append=len(data) - start) - 1
    # A quoted cell may span lines; then rows and lines can't be matched, and no empty row is a sample.
    return lengths == 0 if len(lengths) == n_rows else np.ones(n_rows, dtype=bool)


def _too_many_cells(name: str, line: int, layout: Layout) -> InputError:
    fix = {",": "with decimal commas, part the columns with semicolons"}.get(
        layout.separator, "put text that holds the separator in quotes"
    )
    return InputError(f"{name}, line {line}: more cells than the table's {layout.width} columns; {fix}")
