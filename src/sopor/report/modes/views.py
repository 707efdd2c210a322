"""What the page and the figure of modes both show."""

import itertools
from typing import NamedTuple

import numpy as np

from sopor._types import Floats, Ints
from sopor.dynamics.modes.eigenmodes import Complexes
from sopor.report.style import BLUE, RED, SERIES
from sopor.study.stages.maps import REPEATS, StageMap
from sopor.study.stages.mode_series import ModeSeries, elapsed_s, rhythms_of, stage_windows

CLUSTER_COLORS = (BLUE, RED)
UNIT_CIRCLE = np.exp(1j * np.linspace(0, 2 * np.pi, 121))
_MOST_POINTS = 2500

RHYTHM_SCALE = "amplitude, share of the largest"


class MapPanel(NamedTuple):
    """`values` has one a channel, and `verdict` says how well they repeat."""

    title: str
    verdict: str
    values: Floats


def map_panel(title: str, judged: StageMap, values: Floats) -> MapPanel:
    """A map that doesn't repeat loses its values, so that it can't be read as a finding."""
    if judged.repeats:
        return MapPanel(title, f"repeats, r = {judged.repeatability:.2f}", values)
    if np.isnan(judged.repeatability):
        verdict = "too little to judge"
    else:
        doubt = "doesn't repeat" if judged.repeatability < REPEATS else "may be chance"
        verdict = f"{doubt}, r = {judged.repeatability:z.2f}"
    return MapPanel(title, verdict, np.full(values.shape, np.nan))


def rhythm_panels(series: ModeSeries) -> list[MapPanel]:
    """Each stage's map as a share of its largest channel, since its place matters more than its size."""
    panels = []
    for stage, rhythm in rhythms_of(series).items():
        if rhythm.present:
            largest = np.nanmax(rhythm.map.mean)
            title = f"{stage}: {rhythm.figures()['rhythm_hz']:.1f} Hz"
            panel = map_panel(title, rhythm.map, rhythm.map.mean / largest)
            size = f", up to {largest:.3g} µV" if rhythm.map.repeats else ""
            panels.append(panel._replace(verdict=panel.verdict + size))
        else:
            verdict = "no rhythm" if rhythm.judged else "too short to tell"
            panels.append(MapPanel(stage, verdict, rhythm.map.mean))
    return panels


def rhythm_trend(series: ModeSeries, column: str) -> tuple[Floats, Floats]:
    """A column of the windows, split into the stages that have a rhythm and the rest."""
    values = series.table[column].to_numpy()
    sure, windows = np.zeros(values.size, dtype=bool), stage_windows(series)
    for stage, rhythm in rhythms_of(series).items():
        sure[windows[stage]] = rhythm.present
    return np.where(sure, values, np.nan), np.where(sure, np.nan, values)


def stage_colors(series: ModeSeries) -> dict[str, str]:
    return dict(zip(stage_windows(series), itertools.cycle(SERIES)))


def spread_over(windows: Ints, most: int) -> Ints:
    """At most `most` of the windows, evenly spaced, to keep a long recording's page light."""
    return windows[np.linspace(0, windows.size - 1, min(windows.size, max(most, 1))).astype(int)]


def drawn_eigenvalues(series: ModeSeries, windows: Ints, cluster: int) -> Complexes:
    drawn = spread_over(windows, _MOST_POINTS // len(series.ch_names))
    return series.arrays["eigenvalues"][drawn][series.arrays["cluster"][drawn] == cluster]


def participation_of(series: ModeSeries, stage: str, cluster: str, column: str) -> Floats:
    table = series.participation
    return table.loc[(table["stage"] == stage) & (table["cluster"] == cluster), column].to_numpy()


def window_times(series: ModeSeries) -> tuple[Floats, str]:
    """The middle of each window, in a unit that suits the length, and the axis title."""
    ends = elapsed_s(series)
    unit, seconds = ("min", 60) if ends[-1] > 600 else ("s", 1)
    joined = ", recordings end to end" if series.table["recording"].nunique() > 1 else ""
    return (ends - ends[0] / 2) / seconds, f"time ({unit}{joined})"


def stage_spans(series: ModeSeries) -> list[tuple[str, float, float]]:
    """Each run of one stage, on the axis of `window_times`."""
    times, colors = window_times(series)[0], stage_colors(series)
    spans = []
    for stage, run in itertools.groupby(
        enumerate(series.table["stage"].fillna("")), key=lambda each: each[1]
    ):
        windows = [window for window, _ in run]
        if stage in colors:
            spans.append((stage, times[windows[0]] - times[0], times[windows[-1]] + times[0]))
    return spans
