"""The page of a simulation: the traces, the population's spread and the linear design."""

from pathlib import Path
from typing import Any

import pandas as pd

from sopor.control.design import LinearLoop, ziegler_nichols
from sopor.control.outcome import Outcome
from sopor.control.population import PopulationRun
from sopor.report.page import Page
from sopor.report.simulation import views
from sopor.report.style import BLUE, GREEN, INK, MUTED, ORANGE, TARGET_BAND, number_text

_Chart = dict[str, Any]
_LEGEND = {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"}


def write_simulation_report(outcome: Outcome, path: Path) -> None:
    page = Page(f"Closed loop: {outcome.scenario.name}", subtitle=views.setup(outcome), simulated=True)
    page.notes(f"{note[0].upper()}{note[1:]}." for note in outcome.notes)
    # A scored population is what such a run is for, so it comes before the one patient.
    parts = [_add_patient, _add_population]
    for add in reversed(parts) if views.score_tiles(outcome) else parts:
        add(page, outcome)
    if outcome.controller == "thesis":
        _add_design(page, outcome)
    page.write(path)


def _add_patient(page: Page, outcome: Outcome) -> None:
    if outcome.population is not None:
        page.heading("The scenario's own patient")
    page.tiles(views.headline(outcome))
    page.figure(_traces(outcome), height=640, caption="Drag to zoom; double-click to see it all again.")
    page.table(views.target_table(outcome))


def _add_population(page: Page, outcome: Outcome) -> None:
    if outcome.population is None:
        return
    page.heading(f"{len(outcome.population.patients):,} simulated patients")
    if score := views.score_tiles(outcome):
        page.tiles(score)
    page.text(
        "They differ in body, in pharmacokinetics and in how they answer the drug. The table gives the "
        "median, and in brackets the 95th percentile, over those who can reach each target."
    )
    page.table(views.population_table(outcome))
    page.figure(_spread(outcome, outcome.population), height=520)
    page.figure(_histograms(outcome.population), height=280)


def _line(
    x: Any, y: Any, name: str, color: str, *, width: float = 2, row: int = 1, column: int = 1
) -> _Chart:
    style = {"color": color, "width": width}
    return {
        "x": x,
        "y": y,
        "name": name,
        "mode": "lines",
        "line": style,
        "xaxis": f"x{column}",
        "yaxis": f"y{row}",
    }


def _stacked(outcome: Outcome, titles: list[str], domains: list[tuple[float, float]]) -> _Chart:
    """The layout of panels over one time axis."""
    unit_s, time_title = views.time_axis(outcome)
    time = {
        "title": {"text": time_title},
        "anchor": f"y{len(titles)}",
        "range": [0, outcome.scenario.duration_s / unit_s],
    }
    layout: _Chart = {"xaxis": time, "legend": _LEGEND, "hovermode": "x unified"}
    for row, title, domain in zip(("", "2", "3"), titles, domains, strict=False):
        layout[f"yaxis{row}"] = {
            "title": {"text": title},
            "domain": domain,
            "rangemode": "tozero",
            "hoverformat": ".3~f",
        }
    return layout


def _traces(outcome: Outcome) -> _Chart:
    scenario, panels = outcome.scenario, views.panels(outcome)
    rows, (unit_s, _) = views.drawn_rows(outcome), views.time_axis(outcome)
    time = (rows["time_s"] / unit_s).astype("f4")
    data = [
        _line(time, rows[line.column].astype("f4"), line.label, line.color, width=line.width, row=row)
        for row, lines in enumerate(panels.values(), 1)
        for line in lines
    ]
    box = {"type": "rect", "layer": "below", "line": {"width": 0}}
    shapes, named = [], set()
    for start, stop, target in scenario.segments if scenario.measure == "index" else []:
        if target == "wake":
            continue
        edges = {"y0": target - scenario.scale.band, "y1": target + scenario.scale.band}
        shapes.append(
            {
                **box,
                **edges,
                "x0": start / unit_s,
                "x1": stop / unit_s,
                "fillcolor": TARGET_BAND,
                "opacity": 0.7,
            }
        )
    for event in scenario.disturbances:
        edges = {
            "x0": event.time_s / unit_s,
            "x1": (event.time_s + event.duration_s) / unit_s,
            "y0": 0,
            "y1": 1,
        }
        look = {"fillcolor": views.DISTURBANCE_COLORS[event.kind], "opacity": 0.2, "yref": "paper"}
        key = {
            "name": event.kind.replace("_", " "),
            "legendgroup": event.kind,
            "showlegend": event.kind not in named,
        }
        shapes.append(box | edges | look | key)
        named.add(event.kind)
    layout = _stacked(outcome, list(panels), [(0.55, 1), (0.27, 0.5), (0, 0.22)])
    return {"data": data, "layout": {**layout, "shapes": shapes}}


def _spread(outcome: Outcome, population: PopulationRun) -> _Chart:
    spread, (unit_s, _) = population.spread, views.time_axis(outcome)
    time = spread["time_s"] / unit_s
    data = []
    for row, name in enumerate(("actual", "ce_ug_ml"), 1):
        key = {"showlegend": row == 1}
        for low, high, color in ((5, 95, "#d3e0f2"), (25, 75, "#98b7e0")):
            edge = _line(time, spread[f"{name}_p{low}"], f"{low}th percentile", color, width=0, row=row)
            band = _line(
                time, spread[f"{name}_p{high}"], f"{low}th to {high}th percentile", color, width=0, row=row
            )
            data += [edge | {"showlegend": False}, band | key | {"fill": "tonexty", "fillcolor": color}]
        data.append(_line(time, spread[f"{name}_p50"], "median", BLUE, row=row) | key)
    data.append(_line(time, outcome.loop["target"].to_numpy()[spread["time_s"] - 1], "target", INK, width=1))
    titles = [outcome.scenario.scale.label, "Effect site (µg/mL)"]
    return {"data": data, "layout": _stacked(outcome, titles, [(0.44, 1), (0, 0.38)])}


def _histograms(population: PopulationRun) -> _Chart:
    titles = {
        "overshoot_percent": "Overshoot (%)",
        "mdape_percent": "MDAPE (%)",
        "total_dose_mg": "Total dose (mg)",
    }
    if "nadir" in population.patients:
        titles = {
            "induction_error": "Induction error",
            "nadir": "Lowest index in induction",
            "maintenance_error": "Maintenance error",
        }
    data, layout = (
        [],
        {"grid": {"rows": 1, "columns": 3, "pattern": "independent"}, "showlegend": False, "bargap": 0.05},
    )
    for axis, (name, title) in zip(("", "2", "3"), titles.items(), strict=True):
        bars = {"type": "histogram", "x": population.patients[name], "name": title, "marker": {"color": BLUE}}
        data.append(bars | {"xaxis": f"x{axis}", "yaxis": f"y{axis}"})
        layout[f"xaxis{axis}"] = {"title": {"text": title}}
    return {"data": data, "layout": {**layout, "yaxis": {"title": {"text": "Patients"}}}}


def _add_design(page: Page, outcome: Outcome) -> None:
    loop, tuning = LinearLoop.of(outcome.scenario), ziegler_nichols()
    margins, (kp, ki, kd) = loop.margins(), loop.gains
    page.heading("Linear design of the PID")
    page.text(
        f"The loop is a PID with Kp {kp:.3g}, Ki {ki:.3g} and Kd {kd:.3g}, the pump, the pharmacokinetics "
        f"and a delay of {loop.delay_s:g} s, at the middle of the patient's Hill curve. Ziegler-Nichols on "
        f"the nominal patient gives L {tuning.l_s:.1f} s and T {tuning.t_s:.0f} s. The default gains are "
        "0.15 times that rule's, a factor fitted so that the loop behaves as the thesis reports."
    )
    page.tiles(
        [
            ("Linear loop", "stable" if margins["stable"] else "unstable"),
            ("Gain margin", number_text(margins["gain_margin_db"], ".1f", " dB")),
            ("Phase margin", number_text(margins["phase_margin_deg"], ".0f", "°")),
            ("Roll-off at crossover", number_text(margins["roll_off_db_decade"], ".0f", " dB/dec")),
            ("Peak sensitivity", number_text(margins["peak_sensitivity_db"], ".1f", " dB")),
        ]
    )
    caption = "Bode plot of the open loop L, sensitivity S and co-sensitivity T. The crossover is dotted."
    page.figure(_bode(loop.frequency_response(), margins["crossover_rad_s"]), height=500, caption=caption)


def _bode(response: pd.DataFrame, crossover: float) -> _Chart:
    shown = response[response["loop_phase_deg"] > -360]
    omega = shown["omega_rad_s"]
    data = [
        _line(omega, shown["loop_db"], "L", BLUE),
        _line(omega, shown["sensitivity_db"], "S", ORANGE),
        _line(omega, shown["cosensitivity_db"], "T", GREEN),
        _line(omega, shown["loop_phase_deg"], "L", BLUE, row=2) | {"showlegend": False},
    ]
    rule = {"type": "line", "line": {"color": MUTED, "width": 1}}
    shapes = [
        rule | {"xref": "paper", "x0": 0, "x1": 1, "yref": y, "y0": at, "y1": at}
        for y, at in (("y", 0), ("y2", -180))
    ]
    if crossover > 0:
        dotted = {"color": MUTED, "width": 1, "dash": "dot"}
        shapes.append(
            rule | {"yref": "paper", "y0": 0, "y1": 1, "x0": crossover, "x1": crossover, "line": dotted}
        )
    layout = {
        "xaxis": {
            "type": "log",
            "anchor": "y2",
            "title": {"text": "Frequency (rad/s)"},
            "exponentformat": "power",
            "dtick": 1,
        },
        "yaxis": {"domain": (0.42, 1), "title": {"text": "Magnitude (dB)"}},
        "yaxis2": {"domain": (0, 0.36), "title": {"text": "Phase (°)"}, "dtick": 90},
    }
    return {"data": data, "layout": {**layout, "legend": _LEGEND, "shapes": shapes}}
