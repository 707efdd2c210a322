"""A simulation in words and tables, shared by its page, its figure and the command."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from sopor.control.outcome import Outcome
from sopor.report.style import BLUE, GREEN, INK, MUTED, ORANGE, PURPLE, RED, number_text

_MOST_POINTS = 7200
DISTURBANCE_COLORS = {
    "stimulation": ORANGE,
    "signal_loss": MUTED,
    "cautery": RED,
    "movement": RED,
    "mains": RED,
}


class Line(NamedTuple):
    column: str
    label: str
    color: str
    width: float


def panels(outcome: Outcome) -> dict[str, list[Line]]:
    """Each panel's axis title and lines, in the order of drawing."""
    effect = [Line("measured", "measured", BLUE, 1.5)]
    if outcome.scenario.noise.measurement_sd:
        effect = [Line("measured", "measured", "#b5cbe8", 1), Line("actual", "without noise", BLUE, 1.5)]
    return {
        outcome.scenario.scale.label: [Line("target", "target", INK, 1), *effect],
        "Propofol (µg/mL)": [
            Line("cp_ug_ml", "plasma", "#c9b6e0", 1),
            Line("ce_ug_ml", "effect site", PURPLE, 1.5),
        ],
        "Rate (mg/min)": [Line("rate_mg_min", "rate", GREEN, 1)],
    }


def drawn_rows(outcome: Outcome) -> pd.DataFrame:
    return outcome.loop.iloc[:: math.ceil(len(outcome.loop) / _MOST_POINTS)]


def time_axis(outcome: Outcome) -> tuple[int, str]:
    """Seconds in the axis's unit, and its title."""
    return (
        (3600, "Simulated time (h)")
        if outcome.scenario.duration_s > 4 * 3600
        else (60, "Simulated time (min)")
    )


def setup(outcome: Outcome) -> str:
    scenario, patient = outcome.scenario, outcome.scenario.patient
    return (
        f"{outcome.controller} controller, {scenario.chosen_plant} plant, {scenario.duration_s:,} s; "
        f"{patient.sex}, {patient.age_years:g} y, {patient.weight_kg:g} kg, {patient.height_cm:g} cm, "
        f"{patient.model.title()} model"
    )


def headline(outcome: Outcome) -> list[tuple[str, str, str]]:
    """Label, value and detail of the main figures."""
    figures, scale = outcome.performance, outcome.scenario.scale

    def percent(name: str) -> str:
        return number_text(figures[f"{name}_percent"], ".1f", "%")

    reached, divergence = number_text(figures["reach_time_s"], ",.0f", " s"), figures["divergence_percent_h"]
    return [
        ("Overshoot", percent("overshoot"), "of the step, toward deeper"),
        (
            "Settling time",
            number_text(figures["settling_time_s"], ",.0f", " s"),
            f"within ±{scale.arrival:g}, first at {reached}",
        ),
        ("Steady error", number_text(figures["steady_error"], _form(outcome)), "at the worst target"),
        (f"Within ±{scale.band:g}", percent("in_band"), f"of maintenance; signal in {percent('signal')}"),
        ("MDAPE", percent("mdape"), f"MDPE {percent('mdpe')}"),
        ("Wobble", percent("wobble"), f"divergence {number_text(divergence, '.2f', '%/h')}"),
        (
            "Total dose",
            f"{figures['total_dose_mg']:,.0f} mg",
            f"peak effect site {figures['max_ce_ug_ml']:.1f} µg/mL",
        ),
    ]


def target_table(outcome: Outcome) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "From (s)": f"{step['time_s']:,}",
            "Target": f"{step['target']:g}",
            "Steady at": number_text(step["steady_value"], _form(outcome)),
            "Past target": number_text(
                np.fmax(step["overshoot_percent"], step["undershoot_percent"]), ".1f", "%"
            ),
            "Reached (s)": number_text(step["reach_time_s"], ",.0f"),
            "Settled (s)": number_text(step["settling_time_s"], ",.0f"),
            "Controller": step["status"],
        }
        for step in outcome.performance["targets"]
    )


def population_table(outcome: Outcome) -> pd.DataFrame:
    """For each target, the median and 95th percentile over the patients who can reach it."""

    def spread(percentiles: dict[str, float], form: str) -> str:
        return f"{number_text(percentiles['p50'], form)} ({number_text(percentiles['p95'], form)})"

    rows = []
    for step in outcome.population.summary()["targets"] if outcome.population else []:
        past = "undershoot_percent" if math.isnan(step["overshoot_percent"]["p50"]) else "overshoot_percent"
        rows.append(
            {
                "Target": f"{step['target']:g}",
                "Can reach it": f"{step['reachable']:,}",
                "Did": f"{step['reached']:,}",
                "Past target (%)": spread(step[past], ".1f"),
                "Reached (s)": spread(step["reach_time_s"], ",.0f"),
                "Steady error": spread(step["steady_error"], _form(outcome)),
            }
        )
    return pd.DataFrame(rows)


def _form(outcome: Outcome) -> str:
    return ".1f" if outcome.scenario.measure == "index" else ".3f"
