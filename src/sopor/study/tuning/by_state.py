"""Orientation tuning of many neurons, split by anesthetic state (Shi, Li and Wan 2013, Table 2)."""

import math
import os
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sopor._output import json_ready, notebook_html, staged_folder, stamp, write_csv, write_json
from sopor.errors import InputError, warn
from sopor.io.labels.reading import Labels
from sopor.io.labels.states import states_during
from sopor.io.tables.columns import Column, read_columns
from sopor.io.tables.reading import TableSource
from sopor.study.tuning.fit import (
    FEWEST_ANGLES,
    TuningFit,
    fit_tuning,
    is_evenly_spaced,
    mean_responses,
    selectivity_index,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = (
    Column("orientation_deg", "number", ("orientation", "direction_deg", "direction", "angle_deg", "angle")),
    Column("count", "number", ("spikes", "spike_count", "n_spikes", "counts")),
    Column("unit", "text", ("neuron", "cell"), required=False),
    Column("channel", "text", ("electrode",), required=False),
    Column("duration_s", "time", ("duration",), required=False),
    Column("time_s", "time", ("time", "onset_s", "onset"), required=False),
    Column("state", "state", ("label",), required=False),
)
_FIT_NAMES = [field.name for field in fields(TuningFit)]


@dataclass(frozen=True, eq=False)
class TuningCurves:
    """From `tuning_curves`. `table` has a row for each unit and state; `curves` adds the angles."""

    table: pd.DataFrame
    curves: pd.DataFrame
    alpha: float

    def _repr_html_(self) -> str:
        shown = ["unit", "state", "tuned", "max_rate_hz", "preferred_deg", "width_deg", "orientation_index"]
        return notebook_html("Tuning of each unit", self.table[shown])

    def summary(self) -> dict[str, Any]:
        """For each state: how many units are tuned, and their median rate and selectivity."""
        states = self.table.groupby("state", sort=False).agg(
            units=("unit", "size"),
            tuned=("tuned", "sum"),
            median_max_rate_hz=("max_rate_hz", "median"),
            median_orientation_index=("orientation_index", "median"),
        )
        return stamp("tuning", 1) | json_ready(
            {"settings": {"alpha": self.alpha}, "states": states.to_dict("index")}
        )

    def plot(self) -> "Figure":
        """A panel for each unit: mean rates with their standard errors, and the fit where it is tuned."""
        import matplotlib.pyplot as plt

        units, states = (list(self.table[name].unique()) for name in ("unit", "state"))
        across = math.ceil(math.sqrt(len(units)))
        down = math.ceil(len(units) / across)
        figure = plt.figure(figsize=(2.4 * across + 1, 1.8 * down + 1), layout="constrained")
        axes = {unit: figure.add_subplot(down, across, at + 1) for at, unit in enumerate(units)}
        points = self.curves.groupby(["unit", "state"])
        angles = np.arange(361)
        marks: dict[str, Any] = {}
        for row in self.table.to_dict("records"):
            panel, color = axes[row["unit"]], f"C{states.index(row['state'])}"
            curve = points.get_group((row["unit"], row["state"]))
            marks[row["state"]] = panel.errorbar(
                curve["orientation_deg"], curve["rate_hz"], curve["sem_hz"], fmt="o", ms=3, lw=1, color=color
            )
            panel.plot(
                angles, TuningFit(*(row[name] for name in _FIT_NAMES)).curve(angles), color=color, lw=1
            )
        for unit, panel in axes.items():
            panel.set_title(f"Unit {unit}", fontsize=10, parse_math=False)
            panel.set(xticks=range(0, 361, 90), ylim=(0, None))
        legend = figure.legend(marks.values(), marks, loc="outside right upper", frameon=False)
        plt.setp(legend.get_texts(), parse_math=False)
        figure.supxlabel("Direction (degrees)")
        figure.supylabel("Spikes per second")
        return figure

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write tuning.csv, tuning_curves.csv and tuning.json into `folder`."""
        with staged_folder(folder) as stage:
            write_csv(stage / "tuning.csv", self.table)
            write_csv(stage / "tuning_curves.csv", self.curves)
            write_json(stage / "tuning.json", self.summary())


def tuning_curves(
    trials: TableSource, *, states: TableSource | Labels | None = None, alpha: float = 0.01
) -> TuningCurves:
    """Fit each unit's tuning in each anesthetic state.

    `trials` is a file or DataFrame with a row for each trial and unit: `orientation_deg` and `count` of
    spikes, and optionally `unit`, `channel` and `duration_s` (default 1). The state comes from a column
    `state`, or from the trial's onset `time_s` and the stretches in `states`, such as stretches.csv; trials
    outside them or across a change are left out.

    A unit counts as tuned if the Kruskal-Wallis test over angles gives p < `alpha`. An untuned unit gets
    no fit and no preferred angle. With one trial an angle there is no test, and the fit is always given.
    """
    if not 0 < alpha <= 1:
        raise InputError(f"alpha must be above 0 and at most 1, not {alpha}")
    table = _load_trials(trials, states)
    groups = table.groupby(["unit", "state"], sort=False)
    rows = pd.DataFrame(
        {"unit": unit, "state": state} | _describe(group["orientation_deg"], group["rate_hz"], alpha)
        for (unit, state), group in groups
    )
    if (short := rows[rows["orientation_index"].isna() & (rows["max_rate_hz"] > 0)]).size:
        warn(
            f"unit {short['unit'].iloc[0]} has too few or unevenly spaced angles in the state "
            f"{short['state'].iloc[0]!r}, and {len(short)} of {len(rows)} curves get no selectivity index "
            f"for that reason; show {FEWEST_ANGLES} or more evenly spaced angles in each state"
        )
    table = table.assign(orientation_deg=table["orientation_deg"] % 360).sort_values("orientation_deg")
    rates = table.groupby(["unit", "state", "orientation_deg"])["rate_hz"]
    curves = rates.agg(rate_hz="mean", sem_hz="sem", trials="size").reset_index()
    first_seen = {unit: at for at, unit in enumerate(rows["unit"].unique())}
    rows = rows.sort_values("unit", key=lambda units: units.map(first_seen), kind="stable", ignore_index=True)
    return TuningCurves(rows, curves, alpha)


def _load_trials(trials: TableSource, states: TableSource | Labels | None) -> pd.DataFrame:
    table = read_columns(trials, _COLUMNS)
    if "channel" in table:
        # Spike sorters number the units of each channel anew.
        table["unit"] = table["channel"] + "_" + table["unit"] if "unit" in table else table["channel"]
    table = table.assign(**{"unit": "1", "duration_s": 1.0, "state": "all"} | dict(table.items()))
    if not (table["duration_s"] > 0).all() or (table["count"] < 0).any():
        raise InputError("every trial needs a duration_s above 0 and a count of 0 or more; mend the table")
    if (blank := table[["orientation_deg", "count"]].isna().any(axis=1)).any():
        warn(f"{blank.sum()} trials have no orientation or no count, and are left out")
    if states is not None:
        if "time_s" not in table:
            raise InputError("the trials need a column 'time_s' to be placed in the states; add their onsets")
        onset_s = table["time_s"].to_numpy()
        table["state"] = states_during(states, onset_s, onset_s + table["duration_s"].to_numpy())
    table = table[~blank & (table["state"] != "")]
    if table.empty:
        raise InputError("no trial has an orientation, a count and a state; check the times and the table")
    return table.assign(rate_hz=table["count"] / table["duration_s"])


def _describe(angles_deg: pd.Series, rates: pd.Series, alpha: float) -> dict[str, Any]:
    from scipy.stats import kruskal

    angles, means = mean_responses(angles_deg, rates)
    enough = angles.size >= FEWEST_ANGLES
    p = 1.0 if rates.nunique() == 1 else np.nan
    if p != 1 and 1 < angles.size < len(rates):
        p = kruskal(*(group for _, group in rates.groupby(angles_deg % 360))).pvalue
    tuned = enough and not p >= alpha
    fit = fit_tuning(angles, means) if tuned else TuningFit(*[np.nan] * len(_FIT_NAMES))
    fair = enough and is_evenly_spaced(angles)
    return {
        "trials": len(rates),
        "tuned": tuned,
        "p": p,
        "max_rate_hz": means.max(),
        "orientation_index": selectivity_index(angles, means) if fair else np.nan,
        "direction_index": selectivity_index(angles, means, kind="direction") if fair else np.nan,
        "preferred_orientation_deg": fit.preferred_deg % 180,
    } | asdict(fit)
