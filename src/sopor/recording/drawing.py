"""Raw traces as a Matplotlib figure."""

import math
from collections.abc import Callable, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from sopor._types import Floats

_MOST_POINTS = 4000
_PIECE_SAMPLES = 2**20
_MOST_NAMED = 24


def plot_traces(
    read: Callable[[int, int], Floats],
    samples: range,
    sfreq: float,
    names: Sequence[str],
    marks: Sequence[tuple[float, float, str]],
    title: str,
) -> Figure:
    """`read(start, stop)` gives microvolts, and `marks` are (onset_s, duration_s, label)."""
    at, traces = _outline(read, samples, len(names))
    spreads = []
    for trace in traces:
        if (present := trace[np.isfinite(trace)]).size:
            low, middle, high = np.percentile(present, [2, 50, 98])
            trace -= middle
            spreads.append(high - low)
    spacing = _round_up(1.5 * float(np.median(spreads or [0])) or 100)
    figure, axis = plt.subplots(figsize=(11, min(2.2 + 0.4 * len(names), 14)), layout="constrained")
    offsets = -spacing * np.arange(len(names))
    axis.plot(at / sfreq, (traces + offsets[:, None]).T, color="#1d2733", linewidth=0.5)
    start_s, stop_s = samples.start / sfreq, samples.stop / sfreq
    shown = [mark for mark in marks if mark[0] < stop_s and mark[0] + mark[1] >= start_s]
    for onset_s, duration_s, label in shown:
        axis.axvspan(onset_s, onset_s + duration_s, color="#d9822b", alpha=0.15 if duration_s else 0.8)
        if len(shown) <= _MOST_NAMED:
            place = (max(onset_s, start_s), spacing)
            axis.text(*place, f" {label[:40]}", va="top", fontsize=8, parse_math=False, clip_on=True)
    axis.set_yticks(offsets, names, parse_math=False)
    axis.set(xlim=(start_s, stop_s), ylim=(offsets[-1] - spacing, spacing), xlabel="Time (s)")
    top = offsets[-1] + spacing / 2
    axis.vlines(stop_s, top - spacing, top, color="#1d2733", linewidth=3, clip_on=False)
    axis.text(stop_s, offsets[-1], f"  {spacing:g} µV", va="center")
    axis.set_title(title, loc="left", parse_math=False)
    return figure


def _outline(read: Callable[[int, int], Floats], samples: range, n_channels: int) -> tuple[Floats, Floats]:
    """Sample numbers and values: every sample, or the lowest and the highest of each step."""
    step = math.ceil(len(samples) / _MOST_POINTS)
    if step <= 2:
        return np.array(samples, dtype=np.float64), np.array(read(samples.start, samples.stop))
    piece = step * max(_PIECE_SAMPLES // (step * n_channels), 1)
    parts = []
    for start in samples[::piece]:
        values = read(start, min(start + piece, samples.stop))
        starts = np.arange(0, values.shape[1], step)
        ranges = [extreme.reduceat(values, starts, axis=1) for extreme in (np.fmin, np.fmax)]
        parts.append(np.stack(ranges, axis=-1).reshape(n_channels, -1))
    return np.repeat(np.array(samples[::step], dtype=np.float64), 2), np.concatenate(parts, axis=1)


def _round_up(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= value)
