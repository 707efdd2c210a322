"""Charts of a classifier evaluation: Plotly's for the page, and one Matplotlib figure."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sopor.report.style import BLUE, GREEN, INK, MUTED, ORANGE, chart_text
from sopor.training.scoring.classifiers import ClassifierEvaluation
from sopor.training.scoring.sensitivity import CONSTANT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLES = {
    "sensitivity": "Accuracy",
    "balanced_accuracy": "Balanced accuracy",
    "nearest_neighbor": "Accuracy within one class",
}
_COLORS = dict(zip(_TITLES, (BLUE, ORANGE, GREEN), strict=True))
_OFFSETS = dict(zip(_TITLES, (-0.22, 0.0, 0.22), strict=True))

_CONSTANT_TITLE = "Best constant answer"

Chart = dict[str, Any]


def titles(table: pd.DataFrame) -> dict[str, str]:
    """The scores that a table holds, with their names for a reader."""
    return {score: title for score, title in _TITLES.items() if score in table}


def scores(evaluation: ClassifierEvaluation) -> Chart:
    headline = evaluation.headline
    data = []
    for score, title in titles(headline).items():
        below, above = _margins(headline, score)
        data.append(
            {
                "x": headline[score].tolist(),
                "y": (headline.index + _OFFSETS[score]).tolist(),
                "error_x": {"array": above.tolist(), "arrayminus": below.tolist(), "width": 0},
                "mode": "markers",
                "marker": {"color": _COLORS[score], "size": 9},
                "name": title,
                "hovertemplate": "%{x:.3f}",
            }
        )
    values, rows = _constants(headline)
    marker = {"symbol": "line-ns", "size": 11, "line": {"color": INK, "width": 2}}
    data.append(
        {
            "x": values,
            "y": rows,
            "mode": "markers",
            "marker": marker,
            "name": _CONSTANT_TITLE,
            "hovertemplate": "%{x:.3f}",
        }
    )
    layout = _by_method(list(headline["method"]), "share right") | {
        "legend": {"orientation": "h", "y": 1, "yanchor": "bottom"},
    }
    return {"data": data, "layout": layout}


def subjects(table: pd.DataFrame) -> Chart:
    row, methods = pd.factorize(table["method"])
    subject, names = pd.factorize(table["subject"])
    dots: Chart = {
        "x": table["sensitivity"].tolist(),
        "y": (row + 0.8 * ((subject + 0.5) / len(names) - 0.5)).tolist(),
        "text": [chart_text(name) for name in table["subject"]],
        "mode": "markers",
        "marker": {"color": BLUE, "size": 8, "opacity": 0.65},
        "hovertemplate": "%{text}: %{x:.3f}<extra></extra>",
    }
    constants = dots | {
        "x": table[CONSTANT + "sensitivity"].tolist(),
        "marker": {"symbol": "line-ns", "size": 7, "line": {"color": MUTED, "width": 1.5}},
        "hovertemplate": "%{text}, best constant: %{x:.3f}<extra></extra>",
    }
    joins = {
        "x": [x for pair in zip(dots["x"], constants["x"], strict=True) for x in (*pair, None)],
        "y": [y for level in dots["y"] for y in (level, level, None)],
        "mode": "lines",
        "line": {"color": MUTED, "width": 0.5},
        "hoverinfo": "skip",
    }
    layout = _by_method(list(methods), "accuracy") | {"showlegend": False, "height": 130 + 110 * len(methods)}
    return {"data": [joins, constants, dots], "layout": layout}


def confusion(evaluation: ClassifierEvaluation) -> Chart:
    methods = list(evaluation.headline["method"])
    n_classes = len(evaluation.classes)
    fit_three = n_classes <= 6 and max(map(len, methods)) <= 45
    across = 3 if fit_three and len(methods) > 2 else 2 if n_classes <= 10 else 1
    down = math.ceil(len(methods) / across)
    names = [chart_text(label) for label in evaluation.classes]
    cell_height = 130 + 36 * n_classes
    data = []
    layout: Chart = {"height": down * cell_height, "annotations": [], "margin": {"t": 8, "b": 8}}
    for i, method in enumerate(methods):
        counts, shares = _confusion_matrix(evaluation, i)
        axis = str(i + 1) if i else ""
        left, top = i % across / across, 1 - i // across / down
        x = [left + 0.16 / across, left + 0.96 / across]
        y = [top - (1 - 85 / cell_height) / down, top - 35 / cell_height / down]
        data.append(
            {
                "type": "heatmap",
                "z": shares.tolist(),
                "text": counts.tolist(),
                "texttemplate": "%{text}",
                "hovertemplate": "%{text} labels, %{z:.0%} of the row<extra></extra>",
                "colorscale": [[0, "#f5f8fc"], [1, "#6fa8e8"]],
                **{"zmin": 0, "zmax": 1, "showscale": False, "xgap": 2, "ygap": 2},
                **{"xaxis": f"x{axis}", "yaxis": f"y{axis}"},
            }
        )
        layout[f"xaxis{axis}"] = _ticks([*names, "none"], "predicted") | {"domain": x, "anchor": f"y{axis}"}
        layout[f"yaxis{axis}"] = _ticks(names, "true") | {"domain": y, "anchor": f"x{axis}"}
        layout[f"yaxis{axis}"]["autorange"] = "reversed"
        place = {"x": sum(x) / 2, "y": y[1], "xref": "paper", "yref": "paper", "xanchor": "center"}
        layout["annotations"].append(
            place | {"text": chart_text(method), "yanchor": "bottom", "showarrow": False}
        )
    return {"data": data, "layout": layout}


def plot_classifiers(evaluation: ClassifierEvaluation) -> "Figure":
    """Each method's scores with their intervals, and the confusion matrix of the most accurate."""
    from matplotlib import pyplot

    headline = evaluation.headline
    size = (11, max(3.8, 1.2 + 0.5 * len(headline)))
    with pyplot.rc_context({"text.parse_math": False}):
        figure, (left, right) = pyplot.subplots(1, 2, figsize=size, layout="constrained")
        for score, title in titles(headline).items():
            rows, margins = headline.index + _OFFSETS[score], _margins(headline, score)
            left.errorbar(headline[score], rows, xerr=margins, fmt="o", color=_COLORS[score], label=title)
        left.plot(
            *_constants(headline), "|", color=INK, markersize=9, markeredgewidth=2, label=_CONSTANT_TITLE
        )
        left.set_yticks(headline.index, headline["method"])
        left.set(xlim=(0, 1.02), ylim=(len(headline) - 0.5, -0.5), xlabel="share right, with 95% interval")
        left.set_title("Simulated data" if evaluation.simulated else "")
        figure.legend(loc="outside lower center", ncols=4, frameon=False)

        best = int(headline["balanced_accuracy"].fillna(-1).idxmax())
        counts, shares = _confusion_matrix(evaluation, best)
        right.imshow(shares, cmap="Blues", vmin=0, vmax=1)
        for (i, j), count in np.ndenumerate(counts):
            right.text(j, i, count, ha="center", va="center", color="white" if shares[i, j] > 0.55 else INK)
        names = [str(label) for label in evaluation.classes]
        right.set_xticks(range(len(names) + 1), [*names, "none"])
        right.set_yticks(range(len(names)), names)
        right.set(xlabel="predicted", ylabel="true", title="{method}, {set}".format(**headline.iloc[best]))
    return figure


