"""`Result`: a case's tables, summary, figure and report."""

import dataclasses
import functools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sopor._output import as_place, json_ready, staged_file, staged_folder, write_csv, write_json
from sopor.analysis import stored
from sopor.analysis.stored import Chart
from sopor.depth.case_summary import runs, summarize
from sopor.errors import InputError, warn
from sopor.measures.spectrogram import overview_of
from sopor.recording import checked_stretch
from sopor.report.case.choice import FIGURE_FORMATS, FigureChoice
from sopor.report.case.methods import methods_text
from sopor.report.case.signal import PackedSignal
from sopor.report.case.view import CaseView
from sopor.study.phases.bands import bands_in_use
from sopor.study.phases.channel import TREND_COLUMNS, AnalyzedChannel
from sopor.study.phases.columns import TEXT
from sopor.study.phases.finding import WHOLE, Phase, phases_from_index
from sopor.study.phases.tables import PhaseSettings, phase_tables

if TYPE_CHECKING:
    import mne
    from matplotlib.figure import Figure


class Result:
    """What `analyze` found. In a notebook it shows as a small table of its phases.

    Attributes:
        trend: A row a second, as trend.csv.
        suppression: `onset_s` and `duration_s` of each episode, as suppression.csv.
        notes: What the user should know before trusting the figures.
    """

    def __init__(
        self,
        trend: pd.DataFrame,
        summary: dict[str, Any],
        channels: Sequence[AnalyzedChannel],
        chart: Chart,
        signal: PackedSignal | None = None,
        tables: tuple[pd.DataFrame, pd.DataFrame] | None = None,
    ) -> None:
        self.trend = trend
        self.suppression = channels[0].suppression.copy()
        self.notes: list[str] = list(summary["notes"])
        self._summary, self._about = summary, summary["recording"]
        self._channels, self._chart, self._signal = channels, chart, signal
        used = summary["settings"].get("phases", {}).get("bands", {})
        bands = bands_in_use({}, self._about["sfreq"]) | {name: tuple(band) for name, band in used.items()}
        self._settings = PhaseSettings(self._about["sfreq"], bands)
        if "phases" in summary:
            self._phases = [Phase(**each) for each in summary["phases"]]
        else:
            self._phases = phases_from_index(trend["index"].to_numpy()) if channels[0].index_applies else []
        if tables is not None:
            self._tables = tables

    def __repr__(self) -> str:
        usable = self._summary["usable_share"]
        return f"<Result {self._about['name']!r}: {len(self.trend)} s, {usable:.0%} usable>"

    def _repr_html_(self) -> str:
        from sopor.analysis.brief import result_html

        return result_html(self.summary(), self.phases)

    @property
    def phases(self) -> pd.DataFrame:
        """A row a phase and channel, as phases.csv. The first phase is `whole`."""
        return self._tables[0]

    @property
    def spectra(self) -> pd.DataFrame:
        """`phase`, `channel`, `frequency_hz` and `power_db` (re 1 µV²/Hz) of each phase, as spectra.csv."""
        return self._tables[1]

    def summary(self, start_s: float | None = None, stop_s: float | None = None) -> dict[str, Any]:
        """The case in figures, as summary.json, or a stretch of it.

        Args:
            start_s: Where the stretch begins, in seconds from the first sample; by default at 0.
            stop_s: Where it ends; by default at the recording's end.

        Returns:
            Plain values, with None where there is no trustworthy one. For a stretch, only usable seconds
            count, and there is also a key for each column of phases.csv, such as `alpha_db`.
        """
        summary = self._summary | {"notes": self.notes}
        if start_s is None and stop_s is None:
            return json_ready(summary)
        stretch = Phase("stretch", "stretch", (checked_stretch(start_s, stop_s, self._about["duration_s"]),))
        if not (inside := stretch.seconds(len(self.trend))).any():
            raise InputError(f"no second lies from start_s={start_s} to stop_s={stop_s}; widen the stretch")
        main = self._channels[0]
        row = phase_tables(self._channels[:2], [stretch], self._settings)[0].iloc[0].drop(["phase", "source"])
        first, count = int(inside.argmax()), int(inside.sum())
        trend = self.trend[inside].assign(time_s=np.arange(1, count + 1)).reset_index(drop=True)
        for name in trend.columns.intersection(["index", "state", "suppression_ratio", "predicted"]):
            trend[name] = trend[name].where(main.usable[inside])
        references = {
            name: dataclasses.replace(each, time_s=each.time_s - first)
            for name, each in self._chart.references.items()
        }
        figures = summarize(trend, main.episodes_in(stretch.stretches), references)
        figures["index"]["applies"] = main.index_applies
        return json_ready(summary | figures | row.to_dict())

    def methods(self) -> str:
        """A paragraph for a paper's methods, from the settings that were used, with its references."""
        return methods_text(self.summary())

    def stretches(self) -> pd.DataFrame:
        """`onset_s`, `duration_s` and `label` of each run of `predicted`, or else of `state`.

        There are no states where the index is not made for the signal, as for ECoG and LFP.
        """
        onsets, durations, labels = self._runs("predicted" if "predicted" in self.trend else "state")
        return pd.DataFrame({"onset_s": onsets, "duration_s": durations, "label": labels})

    def plot(
        self,
        start_s: float | None = None,
        stop_s: float | None = None,
        *,
        panels: str | Sequence[str] | None = None,
        size_cm: tuple[float, float] | None = None,
    ) -> "Figure":
        """Draw the report's chart.

        Args:
            start_s: Where it begins, in seconds from the first sample; by default at 0.
            stop_s: Where it ends; by default at the recording's end.
            panels: Which, in order: those of the report such as "spectrogram" and "index", "eeg", or any
                column of the trend. By default the report's.
            size_cm: Width and height in centimeters.

        Returns:
            A Matplotlib figure.
        """
        from sopor.report.case.figure import plot_case

        title = self._about["name"] + " (simulated)" * self._about["simulated"]
        return plot_case(self._view(), title, FigureChoice(start_s, stop_s, panels, size_cm))

    def save_figure(
        self,
        path: str | os.PathLike[str],
        start_s: float | None = None,
        stop_s: float | None = None,
        *,
        panels: str | Sequence[str] | None = None,
        size_cm: tuple[float, float] | None = None,
    ) -> None:
        """Write the chart for a paper: with text that can be edited, and without the recording's name.

        Args:
            path: A file that ends in .pdf, .svg or .png.
            start_s: As for `plot`, in seconds.
            stop_s: As for `plot`, in seconds.
            panels: As for `plot`.
            size_cm: Width and height in centimeters.
        """
        if as_place(path).suffix.lower()[1:] not in FIGURE_FORMATS:
            raise InputError(f"path must end in .{' or .'.join(FIGURE_FORMATS)}, not {Path(path).name!r}")
        with staged_file(path) as scratch:
            self._write_figure(scratch, FigureChoice(start_s, stop_s, panels, size_cm))

    def to_annotations(self) -> "mne.Annotations":
        """States, classes, suppression and unusable signal (`BAD_<cause>`), for `raw.set_annotations`."""
        import mne

        marks = [(*episode, "suppression") for episode in self.suppression.to_numpy()]
        for column, prefix in (("state", "state/"), ("predicted", "predicted/"), ("quality", "BAD_")):
            if column in self.trend:
                found = zip(*self._runs(column), strict=True)
                marks += [
                    (*run[:2], f"{prefix}{run[2]}") for run in found if (column, run[2]) != ("quality", "ok")
                ]
        return mne.Annotations(*zip(*marks, strict=True)) if marks else mne.Annotations([], [], [])

    def save(self, folder: str | os.PathLike[str], *, report: bool = True, parquet: bool = False) -> None:
        """Write the tables, summary.json, methods.txt and the report: all or none.

        Args:
            folder: Made if need be. `load_result` opens it again.
            report: Whether to write report.html, and chart.npz with the spectrogram for later figures.
            parquet: Whether the trend also goes to trend.parquet.
        """
        save_result(self, folder, report=report, parquet=parquet)

    @functools.cached_property
    def _tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        whole = Phase(WHOLE, "recording", ((0.0, self._about["duration_s"]),))
        return phase_tables(self._channels, [whole, *self._phases], self._settings)

    @functools.cached_property
    def _whole_chart(self) -> Chart:
        spectrograms = {
            each.name: overview_of(each.signal.read, len(each.trend), self._about["sfreq"])
            for each in self._channels
            if each.signal is not None
        }
        return dataclasses.replace(self._chart, spectrograms=spectrograms or self._chart.spectrograms)

    def _view(self) -> CaseView:
        chart = self._whole_chart
        return CaseView(
            trend=self.trend,
            suppression=self.suppression,
            spectrograms=chart.spectrograms,
            references=chart.references,
            annotations=chart.annotations,
            panels=chart.panels,
            index_applies=self._channels[0].index_applies,
            phases=self.phases,
            spectra=self.spectra,
            stretches=json_ready([dataclasses.asdict(each) for each in self._phases]),
            signal=self._signal,
        )

    def _write_figure(self, path: Path, choice: FigureChoice) -> None:
        from sopor.report.case.figure import save_figure

        # A recording's name may be a patient's.
        save_figure(self._view(), "Simulated" * self._about["simulated"], path, choice)

    def _write(self, stage: Path, *, report: bool, parquet: bool) -> None:
        summary = self.summary()
        write_csv(stage / "trend.csv", self.trend)
        write_csv(stage / "suppression.csv", self.suppression)
        write_csv(stage / "stretches.csv", self.stretches())
        write_csv(stage / "phases.csv", self.phases)
        write_csv(stage / "spectra.csv", self.spectra)
        write_json(stage / "summary.json", summary)
        (stage / stored.METHODS).write_text(methods_text(summary), encoding="utf-8", errors="replace")
        if parquet:
            (stage / stored.PARQUET).write_bytes(self.trend.to_parquet(index=False))
        if report:
            from sopor.report.case.page import write_case_page

            self._whole_chart.write(stage / stored.CHART)
            write_case_page(self._view(), summary, stage / stored.REPORT)

    def _runs(self, column: str) -> tuple[Any, Any, Any]:
        withheld = column == "state" and not self._channels[0].index_applies
        return runs(self.trend[column].iloc[: 0 if withheld else None])


