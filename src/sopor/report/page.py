"""One HTML file that works offline: tiles, text, tables and Plotly charts, in the order they are added."""

import base64
import functools
import hashlib
import importlib.util
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import jinja2
import numpy as np

from sopor._version import __version__
from sopor.report.style import CHART_TEMPLATE, FONT

if TYPE_CHECKING:
    import pandas as pd

_ASSETS = Path(__file__).parent / "assets"
CLOCK_SCRIPT = _ASSETS / "clock.js"
_FIGURE = re.compile(r"[-−–+<>\d.: %]*")  # a number or a time that is already formatted

LOCKED_DOWN = (
    "default-src 'none'; style-src 'self' 'unsafe-inline'; img-src data: blob:; "
    "base-uri 'none'; form-action 'none'"
)
"""What every page's content security policy starts from: no connection, frame, font or script.

Plotly writes inline styles, and draws heatmaps and saved pictures into data: and blob: images.
"""


class Tile(NamedTuple):
    """A headline figure."""

    label: str
    value: str
    detail: str = ""


class Share(NamedTuple):
    """One part of a stacked bar."""

    label: str
    fraction: float
    color: str
    detail: str = ""


class Page:
    """All text is escaped. Inside charts, pass users' text through `style.chart_text`."""

    def __init__(self, title: str, *, subtitle: str = "", simulated: bool = False) -> None:
        self._head = {"title": title, "subtitle": subtitle, "simulated": simulated}
        self._blocks: list[dict[str, Any]] = []
        self._scripts: list[Path] = []
        self._loads_neighbor = False

    @property
    def n_bytes(self) -> int:
        """The size of the charts so far and of the script that draws them, which is most of a page."""
        charts = sum(len(block["json"]) for block in self._blocks if block["kind"] == "figure")
        return charts + plotly_script().stat().st_size

    def heading(self, text: str) -> None:
        self._blocks.append({"kind": "heading", "text": text})

    def text(self, text: str) -> None:
        self._blocks.append({"kind": "text", "text": text})

    def references(self, references: Iterable[str]) -> None:
        """The sources that the text before cites."""
        self._blocks.append({"kind": "references", "lines": list(references)})

    def notes(self, notes: Iterable[str]) -> None:
        """Warnings that the reader must not miss. Nothing is drawn if there are none."""
        if lines := list(notes):
            self._blocks.append({"kind": "notes", "lines": lines})

    def tiles(self, tiles: Iterable[Sequence[str]]) -> None:
        """Each is (label, value) or (label, value, detail)."""
        self._blocks.append({"kind": "tiles", "tiles": [Tile(*tile) for tile in tiles]})

    def shares(self, shares: Iterable[Share]) -> None:
        self._blocks.append({"kind": "shares", "shares": list(shares)})

    def table(
        self,
        table: "pd.DataFrame",
        *,
        digits: int = 3,
        links: Mapping[str, Sequence[str | None]] | None = None,
    ) -> None:
        """Floats get `digits` significant digits. `links` gives a column one relative path a row."""
        columns = [
            {
                "name": name,
                "numeric": values.dtype.kind in "iuf" or all(_FIGURE.fullmatch(str(v)) for v in values),
                "cells": [_cell(value, digits) for value in values.tolist()],
                "links": (links or {}).get(str(name)),
            }
            for name, values in table.items()
        ]
        self._blocks.append({"kind": "table", "columns": columns, "n_rows": len(table)})

    def figure(self, figure: Any, *, caption: str = "", height: int | None = None, name: str = "") -> None:
        """A Plotly figure, or its `{"data": ..., "layout": ...}` as a dict, which may hold NumPy arrays.

        `name` is the id by which the script of a `part` finds it.
        """
        chart = figure if isinstance(figure, Mapping) else figure.to_plotly_json()
        layout = {**chart.get("layout", {}), "template": CHART_TEMPLATE}
        layout["height"] = height or layout.get("height", 420)
        text = _json({"data": _plain(chart["data"], packed=True), "layout": _plain(layout, packed=False)})
        self._blocks.append(
            {"kind": "figure", "json": text, "caption": caption, "height": layout["height"], "name": name}
        )

    def part(
        self,
        template: Path,
        data: Mapping[str, Any],
        *,
        scripts: Iterable[Path] = (),
        loads_neighbor: bool = False,
    ) -> None:
        """A piece with markup and scripts of its own. Its template gets `data`, and as `json` its JSON.

        With `loads_neighbor`, the page may also run a script that lies beside it.
        """
        html = _template(template).render(data, json=_json(_plain(data, packed=False)))
        self._blocks.append({"kind": "part", "html": html})
        self._scripts += scripts
        self._loads_neighbor |= loads_neighbor

    def write(self, path: Path) -> None:
        """Write the page. Its policy lets only these very scripts run, and lets them reach nothing."""
        has_charts = any(block["kind"] == "figure" for block in self._blocks)
        files = [plotly_script(), _ASSETS / "charts.js"] * has_charts + self._scripts
        scripts = [file.read_text(encoding="utf-8") for file in files]
        allowed = [*map(_hash_source, scripts), *["'self' file:"] * self._loads_neighbor] or ["'none'"]
        page = _template(_ASSETS / "page.html").stream(
            blocks=self._blocks,
            scripts=scripts,
            policy=f"{LOCKED_DOWN}; script-src {' '.join(allowed)}",
            version=__version__,
            font=FONT,
            **self._head,
        )
        with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
            file.writelines(page)


def plotly_script() -> Path:
    """plotly.js inside the installed package, found without importing it."""
    spec = importlib.util.find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("plotly is missing; install sopor again", name="plotly")
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"


@functools.cache
def _template(path: Path) -> jinja2.Template:
    text = path.read_text(encoding="utf-8")
    return jinja2.Template(text, autoescape=True, trim_blocks=True, lstrip_blocks=True)


def _hash_source(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def _json(value: Any) -> str:
    """JSON that can't end the script element that holds it."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


def _cell(value: Any, digits: int) -> str:
    if not isinstance(value, float):
        return "" if value is None or str(value) == "<NA>" else str(value)
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 10**digits else f"{value:.{digits}g}"


def _plain(value: Any, *, packed: bool) -> Any:
    """JSON for plotly.js. With `packed`, long numeric arrays go as base64, which is smaller and faster."""
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if packed and isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.size > 16:
        dtype = value.dtype.str[1:] if value.dtype.str[1:] in ("u1", "i2", "i4", "f4") else "f8"
        data = base64.b64encode(np.ascontiguousarray(value, dtype=f"<{dtype}").tobytes()).decode()
        return {"dtype": dtype, "bdata": data, "shape": ",".join(map(str, value.shape))}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item, packed=packed) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, packed=packed) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
