"""Inhibition and input of the Jansen-Rit model (B, b, mu), by the unscented Kalman filter."""

from dataclasses import dataclass

from sopor._types import Bools, Columns
from sopor.dynamics.jansen_rit.filter import EegFilter, JansenRitEegSettings
from sopor.physiology.jansen_rit import JansenRit
from sopor.preprocessing.epochs.cleaning import CleanEpochs, EpochSettings
from sopor.preprocessing.seconds import Seconds
from sopor.tracks.contract import BaseTracker, Panel, Stream

# Spreadsheets and databases would take columns named B and b for one.
COLUMNS = {"B": "jr_ipsp_amplitude", "b": "jr_ipsp_rate", "mu": "jr_input"}
ARTIFACT_COLUMN = "jr_artifact"


@dataclass(frozen=True, kw_only=True)
class Settings(JansenRitEegSettings, EpochSettings):
    def __post_init__(self) -> None:
        EpochSettings.__post_init__(self)
        JansenRitEegSettings.__post_init__(self)


class Tracker(BaseTracker):
    panels = (
        Panel("Jansen-Rit inhibitory amplitude B", (COLUMNS["B"],), "mV"),
        Panel("Jansen-Rit inhibitory rate constant b", (COLUMNS["b"],), "1/s"),
        Panel("Jansen-Rit input mu", (COLUMNS["mu"],), "1/s"),
    )

    def __init__(self, stream: Stream, settings: Settings) -> None:
        self._main = stream.main
        self._epochs = CleanEpochs(stream.sfreq, "jansen-rit", settings)
        self._filter = EegFilter(JansenRit(), settings)
        self.notes = self._epochs.notes

    def update(self, seconds: Seconds, usable: Bools) -> Columns:
        epochs = self._epochs.push(seconds.channel(self._main), usable)
        self.notes = self._epochs.notes
        names = [*COLUMNS.values(), *(f"{name}_sd" for name in COLUMNS.values())]
        return dict(zip(names, self._filter.each_second(epochs), strict=True)) | {
            ARTIFACT_COLUMN: epochs.reason
        }