def save_result(
    result: Result,
    folder: str | os.PathLike[str],
    *,
    report: bool,
    parquet: bool,
    figures: Sequence[tuple[str, FigureChoice]] = (),
) -> None:
    """`Result.save`, with figure.pdf and the like as a part of the result. `figures` are (format, choice)."""
    if parquet:
        stored.check_parquet()
    is_loaded = result._channels[0].signal is None  # noqa: SLF001
    if report and is_loaded and (as_place(folder) / stored.REPORT).exists():
        warn(f"a loaded result has no raw EEG, so the report that replaces the one in {folder} has none")
    with staged_folder(folder) as stage:
        for suffix, choice in figures:
            result._write_figure(stage / f"figure.{suffix}", choice)  # noqa: SLF001
        result._write(stage, report=report, parquet=parquet)  # noqa: SLF001


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Open a result that this or any earlier version saved.

    The signal is not saved, so `summary(start_s, stop_s)` has no spectral figures and a new report no raw
    EEG. Figures have a spectrogram and references only if the result was saved with its report.

    Args:
        folder: What `Result.save`, `sopor analyze` or a batch wrote for one recording.

    Returns:
        The result, with the same tables and summary.
    """
    folder = as_place(folder)
    if not (folder / "summary.json").is_file():
        raise InputError(f"{folder} has no summary.json; give the folder that was written for one recording")
    summary = stored.load_summary(folder / "summary.json")
    trend = stored.read_trend(folder / "trend.csv")
    episodes = stored.read_stored(folder / "suppression.csv", ("onset_s", "duration_s")).astype(float)
    chart = Chart.read(folder / stored.CHART) if (folder / stored.CHART).exists() else Chart()
    tables = None
    if "phases" in summary:
        phases = stored.read_stored(folder / "phases.csv", ("phase", "channel", "duration_s"), TEXT)
        spectra = stored.read_stored(folder / "spectra.csv", ("frequency_hz", "power_db"), TEXT)
        tables = phases, spectra
    try:
        measured = [name for name in trend if tables and name != "index" and f"{name}_mean" in tables[0]]
        name, applies = summary["recording"]["channel"], summary["index"].get("applies", True)
        channel = AnalyzedChannel(name, trend[[*TREND_COLUMNS, *measured]], episodes, applies)
        return Result(trend, summary, [channel], chart, tables=tables)
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{folder / 'summary.json'} is not as sopor wrote it; restore it, or analyze the recording again"
        ) from error
