"""A case as a Matplotlib figure, and as a file for a paper."""

import math
from collections.abc import Sequence
from pathlib import Path

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from sopor.errors import InputError
from sopor.recording import Annotation
from sopor.report import style
from sopor.report.case.choice import FigureChoice
from sopor.report.case.rows import MOST_NAMED, Line, Row
from sopor.report.case.view import CaseView, Spectrogram
from sopor.report.paper import CM_AN_INCH, paper_look, write_figure

_USUAL_WIDTH_IN = 12
_WHOLE_CASE = FigureChoice()


def plot_case(view: CaseView, title: str, choice: FigureChoice = _WHOLE_CASE) -> Figure:
    """A figure that pyplot knows of, so that `plt.show` and notebooks show it."""
    import matplotlib.pyplot as plt

    rows = choice.rows(view)
    size = _size_in(rows, choice)
    with paper_look(size):
        figure = plt.figure(figsize=size, layout="constrained")
        _draw_case(figure, view, rows, choice, title)
    return figure


def save_figure(view: CaseView, title: str, path: Path, choice: FigureChoice = _WHOLE_CASE) -> None:
    """Write the figure in the format that the name ends with. Text stays text, and lines stay lines."""
    rows = choice.rows(view)
    size = _size_in(rows, choice)
    with paper_look(size):
        figure = Figure(figsize=size, layout="constrained")
        _draw_case(figure, view, rows, choice, title)
    write_figure(figure, path)


def _size_in(rows: Sequence[Row], choice: FigureChoice) -> tuple[float, float]:
    if choice.size_cm is None:
        return _USUAL_WIDTH_IN, 0.9 + sum(row.height + 32 for row in rows) / 100
    width, height = choice.size_cm
    least = math.ceil(1.5 + sum(0.8 if row.is_strip else 1.4 for row in rows))
    if height < least:
        raise InputError(
            f"{len(rows)} panels need a height of {least} cm, not {height:g}; give more, or fewer panels"
        )
    return width / CM_AN_INCH, height / CM_AN_INCH


def _draw_case(figure: Figure, view: CaseView, rows: Sequence[Row], choice: FigureChoice, title: str) -> None:
    start_s, stop_s = choice.stretch(view)
    axes = figure.subplots(len(rows), sharex=True, height_ratios=[row.height for row in rows], squeeze=False)
    for axis, row in zip(axes[:, 0], rows, strict=True):
        _draw_row(axis, row, start_s, stop_s)
    _draw_events(axes[0, 0], [each for each in view.events if start_s <= each.onset_s <= stop_s])
    last = axes[-1, 0]
    last.set(xlim=(start_s, stop_s), xlabel="Time (h:mm:ss)")
    most_ticks = figure.get_figwidth() * 9 / mpl.rcParams["font.size"]
    last.xaxis.set_major_locator(MultipleLocator(style.clock_step((stop_s - start_s) / most_ticks)))
    last.xaxis.set_major_formatter(FuncFormatter(lambda time_s, _: style.duration_text(time_s, exact=True)))
    if title:
        figure.suptitle(title)


def _draw_row(axis: Axes, row: Row, start_s: float, stop_s: float) -> None:
    size = mpl.rcParams["font.size"]
    for area in row.areas:
        axis.fill_between(area.time_s, area.low, area.high, color=area.color, linewidth=0, label=area.name)
    for line in row.lines:
        if row.is_strip:
            _draw_stretches(axis, line, start_s, stop_s)
        else:
            width = line.width * mpl.rcParams["lines.linewidth"]
            axis.plot(line.time_s, line.values, color=line.color, linewidth=width, label=line.name)
    if row.band:
        axis.axhspan(*row.band, color=style.TARGET_BAND, linewidth=0, zorder=0)
    axis.set_title(row.title, loc="left", size=size, weight="bold", pad=0.4 * size)
    if row.spectrogram is not None:
        _draw_spectrogram(axis, row.spectrogram, start_s, stop_s)
    else:
        _draw_legend(axis, row, size)
    axis.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    if row.band:
        axis.set_yticks([0, *row.band, 100])
    if row.limits:
        axis.set_ylim(row.limits)
    if row.is_strip:
        axis.set_yticks([])
        axis.tick_params(bottom=axis.get_subplotspec().is_last_row())  # type: ignore[union-attr]
        axis.spines[:].set_visible(False)


def _draw_legend(axis: Axes, row: Row, size: float) -> None:
    """Beside the title where it fits, else in as many lines as it needs above it."""
    handles, names = axis.get_legend_handles_labels()
    if len(names) < (1 if row.is_strip else 2):
        return
    names = [name[:40] for name in names]
    room = axis.get_figure().get_figwidth() * 0.85 * 72 / (0.5 * size)  # type: ignore[union-attr]
    widths = [len(name) + 5 for name in names]
    beside = sum(widths) + 1.3 * len(row.title) <= room
    legend = axis.legend(
        handles,
        names,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=len(names) if beside else max(int((room - 1.3 * len(row.title)) / max(widths)), 1),
        fontsize=0.85 * size,
        frameon=False,
        borderpad=0,
        borderaxespad=0.3,
        handlelength=1.2,
        handletextpad=0.4,
        columnspacing=1,
        labelspacing=0.2,
    )
    for key in legend.get_lines():
        key.set_linewidth(size / 4)


def _draw_stretches(axis: Axes, line: Line, start_s: float, stop_s: float) -> None:
    ends = line.time_s.reshape(-1, 3)
    if spans := [(first, last - first) for first, last, _ in ends if last > start_s and first < stop_s]:
        axis.broken_barh(spans, (-1, 2), facecolor=line.color, linewidth=0, label=line.name)


def _draw_spectrogram(axis: Axes, spectrogram: Spectrogram, start_s: float, stop_s: float) -> None:
    step_s, (low, high) = spectrogram.step_s, style.POWER_RANGE_DB
    first = int(start_s // step_s)
    db = spectrogram.db[:, first : math.ceil(stop_s / step_s)]
    extent = (first * step_s, (first + db.shape[1]) * step_s, 0.25, spectrogram.freqs[-1] + 0.25)
    colors = LinearSegmentedColormap.from_list("power", style.POWER_COLORS)
    image = axis.imshow(db, colors, aspect="auto", origin="lower", extent=extent, vmin=low, vmax=high)
    bar = axis.figure.colorbar(image, cax=axis.inset_axes((1.008, 0, 0.014, 1)), label="dB")
    bar.outline.set_visible(False)  # type: ignore[operator]


def _draw_events(axis: Axes, events: Sequence[Annotation]) -> None:
    size, on_top = mpl.rcParams["font.size"], axis.get_xaxis_transform()
    times = [each.onset_s for each in events]
    look = {"color": style.INK, "markersize": size / 2, "clip_on": False, "in_layout": False}
    axis.plot(times, [1] * len(times), "v", transform=on_top, **look)
    if len(events) <= MOST_NAMED:
        for k, each in enumerate(events):
            place = {"xycoords": on_top, "textcoords": "offset points", "ha": "center", "size": 0.9 * size}
            axis.annotate(each.label[:30], (each.onset_s, 1), (0, size * (1.7 + k % 2)), **place)
