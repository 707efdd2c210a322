"""A plant that closes the loop through the product itself: concentration → simulated EEG → `Monitor`."""

from collections.abc import Sequence

import numpy as np

from sopor._types import Floats
from sopor.control.plants.ratio import Response
from sopor.control.scenario.fields import Patient, Scenario
from sopor.engine.engine import Engine
from sopor.physiology.drug_effect import suppression_level
from sopor.physiology.virtual_patient import VirtualPatient
from sopor.preprocessing.quality import OK
from sopor.recording import Annotation, Recording

_SFREQ = 128
_SUPPRESSION_UG_ML, _SUPPRESSION_DEPTH = 4.2, 0.7


def _depth(ce_ug_ml: Floats) -> Floats:
    """In proportion to Ce, with general anesthesia at 3 µg/mL, until suppression begins to follow Eq. 24."""
    onset = suppression_level(_SUPPRESSION_UG_ML)
    suppressed = np.maximum(suppression_level(ce_ug_ml) - onset, 0) / (1 - onset)
    return (
        _SUPPRESSION_DEPTH * np.minimum(ce_ug_ml / _SUPPRESSION_UG_ML, 1)
        + (1 - _SUPPRESSION_DEPTH) * suppressed
    )


class EegPlant:
    """Seconds that the monitor rejects give no measurement: a value that it only holds is no news."""

    def __init__(
        self, scenario: Scenario, patients: Sequence[Patient], *, first: int, keep_eeg: bool
    ) -> None:
        self._scenario = scenario
        self._response = Response(scenario, patients)
        seeds = [np.random.SeedSequence([scenario.seed, 2, first + k]) for k in range(len(patients))]
        self._brains = [VirtualPatient(_SFREQ, int(seed.generate_state(1)[0])) for seed in seeds]
        self._engines = [Engine(_SFREQ) for _ in patients]
        self._artifacts = np.full(scenario.duration_s, None, dtype=object)
        for event in scenario.disturbances:
            if event.kind != "stimulation":
                artifact = "gap" if event.kind == "signal_loss" else event.kind
                self._artifacts[event.time_s : event.time_s + event.duration_s] = artifact
        self._eeg = np.zeros((scenario.duration_s, _SFREQ), dtype=np.float32) if keep_eeg else None

    def step(self, ce_ug_ml: Floats, second: int) -> Floats:
        depths = _depth(self._response.felt(ce_ug_ml, second))
        measured = np.full(len(depths), np.nan)
        for k, (brain, engine) in enumerate(zip(self._brains, self._engines, strict=True)):
            samples = brain.step(depths[k], artifact=self._artifacts[second])
            row = engine.push(samples)
            if row["quality"][0] == OK:
                is_index = self._scenario.measure == "index"
                measured[k] = row["index"][0] if is_index else row["suppression_ratio"][0] / 100
            if self._eeg is not None:
                self._eeg[second] = samples
        return measured

    def recording(self) -> Recording | None:
        """The EEG of a plant that has one patient and was told to keep it."""
        if self._eeg is None:
            return None
        scenario = self._scenario
        events = [
            Annotation(
                event.time_s,
                min(event.duration_s, scenario.duration_s - event.time_s),
                event.kind.replace("_", " "),
            )
            for event in scenario.disturbances
        ]
        return Recording(
            self._eeg.ravel(), _SFREQ, ["EEG"], annotations=events, name=scenario.name, simulated=True
        )
