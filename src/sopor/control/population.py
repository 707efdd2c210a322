"""Seeded virtual patients, and a scenario's outcome over them."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sopor._progress import Advance
from sopor.control.controllers.calibration import MARGIN
from sopor.control.loop import MakeController, make_plant, run_loop
from sopor.control.performance import performance
from sopor.control.scenario.fields import Patient, PkError, Scenario
from sopor.physiology.drug_effect import suppression_curve, tabulated_ranges

PERCENTILES = (5, 25, 50, 75, 95)
_TAIL_SD = 2.5
_BATCH_PATIENT_SECONDS = 7_000_000
"""Patients run side by side in batches of this size, which take about 150 MB."""
_SPREAD_POINTS = 800
_FIGURES = (
    "overshoot_percent",
    "undershoot_percent",
    "reach_time_s",
    "settling_time_s",
    "steady_error",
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
        for (time_s, target), rows in self.targets.groupby(["time_s", "target"]):
            reachable = rows[rows["reachable"]]
            by_target.append(
                {
                    "time_s": time_s,
                    "target": target,
                    "reachable": len(reachable),
                    "reached": int(reachable["reach_time_s"].notna().sum()),
                    **_percentiles(reachable.assign(steady_error=reachable["steady_error"].abs())),
                }
            )
        return {"patients": len(self.patients), **_percentiles(self.patients), "targets": by_target}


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
    return fields | errors


def _reachable(scenario: Scenario, patient: Patient) -> list[bool]:
    """Whether each target lies inside the range of the patient's own curve, whatever a controller does."""
    if scenario.chosen_plant == "eeg":
        return [True] * len(scenario.targets)
    _, ratio = suppression_curve(zeta=patient.zeta, k_beta=patient.k_beta)
    return [bool(ratio[0] + MARGIN <= target.value <= ratio.max() - MARGIN) for target in scenario.targets]


def draw_patients(scenario: Scenario) -> list[Patient]:
    """Adults whose hidden factors scatter around those of the scenario's patient.

    Patient k is the same however many are drawn. Bodies are 20 to 80 years old, with a body mass index of
    18 to 35, which every model covers.
    """
    numbers = range(1, scenario.population.patients + 1)
    return [_draw(scenario, np.random.default_rng([scenario.seed, 1, number])) for number in numbers]


def _draw(scenario: Scenario, rng: np.random.Generator) -> Patient:
    center, spread = scenario.patient, scenario.population

    def normal() -> float:
        while abs(value := rng.standard_normal()) > _TAIL_SD:
            pass
        return value

    def scatter(value: float, sd: float, low: float, high: float) -> float:
        return float(np.clip(round(value * np.exp(sd * normal()), 4), low, high))

    male = rng.random() < 0.5
    height_cm = round((177 if male else 164) + 7 * normal())
    body = {
        "sex": "male" if male else "female",
        "age_years": int(rng.integers(20, 81)),
        "height_cm": height_cm,
        "weight_kg": round(scatter(25, 0.13, 18, 35) * (height_cm / 100) ** 2, 1),
    }
    errors = {name: scatter(value, spread.pk_sd, 0.1, 10) for name, value in vars(center.pk_error).items()}
    hidden = {
        "sensitivity": scatter(center.sensitivity, spread.sensitivity_sd, 0.1, 10),
        "steepness": scatter(center.steepness, spread.steepness_sd, 0.25, 4),
    }
    if scenario.chosen_plant != "eeg":
        for name, bounds in {**tabulated_ranges(), "nu": (0.25, 4)}.items():
            hidden[name] = scatter(getattr(center, name), spread.recovery_sd, *bounds)
    return dataclasses.replace(center, **body, pk_error=PkError(**errors), **hidden)  # type: ignore[arg-type]
