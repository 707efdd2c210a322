"""What a case's figure shows, row by row on one time axis, for both the page and Matplotlib to draw."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sopor._types import Floats
from sopor.depth.case_summary import runs
from sopor.measures.index_scale import TARGET_RANGE
from sopor.measures.spectrogram import Overview
from sopor.recording import Annotation, Reference
from sopor.report import style
from sopor.tracks.contract import Panel

MOST_NAMED = 24
"""More annotations than this are marked without their labels."""
LONGEST_LABEL = 200
PANEL_MEDIAN_S = 11

_MOST_POINTS = 21_600
_MOST_POINTS_IN_ALL = 600_000
_HOURS_FROM_S = 5 * 3600


@dataclass(frozen=True, eq=False)
class Line:
    name: str
    time_s: Floats
    values: Floats
    color: str
    width: float = 1.4
    filled: bool = False


@dataclass(frozen=True, eq=False)
class Row:
    """A chart of lines, or a strip whose lines mark stretches of time."""

    title: str
    lines: Sequence[Line]
    height: int = 110
    limits: tuple[float, float] | None = None
    band: tuple[float, float] | None = None
    is_strip: bool = False
    spectrogram: Overview | None = None


@dataclass(frozen=True, eq=False)
class CaseView:
    trend: pd.DataFrame
    spectrogram: Overview
    references: Mapping[str, Reference]
    annotations: Sequence[Annotation]
    panels: Sequence[Panel]
    index_applies: bool

    @property
    def time_unit(self) -> tuple[str, int]:
        return ("hours", 3600) if len(self.trend) > _HOURS_FROM_S else ("minutes", 60)

    @property
    def step_s(self) -> int:
        """The seconds that one point of a line stands for."""
        n_lines = 4 + len(self.references) + sum(len(panel.columns) for panel in self.panels)
        return math.ceil(len(self.trend) / min(_MOST_POINTS, _MOST_POINTS_IN_ALL / n_lines))

    def rows(self) -> list[Row]:
        trend = self.trend
        edge = trend["spectral_edge"].rolling(max(15, 4 * self.spectrogram.step_s), min_periods=1).median()
        edge_line = self._line("spectral edge", edge.where(trend["index"].notna()), "white", width=1)
        index = [*self._references("index"), self._line("index", trend["index"], style.BLUE, width=2)]
        if (held := trend["index_age_s"] > 0).any():
            index.append(self._line("held", trend["index"].where(held), style.HELD, width=2.4))
        ratio = self._line("suppression", trend["suppression_ratio"], style.PURPLE, filled=True)
        top = float(self.spectrogram.freqs[-1])
        rows = [
            Row("Frequency (Hz)", [edge_line], 220, (0.25, top), spectrogram=self.spectrogram),
            Row("Index", index, 220, (0, 101), band=TARGET_RANGE),
            _strip("State", trend["state"], style.STATE_COLORS),
            Row("Suppression (%)", [ratio, *self._references("suppression")], limits=(0, 101)),
            _strip("Quality", trend["quality"], style.QUALITY_COLORS),
        ]
        if not self.index_applies:
            faded = [*self._references("index"), self._line("index", trend["index"], style.HELD, width=1)]
            rows[1:3] = [Row("Index (made for scalp EEG, not for this signal)", faded, limits=(0, 101))]
        if "predicted" in trend:
            rows.insert(1, _strip("Predicted", trend["predicted"], class_colors(trend["predicted"].dropna())))
        for kind in ("drug", "other"):
            units = dict.fromkeys(each.unit for each in self.references.values() if each.kind == kind)
            rows += [Row(unit or kind.title(), list(self._references(kind, unit)), 90) for unit in units]
        return [*rows, *map(self._panel, self.panels)]

    def _line(
        self, name: str, column: pd.Series, color: str, *, width: float = 1.4, filled: bool = False
    ) -> Line:
        time_s, values = _thinned(self.trend["time_s"].to_numpy(float), column.to_numpy(float), self.step_s)
        return Line(name, time_s, values, color, width, filled)

    def _references(self, kind: str, unit: str | None = None) -> Iterator[Line]:
        chosen = {n: r for n, r in self.references.items() if r.kind == kind and unit in (None, r.unit)}
        for (name, reference), color in zip(chosen.items(), itertools.cycle(style.SERIES[1:])):
            step = max(math.ceil(len(reference.time_s) * self.step_s / len(self.trend) - 0.01), 1)
            yield Line(name, *_thinned(reference.time_s, reference.values, step), color)

    def _panel(self, panel: Panel) -> Row:
        colored = zip(panel.columns, itertools.cycle(style.SERIES))
        medians = (
            self.trend[list(panel.columns)].astype(float).rolling(PANEL_MEDIAN_S, 3, center=True).median()
        )
        lines = [self._line(name, medians[name], color, width=1.2) for name, color in colored]
        return Row(panel.heading, lines, 120)


def class_colors(classes: Iterable[Any]) -> dict[Any, str]:
    return dict(zip(sorted(set(classes), key=str), itertools.cycle(style.SERIES)))


def _thinned(time_s: Floats, values: Floats, step: int) -> tuple[Floats, Floats]:
    if step == 1:
        return time_s, values
    means = pd.DataFrame({"time_s": time_s, "value": values}).groupby(np.arange(len(values)) // step).mean()
    return means["time_s"].to_numpy(), means["value"].to_numpy()


def _strip(title: str, column: pd.Series, colors: Mapping[Any, str]) -> Row:
    starts, lengths, values = runs(column)
    lines = []
    for name, color in colors.items():
        if (own := values == name).any():
            ends = np.column_stack([starts[own], (starts + lengths)[own], np.full(own.sum(), np.nan)]).ravel()
            lines.append(Line(str(name), ends, 0 * ends, color))
    return Row(title, lines, 18, (-1, 1), is_strip=True)
