"""The engine's columns as the table that users get."""

import functools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sopor._jit import kernel
from sopor._types import Columns, Floats, Ints

try:  # ten times as fast as the constructor, which is most of a live second's cost
    from pandas.api.internals import create_dataframe_from_blocks
except ImportError:  # before pandas 3
    create_dataframe_from_blocks = None

_FIRST_COLUMNS = ("time_s", "index", "state", "suppression_ratio", "quality", "index_age_s")


def join_columns(blocks: Sequence[Columns]) -> Columns:
    if len(blocks) == 1:
        return blocks[0]
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def as_trend(columns: Columns) -> pd.DataFrame:
    """The users' columns in order. Text stays `object`, so that a column's type never depends on its rows."""
    header, groups = _layout(tuple(columns), tuple([values.dtype for values in columns.values()]))
    if create_dataframe_from_blocks is None:
        return pd.DataFrame({name: pd.Series(columns[name], dtype=columns[name].dtype) for name in header})
    blocks = [(np.array([columns[name] for name in names]), places.copy()) for names, places in groups]
    return create_dataframe_from_blocks(blocks, pd.RangeIndex(len(columns["time_s"])), header.view())


@functools.lru_cache(maxsize=16)
def _layout(
    names: tuple[str, ...], dtypes: tuple[np.dtype, ...]
) -> tuple[pd.Index, list[tuple[list[str], Ints]]]:
    """The header, and for each type the names and places of its columns."""
    header = pd.Index([name for name in dict.fromkeys([*_FIRST_COLUMNS, *names]) if not name.startswith("_")])
    dtype_of = dict(zip(names, dtypes, strict=True))
    groups: dict[np.dtype, list[str]] = {}
    for name in header:
        groups.setdefault(dtype_of[name], []).append(name)
    return header, [(group, header.get_indexer(group)) for group in groups.values()]


def rounded(columns: Columns) -> Columns:
    """Six significant digits, so that a trend read back from CSV equals the one in memory."""
    names = [name for name, values in columns.items() if values.dtype.kind == "f" and values.ndim == 1]
    if not names:
        return columns
    values = np.array([columns[name] for name in names], dtype=np.float64)
    _round_in_place(values.reshape(-1))
    return columns | dict(zip(names, values, strict=True))


@kernel()
def _round_in_place(values: Floats) -> None:
    for i in range(values.size):
        if np.isfinite(values[i]) and values[i]:
            scale = 10.0 ** int(min(max(5 - np.floor(np.log10(abs(values[i]))), 0), 15))
            values[i] = np.rint(values[i] * scale) / scale
