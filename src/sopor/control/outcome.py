"""A scenario run to its end: the table, the figures, and what the reader must be told."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sopor._progress import progress_bar
from sopor.control.controllers.contract import Status
from sopor.control.loop import MakeController, Traces, make_plant, run_loop, target_trace
from sopor.control.performance import performance
from sopor.control.population import PopulationRun, run_population
from sopor.control.scenario.fields import Scenario
from sopor.recording import Recording

_WHY_MISSED = {
    Status.TARGET_TOO_LIGHT.text: "it is as light as this patient is without drug, or lighter, so the "
    "controller holds the lightest level at which the drug still shows",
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
        "notes": _notes(scenario, figures),
        "population": population,
        "eeg": plant.recording() if hasattr(plant, "recording") else None,
    }


def _table(scenario: Scenario, traces: Traces) -> pd.DataFrame:
    names = ("measured", "rate_mg_min", "ce_ug_ml", "cp_ug_ml", "actual")
    signals = {name: getattr(traces, name)[:, 0].astype(float) for name in names}
    signals["dose_mg"] = np.cumsum(signals["rate_mg_min"]) / 60
    return pd.DataFrame(
        {
            "time_s": np.arange(1, scenario.duration_s + 1),
            "target": target_trace(scenario),
            **{name: values.round(5) for name, values in signals.items()},
            "status": np.array([status.text for status in Status], dtype=object)[traces.status[:, 0]],
            "simulated": True,
        }
    )


def _notes(scenario: Scenario, figures: dict[str, Any]) -> list[str]:
    notes = []
    for step in figures["targets"]:
        target = f"the target {step['target']:g} from {step['time_s']:,} s"
        level = f"{step['steady_value']:.3g}"
        if step["status"] in _WHY_MISSED and not abs(step["steady_error"]) < scenario.scale.arrival / 3:
            notes.append(f"{target} can't be reached: {_WHY_MISSED[step['status']]} (it ends at {level})")
        elif np.isnan(step["steady_value"]) or step["status"] == Status.NO_SIGNAL.text:
            notes.append(f"{target} ends without signal, so the controller can't tell whether it holds it")
        elif abs(step["steady_error"]) > scenario.scale.arrival:
            notes.append(f"{target} is not held: the last fifth of its time averages {level}")
    if figures["max_ce_ug_ml"] > 1.02 * scenario.limits.max_ce_ug_ml:
        notes.append(
            f"the effect site reaches {figures['max_ce_ug_ml']:.3g} µg/mL, above limits.max_ce_ug_ml: the "
            "adaptive and tci controllers keep that limit for the typical patient of this body, and the "
            "thesis's keeps none"
        )
    return notes
