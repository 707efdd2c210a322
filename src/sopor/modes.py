"""Many-channel dynamics: a sparse state matrix and its eigenmodes for every window, compared by stage."""

import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from joblib import cpu_count

from sopor._output import json_ready, notebook_html, staged_folder, stamp, write_csv, write_json
from sopor._parallel.running import check_jobs
from sopor._progress import progress_bar
from sopor.dynamics.modes.eigenmodes import frequency_of
from sopor.dynamics.modes.state_matrix import ModeSettings
from sopor.dynamics.modes.store import ModeStore
from sopor.dynamics.modes.stream import fit_recordings
from sopor.errors import InputError, check_type, warn_each
from sopor.io.positions import Positions, find_positions, read_positions
from sopor.io.reading import Channels, as_recording
from sopor.io.tables.reading import TableSource
from sopor.report.modes.brief import brief_remarks, brief_tables
from sopor.study.stages.head import find_head
from sopor.study.stages.mode_series import ModeSeries, rhythm_span, rhythms_of, stage_notes
from sopor.study.stages.recordings import gather_inputs
from sopor.study.stages.rhythms import rhythm_notes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class ModeResult(ModeSeries):
    """What `track_modes` found.

    Attributes:
        table: modes.csv, a row a window.
        arrays: The arrays of each window's `WindowModes`, stacked, as in modes.npz. With a rhythm they
            include `rhythm_maps`, shaped (n_windows, n_channels), in µV.
        notes: Every warning.
    """

    positions: Positions | None
    _store: ModeStore

    def __repr__(self) -> str:
        return f"<ModeResult {self.name!r}: {len(self.table)} windows of {len(self.ch_names)} channels>"

    def _repr_html_(self) -> str:
        *earlier, last = brief_tables(self)
        remarks = [*brief_remarks(self), *self.notes]
        return "".join(notebook_html(*each) for each in earlier) + notebook_html(*last, remarks)

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return json_ready(
            {
                **stamp("modes", 1),
                "recording": self.name,
                "simulated": self.simulated,
                "sfreq": self.sfreq,
                "channels": self.ch_names,
                "settings": asdict(self.settings),
                "windows": len(self.table),
                "windows_fitted": (self.table["n_channels"] > 0).sum(),
                "stages": self.stages.to_dict("records"),
                "comparisons": self.comparisons.to_dict("records"),
                "notes": self.notes,
            }
        )

    def plot(self) -> "Figure":
        """Draw each stage's maps and eigenvalues, and the trends over time.

        Returns:
            A Matplotlib figure. A map that doesn't repeat is gray.
        """
        from sopor.report.modes.figure import plot_modes

        return plot_modes(self, self.positions)

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> None:
        """Write modes.csv, modes.npz, comparisons.csv, participation.csv and summary.json.

        Args:
            folder: Where to. With a rhythm it also gets rhythm_channels.csv.
            report: Whether to write report.html too.
        """
        with staged_folder(folder) as stage:
            write_csv(stage / "modes.csv", self.table)
            write_csv(stage / "comparisons.csv", self.comparisons)
            write_csv(stage / "participation.csv", self.participation)
            if self.settings.rhythm:
                write_csv(stage / "rhythm_channels.csv", self.rhythm_channels)
            write_json(stage / "summary.json", self.summary())
            more = {
                "frequency": frequency_of(self.arrays["eigenvalues"], self.sfreq),
                "stability": np.abs(self.arrays["eigenvalues"]),
                "time_s": self.table["time_s"].to_numpy(),
                "stage": self.table["stage"].fillna("").to_numpy(dtype=str),
                "ch_names": np.array(self.ch_names),
                "sfreq": np.array(self.sfreq),
            }
            self._store.write_npz(stage / "modes.npz", more)
            if report:
                from sopor.report.modes.page import write_modes_report

                write_modes_report(self, self.positions, stage / "report.html")


def track_modes(
    source: Any,
    *,
    settings: ModeSettings | None = None,
    labels: TableSource | None = None,
    stages: Sequence[str] = (),
    positions: str | os.PathLike[str] | None = None,
    facing: str | None = None,
    sfreq: float | None = None,
    channel: Channels = None,
    unit: str | None = None,
    scale: float | None = None,
    jobs: int | None = None,
    progress: bool = True,
) -> ModeResult:
    """Fit a sparse state matrix to every window and find its eigenmodes (Sathyanarayanan 2021).

    With `ModeSettings(rhythm=(fmin, fmax))`, each window also gets that band's rhythm.

    Args:
        source: A path, Recording, MNE Raw or array. A list of them, or a dict by stage, is one stage each.
        settings: How windows are cut, filtered and fitted.
        labels: A file or a DataFrame of stages, used in place of the recording's annotations.
        stages: Of one recording, the labels to keep as stages; of several, each one's stage.
        positions: A file of electrode positions, where none come with the recording or its channel names.
        facing: Where the front of the head is among the positions: `"up"`, `"down"`, `"left"` or `"right"`.
            By default it follows from 10-20 names or the recording's own positions.
        sfreq: The sampling rate in hertz, as for `sopor.read`.
        channel: As for `sopor.read`. By default all brain channels are used.
        unit: The samples' unit, as for `sopor.read`.
        scale: Microvolts for each unit of the samples, as for `sopor.read`.
        jobs: How many cores to use; all by default.
        progress: Whether to show a progress bar on a terminal.

    Returns:
        The windows, the stages' figures and maps, and the tests between stages.
    """
    check_type("settings", settings, ModeSettings | None, "a ModeSettings")
    check_type("positions", positions, str | os.PathLike | None, "a file")
    settings = settings or ModeSettings()
    check_jobs(jobs)
    inputs = gather_inputs(
        source,
        partial(as_recording, sfreq=sfreq, channel=channel, unit=unit, scale=scale, all_channels=True),
        window=settings.window,
        brain_only=channel is None,
        labels=labels,
        stages=[stages] if isinstance(stages, str) else stages,
    )
    first = inputs.recordings[0]
    if positions is None:
        path = inputs.first_source if isinstance(inputs.first_source, str | os.PathLike) else None
        layout = find_positions(path, first.ch_names)
    else:
        layout = read_positions(positions, first.ch_names)
    head = find_head(layout, first.ch_names, facing=facing, users_own=positions is not None)

    store = ModeStore(inputs.stages.size)
    with progress_bar("Fitting windows", inputs.stages.size, show=progress) as advance:
        for window in fit_recordings(inputs.recordings, settings, jobs or cpu_count()):
            store.add(window)
            advance(1)
    table = pd.DataFrame(store.columns).assign(stage=inputs.stages, recording=inputs.origins)
    name = ", ".join(dict.fromkeys(inputs.origins))
    if not table["n_channels"].any():
        raise InputError(
            f"every window of {name} is flat or has gaps in all channels; try a shorter --window"
        )
    notes = warn_each(store.notes(first.ch_names) + stage_notes(table))
    result = ModeResult(
        table=table,
        arrays=store.arrays(),
        ch_names=first.ch_names,
        sfreq=first.sfreq,
        settings=settings,
        name=name,
        simulated=any(recording.simulated for recording in inputs.recordings),
        notes=inputs.notes + notes,
        head=head,
        positions=layout,
        _store=store,
    )
    if settings.rhythm:
        span_s = rhythm_span(result) * settings.window / first.sfreq
        result.notes.extend(warn_each(rhythm_notes(rhythms_of(result), settings.rhythm, span_s)))
    return result
