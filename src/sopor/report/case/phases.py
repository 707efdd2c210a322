"""The report's tables of phases, and their spectra."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from sopor.report import style
from sopor.report.case.rows import phase_colors
from sopor.report.case.view import CaseView
from sopor.report.page import Page
from sopor.report.style import chart_text, duration_text, number_text

_MOST_LISTED, _MOST_DRAWN = 120, 12
_DASHES = ("solid", "dot", "dash", "dashdot")
_SOURCES = {
    "automatic": "Found automatically from the index, so check them against the record of the case.",
    "events": "From the events file.",
    "annotations": "From the recording's annotations.",
}

_Column = tuple[str, str, Callable[[float], str]]


def _clock(seconds: float) -> str:
    return "–" if pd.isna(seconds) else duration_text(seconds, exact=True)


def _number(form: str) -> Callable[[float], str]:
    return lambda value: number_text(None if pd.isna(value) else value, form).replace("-", "−")


_COURSE: tuple[_Column, ...] = (
    ("onset_s", "From", _clock),
    ("duration_s", "Lasting", _clock),
    ("usable_share", "Usable", lambda share: f"{int(100 * share)}%"),
    ("index_median", "Median index", _number(".0f")),
    ("index_above_60_s", "Above 60", _clock),
    ("index_below_40_s", "Below 40", _clock),
    ("suppression_s", "Suppressed", _clock),
)
_SPECTRAL: tuple[_Column, ...] = (
    ("alpha_relative", "Relative alpha", _number(".0%")),
    ("alpha_peak_hz", "Alpha peak (Hz)", _number(".1f")),
    ("spectral_edge_hz", "Edge (Hz)", _number(".1f")),
    ("aperiodic_exponent", "Aperiodic exponent", _number(".2f")),
    ("alpha_coherence", "Alpha coherence", _number(".2f")),
)


def add_phases(page: Page, view: CaseView) -> None:
    """What phases.csv and spectra.csv hold, as far as a reader takes in at a glance."""
    if view.phases is None or view.phases.empty:
        return
    phases = view.phases.iloc[:_MOST_LISTED]
    page.heading("Phases")
    origin = " ".join(_SOURCES.get(source, "") for source in phases["source"].unique())
    more = f"all {len(view.phases):,} rows and" if len(view.phases) > _MOST_LISTED else ""
    page.text(f"{origin} Only usable seconds count; phases.csv has {more} more figures.")
    page.table(_table(phases, _COURSE, notes=True))
    bands = [name.removesuffix("_relative") for name in phases.columns if name.endswith("_relative")]
    power = [(f"{band}_db", f"{band.capitalize()} (dB)", _number(".1f")) for band in bands]
    page.table(_table(phases, [*power, *_SPECTRAL]))
    if view.spectra is not None and len(view.spectra):
        page.figure(_spectra_chart(view.spectra, phase_colors(view)), caption="The spectrum of each phase.")


def _table(phases: pd.DataFrame, columns: Iterable[_Column], *, notes: bool = False) -> pd.DataFrame:
    table = {"Phase": phases["phase"].tolist()}
    if phases["channel"].nunique() > 1:
        table["Channel"] = phases["channel"].tolist()
    table |= {title: list(map(text, phases[name])) for name, title, text in columns if name in phases}
    if notes and (phases["stretches"] > 1).any():
        table["Stretches"] = phases["stretches"].tolist()
    if notes and (written := phases["note"].fillna("")).any():
        table["Note"] = written.tolist()
    return pd.DataFrame(table)


def _spectra_chart(spectra: pd.DataFrame, colors: dict[str, str]) -> dict[str, Any]:
    """A color a phase and a dash a channel. Past a dozen, a line waits in the legend until it is clicked."""
    channels = list(spectra["channel"].unique())
    lines: list[dict[str, Any]] = []
    for (phase, channel), rows in list(spectra.groupby(["phase", "channel"], sort=False))[:_MOST_LISTED]:
        dash = _DASHES[channels.index(channel) % len(_DASHES)]
        lines.append(
            {
                "name": chart_text(f"{phase}, {channel}"[:60] if len(channels) > 1 else str(phase)[:40]),
                "mode": "lines",
                "x": rows["frequency_hz"],
                "y": rows["power_db"],
                "line": {"color": colors.get(str(phase), style.HELD), "dash": dash, "width": 2},
                "visible": len(lines) < _MOST_DRAWN or "legendonly",
            }
        )
    layout = {
        "height": 330,
        "margin": {"t": 20},
        "showlegend": True,
        "hovermode": "x",
        "xaxis": {"title": {"text": "Frequency (Hz)", "font": {"size": 13}}, "rangemode": "tozero"},
        "yaxis": {"title": {"text": "Power (dB re 1 µV²/Hz)", "font": {"size": 13}}, "hoverformat": ".1f"},
    }
    return {"data": lines, "layout": layout}
