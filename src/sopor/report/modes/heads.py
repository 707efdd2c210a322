"""The report's maps: a value for each electrode, on a head that shows which way it faces."""

import base64
import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from plotly.graph_objects import Figure

from sopor.report.modes.electrode_layout import Layout
from sopor.report.modes.panels import colorbar, equal_scales, panel_grid
from sopor.report.modes.views import MapPanel
from sopor.report.style import MUTED, NO_VALUE, chart_text


def electrode_maps(
    maps: Sequence[MapPanel], ch_names: Sequence[str], layout: Layout, *, scale: str, columns: int
) -> Figure:
    height = 310 if layout.image is None else 350
    figure, cells = panel_grid([panel.title for panel in maps], height, columns=columns, gap=65)
    for title, panel in zip(figure.layout.annotations, maps, strict=True):
        title.text += f'<br><span style="font-size:12px;color:{MUTED}">{chart_text(panel.verdict)}</span>'
    points = {"x": layout.xy[:, 0], "y": layout.xy[:, 1], "mode": "markers", "showlegend": False}
    mark = {"size": (height - 60) * layout.spacing, "line": {"color": MUTED, "width": 0.5}}
    names = np.array([chart_text(name) for name in ch_names])
    picture = None if layout.image is None else _picture(layout)
    for panel, cell in zip(maps, cells, strict=True):
        figure.add_scatter(**points, marker={**mark, "color": NO_VALUE}, text=names, hoverinfo="text", **cell)
        known = np.isfinite(panel.values)
        figure.add_scatter(
            **{**points, "x": layout.xy[known, 0], "y": layout.xy[known, 1]},
            marker={**mark, "color": panel.values[known], "coloraxis": "coloraxis"},
            text=names[known],
            hovertemplate="%{text}: %{marker.color:.2f}<extra></extra>",
            **cell,
        )
        for trace in _head(layout):
            figure.add_scatter(**trace, showlegend=False, hoverinfo="skip", **cell)
        if picture:
            figure.add_layout_image(picture, **cell)
    figure.update_xaxes(visible=False, range=layout.x_range).update_yaxes(visible=False, range=layout.y_range)
    colored = any(np.isfinite(panel.values).any() for panel in maps)
    colors = {"colorscale": "Viridis", "cmin": 0, "colorbar": colorbar(scale), "showscale": colored}
    return equal_scales(figure.update_layout(coloraxis=colors, margin={"b": 10, "t": 55}))


def _head(layout: Layout) -> list[dict[str, Any]]:
    if not layout.labels:
        return []
    (x, y), words = np.transpose(list(layout.labels.values())), list(layout.labels)
    line = {"color": MUTED, "width": 1.2}
    return [
        {"x": layout.outline[:, 0], "y": layout.outline[:, 1], "mode": "lines", "line": line},
        {"x": x, "y": y, "text": words, "mode": "text", "textfont": {"color": MUTED, "size": 12}},
    ]


def _picture(layout: Layout) -> dict[str, Any]:
    """The brain image, as a small JPEG since each panel holds a copy."""
    from matplotlib.image import imsave

    image, file = np.asarray(layout.image), io.BytesIO()
    step = math.ceil(max(image.shape) / 700)
    imsave(file, image[::step, ::step], format="jpeg")
    return {
        "source": "data:image/jpeg;base64," + base64.b64encode(file.getvalue()).decode(),
        "x": 0,
        "y": 0,
        "sizex": image.shape[1],
        "sizey": image.shape[0],
        "sizing": "stretch",
        "layer": "below",
        "opacity": 0.55,
    }
