"""A result as a small table in a notebook."""

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 24


def notebook_html(title: str, table: "pd.DataFrame", remarks: Iterable[str] = ()) -> str:
    """The first rows under a title. Users' text stays text, also for the notebook's MathJax."""
    if len(table) > _MOST_ROWS:
        remarks = [f"These are {_MOST_ROWS} of {len(table):,} rows.", *remarks]
    cells = table.head(_MOST_ROWS).astype(object)
    rows = cells.where(cells.notna(), "").map(_cell).to_html(index=False, border=0)
    below = "".join(f"<p><small>{escape(remark)}</small></p>" for remark in remarks)
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(title)}</b></p>{rows}{below}</div>'


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"
