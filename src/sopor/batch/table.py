"""cohort.csv: a row for each recording, from its summary.json."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from sopor._output import encodable
from sopor.batch.listing import Member
from sopor.depth.index.rules import STATES
from sopor.errors import InputError
from sopor.report.cohort.page import state_column

_LEADING = ("recording", "folder", "subject", "status", "error")
_FIGURES = {
    "simulated": ("recording", "simulated"),
    "channel": ("recording", "channel"),
    "sfreq": ("recording", "sfreq"),
    "duration_s": ("recording", "duration_s"),
    "usable_share": (None, "usable_share"),
    "answered_share": ("index", "answered_share"),
    **{f"index_{name}": ("index", name) for name in ("median", "mean", "min", "max")},
    "in_target_share": ("index", "in_target_share"),
    **{state_column(state): ("state_s", state) for state in STATES},
    **{
        f"suppression_{name}": ("suppression", name)
        for name in ("total_s", "share", "episodes", "longest_s", "max_ratio")
    },
}
_AGREEMENT = {f"reference_{name}": name for name in ("mean_error", "r", "bias")}
_TEXTS = (*_LEADING, "channel", "reference", "notes")
_COUNTS = (*map(state_column, STATES), "suppression_episodes")

Row = dict[str, Any]


def plain_row(member: Member, status: str, error: str | None = None) -> Row:
    return {"recording": member.source, "subject": member.entry.subject, "status": status, "error": error}


def result_row(member: Member, folder: str, summary: Mapping[str, Any], notes: Iterable[str]) -> Row:
    row = plain_row(member, "ok") | {"folder": folder, "notes": " | ".join(notes)}
    row |= {column: (summary[part] if part else summary)[key] for column, (part, key) in _FIGURES.items()}
    if summary["suppression"]["share"] is None:
        # Without usable signal, "no suppression" would be a finding that nobody made.
        row |= {column: None for column in _FIGURES if column.startswith("suppression_")}
    if not summary["index"]["applies"]:
        # As in the case's own report; here they would also enter the cohort's medians.
        row |= {column: None for column, (part, _) in _FIGURES.items() if part in ("index", "state_s")}
    elif references := summary["references"]:
        name, figures = next(iter(references.items()))
        row |= {"reference": name} | {column: figures[key] for column, key in _AGREEMENT.items()}
    return row | {f"predicted_{label}_s": s for label, s in summary.get("predicted_s", {}).items()}


def cohort_table(rows: list[Row]) -> pd.DataFrame:
    """The columns and their types don't depend on which recordings failed."""
    predicted = sorted({column for row in rows for column in row if column.startswith("predicted_")})
    columns = {}
    for name in (*_LEADING, *_FIGURES, "reference", *_AGREEMENT, *predicted, "notes"):
        values = [row.get(name) for row in rows]
        if name in _TEXTS:
            columns[name] = pd.Series([encodable(text) if text else None for text in values], dtype=object)
        elif name in predicted:
            seconds = [row.get(name, 0 if row["status"] == "ok" else None) for row in rows]
            columns[name] = pd.Series(seconds, dtype="Int64")
        else:
            kind = "boolean" if name == "simulated" else "Int64" if name in _COUNTS else "float64"
            columns[name] = pd.Series(values, dtype=kind)
    return pd.DataFrame(columns)


def check_replaceable(path: Path, source: Path) -> None:
    """cohort.csv is also the usual name of a user's own cohort file."""
    if not path.exists():
        return
    if path.is_file() and not path.samefile(source):
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            if file.read(200).replace('"', "").startswith(",".join(_LEADING)):
                return
    raise InputError(f"the batch would overwrite your {path}; choose another folder for --out")
