"""The modes of each stage as one Matplotlib figure."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from sopor._types import Ints
from sopor.dynamics.modes.eigenmodes import CLUSTERS
from sopor.io.positions import Positions
from sopor.report.modes import views
from sopor.report.modes.electrode_layout import electrode_layout
from sopor.report.style import INK, MUTED, NO_VALUE, ORANGE
from sopor.study.stages.mode_series import ModeSeries, stage_windows

_MOST_NAMES = 24


def plot_modes(series: ModeSeries, positions: Positions | None) -> Figure:
    groups = stage_windows(series)
    figure = plt.figure(figsize=(max(7.5, 2.8 * len(groups) + 1), 8.2), layout="constrained")
    figure.suptitle(series.name + (" (simulated)" if series.simulated else ""), parse_math=False)
    top, bottom = figure.subfigures(2, 1, height_ratios=(2, 1), squeeze=False).ravel()
    circles, maps = top.subplots(2, len(groups), squeeze=False)
    for axes, (stage, windows) in zip(circles, groups.items(), strict=True):
        _draw_circle(axes, series, windows)
        axes.set_title(stage, parse_math=False)
    circles[0].set_ylabel("Im λ")
    circles[0].legend(loc="upper left", fontsize="small", markerscale=2, handletextpad=0)
    _draw_maps(top, maps, series, positions)
    _draw_trends(bottom, series)
    return figure


def _draw_circle(axes: Axes, series: ModeSeries, windows: Ints) -> None:
    axes.plot(views.UNIT_CIRCLE.real, views.UNIT_CIRCLE.imag, color=MUTED, linewidth=0.8)
    for index, (cluster, color) in enumerate(zip(CLUSTERS, views.CLUSTER_COLORS, strict=True)):
        values = views.drawn_eigenvalues(series, windows, index)
        axes.scatter(values.real, values.imag, s=5, color=color, alpha=0.5, linewidths=0, label=cluster)
    axes.set(aspect="equal", xlabel="Re λ", xticks=(-1, 0, 1), yticks=(-1, 0, 1))


def _draw_maps(
    figure: SubFigure, panels: np.ndarray, series: ModeSeries, positions: Positions | None
) -> None:
    layout = electrode_layout(positions, len(series.ch_names))
    sizes = [views.participation_of(series, stage, "slow", "magnitude") for stage in stage_windows(series)]
    largest = np.nan_to_num(sizes).max() or 1
    colors = plt.get_cmap("viridis").with_extremes(bad=NO_VALUE)
    for axes, values in zip(panels, sizes, strict=True):
        if layout.image is not None:
            axes.imshow(layout.image, extent=(*layout.x_range, *layout.y_range), alpha=0.55)
        marks = axes.scatter(
            *layout.xy.T,
            c=values,
            s=(120 * layout.spacing) ** 2,
            cmap=colors,
            vmin=0,
            vmax=largest,
            plotnonfinite=True,
        )
        if len(series.ch_names) <= _MOST_NAMES:
            for name, xy in zip(series.ch_names, layout.xy, strict=True):
                axes.annotate(
                    name[:8], xy, (0, -13), textcoords="offset points", ha="center", size=7, parse_math=False
                )
        axes.set(aspect="equal", xlim=layout.x_range, ylim=layout.y_range)
        axes.set_axis_off()
    figure.colorbar(marks, ax=panels, label="mean size in the slow mode", shrink=0.9)


def _draw_trends(figure: SubFigure, series: ModeSeries) -> None:
    (times, axis_title), colors = views.window_times(series), views.stage_colors(series)
    panels = figure.subplots(2, 1, sharex=True)
    for axes, name, title in zip(
        panels, ("mean_abs_imag", "criticality"), ("mean |Im λ|", "criticality"), strict=True
    ):
        axes.plot(
            times, series.table[f"{name}_least_squares"], color=ORANGE, linewidth=1, label="least squares"
        )
        axes.plot(times, series.table[name], color=INK, linewidth=1, label="sparse fit")
        for stage, start, end in views.stage_spans(series):
            axes.axvspan(start, end, color=colors[stage], alpha=0.14, linewidth=0)
        axes.set(ylabel=title, xlim=(0, times[-1] + times[0]))
    panels[0].legend(fontsize="small", ncols=2)
    panels[1].set_xlabel(axis_title)
