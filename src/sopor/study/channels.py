"""The field potential measures for every channel of an array, and how the channels go together."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sopor._output import notebook_html, staged_folder, stamp, write_csv, write_json
from sopor._progress import progress_bar
from sopor._settings import check_choice, plain_settings
from sopor._types import Floats
from sopor.errors import InputError, warn_each
from sopor.io.reading import as_recording
from sopor.measures.correlation import channel_correlation, mean_over_pairs
from sopor.preprocessing.seconds import SecondCutter, samples_before
from sopor.recording import Recording
from sopor.tracks.contract import Measure, Stream, measure_module
from sopor.tracks.optional import lempel_ziv
from sopor.tracks.optional.array import complexity_correlation
from sopor.tracks.segments import Segmenter, SegmentSettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OPTIONAL = ("wavelet-lz", "band-ratios", "edge-gravity", "approximate-entropy")


@dataclass(frozen=True, eq=False)
class ChannelComparison:
    """From `compare_channels`.

    `table` has a row for each segment and channel: `time_s` (the segment's end), `channel` and the measures.
    `signal_correlation` is Pearson's r of the signals, averaged over segments, and `lz_correlation` that of
    the channels' Lempel-Ziv complexity from segment to segment.
    """

    table: pd.DataFrame
    signal_correlation: pd.DataFrame
    lz_correlation: pd.DataFrame
    settings: dict[str, Any]
    simulated: bool

    def over_channels(self) -> pd.DataFrame:
        """A row for each segment, with the mean, minimum and maximum of each measure over the channels."""
        spread = self.table.drop(columns="channel").groupby("time_s").agg(["mean", "min", "max"])
        spread.columns = ["_".join(names) for names in spread.columns]
        return spread.reset_index()

    def _repr_html_(self) -> str:
        medians = self.table.drop(columns="time_s").groupby("channel", sort=False).median().reset_index()
        return notebook_html("Medians of each channel's segments" + " (simulated)" * self.simulated, medians)

    def summary(self) -> dict[str, Any]:
        """The content of channels.json: the settings, the share of sound segments, and mean correlations."""
        return stamp("channels", 1) | {
            "settings": self.settings,
            "simulated": self.simulated,
            "n_channels": len(self.signal_correlation),
            "n_segments": self.table["time_s"].nunique(),
            "sound_share": float(self.table[lempel_ziv.COLUMN].notna().mean()),
            "signal_correlation": float(mean_over_pairs(self.signal_correlation.to_numpy())),
            "lz_correlation": float(mean_over_pairs(self.lz_correlation.to_numpy())),
        }

    def plot(self) -> "Figure":
        """The mean and range of the complexity, and both correlation matrices (the paper's Figs. 1-2)."""
        import matplotlib.pyplot as plt

        figure, axes = plt.subplot_mosaic("tt;sc", figsize=(8, 6.5), layout="constrained")
        spread = self.over_channels()
        minutes = spread["time_s"] / 60
        mean, low, high = (spread[f"{lempel_ziv.COLUMN}_{name}"] for name in ("mean", "min", "max"))
        axes["t"].fill_between(minutes, low, high, color="0.8", label="range over channels")
        axes["t"].plot(minutes, mean, color="k", label="mean")
        axes["t"].set(xlabel="Time (min)", ylabel="Lempel-Ziv complexity")
        axes["t"].legend(frameon=False)
        names = self.signal_correlation.columns
        ticks = np.arange(0, len(names), 1 + len(names) // 20)
        for key, title, matrix in (
            ("s", "Correlation of the signals", self.signal_correlation),
            ("c", "Correlation of their complexity", self.lz_correlation),
        ):
            image = axes[key].imshow(matrix.mask(np.eye(len(names), dtype=bool)), vmax=1)
            figure.colorbar(image, label="r", shrink=0.8)
            axes[key].set_title(title, fontsize=10)
            axes[key].set_xticks(ticks, names[ticks], rotation=90, fontsize=7, parse_math=False)
            axes[key].set_yticks(ticks, names[ticks], fontsize=7, parse_math=False)
        if self.simulated:
            figure.suptitle("Simulated data")
        return figure

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write channels.csv, over_channels.csv, both correlation tables and channels.json into `folder`."""
        with staged_folder(folder) as stage:
            write_csv(stage / "channels.csv", self.table)
            write_csv(stage / "over_channels.csv", self.over_channels())
            for name in ("signal_correlation", "lz_correlation"):
                write_csv(stage / f"{name}.csv", getattr(self, name).reset_index(allow_duplicates=True))
            write_json(stage / "channels.json", self.summary())


def compare_channels(
    recording: Recording | str | os.PathLike[str],
    *,
    measures: Sequence[str] = _OPTIONAL,
    start_s: float = 0,
    stop_s: float | None = None,
    segment_s: int = 10,
) -> ChannelComparison:
    """Measure every brain channel in segments, as in sections 3.1-3.3 of Shi, Li and Wan (2013).

    Args:
        recording: A recording with several channels, or its file.
        measures: Those besides Lempel-Ziv complexity, which is always measured. By default all.
        start_s, stop_s: Keep to a part of the recording, such as one state. In seconds.
        segment_s: The length of a segment in seconds.

    Returns:
        Each channel's measures by segment, and how the channels correlate.
    """
    names = [measures] if isinstance(measures, str) else list(measures)
    for name in names:
        check_choice("field potential measure", name, ("lempel-ziv", *_OPTIONAL))
    settings = SegmentSettings(segment_s=segment_s)
    recording = as_recording(recording, all_channels=True)
    recording = recording.pick(recording.brain_channels)
    stop_s = recording.duration_s if stop_s is None else min(stop_s, recording.duration_s)
    if not 0 <= start_s <= stop_s - segment_s:
        raise InputError(
            f"from {start_s:g} to {stop_s:g} s the recording has no whole segment of {segment_s} s; "
            "choose a longer part or a shorter segment_s"
        )
    trackers: list[Any] = [
        Measure(name, measure_module(name).Settings(**settings.cutting())).start(Stream(recording.sfreq))
        for name in dict.fromkeys(["lempel-ziv", *names])
    ]
    warn_each(note for tracker in trackers for note in tracker.notes)

    rows: list[dict[str, Any]] = []
    n_channels = len(recording.ch_names)
    total, count = np.zeros((2, n_channels, n_channels))
    for number, segment in enumerate(_segments(recording, settings, start_s, stop_s), start=1):
        correlation = channel_correlation(segment)
        total += np.nan_to_num(correlation)
        count += ~np.isnan(correlation)
        values = {name: column for tracker in trackers for name, column in tracker.measure(segment).items()}
        rows.append(
            {"time_s": [start_s + number * segment_s] * n_channels, "channel": recording.ch_names} | values
        )
    table = pd.DataFrame({name: np.concatenate([row[name] for row in rows]) for name in rows[0]})
    complexity = table[lempel_ziv.COLUMN].to_numpy().reshape(-1, n_channels)
    if np.isnan(complexity).all():
        raise InputError("every segment has a gap, a flat line or clipping; choose another part or recording")
    channels = pd.Index(recording.ch_names, name="channel")
    return ChannelComparison(
        table,
        pd.DataFrame(total / np.where(count, count, np.nan), channels, channels),
        pd.DataFrame(complexity_correlation(complexity), channels, channels),
        plain_settings(settings) | {"rate": trackers[0].rate, "start_s": start_s, "stop_s": stop_s},
        recording.simulated,
    )


def _segments(
    recording: Recording, settings: SegmentSettings, start_s: float, stop_s: float
) -> Iterator[Floats]:
    cutter = SecondCutter(recording.sfreq, len(recording.ch_names))
    segmenter = Segmenter(recording.sfreq, settings)
    start, length, piece = samples_before([start_s, stop_s - start_s, settings.segment_s], recording.sfreq)
    with progress_bar("Measuring channels", length) as advance:
        for first in range(start, start + length, piece):
            for seconds in cutter.push(recording.get_data(first, min(first + piece, start + length))):
                yield from (segment for _, segment in segmenter.push(seconds) if segment is not None)
            advance(piece)
