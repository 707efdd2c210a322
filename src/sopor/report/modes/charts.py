"""The Plotly charts of the modes report, but for the maps."""

import numpy as np
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots

from sopor.dynamics.modes.eigenmodes import CLUSTERS, frequency_of
from sopor.report.modes import views
from sopor.report.modes.panels import LEGEND, colorbar, equal_scales, legend_entry, markers, panel_grid
from sopor.report.style import GREEN, HELD, INK, MUTED, NO_VALUE, ORANGE, chart_text
from sopor.study.stages.mode_series import ModeSeries, folded_eigenvalues, stage_windows, typical_window

_TRENDS = (
    ("mean |Im λ|", "mean_abs_imag"),
    ("criticality", "criticality"),
    ("mean |λ|", "mean_stability"),
    ("density", "density"),
    ("β (µV²)", "beta"),
    ("error (µV²)", "error"),
)
_RHYTHM_TRENDS = (
    ("frequency (Hz)", "rhythm_hz"),
    ("power (µV²)", "rhythm_power"),
    ("damping (1/s)", "rhythm_damping"),
)


def unit_circles(series: ModeSeries) -> Figure:
    groups = stage_windows(series)
    figure, cells = panel_grid(list(groups), 340)
    for number, (windows, cell) in enumerate(zip(groups.values(), cells, strict=True)):
        circle = {"line": {"color": MUTED, "width": 1}, "showlegend": False, "hoverinfo": "skip"}
        figure.add_scatter(x=views.UNIT_CIRCLE.real, y=views.UNIT_CIRCLE.imag, mode="lines", **circle, **cell)
        for index, (cluster, color) in enumerate(zip(CLUSTERS, views.CLUSTER_COLORS, strict=True)):
            values = views.drawn_eigenvalues(series, windows, index)
            marks = markers(f"{cluster} decaying", number == 0, color=color, size=4, opacity=0.5)
            figure.add_scatter(x=values.real, y=values.imag, **marks, **cell)
        centroids = series.arrays["centroids"][typical_window(series, windows)]
        marks = markers(
            "centroids of a typical window",
            number == 0,
            color=INK,
            size=11,
            symbol="x",
            line={"color": "white", "width": 1},
        )
        figure.add_scatter(x=centroids.real, y=centroids.imag, **marks, **cell)
    figure.update_xaxes(title_text="Re λ").update_yaxes(title_text="Im λ", col=1)
    return equal_scales(figure)


def frequency_and_stability(series: ModeSeries) -> Figure:
    figure, cells = panel_grid([f"{cluster} decaying modes" for cluster in CLUSTERS], 400)
    colors, means = views.stage_colors(series), []
    for index, cell in enumerate(cells):
        folded = folded_eigenvalues(series, index)
        for stage, windows in stage_windows(series).items():
            drawn = views.drawn_eigenvalues(series, windows, index)
            drawn = drawn[drawn.imag >= 0]
            marks = markers(chart_text(stage), False, color=colors[stage], size=4, opacity=0.35)
            figure.add_scatter(x=frequency_of(drawn, series.sfreq), y=np.abs(drawn), **marks, **cell)
            if (values := folded[windows][~np.isnan(folded[windows])]).size:
                mean = markers(
                    chart_text(stage),
                    index == 0,
                    color=colors[stage],
                    size=12,
                    line={"color": INK, "width": 1.5},
                )
                for axis, points in (("x", frequency_of(values, series.sfreq)), ("y", np.abs(values))):
                    mean[axis], mean[f"error_{axis}"] = [points.mean()], {"array": [points.std()]}
                means.append({**mean, **cell})
    for mean in means:
        figure.add_scatter(**mean)
    figure.update_xaxes(title_text="frequency (Hz)", rangemode="nonnegative")
    return figure.update_yaxes(title_text="stability |λ|")


def trends(series: ModeSeries) -> Figure:
    shown = [(title, name) for title, name in _TRENDS if series.table[name].notna().any()]
    figure = make_subplots(len(shown), 1, shared_xaxes=True, vertical_spacing=0.025)
    times = views.window_times(series)[0]
    mode = "lines+markers" if times.size < 100 else "lines"
    for row, (title, name) in enumerate(shown, 1):
        for label, column, color in (
            ("least squares", f"{name}_least_squares", ORANGE),
            ("sparse fit", name, INK),
        ):
            if column in series.table:
                figure.add_scatter(
                    x=times,
                    y=series.table[column].to_numpy(np.float32),
                    mode=mode,
                    line={"color": color, "width": 1.2},
                    marker={"size": 4},
                    **legend_entry(label, row == 1),
                    row=row,
                    col=1,
                )
        scale = {"type": "log", "nticks": 4} if name in ("beta", "error") else {"rangemode": "nonnegative"}
        figure.update_yaxes(title_text=title, **scale, row=row, col=1)
    return _over_stages(figure, series, len(shown))


