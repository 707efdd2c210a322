"""All that is shown of one case, for its page and its figure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import pandas as pd

from sopor._types import Floats
from sopor.io.contents import GAP_LABEL
from sopor.recording import Annotation, Reference
from sopor.report.case.signal import PackedSignal
from sopor.tracks.contract import Panel


class Spectrogram(Protocol):
    """Power over a whole recording."""

    @property
    def db(self) -> Floats:
        """In dB re 1 µV²/Hz, shaped (n_freqs, n_columns), NaN without signal."""

    @property
    def freqs(self) -> Floats:
        """In hertz, evenly spaced."""

    @property
    def step_s(self) -> int:
        """The seconds of one column."""


@dataclass(frozen=True, eq=False, kw_only=True)
class CaseView:
    """The tables are those of a result's files. The trend belongs to the first of the `spectrograms`."""

    trend: pd.DataFrame
    suppression: pd.DataFrame
    spectrograms: Mapping[str, Spectrogram] = field(default_factory=dict)
    references: Mapping[str, Reference] = field(default_factory=dict)
    annotations: Sequence[Annotation] = ()
    panels: Sequence[Panel] = ()
    index_applies: bool = True
    phases: pd.DataFrame | None = None
    spectra: pd.DataFrame | None = None
    stretches: Sequence[Mapping[str, Any]] = ()
    """Where the phases lie, as under `phases` in summary.json."""
    signal: PackedSignal | None = None

    @property
    def exclusions(self) -> list[Annotation]:
        """The stretches that someone marked as bad."""
        return [each for each in self.annotations if each.is_bad and each.label != GAP_LABEL]

    @property
    def events(self) -> list[Annotation]:
        """The annotations that mark no bad signal."""
        return [each for each in self.annotations if not each.is_bad]

    @property
    def phase_stretches(self) -> list[Annotation]:
        """Each stretch of a phase, under the phase's name."""
        return [
            Annotation(onset_s, stop_s - onset_s, phase["name"])
            for phase in self.stretches
            for onset_s, stop_s in phase["stretches"]
        ]
