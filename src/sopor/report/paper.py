"""Matplotlib figures as a journal wants them."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from sopor.errors import InputError

CM_AN_INCH = 2.54
_UNDATED: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


def paper_look(size_in: tuple[float, float]) -> Any:
    """The context to draw in: type from 6 pt at a column's width to 10 pt on a screen, lines to match."""
    font_size = float(np.interp(size_in[0], (3.3, 7, 12), (6, 7, 10)))
    look: dict[Any, Any] = {
        "text.parse_math": False,  # users' names and labels are text, never formulas
        "axes.spines.top": False,
        "axes.spines.right": False,
        "font.size": font_size,
        "lines.linewidth": font_size / 13,
        **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width"), font_size / 13),
        **dict.fromkeys(("xtick.major.size", "ytick.major.size", "ytick.major.pad"), font_size / 3),
    }
    return mpl.rc_context(look)


def figure_format(path: Path) -> str:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in _UNDATED:
        raise InputError(f"can't write a figure as {path.name}; end its name in .pdf, .svg or .png")
    return kind


def write_figure(figure: Figure, path: Path) -> None:
    """In the format that the name ends with. Text stays text, and lines stay lines."""
    kind, (width, height) = figure_format(path), figure.get_size_inches()
    # Journals refuse Type 3 fonts. Without a date or random ids, the same result gives the same bytes.
    editable: dict[Any, Any] = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "sopor"}
    with paper_look((width, height)), mpl.rc_context(editable):
        figure.savefig(path, format=kind, dpi=300, metadata=_UNDATED[kind])
