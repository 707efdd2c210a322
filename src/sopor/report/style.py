"""Colors and the look of charts, shared by all pages and figures."""

import html
import math
from typing import Any

INK = "#1b2733"
MUTED = "#5d6b7a"
GRID = "#e6eaef"
BLUE = "#1558b0"
ORANGE = "#e07b00"
GREEN = "#1b9e77"
RED = "#c8372d"
PURPLE = "#6a3d9a"
SERIES = (BLUE, ORANGE, GREEN, RED, PURPLE, "#8c564b", "#d6589f", "#17a2b8", "#7f7f7f", "#a6a000")
TARGET_BAND = "#dff1e6"
FONT = "-apple-system, 'Segoe UI', Roboto, 'Liberation Sans', Arial, sans-serif"

STATE_COLORS = {
    "awake": "#f0a830",
    "sedated": "#c9d46a",
    "general": "#3fa876",
    "deep": "#3b6fb6",
    "burst suppression": "#4b2a7b",
}
UNCERTAIN = "uncertain"
"""What pages call an index that has no state."""
SHOWN_STATE_COLORS = STATE_COLORS | {UNCERTAIN: "#e3a6c4"}
PHASE_COLORS = ("#d98e04", "#c2477f", "#12808c", "#7a5cc4", "#7d8c1e", "#8c564b", "#4a90d9", "#6b7580")
NO_VALUE = "#d5dae0"
HELD = "#9aa5b1"
SEE_THROUGH = "38"
"""Follows a color, for an area."""
QUALITY_COLORS = {
    "ok": "#cfe8d9",
    "gap": "#8793a0",
    "flat": INK,
    "clipped": ORANGE,
    "cautery": RED,
    "movement": "#8c564b",
    "mains": "#17a2b8",
    "tone": "#2e7d4f",
    "filtered": "#d6589f",
    "noise": "#a6a000",
    "unplugged": "#3d7fe0",
    "excluded": "#c9b48a",
}
POWER_COLORS = (
    *("#0b0b4d", "#1740c4", "#1a9fe8", "#3fe0b5", "#c4f04a", "#fdb42f", "#e8480f", "#8a0a06"),
    *("#8f1a6b", "#cf5cc4", "#f2b3ee"),
)
POWER_RANGE_DB = (-20, 35)
"""The one scale of every spectrogram, in dB re 1 µV²/Hz. Scalp EEG lies between its blue and its red,
as on anesthesia monitors; the purples above are for very large slow waves and field potentials."""
CLOCK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)

_AXIS = {"gridcolor": GRID, "linecolor": "#c5ccd4", "zeroline": False, "automargin": True}
CHART_TEMPLATE: dict[str, Any] = {
    "layout": {
        "font": {"family": FONT, "size": 13, "color": INK},
        "colorway": SERIES,
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 64, "r": 24, "t": 40, "b": 48},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}


def duration_text(seconds: float, *, exact: bool = False) -> str:
    """`42 s`, `3 min 5 s` or `2 h 10 min`; with `exact`, as h:mm:ss."""
    minutes, rest = divmod(round(abs(seconds)), 60)
    hours, minutes = divmod(minutes, 60)
    if exact:
        return f"{'−' if seconds < 0 else ''}{hours}:{minutes:02}:{rest:02}"
    if hours:
        return f"{hours} h {minutes} min"
    return f"{minutes} min {rest} s".removesuffix(" 0 s") if minutes else f"{rest} s"


def clock_step(least_s: float) -> float:
    """The shortest round step between the marks of a time axis that is `least_s` or more."""
    return next((step for step in CLOCK_STEPS_S if step >= least_s), 86_400 * math.ceil(least_s / 86_400))


def rgba(color: str) -> str:
    """`#rrggbbaa` as Plotly wants it."""
    red, green, blue, alpha = bytes.fromhex(color[1:])
    return f"rgba({red}, {green}, {blue}, {alpha / 255:.2f})"


def number_text(value: float | None, form: str, unit: str = "") -> str:
    """`value` in a format such as `+.1f`, never as −0, and a dash where there is none."""
    if value is None or math.isnan(value):
        return "–"
    sign = "+" * form.startswith("+")
    return f"{value:{sign}z{form.removeprefix(sign)}}{unit}"


def chart_text(text: object) -> str:
    """Users' text for a Plotly name, label or title, where tags and `%{...}` would otherwise be obeyed."""
    return html.escape(str(text), quote=False).replace("%{", "%&#123;")
