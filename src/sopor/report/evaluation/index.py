"""The page and the figure for an evaluation of the index."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sopor.report import style
from sopor.report.page import Page
from sopor.training.scoring.index import IndexEvaluation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 6000
_MOST_TRENDS = 24
_LIMITS = ("limit_low", "bias", "limit_high")
_HEADERS = {
    "subject": "Subject",
    "answered": "Share answered",
    "mean_error": "Mean absolute error",
    "constant_error": "… of a constant",
    "r": "r",
    "bias": "Bias",
    "interval_coverage": "Share in the interval",
    "awake_missed": "Share of awake below 60",
    "awake_median": "Median when labeled awake",
}


def write_index_report(evaluation: IndexEvaluation, path: Path) -> None:
    how = (
        f"Cross-validated by subject in {len(evaluation.folds)} folds"
        if evaluation.folds
        else "Scored as trained"
    )
    page = Page("The index against its labels", subtitle=how, simulated=evaluation.simulated)
    page.notes(evaluation.notes)
    for (method, part), rows in evaluation.tables["predictions"].groupby(["method", "set"], sort=False):
        mean, pooled = _overall(evaluation, method, part)
        page.heading(f"{method}: {mean['subjects']} {part} subjects")
        page.tiles(list(_tiles(mean, pooled)))
        caption = (
            "Left: the line is equality. Right: the Bland-Altman plot, with the bias and its 95% limits."
        )
        page.figure(_agreement_chart(rows, pooled), caption=caption, height=440)
        subjects = evaluation.tables["subjects"]
        own = subjects[(subjects["method"] == method) & (subjects["set"] == part)]
        page.table(own[[name for name in _HEADERS if name in own]].round(2).rename(columns=_HEADERS))
        shown = (
            f"the first {_MOST_TRENDS}" if rows["recording"].nunique() > _MOST_TRENDS else "each recording"
        )
        page.figure(_trends_chart(rows), caption=f"Index (blue) and label (orange) by minute, for {shown}.")
    page.write(path)


def _tiles(mean: dict[str, Any], pooled: dict[str, Any]) -> Iterator[tuple[str, str, str]]:
    text = style.number_text
    constant = f"points, mean of subjects; the best constant answer has {text(mean['constant_error'], '.1f')}"
    yield "Mean absolute error", text(mean["mean_error"], ".1f"), constant
    yield "Correlation r", text(mean["r"], ".3f"), "mean of subjects"
    yield "Prediction probability Pk", text(mean["pk"], ".3f"), "mean of subjects; a constant has 0.5"
    limits = (text(pooled[name], "+.0f") for name in ("limit_low", "limit_high"))
    yield "Limits of agreement", " to ".join(limits), "95%"
    yield "Answered", text(pooled["answered"], ".1%"), f"of {pooled['labels']:,} labels"
    if not np.isnan(pooled["interval_coverage"]):
        width = f"of labels; mean width {pooled['interval_width']:.0f} points"
        yield "Within the 90% interval", f"{pooled['interval_coverage']:.1%}", width
    missed = "none awake" if np.isnan(pooled["awake_missed"]) else f"{pooled['awake_missed']:.1%}"
    yield "Awake read below 60", missed, "of labels of 80 and up"
    if "awake_below_60" in pooled:
        yield "Labeled awake, read below 60", text(pooled["awake_below_60"], ".1%"), "of those stretches"


def plot_index_evaluation(evaluation: IndexEvaluation) -> "Figure":
    """Index against label, and the Bland-Altman plot, with a row for each method."""
    import matplotlib.pyplot as plt

    groups = evaluation.tables["predictions"].groupby(["method", "set"], sort=False)
    figure, axes = plt.subplots(
        len(groups), 2, figsize=(11, 4.5 * len(groups)), squeeze=False, layout="constrained"
    )
    for (left, right), ((method, part), rows) in zip(axes, groups, strict=True):
        label, index = _sample(rows)
        left.scatter(label, index, s=4, alpha=0.3, color=style.BLUE)
        left.plot([0, 100], [0, 100], color=style.MUTED)
        title = f"{method}, {part} subjects{' (simulated)' if evaluation.simulated else ''}"
        left.set(xlabel="label", ylabel="index", title=title)
        right.scatter((label + index) / 2, index - label, s=4, alpha=0.3, color=style.BLUE)
        for name in _LIMITS:
            right.axhline(_overall(evaluation, method, part)[1][name], color=style.MUTED, linestyle="--")
        right.set(xlabel="mean of index and label", ylabel="index − label")
    return figure


def _overall(evaluation: IndexEvaluation, method: object, part: object) -> list[dict[str, Any]]:
    """The means over subjects, and the figures of all labels."""
    return [
        row for row in evaluation.headline.to_dict("records") if (row["method"], row["set"]) == (method, part)
    ]


def _sample(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    answered = rows.dropna(subset=["index", "label"])
    shown = answered.iloc[:: len(answered) // _MOST_POINTS + 1]
    return shown["label"].to_numpy(np.float32), shown["index"].to_numpy(np.float32)


def _agreement_chart(rows: pd.DataFrame, pooled: dict[str, Any]) -> dict[str, Any]:
    label, index = _sample(rows)
    dots = {
        "mode": "markers",
        "marker": {"size": 4, "opacity": 0.25, "color": style.BLUE},
        "hoverinfo": "x+y",
    }
    line = {"mode": "lines", "x": [0, 100], "line": {"color": style.MUTED, "width": 1}, "hoverinfo": "y"}
    right = {"xaxis": "x2", "yaxis": "y2"}
    return {
        "data": [
            dots | {"x": label, "y": index},
            line | {"y": [0, 100]},
            dots | right | {"x": (label + index) / 2, "y": index - label},
            *(line | right | {"y": [pooled[name]] * 2} for name in _LIMITS),
        ],
        "layout": {
            "showlegend": False,
            "grid": {"rows": 1, "columns": 2, "pattern": "independent"},
            "xaxis": {"title": {"text": "label"}, "range": [0, 100]},
            "yaxis": {"title": {"text": "index"}, "range": [0, 101]},
            "xaxis2": {"title": {"text": "mean of index and label"}, "range": [0, 100]},
            "yaxis2": {"title": {"text": "index − label"}},
        },
    }


def _trends_chart(rows: pd.DataFrame) -> dict[str, Any]:
    recordings = list(rows.groupby(["subject", "recording"], sort=False))[:_MOST_TRENDS]
    n_rows = (len(recordings) + 1) // 2
    grid = {"rows": n_rows, "columns": 2, "pattern": "independent", "xgap": 0.1, "ygap": 0.25}
    layout: dict[str, Any] = {"showlegend": False, "grid": grid, "height": 90 + 150 * n_rows}
    data = []
    for number, ((subject, _), own) in enumerate(recordings, 1):
        suffix = "" if number == 1 else number
        layout[f"yaxis{suffix}"] = {"range": [0, 101], "title": {"text": style.chart_text(subject)}}
        shown = own.iloc[:: len(own) // _MOST_POINTS + 1]
        for name, color in (("label", style.ORANGE), ("index", style.BLUE)):
            trace = {"x": shown["time_s"].to_numpy(np.float32) / 60, "y": shown[name].to_numpy(np.float32)}
            trace |= {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}", "name": name, "mode": "lines"}
            data.append(trace | {"line": {"color": color, "width": 1.2}})
    return {"data": data, "layout": layout}
