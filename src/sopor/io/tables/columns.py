"""The named columns of a small table, as a DataFrame."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from sopor.errors import InputError
from sopor.io.tables.reading import TableSource, read_table


@dataclass(frozen=True)
class Column:
    """`name` is what the column is called from here on; a file may also call it by one of `others`.

    A "state" is text in which spellings that differ only in letter case are one.
    """

    name: str
    kind: Literal["number", "time", "text", "state"]
    others: tuple[str, ...] = ()
    required: bool = True


def read_columns(source: TableSource, columns: Sequence[Column]) -> pd.DataFrame:
    """The columns that are there. Missing cells are NaN, or empty strings in text. Times are seconds."""
    table = read_table(
        source, expected=[name for column in columns for name in (column.name, *column.others)]
    )
    found: dict[str, Any] = {}
    for column in columns:
        at = (table.require if column.required else table.find)(column.name, *column.others)
        if at is None:
            continue
        if column.kind == "time":
            times = table.times(at)
            if times.kind != "elapsed" and np.nanmin(times.seconds) >= 3600:
                raise InputError(
                    f"{table.name}, column {table.names[at]!r}: these look like times of day; "
                    "give seconds from the start of the recording"
                )
            found[column.name] = times.seconds
        else:
            found[column.name] = table.numbers(at) if column.kind == "number" else table.text(at)
    frame = pd.DataFrame(found)
    for name in (column.name for column in columns if column.kind == "state" and column.name in frame):
        keys = frame[name].str.normalize("NFKC").str.casefold()
        frame[name] = frame[name].groupby(keys).transform(lambda spellings: spellings.mode()[0])
    return frame
