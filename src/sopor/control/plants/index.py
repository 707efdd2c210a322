"""Patients whose index follows a published curve."""

from collections.abc import Sequence

import numpy as np

from sopor._types import Floats
from sopor.control.plants.contract import Plant
from sopor.control.scenario.fields import Scenario
from sopor.control.scenario.patient import Patient
from sopor.control.scenario.stimulation import added_points, drug_needed
from sopor.physiology.pharmacodynamics import hill_index


class IndexCurves:
    """Each patient's own curve. Patients are on the last axis of every argument."""

    def __init__(self, scenario: Scenario, patients: Sequence[Patient]) -> None:
        effects = [scenario.effect(patient) for patient in patients]
        self.baseline = effects[0].baseline
        self._propofol, self._remifentanil, self._gamma, self._gamma_above, delay_s = np.transpose(
            [
                (
                    p.sensitivity / e.c50_ug_ml,
                    p.remifentanil_sensitivity / e.remifentanil_c50_ng_ml,
                    p.steepness * e.gamma,
                    p.steepness * e.gamma_above,
                    p.delay_s + e.delay_s,
                )
                for p, e in zip(patients, effects, strict=True)
            ]
        )
        self._delay_s = np.rint(delay_s).astype(int)
        self._need, self._added = drug_needed(scenario), added_points(scenario)
        self._recent = np.full((self._delay_s.max() + 1, len(patients)), self.baseline)

    def at_rest(self, ce_ug_ml: Floats, remifentanil_ng_ml: Floats | float) -> Floats:
        """The index without stimulation or delay."""
        potency = ce_ug_ml * self._propofol + remifentanil_ng_ml * self._remifentanil
        return hill_index(np.maximum(potency, 0), self.baseline, self._gamma, self._gamma_above)

    def step(self, ce_ug_ml: Floats, remifentanil_ng_ml: Floats | float, second: int) -> Floats:
        """The index at the end of this second, with the scenario's stimulation and each patient's delay."""
        need, recent = self._need[second], self._recent
        index = self.at_rest(ce_ug_ml / need, remifentanil_ng_ml / need) + self._added[second]
        recent[second % len(recent)] = np.clip(index, 0, 100)
        return recent[(second - self._delay_s) % len(recent), np.arange(recent.shape[1])]


class BisPlant(Plant):
    """The curve is the measurement. The monitor is already running when the first dose is decided."""

    def __init__(self, scenario: Scenario, patients: Sequence[Patient]) -> None:
        self._curves = IndexCurves(scenario, patients)
        self.first = self._curves.baseline

    def step(self, ce_ug_ml: Floats, remifentanil_ng_ml: Floats | float, second: int) -> Floats:
        return self._curves.step(ce_ug_ml, remifentanil_ng_ml, second)
