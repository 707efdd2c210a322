"""The page of a comparison. It leads with the table that would go into the paper."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sopor.report import style
from sopor.report.comparison.view import ComparisonView
from sopor.report.comparison.wording import pairs_table, paper_table, phase_title, table_legend, worded
from sopor.report.page import Page
from sopor.report.style import chart_text

_MOST_NAMED = 300
_MOST_PAIR_ROWS = 300


def write_comparison_page(view: ComparisonView, notes: Sequence[str], methods: str, path: Path) -> None:
    count = view.subjects["subject"].nunique()
    subtitle = f"{count:,} subjects; table.csv has this table, and comparison.csv every figure"
    page = Page(view.title(), subtitle=subtitle, simulated=view.simulated)
    page.part(Path(__file__).with_name("whole_tables.html"), {})
    page.notes(notes)
    for phase, subjects, spectra in view.blocks():
        page.heading(phase_title(phase))
        page.table(paper_table(view, phase))
        page.text(table_legend(view))
        if len(spectra):
            caption = "The mean of the subjects' spectra, with its 95% confidence band at each frequency."
            page.figure(_spectra(view, spectra), caption=caption)
        marks = "A point is a subject" + ", and a box spans the quartiles" * (
            view.design.kind != "correlation"
        )
        page.figure(
            _subjects(view, subjects), caption=f"{marks}. Name up to six measures to have those drawn."
        )
        if len(view.pairs):
            pairs = pairs_table(view, phase)
            page.text(
                "Each pair, with p adjusted over all pairs"
                + ("." if len(pairs) <= _MOST_PAIR_ROWS else ", is in pairs.csv.")
            )
            if len(pairs) <= _MOST_PAIR_ROWS:
                page.table(pairs)
    page.heading("Methods")
    *paragraphs, references = methods.split("\n\n")
    for paragraph in paragraphs:
        page.text(paragraph)
    page.references(references.splitlines()[1:])
    page.write(path)


def _spectra(view: ComparisonView, spectra: pd.DataFrame) -> dict[str, Any]:
    bands, lines = [], []
    for group, rows in spectra.groupby("group", sort=False):
        color, x = view.color(str(group)), rows["frequency_hz"].to_numpy()
        shared = {"legendgroup": chart_text(group), "mode": "lines"}
        outline = {"x": np.r_[x, x[::-1]], "y": np.r_[rows["power_db_low"], rows["power_db_high"][::-1]]}
        look = {"fill": "toself", "fillcolor": color, "opacity": 0.2, "line": {"width": 0}}
        bands.append(shared | outline | look | {"showlegend": False, "hoverinfo": "skip"})
        name = f"{chart_text(group)} (n = {rows['n'].iloc[0]:,})"
        look = {"name": name, "line": {"color": color}, "hovertemplate": "%{y:.1f} dB"}
        lines.append(shared | {"x": x, "y": rows["power_db"]} | look)
    layout = {
        "height": 380,
        "margin": {"t": 24},
        "hovermode": "x unified",
        "showlegend": True,
        "legend": {"x": 1, "xanchor": "right", "y": 0.95},
        "xaxis": {"title": {"text": "Frequency (Hz)"}, "rangemode": "tozero"},
        "yaxis": {"title": {"text": "Power (dB re 1 µV²/Hz)"}},
    }
    return {"data": [*bands, *lines], "layout": layout}


def _subjects(view: ComparisonView, subjects: pd.DataFrame) -> dict[str, Any]:
    measures, design = view.measures_to_draw(), view.design
    n_columns = len(measures) if len(measures) <= 4 else 3
    n_rows = -(-len(measures) // n_columns)
    grid = {"rows": n_rows, "columns": max(n_columns, 2), "pattern": "independent", "xgap": 0.3, "ygap": 0.3}
    layout: dict[str, Any] = {"height": 320 * n_rows, "margin": {"t": 24}, "showlegend": False, "grid": grid}
    traces = []
    for number, measure in enumerate(measures, 1):
        label, factor = worded(measure)
        values, suffix = view.tested_values(subjects, measure), str(number) * (number > 1)
        axes = {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}
        traces += [trace | axes for trace in _marks(view, values.assign(value=values["value"] * factor))]
        layout[f"yaxis{suffix}"] = {"title": {"text": chart_text(label)}}
        groups = {"type": "category", "categoryarray": list(map(chart_text, design.groups))}
        layout[f"xaxis{suffix}"] = groups if design.groups else {"title": {"text": chart_text(design.by)}}
    return {"data": traces, "layout": layout}


def _marks(view: ComparisonView, values: pd.DataFrame) -> Iterator[dict[str, Any]]:
    few = len(values) <= _MOST_NAMED

    def points(rows: pd.DataFrame, color: str) -> dict[str, Any]:
        marker = {"color": color, "size": 7 if few else 3, "opacity": 0.8 if few else 0.3}
        names = {
            "text": list(map(chart_text, rows["subject"])),
            "hovertemplate": "%{text}: %{y:.3g}<extra></extra>",
        }
        return {"y": rows["value"], "marker": marker} | (names if few else {"hoverinfo": "skip"})

    if view.design.kind == "correlation":
        yield points(values, style.BLUE) | {"mode": "markers", "x": values["group"]}
        return
    for group, rows in values.groupby("group", sort=False):
        # The table's quartiles, since Plotly would interpolate its own in another way.
        low, q1, median, q3, high = np.percentile(rows["value"], [0, 25, 50, 75, 100])
        box = {"q1": [q1], "median": [median], "q3": [q3], "lowerfence": [low], "upperfence": [high]}
        color, place = view.color(str(group)), {"type": "box", "x0": chart_text(group), "width": 0.6}
        yield place | box | {"line": {"color": color, "width": 1.5}, "fillcolor": "white", "hoverinfo": "y"}
        unseen = {"line": {"width": 0}, "fillcolor": "rgba(0,0,0,0)", "hoveron": "points"}
        yield place | points(rows, color) | unseen | {"boxpoints": "all", "pointpos": 0, "jitter": 0.6}
