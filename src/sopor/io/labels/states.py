"""The state that holds during each of some intervals."""

import os

import numpy as np

from sopor.errors import InputError
from sopor.io.labels.reading import Labels, read_labels
from sopor.io.tables.columns import Column, read_columns
from sopor.io.tables.reading import TableSource


def states_during(states: TableSource | Labels, start_s: np.ndarray, stop_s: np.ndarray) -> np.ndarray:
    """The label of each interval, or an empty string where it has none or changes.

    `states` are stretches, or a labels file, whose points count for an interval that they lie in or beside.
    """
    if isinstance(states, Labels):
        labels = states
    elif isinstance(states, str | os.PathLike):
        labels = read_labels(states)
    else:
        columns = [
            Column("onset_s", "time"),
            Column("duration_s", "time"),
            Column("label", "text", ("state",)),
        ]
        table = read_columns(states, columns).dropna().sort_values("onset_s")
        if table.empty:
            raise InputError("the table of states has no rows; give stretches with a label")
        labels = Labels(
            table["onset_s"].to_numpy(), table["label"].to_numpy(str), table["duration_s"].to_numpy()
        )
    names = np.array([f"{value:g}" if labels.is_numeric else value for value in labels.values] + [""])
    if labels.duration_s is None:
        return names[labels.rows_at((start_s + stop_s) / 2, within_s=max(5, np.nanmax(stop_s - start_s) / 2))]
    first, last = (names[labels.rows_at(times)] for times in (start_s, np.maximum(start_s, stop_s - 1e-6)))
    return np.where(first == last, first, "")
