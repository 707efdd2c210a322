"""cohort.csv: a row for each recording, from its summary.json."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from sopor._output import encodable
from sopor.batch.listing import Member
from sopor.io.tables.cells import split_name
from sopor.study.phases.columns import STATE_COLUMNS

TABLE = "cohort.csv"
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?(e-\d+)?")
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
    **{column: ("state_s", state) for state, column in STATE_COLUMNS.items()},
    "uncertain_s": (None, "uncertain_s"),
    **{
        f"suppression_{name}": ("suppression", name)
        for name in ("total_s", "share", "episodes", "longest_s", "max_ratio")
    },
}
_AGREEMENT = {f"reference_{name}": name for name in ("mean_error", "r", "bias")}
TEXTS = (*_LEADING, "channel", "reference", "notes")
_COUNTS = (*STATE_COLUMNS.values(), "uncertain_s", "suppression_episodes")

Row = dict[str, Any]


def plain_row(member: Member, status: str, error: str | None = None) -> Row:
    return {"recording": member.source, "subject": member.entry.subject, "status": status, "error": error}


def result_row(member: Member, folder: str, summary: Mapping[str, Any], notes: Iterable[str]) -> Row:
    row = plain_row(member, "ok") | {"folder": folder, "notes": " | ".join(notes)}
    row |= {column: (summary[part] if part else summary).get(key) for column, (part, key) in _FIGURES.items()}
    if summary["suppression"]["share"] is None:
        # Without usable signal, "no suppression" would be a finding that nobody made.
        row |= {column: None for column in _FIGURES if column.startswith("suppression_")}
    if not summary["index"]["applies"]:
        # As in the case's own report; here they would also enter the cohort's medians.
        row |= {column: None for column, (part, _) in _FIGURES.items() if part in ("index", "state_s")}
        row["uncertain_s"] = None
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
        if name in TEXTS:
            columns[name] = pd.Series([encodable(text) if text else None for text in values], dtype=object)
        elif name in predicted:
            seconds = [row.get(name, 0 if row["status"] == "ok" else None) for row in rows]
            columns[name] = pd.Series(seconds, dtype="Int64")
        else:
            kind = "boolean" if name == "simulated" else "Int64" if name in _COUNTS else "float64"
            columns[name] = pd.Series(values, dtype=kind)
    return pd.DataFrame(columns)


def carried_table(members: Sequence[Member], taken: Iterable[str], notes: list[str]) -> pd.DataFrame:
    """The cohort's other columns. One that is named like a column of the results gets `cohort_` before it."""
    cells = pd.DataFrame(
        [dict(member.entry.columns) for member in members], range(len(members)), dtype=object
    )
    taken, table = {name.casefold() for name in taken}, {}
    for given in cells:
        name = given
        while name.casefold() in taken or split_name(name)[0] in (*_LEADING, "phase"):
            name = f"cohort_{name}"
        if name != given:
            notes.append(f"the cohort's column {given} is called {name} in the results, which have their own")
        taken.add(name.casefold())
        table[name] = typed(cells[given])
    return pd.DataFrame(table, cells.index)


def is_batch_table(path: Path) -> bool:
    """cohort.csv is also the usual name of a user's own cohort file."""
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return {"folder", "status"} <= set(re.findall(r"\w+", file.readline(2**16)))


def typed(texts: pd.Series) -> pd.Series:
    """Numbers, unless that would change what a cell says, as of the code 007."""
    filled = texts[texts != ""]
    if all(map(_PLAIN_NUMBER.fullmatch, filled)):
        numbers = filled.astype(float).reindex(texts.index)
        if numbers.nunique() == filled.str.replace(r"\.0+$", "", regex=True).nunique():
            return (
                numbers
                if numbers.isna().all() or filled.str.contains("[.e]").any()
                else numbers.astype("Int64")
            )
    return texts.where(texts != "", None)
