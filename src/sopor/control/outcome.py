"""A scenario run to its end: the table, the figures, and what the reader must be told."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sopor._progress import progress_bar
from sopor.control.controllers.contract import Status
from sopor.control.loop import MakeController, Traces, make_plant, run_loop, target_trace
from sopor.control.performance import INDUCTION_S, performance
from sopor.control.population import PopulationRun, run_population
from sopor.control.scenario.fields import Scenario
from sopor.control.scenario.stimulation import added_points
from sopor.recording import Recording

_LARGE_BANDS = 1.5
"""An excursion of this many times the band is noted."""
_BLIND_START_S = 60
_BENCHMARK_S = 2 * INDUCTION_S
_WHY_MISSED = {
    Status.TARGET_TOO_LIGHT.text: "it is as light as this patient is without drug, or lighter, so the "
    "controller holds the lightest level at which the drug still shows; "
    'a target of "wake" stops the drug',
    Status.TARGET_TOO_DEEP.text: "more drug no longer deepens this patient, so the controller holds the dose "
    "at which it stops helping",
    Status.CONCENTRATION_LIMIT.text: "the controller is held at limits.max_ce_ug_ml",
    Status.RATE_LIMIT.text: "the controller is held at limits.max_rate_mg_min",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Outcome:
    """`loop` and `performance` are those of the scenario's own patient, also when there is a population."""

    scenario: Scenario
    controller: str
    loop: pd.DataFrame
    performance: dict[str, Any]
    notes: list[str]
    population: PopulationRun | None
    eeg: Recording | None


def run_scenario(
    scenario: Scenario, make_controller: MakeController | None, *, progress: bool
) -> dict[str, Any]:
    """The fields of an `Outcome`."""
    work = scenario.duration_s * (1 + scenario.population.patients)
    with progress_bar("Simulating", work, show=progress) as advance:
        plant = make_plant(scenario, [scenario.patient], keep_eeg=True)
        traces = run_loop(
            scenario, [scenario.patient], plant, make_controller=make_controller, advance=advance
        )
        population = (
            run_population(scenario, make_controller, advance) if scenario.population.patients else None
        )
    figures = performance(scenario, traces, 0)
    return {
        "scenario": scenario,
        "controller": scenario.controller if make_controller is None else "custom",
        "loop": _table(scenario, traces),
        "performance": figures,
        "notes": _notes(scenario, figures, traces) + _population_notes(scenario, population),
        "population": population,
        "eeg": plant.recording(),
    }


def _table(scenario: Scenario, traces: Traces) -> pd.DataFrame:
    names = ("measured", "rate_mg_min", "ce_ug_ml", "cp_ug_ml", "actual")
    signals = {name: getattr(traces, name)[:, 0].astype(float) for name in names}
    signals["dose_mg"] = np.cumsum(signals["rate_mg_min"]) / 60
    if traces.remifentanil_ng_ml is not None:
        signals["remifentanil_ng_ml"] = traces.remifentanil_ng_ml[:, 0].astype(float)
    if scenario.profile != "none":
        signals["added_points"] = added_points(scenario)
    return pd.DataFrame(
        {
            "time_s": np.arange(1, scenario.duration_s + 1),
            "target": target_trace(scenario),
            **{name: values.round(5) for name, values in signals.items()},
            "status": np.array([status.text for status in Status], dtype=object)[traces.status[:, 0]],
            "simulated": True,
        }
    )


def _notes(scenario: Scenario, figures: dict[str, Any], traces: Traces) -> list[str]:
    notes = []
    blind_s = np.logical_and.accumulate(np.isnan(traces.measured[:, 0])).sum()
    if blind_s > _BLIND_START_S and scenario.controller != "tci":
        notes.append(f"the first {blind_s:,} s have no signal, so the induction starts blind")
    for step in figures["targets"]:
        if step["target"] == "wake":
            if np.isnan(step["emergence_s"]):
                notes.append(f"the patient has not emerged when the waking from {step['time_s']:,} s ends")
            continue
        target = f"the target {step['target']:g} from {step['time_s']:,} s"
        level = f"{step['steady_value']:.3g}"
        if step["status"] in _WHY_MISSED and not abs(step["steady_error"]) < scenario.scale.arrival / 3:
            notes.append(f"{target} can't be reached: {_WHY_MISSED[step['status']]} (it ends at {level})")
        elif np.isnan(step["steady_value"]) or step["status"] == Status.NO_SIGNAL.text:
            notes.append(f"{target} ends without signal, so the controller can't tell whether it holds it")
        elif abs(step["steady_error"]) > scenario.scale.arrival:
            notes.append(f"{target} is not held: the last fifth of its time averages {level}")
        for side, end in (("deep", "deepest"), ("light", "lightest")):
            if step[f"{end}_excursion"] > _LARGE_BANDS * scenario.scale.band:
                notes.append(
                    f"under {target} the patient gets far too {side}: to {step[end]:.3g}, and beyond the "
                    f"band of {scenario.scale.band:g} for {step[f'too_{side}_s']:,} s"
                )
    if figures["max_ce_ug_ml"] > 1.02 * scenario.limits.max_ce_ug_ml:
        notes.append(
            f"the effect site reaches {figures['max_ce_ug_ml']:.3g} µg/mL, above limits.max_ce_ug_ml: the "
            "adaptive and tci controllers keep that limit for the typical patient of this body, and the "
            "PIDs keep none"
        )
    return notes


def _population_notes(scenario: Scenario, population: PopulationRun | None) -> list[str]:
    if population is None:
        return []
    patients, large, notes = population.patients, _LARGE_BANDS * scenario.scale.band, []
    if population.score() and scenario.duration_s < _BENCHMARK_S:
        notes.append(
            f"the errors of the score are summed over only {scenario.duration_s:,} s, so they can't be "
            f"compared with the benchmark's, which lasts {_BENCHMARK_S:,} s"
        )
    for side, end in (("deep", "deepest"), ("light", "lightest")):
        excursions = patients[f"{end}_excursion"]
        if count := (excursions > large).sum():
            notes.append(
                f"{count:,} of {len(patients):,} patients get too {side} by more than {large:g}, and "
                f"patient {patients['patient'][excursions.idxmax()]} furthest, to "
                f"{patients[end][excursions.idxmax()]:.3g}"
            )
    return notes
