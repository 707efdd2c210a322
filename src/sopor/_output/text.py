"""Tables and lines in which users' text stays text."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@")


def encodable(text: str) -> str:
    """A file name may hold bytes that are not text."""
    return text.encode(errors="replace").decode()


def one_line(text: object) -> str:
    """Text from files can't move the cursor or start a line of its own."""
    return "".join(char if char.isprintable() else " " for char in str(text))


def spreadsheet_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(value, str) or not value.lstrip().startswith(_FORMULA_STARTS):
        return value
    try:
        if math.isfinite(float(value)):
            return value
    except ValueError:
        pass
    return "'" + value


def unguarded(text: str) -> str:
    """Undo `spreadsheet_text`."""
    return text[1:] if text.startswith("'") and text[1:].lstrip().startswith(_FORMULA_STARTS) else text


def csv_text(table: "pd.DataFrame", *, header: bool = True) -> str:
    """A table as CSV, with NaN as an empty cell and text kept as text."""
    import pandas as pd

    safe = table.copy(deep=False)
    for name in table.columns:
        if table[name].dtype.kind not in "biuf":
            safe[name] = pd.Series(map(spreadsheet_text, table[name]), index=table.index, dtype=object)
    safe.columns = [spreadsheet_text(name) for name in table.columns]
    # With CRLF as the line end, the writer also quotes a lone CR, which would start a new row.
    return safe.to_csv(index=False, header=header, lineterminator="\r\n")


def write_csv(path: Path, table: "pd.DataFrame", *, encoding: str = "utf-8") -> None:
    rows_at_once = 20_000
    with path.open("w", encoding=encoding, errors="replace", newline="") as file:
        for start in range(0, max(len(table), 1), rows_at_once):
            file.write(csv_text(table.iloc[start : start + rows_at_once], header=start == 0))


def read_csv(path: Path, *, texts: Collection[str] | None) -> "pd.DataFrame":
    """A table that `write_csv` wrote. The columns in `texts` (None for all) stay text, as 007 must."""
    import pandas as pd

    kinds = str if texts is None else dict.fromkeys(texts, str)
    table = pd.read_csv(path, dtype=kinds, keep_default_na=False, na_values=[""])
    for name in table.columns:
        if texts is None or name in texts:
            table[name] = table[name].fillna("").map(unguarded)
    return table.rename(columns=unguarded)
