"""Analyzing a whole recording: `Monitor` from start to end, and what is made of its rows."""

import os
from typing import TYPE_CHECKING, Any

import pandas as pd

from sopor._output import json_ready, read_json, staged_folder, stamp, write_csv, write_json
from sopor._progress import progress_bar
from sopor.depth.case_summary import runs, summarize
from sopor.depth.cautions import cautions, index_applies
from sopor.engine.engine import (
    Engine,
    MeasuresLike,
    ModelLike,
    as_trend,
    join_columns,
    settings_in_use,
)
from sopor.engine.files import file_blocks, file_engine
from sopor.errors import import_extra, warn_each
from sopor.io.labels.references import with_reference
from sopor.io.reading import as_recording
from sopor.measures.spectrogram import Overview
from sopor.recording import Recording
from sopor.report.case.rows import CaseView
from sopor.tracks.core import SIGNAL

if TYPE_CHECKING:
    import mne
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
REPORT, PARQUET = "report.html", "trend.parquet"
RESULT_FILES = ("trend.csv", "suppression.csv", "stretches.csv", "summary.json", REPORT, PARQUET)
"""All that `Result.save` may write."""


class Result:
    """What `analyze` found.

    Attributes:
        trend: A row a second, as trend.csv.
        suppression: `onset_s` and `duration_s` of each episode, as suppression.csv.
        notes: What the user should know before trusting the figures.
    """

    def __init__(
        self, recording: Recording, engine: Engine, trend: pd.DataFrame, spectrogram: Overview
    ) -> None:
        self.trend = trend
        self.suppression = engine.suppression_episodes()
        applies = index_applies(recording, engine.models[0])
        self._view = CaseView(
            trend, spectrogram, recording.references, recording.annotations, engine.panels, applies
        )
        self._figures = summarize(trend, self.suppression, recording.references)
        self._figures["index"]["applies"] = applies
        found = [*engine.notes, *cautions(recording, engine.models, self._figures)]
        self.notes = list(dict.fromkeys([*recording.notes, *found]))
        self._about = {"recording": _describe(recording), "settings": settings_in_use(engine)}

    def __repr__(self) -> str:
        usable = self._figures["usable_share"]
        return f"<Result {self._about['recording']['name']!r}: {len(self.trend)} s, {usable:.0%} usable>"

    def summary(self) -> dict[str, Any]:
        """The case in figures, as summary.json."""
        return json_ready(
            stamp("summary", FORMAT_VERSION) | self._about | self._figures | {"notes": self.notes}
        )

    def stretches(self) -> pd.DataFrame:
        """`onset_s`, `duration_s` and `label` of each run of `predicted`, or else of `state`.

        There are no states where the index is not made for the signal, as for ECoG and LFP.
        """
        onsets, durations, labels = self._runs("predicted" if "predicted" in self.trend else "state")
        return pd.DataFrame({"onset_s": onsets, "duration_s": durations, "label": labels})

    def plot(self) -> "Figure":
        """The report's chart as a Matplotlib figure."""
        from sopor.report.case.figure import plot_case

        about = self._about["recording"]
        return plot_case(self._view, about["name"] + " (simulated)" * about["simulated"])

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
        """Write trend.csv, suppression.csv, stretches.csv, summary.json and report.html: all or none.

        With `parquet`, the trend also goes to trend.parquet.
        """
        if parquet:
            check_parquet()
        with staged_folder(folder, replaces=[REPORT, PARQUET]) as stage:
            write_csv(stage / "trend.csv", self.trend)
            write_csv(stage / "suppression.csv", self.suppression)
            write_csv(stage / "stretches.csv", self.stretches())
            write_json(stage / "summary.json", self.summary())
            if parquet:
                (stage / PARQUET).write_bytes(self.trend.to_parquet(index=False))
            if report:
                from sopor.report.case.page import write_case_page

                write_case_page(self._view, self.summary(), stage / REPORT)

    def _runs(self, column: str) -> tuple[Any, Any, Any]:
        withheld = column == "state" and not self._view.index_applies
        return runs(self.trend[column].iloc[: 0 if withheld else None])


def analyze(
    source: Any,
    sfreq: float | None = None,
    *,
    channel: str | int | None = None,
    unit: str | None = None,
    scale: float | None = None,
    model: ModelLike = None,
    measures: MeasuresLike = (),
    reference: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Result:
    """The depth trend of a recording: exactly the rows that `Monitor` gives live.

    Args:
        source: A `Recording`, a path, an MNE Raw, or an array in microvolts.
        sfreq, channel, unit, scale: As for `sopor.read`. By default a frontal channel is used.
        model, measures: As for `Monitor`.
        reference: A file with trends to compare with and draw, such as BIS, or with labels.
        progress: Whether long work shows a bar.
    """
    recording = as_recording(source, sfreq=sfreq, channel=channel, unit=unit, scale=scale)
    if reference is not None:
        recording = with_reference(recording, reference)
    engine, picked = file_engine(recording, model, measures)
    spectrogram = Overview(recording.sfreq, recording.duration_s)
    blocks = []
    with progress_bar(f"Analyzing {recording.name}", recording.duration_s, show=progress) as advance:
        for columns in file_blocks(engine, picked):
            spectrogram.push(columns["time_s"], columns[SIGNAL])
            blocks.append({name: values for name, values in columns.items() if not name.startswith("_")})
            advance(len(columns["time_s"]))
    result = Result(recording, engine, as_trend(join_columns(blocks)), spectrogram)
    warn_each(note for note in result.notes if note not in recording.notes)
    return result


def check_parquet() -> None:
    import_extra("pyarrow", extra="parquet", purpose="Parquet output")


def load_summary(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Open the summary.json of a case, written by this or any earlier version."""
    return read_json(path, "summary", FORMAT_VERSION)


def _describe(recording: Recording) -> dict[str, Any]:
    return {
        "name": recording.name,
        "simulated": recording.simulated,
        "channel": recording.default_channel,
        "sfreq": recording.sfreq,
        "duration_s": recording.duration_s,
    }
