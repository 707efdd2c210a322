"""What the windows' rhythms say about each stage. A few windows can find one by chance; a stage must not."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from sopor._types import Floats, Ints
from sopor.study.stages.head import Head
from sopor.study.stages.maps import StageMap, stage_map

# The worst backgrounds give a peak in nearly this share of windows, and a stage must beat that at 1%.
_BY_CHANCE = 0.15
_LEVEL = 0.01
_FEWEST = 3
_FIGURES = ("rhythm_hz", "rhythm_damping", "rhythm_power")


@dataclass(frozen=True, eq=False)
class StageRhythm:
    """`measures` has a row for each tested window, whose index it keeps.

    Its `rhythm_share` is 1 in a window with a rhythm and 0 in one without. Unless the rhythm is `present` in
    more windows than chance explains, the other measures and the `map` are NaN.
    """

    measures: pd.DataFrame
    present: bool
    map: StageMap

    @property
    def judged(self) -> bool:
        """False if the stage is too short for any rhythm to be told from chance."""
        return len(self.measures) >= _FEWEST

    def figures(self) -> dict[str, float]:
        """The stage's columns: the share of windows with a rhythm, and medians of those."""
        medians = {name: column.dropna().median() for name, column in self.measures.items()}
        return {
            "rhythm_windows": len(self.measures),
            **{str(name): value for name, value in medians.items()},
            "rhythm_share": self.measures["rhythm_share"].mean(),
            "rhythm_repeatability": self.map.repeatability,
        }


def stage_rhythms(
    table: pd.DataFrame, maps: Floats, stages: Mapping[str, Ints], *, span: int, head: Head | None
) -> dict[str, StageRhythm]:
    """Where a rhythm is fitted to `span` windows, only stretches that tile a stage count.

    Others would share samples with their neighbors, and so repeat and differ more surely than they do.
    """
    labels = table[["stage", "recording"]].fillna("")
    runs = (labels != labels.shift()).any(axis=1).cumsum()
    tiling = (table.groupby(runs).cumcount() + 1) % span == 0
    counted = (tiling & table["rhythm_p"].notna()).to_numpy()
    return {
        stage: _stage_rhythm(table.iloc[windows[counted[windows]]], maps[windows[counted[windows]]], head)
        for stage, windows in stages.items()
    }


def rhythm_notes(rhythms: Mapping[str, StageRhythm], band: tuple[float, float], span_s: float) -> list[str]:
    """A note for each stage that gets no frequency and no map."""
    notes = []
    for stage, rhythm in rhythms.items():
        found, tested = int(rhythm.measures["rhythm_share"].sum()), len(rhythm.measures)
        where = "the recording" if list(rhythms) == ["all"] else f"stage {stage!r}"
        if not rhythm.judged:
            notes.append(f"{where} is too short to tell a rhythm: it takes {_FEWEST} times {span_s:.3g} s")
        elif not rhythm.present:
            notes.append(
                f"{where} shows no rhythm at {band[0]:g}-{band[1]:g} Hz: {found} of {tested} stretches had a "
                "peak there, too few to rule out chance"
            )
    return notes


def _stage_rhythm(rows: pd.DataFrame, maps: Floats, head: Head | None) -> StageRhythm:
    found = rows["rhythm_hz"].notna()
    present = len(rows) >= _FEWEST and found.any() and bdtrc(found.sum() - 1, len(rows), _BY_CHANCE) <= _LEVEL
    measures = rows[list(_FIGURES)].astype(float)
    if not present:
        measures, maps = measures * np.nan, maps * np.nan
    if head is not None:
        power = np.nan_to_num(maps**2) * np.isfinite(head.forward)
        total = power.sum(axis=1)
        measures["rhythm_front"] = power @ np.nan_to_num(head.forward) / np.where(total > 0, total, np.nan)
    measures.insert(0, "rhythm_share", found.astype(float))
    return StageRhythm(measures, bool(present), stage_map(maps))
