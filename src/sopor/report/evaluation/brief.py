"""An evaluation's overall figures at a glance, for the terminal and for a notebook."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from sopor.report.style import number_text

_CONSTANT = "best constant"
# A figure's column, its title and its format. Those that an evaluation lacks are passed over.
_FIGURES = (
    ("set", "Scored on", "{} subjects"),
    ("over", "Figures are of", "{}"),
    ("subjects", "Subjects", ",.0f"),
    ("labels", "Labels", ",.0f"),
    ("answered", "Answered", ".1%"),
    ("sensitivity", "Accuracy", ".3f"),
    ("constant_sensitivity", _CONSTANT, ".3f"),
    ("balanced_accuracy", "Balanced accuracy", ".3f"),
    ("constant_balanced_accuracy", _CONSTANT, ".3f"),
    ("nearest_neighbor", "Within one class", ".3f"),
    ("constant_nearest_neighbor", _CONSTANT, ".3f"),
    ("mean_error", "Mean absolute error", ".1f"),
    ("constant_error", _CONSTANT, ".1f"),
    ("r", "Correlation r", ".3f"),
    ("pk", "Prediction probability Pk", ".3f"),
    ("bias", "Bias", "+.1f"),
    ("limit_low", "Lower limit of agreement", "+.1f"),
    ("limit_high", "Upper limit of agreement", "+.1f"),
    ("interval_coverage", "Within the 90% interval", ".1%"),
    ("interval_width", "Width of the interval", ".1f"),
    ("awake_missed", "Labeled 80 or more, read below 60", ".1%"),
    ("awake_below_60", "Labeled awake, read below 60", ".1%"),
    ("awake_median", "Labeled awake, median index", ".0f"),
)


def brief_table(headline: pd.DataFrame) -> pd.DataFrame:
    """Text with a row for each figure that has a value, and a column for each row of `headline`."""
    shown = [figure for figure in _FIGURES if figure[0] in headline and headline[figure[0]].notna().any()]
    cells = [[_cell(row, name, form) for row in headline.to_dict("records")] for name, _, form in shown]
    titles = [f"  {title}" if title == _CONSTANT else title for _, title, _ in shown]
    return pd.DataFrame(cells, titles, list(headline["method"]))


def _cell(row: Mapping[Any, Any], name: str, form: str) -> str:
    if isinstance(row[name], str):
        return form.format(row[name])
    low, high = (row.get(f"{name}_{end}") for end in ("low", "high"))
    return number_text(row[name], form) + ("" if pd.isna(low) else f" ({low:.2f} to {high:.2f})")