def _confusion_matrix(evaluation: ClassifierEvaluation, row: int) -> tuple[np.ndarray, np.ndarray]:
    """The counts for a row of the headline, and their shares of each true class."""
    cells = evaluation.tables["confusion"].merge(evaluation.headline.loc[[row], ["method", "set"]])
    counts = cells["count"].to_numpy().round().astype(int).reshape(len(evaluation.classes), -1)
    return counts, counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)


def _constants(headline: pd.DataFrame) -> tuple[list[float], list[float]]:
    """Where to mark the best constant answer beside each score of each method."""
    values = [value for score in titles(headline) for value in headline[CONSTANT + score]]
    return values, [row + _OFFSETS[score] for score in titles(headline) for row in headline.index]


def _margins(table: pd.DataFrame, score: str) -> np.ndarray:
    value = table[score]
    return np.array([value - table[f"{score}_low"], table[f"{score}_high"] - value]).clip(0)


def _ticks(names: list[str], title: str) -> dict[str, Any]:
    ticks = {"tickvals": list(range(len(names))), "ticktext": names, "showgrid": False}
    return ticks | {"title": {"text": title, "standoff": 6}}


def _by_method(methods: list[str], title: str) -> dict[str, Any]:
    return {
        "height": 130 + 48 * len(methods),
        "xaxis": {"range": [-0.02, 1.02], "dtick": 0.1, "title": {"text": title}},
        "yaxis": _ticks([chart_text(name) for name in methods], "") | {"range": [len(methods) - 0.5, -0.5]},
    }
