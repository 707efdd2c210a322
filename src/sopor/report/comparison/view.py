"""What the page, the figure and the table of a comparison are made from."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from sopor.report import style
from sopor.study.groups.design import Design

_USUAL_MEASURES = ("alpha_db", "delta_db", "aperiodic_exponent", "index_median")


@dataclass(frozen=True, eq=False)
class ComparisonView:
    """The tables are those of `sopor.Comparison`."""

    design: Design
    adjust: str
    table: pd.DataFrame
    pairs: pd.DataFrame
    subjects: pd.DataFrame
    spectra: pd.DataFrame
    simulated: bool

    def title(self) -> str:
        design = self.design
        if design.kind == "correlation":
            return f"Correlation with {design.by}"
        first, second, *more = design.groups
        return f"Comparison by {design.by}" + f": {second} against {first}" * (not more)

    def blocks(self) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
        """Each phase of the table, with its rows of `subjects` and of `spectra`."""
        both = zip(self.design.blocks(self.subjects), self.design.blocks(self.spectra), strict=True)
        return ((phase, subjects, spectra) for (phase, subjects), (_, spectra) in both)

    def measures_to_draw(self) -> list[str]:
        """The few that were chosen, or else the usual ones: never picked by their p."""
        measures = self.design.measures
        usual = [name for name in _USUAL_MEASURES if name in measures]
        return measures if len(measures) <= 6 else usual or measures[: len(_USUAL_MEASURES)]

    def tested_values(self, subjects: pd.DataFrame, measure: str) -> pd.DataFrame:
        """`subject`, `group` and `value` of one block, as they entered its test."""
        values = subjects[["subject", "group"]].assign(value=subjects[measure]).dropna()
        if self.design.kind != "paired":
            return values
        return values[values.groupby("subject")["group"].transform("size") == len(self.design.groups)]

    def color(self, group: str) -> str:
        groups = self.design.groups or list(self.spectra["group"].unique())
        return style.SERIES[groups.index(group) % len(style.SERIES)]
