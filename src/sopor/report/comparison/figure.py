"""A comparison as a Matplotlib figure: the groups' spectra, and each subject's value of a few measures."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sopor.report import style
from sopor.report.comparison.view import ComparisonView
from sopor.report.comparison.wording import p_text, phase_title, worded
from sopor.report.paper import CM_AN_INCH, paper_look

_WIDTH_CM, _ROW_CM, _PANEL_CM = 18, 5.5, 4.2
_MOST_LARGE = 150


def draw_comparison(
    view: ComparisonView,
    phase: str,
    measures: Sequence[str],
    size_cm: tuple[float, float] | None,
    new_figure: Callable[..., Figure] = Figure,
) -> Figure:
    subjects, spectra = next(tables for name, *tables in view.blocks() if name == phase)
    width_cm = size_cm[0] if size_cm else _WIDTH_CM
    n_rows = -(-len(measures) // max(int(width_cm / _PANEL_CM), 1))
    rows = [list(row) for row in np.array_split(np.arange(len(measures)), n_rows)] if measures else []
    has_spectra = bool(len(spectra))
    size_in = (
        width_cm / CM_AN_INCH,
        (size_cm[1] if size_cm else _ROW_CM * (n_rows + has_spectra)) / CM_AN_INCH,
    )
    tests = view.table[view.table["phase"] == phase].set_index("measure")["p_adjusted"]
    with paper_look(size_in):
        figure = new_figure(figsize=size_in, layout="constrained")
        grid = figure.add_gridspec(n_rows + has_spectra, len(rows[0]) if rows else 1)
        if has_spectra:
            _draw_spectra(figure.add_subplot(grid[0, :]), view, spectra)
        for row, numbers in enumerate(rows, has_spectra):
            for column, measure in enumerate(measures[number] for number in numbers):
                axis = figure.add_subplot(grid[row, column])
                _draw_subjects(axis, view, view.tested_values(subjects, measure), measure)
                if np.isfinite(p := tests[measure]):
                    relation = p_text(p) if p_text(p)[0] in "<>" else f"={p_text(p)}"
                    axis.set_title(f"adjusted p {relation[0]} {relation[1:]}", size="medium")
        figure.suptitle(phase_title(phase) + " (simulated)" * view.simulated, weight="bold")
    return figure


def _draw_spectra(axis: Axes, view: ComparisonView, spectra: pd.DataFrame) -> None:
    lines, names = [], []
    for group, rows in spectra.groupby("group", sort=False):
        color, x = view.color(str(group)), rows["frequency_hz"]
        axis.fill_between(x, rows["power_db_low"], rows["power_db_high"], color=color, alpha=0.2, linewidth=0)
        lines += axis.plot(x, rows["power_db"], color=color, linewidth=1.2)
        names.append(f"{group} (n = {rows['n'].iloc[0]:,})")
    axis.set(
        xlabel="Frequency (Hz)", ylabel="Power (dB re 1 µV²/Hz)", xlim=(0, spectra["frequency_hz"].max())
    )
    axis.legend(lines, names, frameon=False, loc="upper right", ncols=1 + len(names) // 6)


def _draw_subjects(axis: Axes, view: ComparisonView, values: pd.DataFrame, measure: str) -> None:
    label, factor = worded(measure)
    design, y = view.design, values["value"] * factor
    few = len(values) <= _MOST_LARGE
    look = {"s": 10 if few else 2, "alpha": 0.8 if few else 0.3, "linewidths": 0, "zorder": 2}
    axis.set_ylabel(label)
    if design.kind == "correlation":
        axis.scatter(values["group"], y, color=style.BLUE, **look)  # type: ignore[arg-type]
        axis.set_xlabel(design.by)
        return
    places = pd.Index(design.groups).get_indexer(values["group"])
    subjects = pd.factorize(values["subject"])[0]
    x = places + np.random.default_rng(0).uniform(-0.18, 0.18, len(values))[subjects]
    if design.kind == "paired" and few and len(values):
        order = np.lexsort((subjects, places))
        ends = (each[order].reshape(len(design.groups), -1) for each in (x, y.to_numpy()))
        axis.plot(*ends, color=style.HELD, alpha=0.6, zorder=1)
    axis.scatter(x, y, c=[view.color(group) for group in values["group"]], **look)  # type: ignore[arg-type]
    for place, sample in y.groupby(places):
        q1, median, q3 = np.percentile(sample, [25, 50, 75])
        axis.bar(place, q3 - q1, 0.6, q1, fill=False, edgecolor=style.INK, linewidth=0.6, zorder=3)
        axis.hlines(median, place - 0.3, place + 0.3, color=style.INK, linewidth=1.4, zorder=3)
    axis.use_sticky_edges = False
    is_crowded = max(map(len, design.groups)) * len(design.groups) > 22
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axis.set_xticks(range(len(design.groups)), [name[:24] for name in design.groups], **slant)
    axis.set_xlim(-0.6, len(design.groups) - 0.4)
