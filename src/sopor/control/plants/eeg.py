"""The loop closed through the product itself: concentration → curve → simulated EEG → `Monitor`."""

import functools
from collections.abc import Sequence

import numpy as np

from sopor._types import Floats
from sopor.control.plants.contract import Plant
from sopor.control.plants.index import IndexCurves
from sopor.control.scenario.fields import Scenario
from sopor.control.scenario.patient import Patient
from sopor.engine.engine import Engine
from sopor.physiology.drug_effect import suppression_level
from sopor.physiology.pharmacodynamics import eleveld_effect
from sopor.physiology.virtual_patient import VirtualPatient
from sopor.preprocessing.quality import OK
from sopor.recording import Annotation, Recording

_SFREQ = 128
_SUPPRESSION_UG_ML, _SUPPRESSION_DEPTH = 4.2, 0.7
_THESIS_EFFECT = eleveld_effect(Patient().body)
_SUPPRESSION_INDEX = float(_THESIS_EFFECT.index(_SUPPRESSION_UG_ML))
_CALIBRATION_DEPTHS = np.arange(14) / 20
_CALIBRATION_SEEDS, _CALIBRATION_S, _SETTLED_S = range(3), 90, 45


def _suppression(index: Floats) -> Floats:
    """Eq. 24 above 4.2 µg/mL, at the concentration that gives the thesis's patient this index."""
    onset = suppression_level(_SUPPRESSION_UG_ML)
    level = suppression_level(_THESIS_EFFECT.ce_for(np.maximum(index, 1)))
    return np.maximum(level - onset, 0) / (1 - onset)


@functools.cache
def _calibration() -> tuple[Floats, Floats]:
    """Rising readings of the shipped index, and the depths of the virtual patient that give them.

    It is measured and not tabulated, so that the plant follows its curve whichever index is shipped.
    """
    readings = []
    for seed in _CALIBRATION_SEEDS:
        brain = VirtualPatient(_SFREQ, seed)
        eeg = np.concatenate([brain.step(depth, duration_s=_CALIBRATION_S) for depth in _CALIBRATION_DEPTHS])
        readings.append(np.reshape(Engine(_SFREQ).push(eeg)["index"], (-1, _CALIBRATION_S))[:, _SETTLED_S:])
    falling = np.minimum.accumulate(np.nanmean(readings, axis=(0, 2)))
    kept = (np.diff(falling, prepend=np.inf) < 0) & (falling > _SUPPRESSION_INDEX + 1)
    return (
        np.append(falling[kept], _SUPPRESSION_INDEX)[::-1],
        np.append(_CALIBRATION_DEPTHS[kept], _SUPPRESSION_DEPTH)[::-1],
    )


class EegPlant(Plant):
    """Seconds that the monitor rejects give no measurement: a value that it only holds is no news."""

    def __init__(
        self, scenario: Scenario, patients: Sequence[Patient], *, first: int, keep_eeg: bool
    ) -> None:
        self._scenario = scenario
        self._curves = IndexCurves(scenario, patients)
        seeds = [np.random.SeedSequence([scenario.seed, 2, first + k]) for k in range(len(patients))]
        self._brains = [VirtualPatient(_SFREQ, int(seed.generate_state(1)[0])) for seed in seeds]
        self._engines = [Engine(_SFREQ) for _ in patients]
        self._artifacts = np.full(scenario.duration_s, None, dtype=object)
        for event in scenario.disturbances:
            if event.kind != "stimulation":
                artifact = "gap" if event.kind == "signal_loss" else event.kind
                self._artifacts[event.time_s : event.time_s + event.duration_s] = artifact
        self._eeg = np.zeros((scenario.duration_s, _SFREQ), dtype=np.float32) if keep_eeg else None

    def step(self, ce_ug_ml: Floats, remifentanil_ng_ml: Floats | float, second: int) -> Floats:
        index = self._curves.step(ce_ug_ml, remifentanil_ng_ml, second)
        suppression, is_index = _suppression(index), self._scenario.measure == "index"
        self.unseen = index if is_index else suppression
        depths = np.minimum(np.interp(index, *_calibration()) + (1 - _SUPPRESSION_DEPTH) * suppression, 1)
        measured = np.full(len(depths), np.nan)
        for k, (brain, engine) in enumerate(zip(self._brains, self._engines, strict=True)):
            samples = brain.step(depths[k], artifact=self._artifacts[second])
            row = engine.push(samples)
            if row["quality"][0] == OK:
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
