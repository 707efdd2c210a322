"""A case's rows as one Plotly chart."""

from typing import Any

import numpy as np

from sopor.measures.spectrogram import Overview
from sopor.report import style
from sopor.report.case.rows import LONGEST_LABEL, MOST_NAMED, CaseView, Line, Row
from sopor.report.style import chart_text

_TOP, _BOTTOM, _GAP = 46, 48, 26
_MOST_MARKED = 3000


def case_chart(view: CaseView) -> dict[str, Any]:
    rows = view.rows()
    unit, unit_s = view.time_unit
    total = sum(row.height + _GAP for row in rows) - _GAP
    data: list[dict[str, Any]] = []
    layout: dict[str, Any] = {
        "height": _TOP + total + _BOTTOM,
        "margin": {"l": 78, "r": 70, "t": _TOP, "b": _BOTTOM, "autoexpand": False},
        "hovermode": "x",
        "hoverdistance": 4,
        "xaxis": {
            "title": {"text": f"Time ({unit})"},
            "range": [0, len(view.trend) / unit_s],
            "anchor": f"y{len(rows)}",
            "hoverformat": ".2f",
            "showspikes": True,
            "spikemode": "across",
            "spikethickness": 1,
            "spikecolor": style.MUTED,
        },
        "shapes": [],
        "annotations": [],
    }
    top = 1.0
    for number, row in enumerate(rows, 1):
        bottom = max(top - row.height / total, 0)
        suffix = "" if number == 1 else number
        where = {"yaxis": f"y{suffix}", "legend": f"legend{suffix}"}
        if row.spectrogram is not None:
            data.append(_heatmap(row.spectrogram, unit_s, bottom, top))
        data += [_trace(line, row, unit_s) | where for line in row.lines]
        layout[f"yaxis{suffix}"] = _axis(row) | {"domain": [bottom, top]}
        legend = {"x": 1, "xanchor": "right", "y": top - 3 / total, "yanchor": "bottom", "orientation": "h"}
        layout[f"legend{suffix}"] = legend | {"font": {"size": 11}, "bgcolor": "rgba(0,0,0,0)"}
        label = {"text": f"<b>{chart_text(row.title)}</b>", "showarrow": False, "font": {"size": 12}}
        place = {"x": 0, "xanchor": "left", "y": top, "yanchor": "bottom", "xref": "paper", "yref": "paper"}
        if row.spectrogram is None:
            layout["annotations"].append(label | place)
        if row.band:
            band = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "layer": "below", "line": {"width": 0}}
            limits = {"yref": f"y{suffix}", "y0": row.band[0], "y1": row.band[1]}
            layout["shapes"].append(band | limits | {"fillcolor": style.TARGET_BAND})
        top = bottom - _GAP / total
    _add_annotations(data, layout, view, rows[0])
    return {"data": data, "layout": layout}


def _axis(row: Row) -> dict[str, Any]:
    axis: dict[str, Any] = {"fixedrange": True, "visible": not row.is_strip, "hoverformat": ".4~g"}
    if row.limits:
        axis["range"] = row.limits
    if row.spectrogram is not None:
        axis |= {"title": {"text": row.title}, "showgrid": False}
    return axis | ({"dtick": 20} if row.band else {"nticks": 5})


def _trace(line: Line, row: Row, unit_s: int) -> dict[str, Any]:
    trace: dict[str, Any] = {
        "name": chart_text(line.name[:40]),
        "mode": "lines",
        "x": (line.time_s / unit_s).astype(np.float32),
        "y": line.values.astype(np.float32),
        "line": {"color": line.color, "width": row.height if row.is_strip else line.width},
        "showlegend": row.spectrogram is None,
    }
    if row.is_strip:
        trace["line"]["simplify"] = False  # or stretches shorter than a pixel vanish
    if row.is_strip or line.name == "held":
        trace["hoverinfo"] = "skip"
    if line.filled:
        trace |= {"fill": "tozeroy", "fillcolor": style.SUPPRESSION_FILL}
    return trace


def _heatmap(overview: Overview, unit_s: int, bottom: float, top: float) -> dict[str, Any]:
    low, high = overview.limits_db
    return {
        "type": "heatmap",
        "z": overview.db.astype(np.float32),
        "x0": overview.step_s / 2 / unit_s,
        "dx": overview.step_s / unit_s,
        "y": overview.freqs,
        "zmin": low,
        "zmax": high,
        "zsmooth": "fast",
        "colorscale": [
            [k / (len(style.SPECTROGRAM) - 1), color] for k, color in enumerate(style.SPECTROGRAM)
        ],
        "colorbar": {
            "title": {"text": "dB"},
            "y": top,
            "yanchor": "top",
            "len": top - bottom,
            "thickness": 12,
            "x": 1.005,
            "ypad": 0,
            "outlinewidth": 0,
        },
        "hoverinfo": "skip",
    }


def _add_annotations(data: list[dict[str, Any]], layout: dict[str, Any], view: CaseView, row: Row) -> None:
    """A few are named above the chart. Many are marks that show their label under the pointer."""
    unit_s = view.time_unit[1]
    marked = view.annotations[:: len(view.annotations) // _MOST_MARKED + 1]
    data.append(
        {
            "mode": "markers",
            "x": [each.onset_s / unit_s for each in marked],
            "y": [(row.limits or (0, 0))[1]] * len(marked),
            "text": [chart_text(each.label[:LONGEST_LABEL]) for each in marked],
            "marker": {"symbol": "triangle-down", "size": 9, "color": style.INK},
            "cliponaxis": False,
            "hoverinfo": "text",
            "showlegend": False,
        }
    )
    if len(marked) > MOST_NAMED:
        return
    for k, each in enumerate(marked):
        x0, x1 = each.onset_s / unit_s, (each.onset_s + each.duration_s) / unit_s
        dotted = {"color": style.MUTED, "width": 1, "dash": "dot"}
        layout["shapes"].append(
            {"type": "line", "x0": x0, "x1": x0, "yref": "paper", "y0": 0, "y1": 1, "line": dotted}
        )
        if each.duration_s:
            bar = {"color": style.INK, "width": 4}
            layout["shapes"].append(
                {"type": "line", "x0": x0, "x1": x1, "yref": "paper", "y0": 1, "y1": 1, "line": bar}
            )
        text = {"text": chart_text(each.label[:30]), "showarrow": False, "font": {"size": 12}}
        place = {"x": x0, "y": 1, "yref": "paper", "yanchor": "bottom", "yshift": 4 + 14 * (k % 2)}
        layout["annotations"].append(text | place | {"xanchor": "left" if each.duration_s else "center"})
