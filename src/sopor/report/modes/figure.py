"""The modes of each stage as one Matplotlib figure."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from sopor._types import Ints
from sopor.dynamics.modes.eigenmodes import CLUSTERS
from sopor.io.positions import Positions
from sopor.report.modes import views
from sopor.report.modes.electrode_layout import Layout, electrode_layout
from sopor.report.style import HELD, INK, MUTED, NO_VALUE, ORANGE
from sopor.study.stages.mode_series import ModeSeries, cluster_maps, stage_windows

_MOST_NAMES = 24


def plot_modes(series: ModeSeries, positions: Positions | None) -> Figure:
    groups, judged, band = stage_windows(series), cluster_maps(series), series.settings.rhythm
    layout = electrode_layout(positions, series.head, len(series.ch_names))
    size = max(7.5, 2.8 * len(groups) + 1), 11.8 if band else 8.4
    figure = plt.figure(figsize=size, layout="constrained")
    figure.suptitle(series.name + (" (simulated)" if series.simulated else ""), parse_math=False)
    top, bottom = figure.subfigures(2, 1, height_ratios=(2.5 if band else 2, 1), squeeze=False).ravel()
    *rhythms, circles, maps = top.subplots(3 if band else 2, len(groups), squeeze=False)
    if band:
        scale = "{:g}-{:g} Hz rhythm\n".format(*band) + views.RHYTHM_SCALE
        _draw_maps(top, rhythms[0], views.rhythm_panels(series), series.ch_names, layout, scale)
    for axes, (stage, windows) in zip(circles, groups.items(), strict=True):
        _draw_circle(axes, series, windows)
        axes.set_title(stage, parse_math=False)
    circles[0].set_ylabel("Im λ")
    circles[0].legend(loc="upper left", fontsize="small", markerscale=2, handletextpad=0)
    slow = [
        views.map_panel("slow mode", judged[stage, "slow"], judged[stage, "slow"].mean) for stage in groups
    ]
    _draw_maps(top, maps, slow, series.ch_names, layout, "mean size in the slow mode")
    _draw_trends(bottom, series)
    return figure


def _draw_circle(axes: Axes, series: ModeSeries, windows: Ints) -> None:
    axes.plot(views.UNIT_CIRCLE.real, views.UNIT_CIRCLE.imag, color=MUTED, linewidth=0.8)
    for index, (cluster, color) in enumerate(zip(CLUSTERS, views.CLUSTER_COLORS, strict=True)):
        values = views.drawn_eigenvalues(series, windows, index)
        axes.scatter(values.real, values.imag, s=5, color=color, alpha=0.5, linewidths=0, label=cluster)
    axes.set(aspect="equal", xlabel="Re λ", xticks=(-1, 0, 1), yticks=(-1, 0, 1))


def _draw_maps(
    figure: SubFigure,
    row: np.ndarray,
    panels: list[views.MapPanel],
    ch_names: list[str],
    layout: Layout,
    scale: str,
) -> None:
    largest = np.nan_to_num([panel.values for panel in panels]).max()
    colors = plt.get_cmap("viridis").with_extremes(bad=NO_VALUE)
    for axes, panel in zip(row, panels, strict=True):
        if layout.image is not None:
            axes.imshow(
                layout.image, extent=(0, layout.image.shape[1], -layout.image.shape[0], 0), alpha=0.55
            )
        axes.plot(*layout.outline.T, color=MUTED, linewidth=0.9)
        for word, (x, y) in layout.labels.items():
            axes.text(x, y, word, color=MUTED, size=8, ha="center", va="center")
        marks = axes.scatter(
            *layout.xy.T,
            c=panel.values,
            s=(110 * layout.spacing) ** 2,
            cmap=colors,
            vmin=0,
            vmax=largest or 1,
            plotnonfinite=True,
            zorder=2,
        )
        if len(ch_names) <= _MOST_NAMES:
            for name, xy in zip(ch_names, layout.xy, strict=True):
                axes.annotate(
                    name[:8], xy, (0, -12), textcoords="offset points", ha="center", size=6, parse_math=False
                )
        axes.set_title(f"{panel.title}\n{panel.verdict}", size=10, parse_math=False)
        axes.set(aspect="equal", xlim=layout.x_range, ylim=layout.y_range)
        axes.set_axis_off()
    if largest:
        figure.colorbar(marks, cax=row[-1].inset_axes((1.05, 0.05, 0.05, 0.9)), label=scale)


def _draw_trends(figure: SubFigure, series: ModeSeries) -> None:
    (times, axis_title), colors = views.window_times(series), views.stage_colors(series)
    rows = figure.subplots(3 if series.settings.rhythm else 2, 1, sharex=True)
    panels = rows[-2:]
    if series.settings.rhythm:
        for values, color in zip(views.rhythm_trend(series, "rhythm_hz"), (INK, HELD), strict=True):
            rows[0].plot(times, values, ".", color=color, markersize=4)
        rows[0].set(ylabel="rhythm (Hz)", ylim=series.settings.rhythm)
    for axes, name, title in zip(
        panels, ("mean_abs_imag", "criticality"), ("mean |Im λ|", "criticality"), strict=True
    ):
        axes.plot(
            times, series.table[f"{name}_least_squares"], color=ORANGE, linewidth=1, label="least squares"
        )
        axes.plot(times, series.table[name], color=INK, linewidth=1, label="sparse fit")
        axes.set(ylabel=title, xlim=(0, times[-1] + times[0]))
    for axes in rows:
        for stage, start, end in views.stage_spans(series):
            axes.axvspan(start, end, color=colors[stage], alpha=0.14, linewidth=0)
    panels[0].legend(fontsize="small", ncols=2)
    panels[1].set_xlabel(axis_title)
