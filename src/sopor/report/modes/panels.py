"""What the Plotly charts of the modes report share: a grid of panels, marks and legends."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from plotly.graph_objects import Figure
from plotly.subplots import make_subplots

from sopor.report.style import chart_text

LEGEND = {"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom"}


def panel_grid(
    titles: Sequence[str], height: int, *, columns: int | None = None, gap: int = 100
) -> tuple[Figure, Iterator[dict[str, int]]]:
    """A grid of titled panels, each about `height` pixels tall, and the row and column of each."""
    columns = columns or len(titles)
    columns = math.ceil(columns / math.ceil(columns / 5))
    rows = math.ceil(len(titles) / columns)
    safe = [chart_text(title) for title in titles]
    figure = make_subplots(
        rows, columns, subplot_titles=safe, vertical_spacing=gap / (rows * height), horizontal_spacing=0.05
    )
    figure.update_annotations(font_size=14).update_layout(height=rows * height + 80, legend=LEGEND)
    return figure, ({"row": i // columns + 1, "col": i % columns + 1} for i in range(len(titles)))


def equal_scales(figure: Figure) -> Figure:
    figure.update_xaxes(constrain="domain")
    return figure.for_each_yaxis(lambda axis: axis.update(scaleanchor=axis.anchor, constrain="domain"))


def legend_entry(name: str, listed: bool) -> dict[str, Any]:
    return {"name": name, "legendgroup": name, "showlegend": listed}


def markers(name: str, listed: bool, **marker: Any) -> dict[str, Any]:
    return {"mode": "markers", "marker": marker, "cliponaxis": False, **legend_entry(name, listed)}


def colorbar(title: str) -> dict[str, Any]:
    return {"title": {"text": title, "side": "right"}, "thickness": 14, "lenmode": "pixels", "len": 240}
