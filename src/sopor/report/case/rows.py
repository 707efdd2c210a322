"""What a case's figure shows, row by row on one time axis, for both the page and Matplotlib to draw."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sopor._types import Floats
from sopor.depth.case_summary import runs
from sopor.measures.index_scale import TARGET_RANGE
from sopor.report import style
from sopor.report.case.view import CaseView, Spectrogram
from sopor.tracks.contract import Panel

MOST_NAMED = 24
"""More annotations than this are marked without their labels."""
LONGEST_LABEL = 200
PANEL_MEDIAN_S = 11
INDEX, HELD, INTERVAL = "index", "held", "90% interval"

_MOST_POINTS = 10_800
_MOST_POINTS_IN_ALL = 600_000


@dataclass(frozen=True, eq=False)
class Line:
    name: str
    time_s: Floats
    values: Floats
    color: str
    width: float = 1.4


@dataclass(frozen=True, eq=False)
class Area:
    """What lies between two lines. Without a name it has no entry in the legend."""

    name: str
    time_s: Floats
    low: Floats
    high: Floats
    color: str


@dataclass(frozen=True, eq=False)
class Row:
    """A chart of lines, or a strip whose lines mark stretches of time. A figure chooses it by `panel`."""

    panel: str
    title: str
    lines: Sequence[Line]
    height: int = 110
    limits: tuple[float, float] | None = None
    band: tuple[float, float] | None = None
    areas: Sequence[Area] = ()
    is_strip: bool = False
    spectrogram: Spectrogram | None = None


class Rows:
    """The rows of a case, or of a stretch of it.

    Attributes:
        step_s: The seconds that one point of a line stands for.
    """

    def __init__(self, view: CaseView, start_s: float = 0, stop_s: float | None = None) -> None:
        self._view, self._trend = view, view.trend
        self.start_s, self.stop_s = start_s, len(view.trend) if stop_s is None else stop_s
        n_lines = 10 + len(view.references) + sum(len(panel.columns) for panel in view.panels)
        self.step_s = math.ceil((self.stop_s - start_s) / min(_MOST_POINTS, _MOST_POINTS_IN_ALL / n_lines))

    def usual(self) -> list[Row]:
        """The rows of the report, from the top."""
        view, trend = self._view, self._trend
        rows = list(self._spectrograms())
        if stretches := view.phase_stretches:
            onsets, lengths, names = (np.array(part) for part in zip(*map(astuple, stretches), strict=True))
            strip = _strip("Phases", (onsets, lengths, names), phase_colors(view))
            is_automatic = view.stretches[0]["source"] == "automatic"
            rows.append(replace(strip, title="Phases (automatic)") if is_automatic else strip)
        if "predicted" in trend:
            colors = class_colors(trend["predicted"].dropna())
            rows.append(_strip("Predicted", runs(trend["predicted"]), colors))
        rows.append(self._index())
        if view.index_applies:
            states = pd.Series(shown_states(trend["index"].to_numpy(), trend["state"].to_numpy()))
            rows.append(_strip("State", runs(states), style.SHOWN_STATE_COLORS))
        rows += [self._suppression(), _strip("Quality", runs(trend["quality"]), style.QUALITY_COLORS)]
        for kind in ("drug", "other"):
            for unit in dict.fromkeys(each.unit for each in view.references.values() if each.kind == kind):
                rows.append(Row("references", unit or kind.title(), list(self._references(kind, unit)), 90))
        return [*rows, *map(self.measure, view.panels)]

    def measure(self, panel: Panel) -> Row:
        """Columns of the trend as running medians, within ± 2 SD where a column `<name>_sd` gives it."""
        lines, areas = [], []
        for name, color in zip(panel.columns, itertools.cycle(style.SERIES)):
            values = self._smoothed(name)
            lines.append(self._line(name, values, color, 1.2))
            if f"{name}_sd" in self._trend and f"{name}_sd" not in panel.columns:
                reach = 2 * self._smoothed(f"{name}_sd")
                areas.append(self._area("± 2 SD", values - reach, values + reach, color))
        return Row(panel_name(panel.title), panel.heading, lines, 120, areas=areas)

    def eeg(self) -> Iterator[Row]:
        """The raw signal of each channel, without its offset."""
        if (signal := self._view.signal) is not None:
            time_s, channels = signal.unpack(self.start_s, self.stop_s)
            for name, values in zip(signal.channels, channels, strict=True):
                offset = np.nanmedian(values) if np.isfinite(values).any() else 0
                yield Row("eeg", f"{name} (µV)", [Line(name, time_s, values - offset, style.INK, 0.8)], 140)

    def _smoothed(self, name: str) -> pd.Series:
        column = self._trend[name].astype(float)
        return column if _is_angle(name) else column.rolling(PANEL_MEDIAN_S, 3, center=True).median()

    def _spectrograms(self) -> Iterator[Row]:
        trend, spectrograms = self._trend, self._view.spectrograms
        height = 200 if len(spectrograms) == 1 else 150
        for number, (channel, each) in enumerate(spectrograms.items()):
            lines = []
            if number == 0:
                edge = trend["spectral_edge"].rolling(max(15, 4 * each.step_s), min_periods=1).median()
                lines = [self._line("spectral edge", edge.where(trend["index"].notna()), "white", 1)]
            limits = (0.25, float(each.freqs[-1]))
            yield Row(
                "spectrogram", f"Spectrogram (Hz), channel {channel}", lines, height, limits, spectrogram=each
            )

    def _index(self) -> Row:
        trend, lines = self._trend, list(self._references("index"))
        if not self._view.index_applies:
            lines.append(self._line(INDEX, trend["index"], style.HELD, 1))
            return Row("index", "Index (made for scalp EEG, not for this signal)", lines, limits=(0, 101))
        lines.append(self._line(INDEX, trend["index"], style.BLUE, 2))
        if (held := trend["index_age_s"] > 0).any():
            lines.append(self._line(HELD, trend["index"].where(held), style.HELD, 2.4))
        row = Row("index", "Index", lines, 200, (0, 101), band=TARGET_RANGE)
        # Results of the first release, and its models, have no interval.
        if "index_low" not in trend or trend["index_low"].isna().all():
            return row
        return replace(row, areas=[self._area(INTERVAL, trend["index_low"], trend["index_high"], style.BLUE)])

    def _suppression(self) -> Row:
        ratio = self._trend["suppression_ratio"]
        lines = [self._line("suppression", ratio, style.PURPLE), *self._references("suppression")]
        areas = [self._area("", 0 * ratio, ratio, style.PURPLE)]
        return Row("suppression", "Suppression (%)", lines, 80, (0, 101), areas=areas)

    def _area(self, name: str, low: pd.Series, high: pd.Series, color: str) -> Area:
        lower, upper = self._line(name, low, color), self._line(name, high, color)
        return Area(name, lower.time_s, lower.values, upper.values, color + style.SEE_THROUGH)

    def _line(self, name: str, column: pd.Series, color: str, width: float = 1.4) -> Line:
        step = 1 if _is_angle(name) else self.step_s
        points = self._points(self._trend["time_s"].to_numpy(float), column.to_numpy(float), step)
        return Line(name, *points, color, width)

    def _references(self, kind: str, unit: str | None = None) -> Iterator[Line]:
        chosen = {n: r for n, r in self._view.references.items() if r.kind == kind and unit in (None, r.unit)}
        for (name, reference), color in zip(chosen.items(), itertools.cycle(style.SERIES[1:])):
            step = max(math.ceil(len(reference.time_s) * self.step_s / len(self._trend) - 0.01), 1)
            yield Line(name, *self._points(reference.time_s, reference.values, step), color)

    def _points(self, time_s: Floats, values: Floats, step: int) -> tuple[Floats, Floats]:
        """Those of the stretch and the next on either side, as means of `step`."""
        first, last = np.searchsorted(time_s, [self.start_s, self.stop_s])
        time_s, values = (each[max(first - 1, 0) : last + 1] for each in (time_s, values))
        if step == 1:
            return time_s, values
        points = pd.DataFrame({"time_s": time_s, "value": values})
        means = points.groupby(np.arange(len(values)) // step).mean()
        return means["time_s"].to_numpy(), means["value"].to_numpy()


def shown_states(index: Floats, states: np.ndarray) -> np.ndarray:
    """The states, with `uncertain` where there is an index without one."""
    return np.where(pd.isna(states) & ~np.isnan(index), style.UNCERTAIN, states.astype(object))


def panel_name(text: str) -> str:
    """A title or a column's name as it is typed in a choice of panels."""
    return "-".join(re.findall(r"[^\W_]+", text.casefold()))


def class_colors(classes: Iterable[Any]) -> dict[Any, str]:
    return dict(zip(sorted(set(classes), key=str), itertools.cycle(style.SERIES)))


def phase_colors(view: CaseView) -> dict[str, str]:
    """The same in the strip and in the chart of spectra."""
    names = dict.fromkeys(each.label for each in view.phase_stretches)
    return dict(zip(names, itertools.cycle(style.PHASE_COLORS)))


def _is_angle(column: str) -> bool:
    """Angles are never averaged, since the middle of 179° and −179° is not 0°."""
    return column.endswith("_deg")


def _strip(title: str, stretches: tuple[Any, Any, np.ndarray], colors: Mapping[Any, str]) -> Row:
    starts, lengths, values = stretches
    lines = []
    for name, color in colors.items():
        if (own := values == name).any():
            ends = np.column_stack([starts[own], (starts + lengths)[own], np.full(own.sum(), np.nan)]).ravel()
            lines.append(Line(str(name), ends, 0 * ends, color))
    return Row(panel_name(title), title, lines, 18, (-1, 1), is_strip=True)
