"""What may make a comparison mislead, besides what it left out."""

import math
from collections.abc import Iterator

import pandas as pd

from sopor.errors import first_few
from sopor.study.groups.design import Design
from sopor.study.groups.results import Results, left_out
from sopor.study.phases.columns import STATE_COLUMNS

_OF_THE_INDEX = ("index_", "in_target_share", *STATE_COLUMNS.values())


def phase_sources(rows: pd.DataFrame) -> dict[str, int]:
    """How many recordings have their phases from each source."""
    named = rows[(rows["phase"] != "whole") & (rows["source"] != "")]
    return named.groupby("source")["folder"].nunique().to_dict()


def simulated_share(results: Results, rows: pd.DataFrame) -> float:
    column = results.column("simulated")
    return 0.0 if column is None else pd.Series(column.texts[rows.index]).str.lower().eq("true").mean()


def cautions(results: Results, design: Design, rows: pd.DataFrame, table: pd.DataFrame) -> Iterator[str]:
    if len(design.phases) < results.rows["phase"].nunique() and design.by != "phase":
        everyone = results.rows["folder"]
        having = results.rows.loc[results.rows["phase"].isin(design.phases), "folder"]
        if len(without := everyone[~everyone.isin(having)]):
            yield left_out(without, "recording", f"they have no phase {' or '.join(design.phases)}")
    has_value = rows[design.measures].notna().any(axis="columns").groupby(rows["subject"]).any()
    if not has_value.all():
        yield left_out(
            has_value.index[~has_value],
            "subject",
            "their cells in phases.csv are empty, and its note says why",
        )
    if design.kind == "paired":
        counts = rows.groupby("subject")["group"].nunique()
        if len(lacking := counts.index[counts < len(design.groups)]):
            yield left_out(lacking, "subject", f"a paired test needs each of {first_few(design.groups)}")
    if table["p"].isna().all():
        yield f"no test could be made: {table['note'].iloc[0]}"
    sources = phase_sources(rows)
    if count := sources.get("automatic"):
        is_circular = any(name.startswith(_OF_THE_INDEX) for name in design.measures)
        yield (
            f"the phases of {count:,} recording{'s' * (count != 1)} were found from the index"
            + ", so the index and the states within them partly follow from that rule" * is_circular
            + "; an events column in the cohort gives the real times"
        )
    if 0 < simulated_share(results, rows) < 1:
        yield "the figures mix simulated recordings with real ones"
    rates = results.column("sfreq")
    if rates is not None and rates.numbers is not None and design.groups and design.by != "sfreq":
        usual = pd.Series(rates.numbers[rows.index], rows.index).round().groupby(rows["group"]).median()
        if usual.nunique() > 1:
            found = first_few([f"{group} {rate:g} Hz" for group, rate in usual.items()], 4)
            yield (
                f"the groups' sampling rates differ ({found}); "
                "another device alone can shift every spectral figure"
            )
    if len(design.groups) == 2:
        sizes = table[[f"n_{group}" for group in design.groups]].max()
        orders = (
            2 ** int(sizes.min())
            if design.kind == "paired"
            else math.comb(int(sizes.sum()), int(sizes.min()))
        )
        if 2 < orders < 40:
            yield (
                f"with so few subjects, a rank test can hardly give a p below {2 / orders:.2g}, "
                "and gives no interval"
            )
