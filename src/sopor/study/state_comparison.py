"""Whether a measure differs between states (Shi, Li and Wan 2013, section 2.4)."""

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sopor._output import json_ready, notebook_html
from sopor._settings import check_range
from sopor.errors import InputError
from sopor.io.labels.reading import Labels
from sopor.io.labels.states import states_during
from sopor.io.tables.columns import Column, read_columns
from sopor.io.tables.reading import TableSource
from sopor.statistics.multiple_tests import holm


@dataclass(frozen=True, eq=False)
class StateComparison:
    """From `compare_states`.

    `states` describes the measure in each state. `pairs` has the two-sided Mann-Whitney test of each pair:
    `u`, `p`, `p_holm` (allowing for the number of pairs) and `share_higher`, the chance that a value of the
    first state exceeds one of the second.
    """

    measure: str
    kruskal_h: float
    kruskal_p: float
    states: pd.DataFrame
    pairs: pd.DataFrame

    def summary(self) -> dict[str, Any]:
        """All of it as plain values, fit for JSON."""
        tables = {"states": self.states.to_dict("records"), "pairs": self.pairs.to_dict("records")}
        return json_ready(vars(self) | tables)

    def __str__(self) -> str:
        tables = (
            table.to_string(index=False, float_format="{:.4g}".format) for table in (self.states, self.pairs)
        )
        return "\n".join([self._title(), *tables])

    def _repr_html_(self) -> str:
        return notebook_html(self._title(), self.states) + notebook_html("Pairs of states", self.pairs)

    def _title(self) -> str:
        return f"{self.measure}: Kruskal-Wallis H = {self.kruskal_h:.4g}, p = {self.kruskal_p:.2g}"


def compare_states(
    table: TableSource, measure: str, *, states: TableSource | Labels = "predicted", every_s: float = 10
) -> StateComparison:
    """The Kruskal-Wallis test of the column `measure` over all states, and Mann-Whitney's of each pair.

    `table` is a trend, or any table with a row for each value. `states` is the name of its column of states,
    or stretches: a labels file, or a DataFrame such as `labels_from_signs` gives. A trend repeats a segment's
    value every second, so where there is a column `time_s`, only the first time in each `every_s` seconds
    counts; 0 keeps all rows.
    """
    from scipy import stats

    check_range("every_s", every_s, 0)
    rows = _values_and_states(table, measure, states, every_s)
    groups = {str(state): values.to_numpy() for state, values in rows.groupby("state", sort=False)["value"]}
    if len(groups) < 2:
        found = f"only in the state {next(iter(groups))!r}" if groups else "in no state"
        raise InputError(f"{measure} has values {found}; a comparison needs two or more states")
    h, p = stats.kruskal(*groups.values()) if rows["value"].nunique() > 1 else (0.0, 1.0)
    described = pd.DataFrame(
        [(state, x.size, x.mean(), *np.percentile(x, [25, 50, 75])) for state, x in groups.items()],
        columns=["state", "n", "mean", "q1", "median", "q3"],
    )
    tests = []
    for first, second in itertools.combinations(groups, 2):
        u, pair_p = stats.mannwhitneyu(groups[first], groups[second])
        share = u / (groups[first].size * groups[second].size)
        tests.append((first, second, u, share, np.nan_to_num(pair_p, nan=1.0)))
    pairs = pd.DataFrame(tests, columns=["state_a", "state_b", "u", "share_higher", "p"])
    pairs["p_holm"] = holm(pairs["p"].to_numpy())
    return StateComparison(measure, float(h), float(p), described, pairs)


def _values_and_states(
    source: TableSource, measure: str, states: TableSource | Labels, every_s: float
) -> pd.DataFrame:
    # A file's name has a suffix, and a column's has none.
    state_column = states if isinstance(states, str) and not Path(states).suffix else None
    columns = [Column(measure, "number"), Column("time_s", "time", required=state_column is None)]
    table = read_columns(source, [*columns, Column(state_column, "state")] if state_column else columns)
    table = table[np.isfinite(table[measure])]
    if "time_s" in table and every_s:
        time_s = table["time_s"]
        table = table[time_s == time_s.groupby(time_s // every_s).transform("min")]
    if state_column or table.empty:
        state = table[state_column or measure].to_numpy()
    else:
        end_s = table["time_s"].to_numpy()
        state = states_during(states, end_s - every_s, end_s)
    rows = pd.DataFrame({"value": table[measure].to_numpy(), "state": state})
    return rows[rows["state"] != ""]
