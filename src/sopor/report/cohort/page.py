"""The overview page of a batch."""

import os
import re
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sopor.depth.index.rules import STATES
from sopor.measures.index_scale import TARGET_RANGE
from sopor.report import style
from sopor.report.case.page import state_shares
from sopor.report.page import Page, Tile
from sopor.report.style import chart_text, duration_text, number_text
from sopor.study.phases.columns import STATE_COLUMNS

_MOST_LABELED = 60
_LONGEST_NAME, _LONGEST_NOTE = 32, 90
_MOST_CARRIED = 3
# Each state's color stands at the middle of its range of the index.
_INDEX_COLORS = tuple(
    zip(
        (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1),
        (style.STATE_COLORS[STATES[k]] for k in (4, 4, 3, 2, 1, 0, 0)),
        strict=True,
    )
)


def cohort_figures(table: pd.DataFrame) -> dict[str, Any]:
    """From the rows of cohort.csv. A median is over the recordings that have the figure."""
    done = table[table["status"] == "ok"]
    medians = ("index_median", "in_target_share", "suppression_share", "usable_share", "reference_mean_error")
    return {
        "recordings": len(table),
        **{status: int((table["status"] == status).sum()) for status in ("ok", "failed", "pending")},
        "simulated": int(done["simulated"].sum()),
        "with_reference": int(done["reference_mean_error"].count()),
        "duration_s": done["duration_s"].sum(),
        "state_s": {state: int(done[column].sum()) for state, column in STATE_COLUMNS.items()},
        "medians": {name: done[name].dropna().median() for name in medians},
    }


def write_cohort_page(
    title: str, table: pd.DataFrame, outlines: np.ndarray, notes: Sequence[str], path: Path
) -> None:
    """`outlines` has the index of each row of `table`, in equal parts of its recording."""
    figures = cohort_figures(table)
    is_done = (table["status"] == "ok").to_numpy()
    done = table[is_done]
    subtitle = (
        f"{len(table):,} recording{'s' * (len(table) != 1)}; cohort.csv and phases.csv have every figure"
    )
    all_simulated = 0 < figures["simulated"] == len(done)
    page = Page(title, subtitle=subtitle, simulated=all_simulated)
    page.notes([*_cautions(figures), *notes])
    page.tiles(_tiles(figures))
    if len(done):
        total_s = int(np.floor(done["duration_s"]).sum())
        page.shares(state_shares(figures["state_s"], total_s, int(done["uncertain_s"].sum())))
    if figures["failed"]:
        page.heading("Failed")
        failed = table[table["status"] == "failed"]
        page.table(pd.DataFrame({"Recording": failed["recording"], "Cause": failed["error"]}))
    if len(done):
        page.heading("Course of the index")
        page.figure(
            _courses(done, outlines[is_done]),
            caption="A row for each recording, stretched to the same width. White is time without an index.",
        )
        page.heading("Depth and suppression")
        page.figure(_scatter(done), caption="A point for each recording that has an index.")
        page.heading("Recordings")
        listing = cohort_listing(done)
        page.table(listing, links={"Recording": [f"{name}/report.html" for name in done["folder"]]})
        page.part(Path(__file__).with_name("listing.html"), {"has_notes": "Notes" in listing})
    page.write(path)


def _cautions(figures: dict[str, Any]) -> Iterator[str]:
    if figures["pending"]:
        yield f"The run was stopped with {figures['pending']:,} to go; the same command finishes it."
    if 0 < figures["simulated"] < figures["ok"]:
        yield f"The figures mix simulated recordings ({figures['simulated']:,}) with real ones."


def _tiles(figures: dict[str, Any]) -> Iterator[Tile]:
    failed = f"{figures['failed']:,} failed" if figures["failed"] else "none failed"
    yield Tile("Analyzed", f"{figures['ok']:,} of {figures['recordings']:,}", failed)
    if not figures["ok"]:
        return
    hours = figures["duration_s"] / 3600
    yield Tile(
        "Recorded", f"{hours:,.1f} h" if hours >= 1 else duration_text(figures["duration_s"]), "in all"
    )
    for label, name, spec in (
        ("Median index", "index_median", ".0f"),
        ("Between 40 and 60", "in_target_share", ".0%"),
        ("Suppression", "suppression_share", ".1%"),
        ("Usable signal", "usable_share", ".0%"),
    ):
        value = figures["medians"][name]
        yield Tile(label, number_text(value, spec), "median of recordings")
    if count := figures["with_reference"]:
        error = figures["medians"]["reference_mean_error"]
        yield Tile("Mean absolute error", f"{error:.1f}", f"against the reference; median of {count:,}")


