"""A case's rows as one Plotly chart. Time is in seconds; `assets/overview.js` labels it as h:mm:ss."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sopor._types import Floats
from sopor.recording import Annotation
from sopor.report import style
from sopor.report.case.rows import HELD, INDEX, LONGEST_LABEL, MOST_NAMED, Area, Line, Row, Rows
from sopor.report.case.view import Spectrogram
from sopor.report.style import chart_text

_TOP, _BOTTOM, _GAP = 34, 48, 26
_EVENT_LANE = 34
_MOST_MARKED = 3000
_LEVELS_A_DB = 4


def case_chart(case: Rows, events: Sequence[Annotation]) -> dict[str, Any]:
    rows = case.usual()
    total = sum(row.height + _GAP for row in rows) - _GAP
    above = _TOP + _EVENT_LANE * bool(events)
    data: list[dict[str, Any]] = []
    layout: dict[str, Any] = {
        "height": above + total + _BOTTOM,
        "margin": {"l": 56, "r": 70, "t": above, "b": _BOTTOM, "autoexpand": False},
        "hovermode": "x",
        "hoverdistance": 4,
        "xaxis": {
            "title": {"text": "Time (h:mm:ss)", "font": {"size": 13}},
            "range": [case.start_s, case.stop_s],
            "anchor": f"y{len(rows)}",
            "showticklabels": False,
        },
        "shapes": [],
        "annotations": [],
    }
    top = 1.0
    for number, row in enumerate(rows, 1):
        bottom = max(top - row.height / total, 0)
        suffix = "" if number == 1 else number
        traces = [_heatmap(row.spectrogram, bottom, top)] if row.spectrogram is not None else []
        traces += map(_area, row.areas)
        traces += [_trace(line, row) for line in row.lines] or [{"x": [], "y": []}]
        data += [trace | {"yaxis": f"y{suffix}", "legend": f"legend{suffix}"} for trace in traces]
        layout[f"yaxis{suffix}"] = _axis(row) | {"domain": [bottom, top]}
        legend = {"x": 1, "xanchor": "right", "y": top - 3 / total, "yanchor": "bottom", "orientation": "h"}
        layout[f"legend{suffix}"] = legend | {"font": {"size": 11}, "bgcolor": "rgba(0,0,0,0)"}
        label = {"text": f"<b>{chart_text(row.title)}</b>", "showarrow": False, "font": {"size": 12}}
        place = {"x": 0, "xanchor": "left", "y": top, "yanchor": "bottom", "xref": "paper", "yref": "paper"}
        layout["annotations"].append(label | place)
        if row.band:
            band = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "layer": "below", "line": {"width": 0}}
            limits = {"yref": f"y{suffix}", "y0": row.band[0], "y1": row.band[1]}
            layout["shapes"].append(band | limits | {"fillcolor": style.TARGET_BAND})
        top = bottom - _GAP / total
    _add_events(data, layout, events, rows[0])
    return {"data": data, "layout": layout}


def _axis(row: Row) -> dict[str, Any]:
    axis: dict[str, Any] = {"fixedrange": True, "visible": not row.is_strip, "hoverformat": ".4~g"}
    if row.limits:
        axis["range"] = row.limits
    if row.spectrogram is not None:
        return axis | {"dtick": 10, "showgrid": False}
    return axis | ({"dtick": 20} if row.band else {"nticks": 5})


def _times(time_s: Floats) -> dict[str, Any]:
    """Even times need no array, which halves the page's share of each line."""
    steps = np.diff(time_s[:-1])
    if steps.size and np.ptp(steps) < 1e-6:
        return {"x0": time_s[0], "dx": steps[0]}
    return {"x": time_s.astype(np.float32)}


def _trace(line: Line, row: Row) -> dict[str, Any]:
    trace: dict[str, Any] = _times(line.time_s) | {
        "name": chart_text(line.name[:40]),
        "mode": "lines",
        "y": line.values.astype(np.float32),
        "line": {"color": line.color, "width": row.height if row.is_strip else line.width},
        "showlegend": row.spectrogram is None,
    }
    if row.is_strip:
        trace["line"]["simplify"] = False  # or stretches shorter than a pixel vanish
    if row.is_strip or line.name == HELD:
        trace["hoverinfo"] = "skip"
    if row.spectrogram is not None:
        trace["hovertemplate"] = "edge %{y:.1f} Hz<extra></extra>"
    if line.name == INDEX and row.panel == "index" and row.areas:
        trace["customdata"] = np.column_stack([row.areas[0].low, row.areas[0].high]).astype(np.float32)
        trace["hovertemplate"] = "%{y:.0f} (%{customdata[0]:.0f} to %{customdata[1]:.0f})"
    return trace


def _area(area: Area) -> dict[str, Any]:
    """An outline for each stretch with values, since Plotly's fill between lines runs across their gaps."""
    present = np.flatnonzero(np.isfinite(area.low + area.high))
    x, y, apart = [], [], np.full(1, np.nan)
    for part in np.split(present, np.flatnonzero(np.diff(present) > 1) + 1):
        x += [area.time_s[part], area.time_s[part[::-1]], apart]
        y += [area.high[part], area.low[part[::-1]], apart]
    return {
        "name": area.name,
        "mode": "lines",
        "x": np.concatenate(x, dtype=np.float32),
        "y": np.concatenate(y, dtype=np.float32),
        "line": {"width": 0},
        "fill": "toself",
        "fillcolor": style.rgba(area.color),
        "hoverinfo": "skip",
        "showlegend": bool(area.name),
    }


def _heatmap(spectrogram: Spectrogram, bottom: float, top: float) -> dict[str, Any]:
    """A cell is one byte: 0, drawn white, without signal, and from 1 its level in the scale."""
    low, high = style.POWER_RANGE_DB

    def level(db: Any) -> Any:
        return 1 + np.rint(_LEVELS_A_DB * (np.clip(db, low, high) - low))

    stops = np.linspace(1 / level(high), 1, len(style.POWER_COLORS))
    ticks = np.arange(low, high, 10)
    return {
        "type": "heatmap",
        "z": np.nan_to_num(level(spectrogram.db)).astype(np.uint8),
        "x0": spectrogram.step_s / 2,
        "dx": spectrogram.step_s,
        "y": spectrogram.freqs,
        "zmin": 0,
        "zmax": level(high),
        "zsmooth": "fast",
        "colorscale": [(0, "white"), *zip(stops, style.POWER_COLORS, strict=True)],
        "colorbar": {
            "tickvals": level(ticks),
            "ticktext": [f"{db} dB".replace("-", "−") for db in ticks],
            "tickfont": {"size": 11},
            "y": top,
            "yanchor": "top",
            "len": top - bottom,
            "thickness": 10,
            "x": 1,
            "xpad": 6,
            "ypad": 0,
            "outlinewidth": 0,
        },
        "hoverinfo": "skip",
    }


def _add_events(
    data: list[dict[str, Any]], layout: dict[str, Any], events: Sequence[Annotation], row: Row
) -> None:
    """A few are named above the chart. Many are marks that show their label under the pointer."""
    marked = events[:: len(events) // _MOST_MARKED + 1]
    data.append(
        {
            "mode": "markers",
            "x": [each.onset_s for each in marked],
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
        x0, x1 = each.onset_s, each.onset_s + each.duration_s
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
        place = {"x": x0, "y": 1, "yref": "paper", "yanchor": "bottom", "yshift": 18 + 14 * (k % 2)}
        layout["annotations"].append(text | place | {"xanchor": "left" if each.duration_s else "center"})
