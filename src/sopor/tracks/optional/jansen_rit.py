"""Inhibition and input of the Jansen-Rit model (B, b, mu), each with an SD that says how well it is known."""

from dataclasses import dataclass, fields
from typing import Literal

import numpy as np

from sopor._settings import check_range
from sopor._types import Bools, Columns, Floats
from sopor.dynamics.jansen_rit.beliefs import BeliefFilter, uninformed_sd
from sopor.dynamics.jansen_rit.filter import EegFilter, JansenRitEegSettings
from sopor.errors import InputError
from sopor.physiology.jansen_rit import JansenRit
from sopor.preprocessing.epochs.cleaning import CleanEpochs, EpochSettings, check_rate
from sopor.preprocessing.seconds import Seconds
from sopor.tracks.contract import BaseTracker, Panel, Stream

# Spreadsheets and databases would take columns named B and b for one.
COLUMNS = {"B": "jr_ipsp_amplitude", "b": "jr_ipsp_rate", "mu": "jr_input"}
ARTIFACT_COLUMN = "jr_artifact"
GAIN, MISFIT = "jr_gain", "jr_misfit"
DETERMINED_SD = 0.15
"""The greatest SD, as a share of the estimate, of a parameter that the signal is said to determine."""
POOR_FIT = 3.0

Observation = Literal["amplifier", "rescaled", "rescaled-0.1"]

_NAMES = (*COLUMNS.values(), *(f"{name}_sd" for name in COLUMNS.values()), GAIN, MISFIT)
_PANELS = (
    Panel("Jansen-Rit inhibitory amplitude B", (COLUMNS["B"],), "mV"),
    Panel("Jansen-Rit inhibitory rate constant b", (COLUMNS["b"],), "1/s"),
    Panel("Jansen-Rit input mu", (COLUMNS["mu"],), "1/s"),
)
_RESCALED_NOTE = (
    "the paper's Jansen-Rit filter rescales the EEG, which then doesn't determine B, b or mu: its values are "
    "features for a classifier, not estimates{}; for those use --measures jansen-rit without "
    "options or a model"
)
_WORRYING_SHARE = 0.25
_LEAST_JUDGED_S = 10


@dataclass(frozen=True, kw_only=True)
class Settings(JansenRitEegSettings, EpochSettings):
    """`observation` is how the model's output is thought to become EEG.

    - "amplifier": through an unknown gain and high-pass, with noise. The start is fitted to the first
      `rest_s` accepted seconds, and `memory_s` is the time in which a parameter may cross its usual spread.
    - "rescaled": the paper's way, by matching mean and SD. The SDs say that nothing is determined.
    - "rescaled-0.1": the same with the filter's own SDs, which are far too small, as version 0.1 gave them.

    The settings of `JansenRitEegSettings` belong to the last two. Left out, `observation` is "amplifier", or
    "rescaled-0.1" if one of those is changed.
    """

    observation: Observation | None = None
    rest_s: int = 10
    memory_s: float = 300.0

    def __post_init__(self) -> None:
        EpochSettings.__post_init__(self)
        JansenRitEegSettings.__post_init__(self)
        check_range("rest_s", self.rest_s, 4, 60)
        check_range("memory_s", self.memory_s, 10, 100_000)
        changed = [
            each.name for each in fields(JansenRitEegSettings) if getattr(self, each.name) != each.default
        ]
        if self.observation is None:
            object.__setattr__(self, "observation", "rescaled-0.1" if changed else "amplifier")
        if self.observation == "amplifier" and changed:
            raise InputError(
                f"{changed[0]} belongs to the paper's filter; set observation=rescaled, or leave it out"
            )
        if self.observation != "amplifier" and (self.rest_s, self.memory_s) != (
            Settings.rest_s,
            Settings.memory_s,
        ):
            raise InputError(
                "rest_s and memory_s don't concern the paper's filter; set observation=amplifier"
            )


class Tracker(BaseTracker):
    def __init__(self, stream: Stream, settings: Settings) -> None:
        check_rate(stream.sfreq, "jansen-rit")
        self._main, self._settings = stream.main, settings
        self._filter: BeliefFilter | EegFilter
        if settings.observation == "amplifier":
            self._epochs = CleanEpochs(stream.sfreq, "arma", settings)
            self._filter = BeliefFilter(rest_s=settings.rest_s, memory_s=settings.memory_s)
            self.panels = (*_PANELS, Panel("Jansen-Rit misfit (near 1 if the model fits)", (MISFIT,)))
        else:
            self._epochs = CleanEpochs(stream.sfreq, "jansen-rit", settings)
            self._filter = EegFilter(JansenRit(), settings)
            self.panels = _PANELS
        self._n_estimates = 0
        self._n_doubtful = np.zeros(len(COLUMNS) + 1, dtype=np.int64)
        self.notes = self._notes()

    def update(self, seconds: Seconds, usable: Bools) -> Columns:
        epochs = self._epochs.push(seconds.channel(self._main), usable)
        values = self._filter.each_second(epochs)
        if self._settings.observation == "amplifier":
            self._tally(values[:, epochs.accepted])
        elif self._settings.observation == "rescaled":
            values[3:] = uninformed_sd(values[:3].T).T
        self.notes = self._notes()
        return dict(zip(_NAMES, values, strict=False)) | {ARTIFACT_COLUMN: epochs.reason}

    def _tally(self, values: Floats) -> None:
        """Count the seconds, after the start's fit, with each parameter undetermined and with a poor fit."""
        judged = values[:, max(self._settings.rest_s - self._n_estimates, 0) :]
        self._n_estimates += values.shape[1]
        self._n_doubtful += np.vstack([judged[3:6] > DETERMINED_SD * judged[:3], judged[7] > POOR_FIT]).sum(
            axis=1
        )

    def _notes(self) -> tuple[str, ...]:
        notes = list(self._epochs.notes)
        if self._settings.observation != "amplifier":
            own_sd = self._settings.observation == "rescaled-0.1"
            return (*notes, _RESCALED_NOTE.format(", and its SDs are far too small" * own_sd))
        n_judged = self._n_estimates - self._settings.rest_s
        *undetermined, poor = self._n_doubtful > _WORRYING_SHARE * max(n_judged, _LEAST_JUDGED_S)
        if names := [name for name, doubtful in zip(COLUMNS, undetermined, strict=True) if doubtful]:
            notes.append(
                f"the signal doesn't determine the Jansen-Rit model's {' or '.join(names)} in over a quarter "
                f"of the seconds: the SD is over {DETERMINED_SD:.0%} of the estimate there, so read nothing "
                "into its changes"
            )
        if poor:
            notes.append(
                "the Jansen-Rit model doesn't describe the signal in over a quarter of the seconds: "
                f"{MISFIT} is over {POOR_FIT:g} there, so its parameters say nothing of synapses"
            )
        return tuple(notes)
