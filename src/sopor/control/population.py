"""A scenario's outcome over many virtual patients."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sopor._progress import Advance
from sopor.control.controllers.ratio.calibration import MARGIN
from sopor.control.drawing import draw_patients
from sopor.control.loop import MakeController, make_plant, run_loop
from sopor.control.performance import INDUCTION_S, performance
from sopor.control.scenario.fields import Scenario
from sopor.control.scenario.patient import Patient
from sopor.physiology.drug_effect import suppression_curve

PERCENTILES = (5, 25, 50, 75, 95)
_BATCH_PATIENT_SECONDS = 7_000_000
"""Patients run side by side in batches of this size, which take about 150 MB."""
_SPREAD_POINTS = 800
_FIGURES = (
    "overshoot_percent",
    "undershoot_percent",
    "reach_time_s",
    "settling_time_s",
    "steady_error",
    "deepest_excursion",
    "lightest_excursion",
    "beyond_band_s",
    "emergence_s",
    "induction_error",
    "below_60_s",
    "nadir",
    "maintenance_error",
    "in_band_percent",
    "mdpe_percent",
    "mdape_percent",
    "wobble_percent",
    "divergence_percent_h",
    "total_dose_mg",
    "max_ce_ug_ml",
)


@dataclass(frozen=True, eq=False)
class PopulationRun:
    """`patients` has a row for each patient, and `targets` one for each patient and target.

    `spread` has percentiles over the patients through time, as `actual_p5` to `ce_ug_ml_p95`.
    """

    patients: pd.DataFrame
    targets: pd.DataFrame
    spread: pd.DataFrame

    def summary(self) -> dict[str, Any]:
        """Percentiles of each figure. Those of a target are over the patients who can reach it."""
        by_target = []
        for time_s, rows in self.targets.groupby("time_s"):
            reachable = rows[rows["reachable"]]
            by_target.append(
                {
                    "time_s": time_s,
                    "target": rows["target"].iloc[0],
                    "reachable": len(reachable),
                    "reached": int(reachable[["reach_time_s", "emergence_s"]].notna().any(axis=1).sum()),
                    **_percentiles(reachable.assign(steady_error=reachable["steady_error"].abs())),
                }
            )
        return {"patients": len(self.patients), **_percentiles(self.patients), "targets": by_target}

    def score(self) -> dict[str, float]:
        """The benchmark's figures, as means over the patients; empty for a suppression ratio."""
        patients = self.patients
        if "nadir" not in patients:
            return {}
        return {
            "induction_error": float(patients["induction_error"].mean()),
            "below_60_s": float(patients["below_60_s"].fillna(INDUCTION_S).mean()),
            "below_40_percent": float(100 * (patients["nadir"] < 40).mean()),
            **{
                name: float(patients[name].mean())
                for name in ("maintenance_error", "time_below_40_percent", "time_above_60_percent")
            },
        }


def _percentiles(table: pd.DataFrame) -> dict[str, dict[str, float]]:
    names = [name for name in _FIGURES if name in table]
    return {
        name: {f"p{p}": float(table[name].astype(float).quantile(p / 100)) for p in PERCENTILES}
        for name in names
    }


def run_population(
    scenario: Scenario, make_controller: MakeController | None, advance: Advance
) -> PopulationRun:
    patients = draw_patients(scenario)
    size = min(_BATCH_PATIENT_SECONDS // scenario.duration_s, 250)
    seconds = np.unique(np.linspace(0, scenario.duration_s - 1, _SPREAD_POINTS).astype(int))
    rows, steps, sampled = [], [], []
    for start in range(0, len(patients), size):
        batch, first = patients[start : start + size], start + 1
        plant = make_plant(scenario, batch, first=first)
        traces = run_loop(
            scenario, batch, plant, first=first, make_controller=make_controller, advance=advance
        )
        sampled.append([traces.actual[seconds], traces.ce_ug_ml[seconds]])
        for column, patient in enumerate(batch):
            figures = performance(scenario, traces, column)
            reachable = _reachable(scenario, patient)
            for step, can in zip(figures.pop("targets"), reachable, strict=True):
                steps.append({"patient": first + column, **step, "reachable": can})
            rows.append(
                {"patient": first + column, **_describe(patient), **figures, "reachable": all(reachable)}
            )
        del traces
    spread = {"time_s": seconds + 1}
    for name, values in zip(("actual", "ce_ug_ml"), np.concatenate(sampled, axis=-1), strict=True):
        table = pd.DataFrame(values.T)
        spread |= {f"{name}_p{p}": table.quantile(p / 100).to_numpy() for p in PERCENTILES}
    return PopulationRun(*(pd.DataFrame(table).assign(simulated=True) for table in (rows, steps, spread)))


def _describe(patient: Patient) -> dict[str, Any]:
    fields = dataclasses.asdict(patient)
    errors = {f"{name}_error": factor for name, factor in fields.pop("pk_error").items()}
    opioid = fields.pop("remifentanil_pk_error")
    return fields | errors | {f"remifentanil_{name}_error": factor for name, factor in opioid.items()}


def _reachable(scenario: Scenario, patient: Patient) -> list[bool]:
    """Whether each target lies inside the range of the patient's own curve, whatever a controller does."""
    if scenario.chosen_plant in ("eeg", "bis"):
        return [True] * len(scenario.targets)
    _, ratio = suppression_curve(zeta=patient.zeta, k_beta=patient.k_beta)
    return [
        target.value == "wake" or bool(ratio[0] + MARGIN <= target.value <= ratio.max() - MARGIN)
        for target in scenario.targets
    ]
