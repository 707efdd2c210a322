"""What the page and the figure of modes both show."""

import itertools

import numpy as np

from sopor._types import Floats, Ints
from sopor.dynamics.modes.eigenmodes import Complexes
from sopor.report.style import BLUE, RED, SERIES
from sopor.study.stages.mode_series import ModeSeries, elapsed_s, stage_windows

CLUSTER_COLORS = (BLUE, RED)
UNIT_CIRCLE = np.exp(1j * np.linspace(0, 2 * np.pi, 121))
_MOST_POINTS = 2500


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
