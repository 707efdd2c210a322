"""A case as a Matplotlib figure."""

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from sopor.report import style
from sopor.report.case.rows import MOST_NAMED, CaseView, Row


def plot_case(view: CaseView, title: str) -> Figure:
    rows = view.rows()
    unit, unit_s = view.time_unit
    heights = [row.height for row in rows]
    # Users' names and labels are text, never formulas.
    with plt.rc_context({"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}):
        size = (12, 0.9 + sum(height + 32 for height in heights) / 100)
        figure, axes = plt.subplots(
            len(rows), sharex=True, height_ratios=heights, figsize=size, layout="constrained"
        )
        for axis, row in zip(axes, rows, strict=True):
            _draw(axis, row, unit_s)
        marks = [each.onset_s / unit_s for each in view.annotations]
        axes[0].plot(
            marks,
            [1] * len(marks),
            "v",
            color=style.INK,
            ms=5,
            transform=axes[0].get_xaxis_transform(),
            clip_on=False,
            in_layout=False,
        )
        if len(marks) <= MOST_NAMED:
            for k, (x, each) in enumerate(zip(marks, view.annotations, strict=True)):
                place = {"xycoords": axes[0].get_xaxis_transform(), "textcoords": "offset points"}
                axes[0].annotate(each.label[:30], (x, 1), (0, 6 + 10 * (k % 2)), ha="center", size=9, **place)
        axes[-1].set(xlim=(0, len(view.trend) / unit_s), xlabel=f"Time ({unit})")
        figure.suptitle(title)
    return figure


def _draw(axis: Axes, row: Row, unit_s: int) -> None:
    for line in row.lines:
        x = line.time_s / unit_s
        width = 12 if row.is_strip else 0.75 * line.width
        axis.plot(x, line.values, color=line.color, linewidth=width, solid_capstyle="butt", label=line.name)
        if line.filled:
            axis.fill_between(x, line.values, color=line.color, alpha=0.2, linewidth=0)
    if row.band:
        axis.axhspan(*row.band, color=style.TARGET_BAND, zorder=0)
    if (overview := row.spectrogram) is not None:
        db, (low, high) = overview.db, overview.limits_db
        extent = (0, db.shape[1] * overview.step_s / unit_s, 0.25, overview.freqs[-1] + 0.25)
        colors = LinearSegmentedColormap.from_list("spectrogram", style.SPECTROGRAM)
        image = axis.imshow(db, colors, aspect="auto", origin="lower", extent=extent, vmin=low, vmax=high)
        axis.figure.colorbar(image, cax=axis.inset_axes((1.005, 0, 0.012, 1)), label="dB")
        axis.set_ylabel(row.title)
    else:
        axis.set_title(row.title, loc="left", size=10, weight="bold", pad=4)
        if row.lines:
            place = {"bbox_to_anchor": (1, 1), "borderpad": 0, "borderaxespad": 0.3}
            legend = axis.legend(loc="lower right", ncols=8, frameon=False, fontsize=8, **place)
            plt.setp(legend.get_lines(), linewidth=3)
    if row.limits:
        axis.set_ylim(row.limits)
    if row.is_strip:
        axis.set_yticks([])
        axis.spines[:].set_visible(False)
