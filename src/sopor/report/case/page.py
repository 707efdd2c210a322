"""report.html of one case."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from sopor.preprocessing.quality import OK
from sopor.recording import Annotation
from sopor.report import style
from sopor.report.case.chart import case_chart
from sopor.report.case.methods import methods_parts
from sopor.report.case.phases import add_phases
from sopor.report.case.rows import LONGEST_LABEL, PANEL_MEDIAN_S, Rows, class_colors
from sopor.report.case.signal import SIGNAL_FILE
from sopor.report.case.view import CaseView
from sopor.report.case.viewer import add_viewer
from sopor.report.page import Page, Share, Tile
from sopor.report.style import duration_text, number_text

_MOST_LISTED = 500


def write_case_page(view: CaseView, summary: dict[str, Any], path: Path) -> None:
    """Write the page, and for a case too long to hold its signal, `SIGNAL_FILE` beside it."""
    about = summary["recording"]
    subtitle = f"{duration_text(about['duration_s'])} · channel {about['channel']} · {about['sfreq']:.6g} Hz"
    page = Page(about["name"], subtitle=subtitle, simulated=about["simulated"])
    page.notes(summary["notes"])
    if (predicted := summary.get("predicted_s")) is not None:
        named = {f"predicted {name}": seconds for name, seconds in sorted(predicted.items())}
        page.shares(_shares(named, len(view.trend), class_colors(named), "no prediction"))
    page.tiles(_tiles(summary))
    if view.index_applies:
        page.shares(state_shares(summary["state_s"], len(view.trend), summary.get("uncertain_s") or 0))
    rows = Rows(view)
    page.figure(
        case_chart(rows, view.events),
        caption=_caption(view, rows, summary.get("wide_interval_s")),
        name="overview",
    )
    add_viewer(page, view, path.with_name(SIGNAL_FILE))
    add_phases(page, view)
    if view.annotations:
        page.heading("Annotations")
        if len(view.annotations) > _MOST_LISTED:
            page.text(f"The first {_MOST_LISTED} of {len(view.annotations):,}.")
        page.table(_annotation_table(view.annotations[:_MOST_LISTED]))
    page.heading("How to read this")
    page.text(
        "The index runs from 100 (awake) to 0 (no brain activity); 40 to 60 is the usual range of general "
        "anesthesia. It trails the EEG by about half a minute. Over an artifact it is held for up to 30 s "
        "(gray), and then left empty. A band around it is its 90% interval; where the signal can't tell, "
        "the band is wide and the state is uncertain. Suppression is the percent of the last minute with "
        "nearly flat EEG. A color in the spectrogram means the same power in every report, in dB re "
        "1 µV²/Hz; its white line is the 95% spectral edge."
    )
    page.heading("Methods")
    paragraph, references = methods_parts(summary)
    page.text(paragraph)
    page.references(references)
    page.write(path)


def _caption(view: CaseView, rows: Rows, wide_s: int | None) -> str:
    wide = f"The interval is wide for {duration_text(wide_s)}." if wide_s and view.index_applies else ""
    thinned = f"Lines show means of {rows.step_s} s; trend.csv has every second." * (rows.step_s > 1)
    smoothed = f"The measures at the bottom show medians of {PANEL_MEDIAN_S} s." * bool(view.panels)
    return " ".join(filter(None, [wide, thinned, smoothed]))


def _tiles(summary: dict[str, Any]) -> Iterator[Tile]:
    index, suppression = summary["index"], summary["suppression"]
    span = "no index" if index["min"] is None else f"from {index['min']:.0f} to {index['max']:.0f}"
    if not index["applies"]:
        yield Tile("Median index", "–", "not made for this signal")
    else:
        yield Tile("Median index", number_text(index["median"], ".0f"), span)
        yield Tile(
            "Between 40 and 60", number_text(index["in_target_share"], ".0%"), "of the time with an index"
        )
    count = suppression["episodes"]
    detail = (
        f"{count:,} episode{'s' * (count != 1)}; ratio up to {number_text(suppression['max_ratio'], '.0f')}%"
    )
    burden = "–" if suppression["share"] is None else duration_text(suppression["total_s"])
    yield Tile("Suppression", burden, detail if count else "none found")
    lost = sorted(((s, name) for name, s in summary["quality_s"].items() if name != OK and s), reverse=True)
    causes = ", ".join(f"{name} {duration_text(seconds)}" for seconds, name in lost[:2])
    yield Tile("Usable signal", f"{int(100 * summary['usable_share'])}%", causes)
    for name, figures in summary["references"].items():
        detail = f"r = {number_text(figures['r'], '.2f')}, bias {number_text(figures['bias'], '+.1f')}"
        yield Tile(f"Mean absolute error against {name}", number_text(figures["mean_error"], ".1f"), detail)


def state_shares(state_s: dict[str, int], total_s: int, uncertain_s: int = 0) -> Iterator[Share]:
    """The time in each state, with an index but no state, and without an index."""
    uncertain = {style.UNCERTAIN: uncertain_s} if uncertain_s else {}
    return _shares(state_s | uncertain, total_s, style.SHOWN_STATE_COLORS, "no index")


def _shares(spent_s: dict[str, int], total_s: int, colors: dict[str, str], rest: str) -> Iterator[Share]:
    for name, seconds in (spent_s | {rest: total_s - sum(spent_s.values())}).items():
        detail = f"{duration_text(seconds)} · {seconds / total_s:.0%}"
        yield Share(name, seconds / total_s, colors.get(name, style.NO_VALUE), detail)


def _annotation_table(annotations: Sequence[Annotation]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "At": [duration_text(each.onset_s, exact=True) for each in annotations],
            "Lasting": [duration_text(each.duration_s) if each.duration_s else "" for each in annotations],
            "Label": [each.label[:LONGEST_LABEL] for each in annotations],
        }
    )
