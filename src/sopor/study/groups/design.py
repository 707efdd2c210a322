"""What is compared with what: one value for each subject, phase and group, and the kind of test that fits."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from sopor.errors import InputError, check_type, first_few
from sopor.io.labels.reading import common_spellings
from sopor.study.groups.results import Column, Results, choose, left_out, unknown

Kind = Literal["independent", "paired", "correlation"]
Names = str | Iterable[str] | None

UNIT = ["subject", "phase", "group"]
MOST_GROUPS = 12
_MOST_CODES = 5


@dataclass(frozen=True)
class Design:
    """`groups` are in the order of the effect: later minus earlier. A correlation has none."""

    by: str
    kind: Kind
    groups: list[str]
    phases: list[str]
    measures: list[str]

    def blocks(self, table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
        """The rows that one test takes, under their name in the column `phase` of comparison.csv."""
        if self.by == "phase":
            yield " vs ".join(self.groups), table
        else:
            yield from ((phase, table[table["phase"] == phase]) for phase in self.phases)


def plan(
    results: Results,
    by: str,
    *,
    phases: Names,
    measures: Names,
    groups: Names,
    channel: str | None,
    numeric: bool | None,
) -> tuple[Design, pd.DataFrame]:
    """The design, and the rows of `results.rows` that it takes, with their `group` and measures.

    What is left out on the way is added to `results.notes`.
    """
    if (column := results.column(by)) is None:
        known = [*results.subject_columns(), "phase"]
        raise unknown(by, known, "column", "add it to the cohort file or to cohort.csv")
    if count := results.disagreements(column.name):
        results.notes.append(
            f"{column.name} differs between cohort.csv and phases.csv for {count:,} of the "
            "recordings; cohort.csv counts"
        )
    is_by_phase = column.name == "phase"
    rows = results.rows if column.name == "channel" and channel is None else _of_channel(results, channel)
    known = _phases_in_order(results, rows)
    chosen = chosen_names(phases, known, "phase", "name it in the recordings' events files")
    if is_by_phase:
        chosen = chosen_names(groups, known, "phase") or chosen or [name for name in known if name != "whole"]
        groups, numeric = chosen, False
        if len(chosen) < 2:
            raise InputError(
                f"comparing phases needs two of them, and the results have {first_few(known)}; name two"
            )
    rows = rows[rows["phase"].isin(chosen := chosen or known)]
    rows, kind, levels = _grouped(rows, column, groups, numeric, results.notes)
    values = _measures(results, rows, measures, column.name)
    return Design(column.name, kind, levels, chosen, list(values)), pd.concat([rows, values], axis=1)


def subject_values(design: Design, rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each subject, phase and group: the mean over the subject's recordings."""
    means = rows.groupby(UNIT, sort=False, as_index=False)[design.measures].mean()
    return means.dropna(subset=design.measures, how="all", ignore_index=True)


def chosen_names(given: Names, known: list[str], what: str, fix: str = "") -> list[str]:
    """Names may come in a list, with commas, or both. A known name may itself hold a comma."""
    check_type(f"the {what}", given, Iterable | None, "a name or a list of names")
    texts = map(str, [given] if isinstance(given, str) else [] if given is None else given)
    words = (word.strip() for text in texts for word in ([text] if text in known else text.split(",")))
    return list(dict.fromkeys(choose(word, known, what, fix) for word in words if word))


def _of_channel(results: Results, channel: str | None) -> pd.DataFrame:
    rows = results.rows
    if channel is not None:
        name = choose(
            str(channel), list(rows["channel"].unique()), "channel", "run the batch with that channel"
        )
        taken = rows[rows["channel"].str.casefold() == name.casefold()]
        if len(without := rows.loc[~rows["folder"].isin(taken["folder"]), "folder"]):
            results.notes.append(left_out(without, "recording", f"they have no channel {name}"))
        return taken
    taken = rows[rows["channel"] == rows.groupby("folder")["channel"].transform("first")]
    names = first_few(list(taken["channel"].unique()), 4)
    if len(taken) < len(rows):
        results.notes.append(
            f"only each recording's first channel is compared ({names}); name a channel for another"
        )
    elif taken["channel"].str.casefold().nunique() > 1:
        results.notes.append(f"the recordings' channels differ ({names}), and power depends on the channel")
    return taken


def _phases_in_order(results: Results, rows: pd.DataFrame) -> list[str]:
    onsets = results.column("onset_s")
    if onsets is None or onsets.numbers is None:
        return list(rows["phase"].unique())
    usual = pd.Series(onsets.numbers[rows.index]).groupby(rows["phase"].to_numpy(), sort=False).median()
    return list(usual.sort_values(kind="stable").index)


