"""A case's phases at a glance, for a notebook and for the terminal."""

from typing import Any

import pandas as pd

from sopor._output import notebook_html
from sopor.report.style import duration_text

_MOST_ROWS = 24
_SHOWN = (
    ("usable_share", "usable", ".0%"),
    ("index_median", "index", ".0f"),
    ("suppression_s", "suppressed s", ".0f"),
    ("alpha_db", "alpha dB", ".1f"),
    ("alpha_peak_hz", "peak Hz", ".1f"),
    ("aperiodic_exponent", "exponent", ".2f"),
)


def brief_table(phases: pd.DataFrame) -> pd.DataFrame:
    """The first rows and main figures of phases.csv, as text."""
    rows = phases.iloc[:_MOST_ROWS].copy()
    rows["usable_share"] = (rows["usable_share"] * 100 + 1e-6) // 1 / 100  # 100% only if all of it is
    table = {"phase": [name[:40] for name in rows["phase"]]}
    if phases["channel"].nunique() > 1:
        table["channel"] = rows["channel"].tolist()
    for name, title in (("onset_s", "from"), ("duration_s", "lasting")):
        table[title] = ["-" if pd.isna(each) else duration_text(each, exact=True) for each in rows[name]]
    for name, title, form in _SHOWN:
        table[title] = ["-" if pd.isna(each) else format(each, form) for each in rows[name]]
    return pd.DataFrame(table)


def brief_remarks(phases: pd.DataFrame) -> list[str]:
    """Where the phases are from, which are empty and why, and how many rows the brief table lacks."""
    origins = {
        "automatic": "The phases were found automatically from the index.",
        "annotations": "The phases are the recording's annotations; --events auto asks the index instead.",
    }
    rows = phases.iloc[:_MOST_ROWS]
    empty = rows[rows["suppression_s"].isna()]
    several = phases["channel"].nunique() > 1
    return [
        *(origins[source] for source in phases["source"].unique() if source in origins),
        *(f"{row.phase}{f' of {row.channel}' * several} is empty: {row.note}." for row in empty.itertuples()),
        *[f"These are {len(rows)} of {len(phases):,} rows."] * (len(rows) < len(phases)),
    ]


def result_html(summary: dict[str, Any], phases: pd.DataFrame) -> str:
    about = summary["recording"]
    name = about["name"] + " (simulated)" * about["simulated"]
    facts = f"{duration_text(about['duration_s'])} at {about['sfreq']:g} Hz, channel {about['channel']}"
    remarks = [*brief_remarks(phases), *(f"Note: {note}." for note in summary["notes"])]
    return notebook_html(f"{name}: {facts}", brief_table(phases), remarks)
