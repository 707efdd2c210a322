"""The figures of the Jansen-Rit analyses. Each result imports this to draw itself, so none is named here."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps, colors, pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sopor._types import Floats

_UNITS = dict.fromkeys(("A", "B", "M", "v0", "y"), "mV") | dict.fromkeys(("a", "b", "m", "mu", "e0"), "1/s")
_MOST_POINTS = 4000
_MOST_TICKS = 8
_PANELS_A_ROW = 4


def _with_unit(name: str) -> str:
    return f"{name} ({_UNITS[name]})" if name in _UNITS else name


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    n_columns, n_rows = min(count, _PANELS_A_ROW), math.ceil(count / _PANELS_A_ROW)
    figure = pyplot.figure(figsize=(3.2 * n_columns + 1.4, 3.2 * n_rows), layout="constrained")
    return figure, [figure.add_subplot(n_rows, n_columns, k + 1) for k in range(count)]


def plot_tracks(tracks: Mapping[str, Any], truth: Mapping[str, Floats], *, bands: bool = True) -> Figure:
    size = (4 + 4 * len(tracks), 6.5)
    figure, grid = pyplot.subplots(
        4, len(tracks), sharex="col", sharey="row", squeeze=False, figsize=size, layout="constrained"
    )
    for (top, *others), (title, track) in zip(grid.T, tracks.items(), strict=True):
        top.plot(track.time_s, track.y, color="0.35", linewidth=0.3)
        top.set(title=title, xlim=(0, track.y.size / track.sfreq))
        shown = slice(None, None, math.ceil(track.y.size / _MOST_POINTS))
        time_s = track.time_s[shown]
        for axes, name in zip(others, ("B", "b", "mu"), strict=True):
            value, sd = getattr(track, name)[shown], getattr(track, f"{name}_sd")[shown]
            axes.plot(time_s, value, linewidth=1, label="estimate")
            if bands:
                axes.fill_between(
                    time_s, value - 2 * sd, value + 2 * sd, alpha=0.2, linewidth=0, label="± 2 SD"
                )
            if name in truth:
                axes.plot(time_s, truth[name][shown], color="C3", linewidth=1.2, label="truth")
        others[-1].set_xlabel("Time (s)")
    for axes, name in zip(grid[:, 0], ("y", "B", "b", "mu"), strict=True):
        axes.set_ylabel(_with_unit(name))
    legend = max((axes.get_legend_handles_labels() for axes in grid.flat), key=lambda found: len(found[0]))
    figure.legend(*legend, loc="outside lower center", ncols=3, frameon=False)
    figure.align_ylabels()
    return figure


def plot_spectra(spectra: Any) -> Figure:
    figure, panels = _panels(len(spectra.labels))
    for k, (axes, label) in enumerate(zip(panels, spectra.labels, strict=True)):
        axes.semilogy(spectra.freqs, spectra.data[k], linewidth=2.5, label="data")
        axes.semilogy(spectra.freqs, spectra.estimate[k], "--", color="C8", label="filter's estimate")
        axes.semilogy(spectra.freqs, spectra.simulated[k], color="C3", label="forward simulation")
        axes.set_title(str(label), parse_math=False)
        axes.set_xlabel("Frequency (Hz)")
        if k:
            axes.sharey(panels[0])
    panels[0].autoscale()
    panels[0].set_ylabel("Amplitude (mV/√Hz)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def _color_scale(result: Any) -> dict[str, Any]:
    if result.classes:
        count = len(result.classes)
        return {"cmap": colormaps["viridis"].resampled(count), "norm": colors.Normalize(-0.5, count - 0.5)}
    positive = result.values[result.values > 0]
    if result.logarithmic and positive.size:
        cmap = colormaps["viridis"].with_extremes(bad="0.85")
        return {"cmap": cmap, "norm": colors.LogNorm(positive.min(), positive.max())}
    return {"cmap": "viridis", "norm": colors.Normalize(np.nanmin(result.values), np.nanmax(result.values))}


def plot_map(result: Any) -> Figure:
    names = list(result.axes)
    outer = list(itertools.product(*(result.axes[name] for name in names[:-2])))
    images = result.values.reshape(len(outer), -1, result.values.shape[-1])
    figure, panels = _panels(len(outer))
    scale = _color_scale(result)
    for axes, point, image in zip(panels, outer, images, strict=True):
        drawn = axes.imshow(image, origin="lower", aspect="auto", **scale)
        axes.set_title(", ".join(f"{name} = {value:g}" for name, value in zip(names, point, strict=False)))
        axes.set_yticks([])
        for axis, name in zip((axes.xaxis, axes.yaxis), reversed(names), strict=False):
            values = result.axes[name]
            ticks = range(0, values.size, math.ceil(values.size / _MOST_TICKS))
            axis.set_ticks(ticks, [f"{values[k]:.4g}" for k in ticks], fontsize=8)
            axis.set_label_text(_with_unit(name))
    has_zeros = isinstance(scale["norm"], colors.LogNorm) and (result.values == 0).any()
    bar = figure.colorbar(drawn, ax=panels, label=result.name + (" (gray: 0)" if has_zeros else ""))
    if result.classes:
        bar.set_ticks(range(len(result.classes)), labels=[str(c) for c in result.classes], parse_math=False)
    return figure