def _grouped(
    rows: pd.DataFrame, column: Column, wanted: Names, numeric: bool | None, notes: list[str]
) -> tuple[pd.DataFrame, Kind, list[str]]:
    name, texts = column.name, pd.Series(column.texts[rows.index], rows.index, dtype=object)
    if (texts == "").all():
        raise InputError(f"the column {name!r} is empty; fill it for each subject")
    empty = rows.loc[texts == "", "folder"]
    emptied = [left_out(empty, "recording", f"their {name} is empty, NA or a dash")] * bool(len(empty))
    notes += emptied
    rows, texts = rows[texts != ""], texts[texts != ""]
    if column.numbers is None:
        _check_words(name, texts, numeric)
        texts = texts.map(
            {text: unicodedata.normalize("NFC", " ".join(text.split())) for text in texts.unique()}
        )
        texts = rows["phase"] if name == "phase" else texts.map(common_spellings(texts))
    else:
        numbers = pd.Series(column.numbers[rows.index], rows.index)
        if numeric or (numeric is None and not wanted and not _are_codes(numbers, rows)):
            if wanted:
                raise InputError(
                    f"a correlation with {name} has no groups to choose; ask for one or the other"
                )
            return _for_correlation(rows, numbers, name, notes), "correlation", []
        texts = numbers.map("{:.12g}".format)
    known = sorted(texts.unique(), key=_natural)
    levels = chosen_names(wanted, known, name if name == "phase" else f"group of {name} called") or known
    try:
        return _for_groups(rows.assign(group=texts)[texts.isin(levels)], name, levels, notes)
    except InputError as error:
        raise InputError("; also, ".join([str(error), *emptied])) from None


def _check_words(name: str, texts: pd.Series, numeric: bool | None) -> None:
    """One word among many numbers, such as >89 among ages, would make each number a group."""
    distinct = pd.Series(texts.unique())
    is_word = pd.to_numeric(distinct.str.replace(",", "."), errors="coerce").isna()
    if numeric or (numeric is None and (~is_word).sum() > max(_MOST_CODES, is_word.sum())):
        word = distinct[is_word.idxmax()]
        raise InputError(
            f"{name} holds {word!r}, which is not a number; make it one, or leave the cell empty"
        )


def _are_codes(numbers: pd.Series, rows: pd.DataFrame) -> bool:
    """Two values, or a few that subjects share, such as 1, 2 and 3 for the arms of a trial."""
    n_values, n_units = numbers.nunique(), len(set(zip(rows["subject"], numbers, strict=True)))
    return n_values <= 2 or (n_values <= _MOST_CODES and n_units >= 2 * n_values)


def _for_correlation(rows: pd.DataFrame, numbers: pd.Series, name: str, notes: list[str]) -> pd.DataFrame:
    of_subject = numbers.groupby(rows["subject"])
    if of_subject.ngroups < 3 or of_subject.mean().nunique() < 2:
        raise InputError(f"a correlation needs three or more subjects that differ in {name}; add subjects")
    in_phase = numbers.groupby([rows["subject"], rows["phase"]])
    if count := rows.loc[in_phase.transform("nunique") > 1, "subject"].nunique():
        notes.append(f"{name} differs between the recordings of {count:,} of the subjects; their mean counts")
    return rows.assign(group=in_phase.transform("mean"))


def _for_groups(
    rows: pd.DataFrame, name: str, levels: list[str], notes: list[str]
) -> tuple[pd.DataFrame, Kind, list[str]]:
    if len(levels) > MOST_GROUPS:
        raise InputError(
            f"{name} has {len(levels):,} values ({first_few(levels, 4)}), "
            f"and at most {MOST_GROUPS} groups are "
            "compared; name the groups that you want, or add a column with fewer"
        )
    is_repeated = rows.groupby("subject")["group"].nunique() > 1
    is_paired = name == "phase" or is_repeated.mean() >= 0.5
    if not is_paired and is_repeated.any():
        notes.append(
            left_out(is_repeated.index[is_repeated], "subject", f"they are in several groups of {name}")
        )
        rows = rows[~rows["subject"].map(is_repeated)]
    sizes = rows.groupby("group")["subject"].nunique().reindex(levels, fill_value=0)
    kept, small = list(sizes.index[sizes > 1]), sizes[sizes < 2]
    lacks = first_few(
        [f"{level!r} has {'only one subject' if n else 'no subject'}" for level, n in small.items()], 3
    )
    if len(kept) < 2:
        found = (
            f"the group {lacks}"
            if lacks
            else f"there is only {first_few(list(map(repr, kept))) or 'the whole'}"
        )
        raise InputError(
            f"a comparison by {name} needs two groups of two or more subjects, but {found}; "
            "add subjects, check the spelling, or compare by another column"
        )
    if lacks:
        notes.append(f"left out of the groups of {name}, since a test needs two subjects or more: {lacks}")
    return rows[rows["group"].isin(kept)], "paired" if is_paired else "independent", kept


def _natural(text: str) -> tuple[float, list[str]]:
    """Numbers by their size, and dose 2 before dose 10."""
    number = float(text) if re.fullmatch(r"-?\d+(\.\d+)?", text) else np.inf
    return number, [
        part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", text.casefold())
    ]


def _measures(results: Results, rows: pd.DataFrame, wanted: Names, by: str) -> pd.DataFrame:
    table, known = results.phases, [name for name in results.measure_names() if name != by]
    if chosen := chosen_names(wanted, known, "measure"):
        names = chosen
    else:
        # The spectral figures come first, since most studies are about them.
        first = known.index("total_db") if "total_db" in known else 0
        names = [
            name
            for name in known[first:] + known[:first]
            if table.share_of_numbers(table.names.index(name)) > 0.5
        ]
    values = pd.DataFrame(
        {name: table.numbers(table.names.index(name))[rows.index] for name in names}, rows.index
    )
    values = values.where(np.isfinite(values))
    values = values if chosen else values.dropna(axis="columns", how="all")
    if values.isna().all(axis=None):
        raise InputError("no measure has a value in these phases; the note column of phases.csv says why")
    return values
