"""A simulation in words and tables, shared by its page, its figure and the command."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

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
    if "added_points" in outcome.loop:
        effect.append(Line("added_points", "points added by stimulation", ORANGE, 1))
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
    opioid = scenario.remifentanil.ug_per_mg
    return (
        f"{outcome.controller} controller, {scenario.chosen_plant} plant, {scenario.duration_s:,} s; "
        f"{patient.sex}, {patient.age_years:g} y, {patient.weight_kg:g} kg, {patient.height_cm:g} cm, "
        f"{patient.model.title()} model"
        + (f"; {opioid:g} µg of remifentanil with each mg" if opioid else "")
        + (f"; {scenario.profile} stimulation" if scenario.profile != "none" else "")
    )


def headline(outcome: Outcome) -> list[tuple[str, str, str]]:
    """Label, value and detail of the main figures."""
    figures, scale = outcome.performance, outcome.scenario.scale

    def percent(name: str) -> str:
        return number_text(figures[f"{name}_percent"], ".1f", "%")

    reached, divergence = number_text(figures["reach_time_s"], ",.0f", " s"), figures["divergence_percent_h"]

    def excursion(side: str, end: str) -> tuple[str, str, str]:
        seconds = figures[f"too_{side}_s"]
        return (
            end.title(),
            number_text(figures[end], _form(outcome)),
            f"{seconds:,} s too {side} for the band",
        )

    woken = any(step["target"] == "wake" for step in figures["targets"])
    emergence = ("Emergence", number_text(figures["emergence_s"], ",.0f", " s"), "after the drug is stopped")
    return [
        ("Overshoot", percent("overshoot"), "of the step, toward deeper"),
        (
            "Settling time",
            number_text(figures["settling_time_s"], ",.0f", " s"),
            f"within ±{scale.arrival:g}, first at {reached}",
        ),
        ("Steady error", number_text(figures["steady_error"], _form(outcome)), "at the worst target"),
        excursion("deep", "deepest"),
        excursion("light", "lightest"),
        (f"Within ±{scale.band:g}", percent("in_band"), f"of maintenance; signal in {percent('signal')}"),
        ("MDAPE", percent("mdape"), f"MDPE {percent('mdpe')}"),
        ("Wobble", percent("wobble"), f"divergence {number_text(divergence, '.2f', '%/h')}"),
        (
            "Total dose",
            f"{figures['total_dose_mg']:,.0f} mg",
            f"peak effect site {figures['max_ce_ug_ml']:.1f} µg/mL",
        ),
        *([emergence] if woken else []),
    ]


def score_tiles(outcome: Outcome) -> list[tuple[str, str, str]]:
    """Label, value and detail of the benchmark's figures, if there is a population on an index."""
    score = outcome.population.score() if outcome.population else {}
    tiles = (
        ("induction_error", "Induction error", ",.0f", "", "mean, in points × s over the first 10 min"),
        ("below_60_s", "Stays below 60 after", ".0f", " s", "mean"),
        ("below_40_percent", "Patients below 40", ".1f", "%", "in the first 10 min"),
        ("maintenance_error", "Maintenance error", ",.0f", "", "mean, in points × s after 10 min"),
        ("time_below_40_percent", "Time below 40", ".1f", "%", "of the whole run, without noise"),
    )
    return [(label, number_text(score[k], form, unit), text) for k, label, form, unit, text in tiles if score]


def target_table(outcome: Outcome) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "From (s)": f"{step['time_s']:,}",
            "Target": _target_text(step),
            "Steady at": number_text(step["steady_value"], _form(outcome)),
            "Past target": number_text(
                np.fmax(step["overshoot_percent"], step["undershoot_percent"]), ".1f", "%"
            ),
            "Reached (s)": number_text(np.fmin(step["reach_time_s"], step["emergence_s"]), ",.0f"),
            "Settled (s)": number_text(step["settling_time_s"], ",.0f"),
            "Controller": step["status"],
        }
        for step in outcome.performance["targets"]
    )


def population_table(outcome: Outcome) -> pd.DataFrame:
    """For each target, the median and 95th percentile over the patients who can reach it."""

    def spread(percentiles: dict[str, float], form: str) -> str:
        median, high = (number_text(percentiles[name], form) for name in ("p50", "p95"))
        return median if math.isnan(percentiles["p50"]) else f"{median} ({high})"

    rows = []
    for step in outcome.population.summary()["targets"] if outcome.population else []:
        past = "undershoot_percent" if math.isnan(step["overshoot_percent"]["p50"]) else "overshoot_percent"
        rows.append(
            {
                "Target": _target_text(step),
                "Can reach it": f"{step['reachable']:,}",
                "Did": f"{step['reached']:,}",
                "Past target (%)": spread(step[past], ".1f"),
                "Reached (s)": spread(
                    step["emergence_s" if step["target"] == "wake" else "reach_time_s"], ",.0f"
                ),
                "Too deep by": spread(step["deepest_excursion"], _form(outcome)),
                "Too light by": spread(step["lightest_excursion"], _form(outcome)),
                "Steady error": spread(step["steady_error"], _form(outcome)),
            }
        )
    return pd.DataFrame(rows)


def brief_parts(outcome: Outcome) -> Iterator[tuple[str, pd.DataFrame, list[str]]]:
    """Title, table and remarks, for the terminal and for a notebook."""
    figures = "; ".join(f"{label} {value}" for label, value, _ in headline(outcome)[3:])
    yield f"Simulated: {setup(outcome)}", target_table(outcome), [figures]
    if outcome.population is not None:
        title = f"{len(outcome.population.patients):,} simulated patients, median (95th percentile):"
        scores = [f"{label}: {value} ({detail})" for label, value, detail in score_tiles(outcome)]
        yield title, population_table(outcome), scores


def _target_text(step: dict[str, Any]) -> str:
    return "wake" if step["target"] == "wake" else f"{step['target']:g}"


def _form(outcome: Outcome) -> str:
    return ".1f" if outcome.scenario.measure == "index" else ".3f"