def rhythm_trends(series: ModeSeries) -> Figure:
    figure = make_subplots(len(_RHYTHM_TRENDS), 1, shared_xaxes=True, vertical_spacing=0.04)
    times = views.window_times(series)[0]
    for row, (title, name) in enumerate(_RHYTHM_TRENDS, 1):
        kinds = ("rhythm", INK), ("peak outside a stage with a rhythm", HELD)
        for (label, color), values in zip(kinds, views.rhythm_trend(series, name), strict=True):
            if np.isfinite(values).any():
                marks = markers(label, row == 1, color=color, size=5 if times.size < 300 else 3)
                figure.add_scatter(x=times, y=values.astype(np.float32), **marks, row=row, col=1)
        scale = {"range": series.settings.rhythm} if name == "rhythm_hz" else {"rangemode": "tozero"}
        figure.update_yaxes(title_text=title, **scale, row=row, col=1)
    return _over_stages(figure, series, len(_RHYTHM_TRENDS))


def _over_stages(figure: Figure, series: ModeSeries, rows: int) -> Figure:
    times, axis_title = views.window_times(series)
    colors, shapes, named = views.stage_colors(series), [], set()
    for stage, start, end in views.stage_spans(series):
        band = {"type": "rect", "x0": start, "x1": end, "yref": "paper", "y0": 0, "y1": 1, "line_width": 0}
        entry = legend_entry(chart_text(stage), stage not in named)
        shapes.append({**band, **entry, "fillcolor": colors[stage], "opacity": 0.14})
        named.add(stage)
    figure.update_xaxes(range=[0, times[-1] + times[0]])
    figure.update_xaxes(title_text=axis_title, row=rows, col=1)
    return figure.update_layout(
        height=110 + 120 * rows, shapes=shapes, legend={**LEGEND, "y": 1, "yanchor": "top"}
    )


def error_curves(series: ModeSeries) -> Figure:
    groups = stage_windows(series)
    figure, cells = panel_grid(list(groups), 320)
    betas, dense = series.arrays["betas"], series.table["error_least_squares"].to_numpy()
    dense = np.where(dense > 0, dense, np.nan)
    ratios = series.arrays["errors"] / dense[:, None]
    for number, (windows, cell) in enumerate(zip(groups.values(), cells, strict=True)):
        others, typical = views.spread_over(windows, 25), typical_window(series, windows)
        x, y = (
            np.pad(each[others], ((0, 0), (0, 1)), constant_values=np.nan).ravel() for each in (betas, ratios)
        )
        for name, curve, style in (
            ("other windows", (x, y), {"color": NO_VALUE, "width": 1}),
            ("least squares", (betas[typical], np.ones(betas.shape[1])), {"color": ORANGE, "dash": "dash"}),
            ("a typical window", (betas[typical], ratios[typical]), {"color": INK, "width": 2}),
        ):
            figure.add_scatter(
                x=curve[0], y=curve[1], mode="lines", line=style, **legend_entry(name, number == 0), **cell
            )
        row = series.table.iloc[typical]
        marks = markers("its β", number == 0, color=GREEN, size=11)
        figure.add_scatter(x=[row["beta"]], y=[row["error"] / dense[typical]], **marks, **cell)
        # The far end of the path is many times worse, and would flatten the part around the minimum.
        best, used = np.nan_to_num([ratios[others].min(), row["error"] / dense[typical]], nan=1)
        figure.update_yaxes(range=[0.9 * min(best, used, 1), 1.5 * max(best, used, 1)], **cell)
    figure.update_xaxes(type="log", title_text="β (µV²)", exponentformat="power")
    return figure.update_yaxes(title_text="error / least-squares error", col=1)


def state_matrices(series: ModeSeries) -> Figure:
    typical = {stage: typical_window(series, windows) for stage, windows in stage_windows(series).items()}
    titles = [f"{stage}, at {series.table['time_s'].iloc[window]:g} s" for stage, window in typical.items()]
    figure, cells = panel_grid(titles, 340)
    matrices = series.arrays["matrices"][list(typical.values())].astype(np.float32)
    for matrix, cell in zip(matrices, cells, strict=True):
        hover = "from channel %{x} to %{y}: %{z:.3f}<extra></extra>"
        figure.add_heatmap(z=matrix, coloraxis="coloraxis", hovertemplate=hover, **cell)
    # Scaled to the diagonal, which is near 1, the couplings would be too pale to see.
    sizes = np.abs(matrices[np.abs(matrices) > 0])
    limit = float(np.quantile(sizes, 0.9)) if sizes.size else 1.0
    colors = [[0, views.CLUSTER_COLORS[0]], [0.5, "white"], [1, views.CLUSTER_COLORS[1]]]
    figure.update_layout(
        coloraxis={"colorscale": colors, "cmin": -limit, "cmax": limit, "colorbar": colorbar("entry")}
    )
    frame = {"showgrid": False, "showline": True, "mirror": True}
    figure.update_xaxes(title_text="from channel", **frame).update_yaxes(autorange="reversed", **frame)
    return equal_scales(figure.update_yaxes(title_text="to channel", col=1))