def _courses(done: pd.DataFrame, outlines: np.ndarray) -> dict[str, Any]:
    n_rows, n_points = outlines.shape
    is_labeled = n_rows <= _MOST_LABELED
    step = 100 / n_points
    heatmap = {
        "type": "heatmap",
        "z": outlines,
        "x0": step / 2,
        "dx": step,
        "y": [chart_text(name) for name in done["folder"]],
        "zmin": 0,
        "zmax": 100,
        "colorscale": _INDEX_COLORS,
        "colorbar": {"title": {"text": "Index"}, "thickness": 12, "outlinewidth": 0, "dtick": 20},
        "ygap": 2 * is_labeled,
        "hoverongaps": False,
        "hovertemplate": "%{y}: index %{z:.0f}<extra></extra>",
    }
    rows: dict[str, Any] = {"type": "category", "autorange": "reversed", "showgrid": False}
    if is_labeled:
        short = [
            name if len(name) <= _LONGEST_NAME else f"…{name[-_LONGEST_NAME:]}" for name in done["folder"]
        ]
        rows |= {"tickvals": heatmap["y"], "ticktext": list(map(chart_text, short))}
    layout = {
        "height": max(70 + 20 * n_rows, 220) if is_labeled else 720,
        "margin": {"t": 16},
        "xaxis": {"title": {"text": "Percent of the recording"}, "range": [0, 100], "showgrid": False},
        "yaxis": rows,
    }
    return {"data": [heatmap], "layout": layout}


def _scatter(done: pd.DataFrame) -> dict[str, Any]:
    few = len(done) <= _MOST_LABELED
    percent = 100 * done["suppression_share"]
    points = {
        "mode": "markers",
        "x": done["index_median"],
        "y": percent,
        "text": [chart_text(name) for name in done["folder"]],
        "marker": {"color": style.BLUE, "size": 10 if few else 5, "opacity": 0.75 if few else 0.4},
        "cliponaxis": False,
        "hovertemplate": "%{text}: index %{x:.0f}, %{y:.1f}% suppressed<extra></extra>",
    }
    band = {"type": "rect", "x0": TARGET_RANGE[0], "x1": TARGET_RANGE[1], "yref": "paper", "y0": 0, "y1": 1}
    top = 1.1 * np.nanmax([5, *percent])
    layout = {
        "height": 320,
        "margin": {"t": 16},
        "hovermode": "closest",
        "xaxis": {"title": {"text": "Median index"}, "range": [0, 100]},
        "yaxis": {"title": {"text": "Suppression (% of usable time)"}, "range": [-0.03 * top, top]},
        "shapes": [band | {"fillcolor": style.TARGET_BAND, "layer": "below", "line": {"width": 0}}],
    }
    return {"data": [points], "layout": layout}


def cohort_listing(done: pd.DataFrame) -> pd.DataFrame:
    """The rows that succeeded, for a reader: without a subject that the name tells, or what all share."""
    is_told = [
        str(subject).casefold() == folder.casefold()
        for subject, folder in zip(done["subject"], done["folder"], strict=True)
    ]
    simulated = done["simulated"].to_numpy(bool)
    shared = len(re.sub("[^/]*$", "", os.path.commonprefix(list(done["recording"]))))  # noqa: RUF071
    carried = done.iloc[:, list(done).index("notes") + 1 :].iloc[:, :_MOST_CARRIED].astype(object)
    are_notes_shared = len(done) > 1 and done["notes"].nunique(dropna=False) == 1
    figures = {
        "Channel": done["channel"] if done["channel"].nunique() > 1 else None,
        "Duration": done["duration_s"].map(lambda seconds: duration_text(seconds, exact=True)),
        "Usable (%)": np.floor(100 * done["usable_share"]),
        "Median index": done["index_median"].round(),
        "Index 40 to 60 (%)": (100 * done["in_target_share"]).round(),
        "Suppression (%)": (100 * done["suppression_share"]).round(1),
        "Mean absolute error": done["reference_mean_error"].round(1),
        "Correlation (r)": done["reference_r"].round(2),
        "Notes": None if are_notes_shared else done["notes"].map(_causes, na_action="ignore"),
    }
    names = {
        "Recording": done["recording"].str[shared:]
        + np.where(simulated & ~simulated.all(), " (simulated)", ""),
        "Subject": None if all(is_told) else done["subject"],
    }
    parts = [pd.DataFrame(names), carried.where(carried.notna(), None), pd.DataFrame(figures)]
    return pd.concat(parts, axis="columns").dropna(axis="columns", how="all")


def _causes(notes: str) -> str:
    """Each note without its consequence and advice, which the recording's own report gives."""
    return "; ".join(
        textwrap.shorten(re.split("; |, so ", note)[0], _LONGEST_NOTE, placeholder="…")
        for note in notes.split(" | ")
    )
