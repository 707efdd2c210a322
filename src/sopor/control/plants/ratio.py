"""Brains that answer a concentration with a suppression ratio: the neural model, and a fast stand-in."""

from collections.abc import Sequence

import numpy as np

from sopor._types import Floats
from sopor.control.plants.contract import Plant
from sopor.control.scenario.fields import Scenario
from sopor.control.scenario.patient import Patient
from sopor.control.scenario.stimulation import drug_needed
from sopor.physiology.column_suppression import SuppressionEstimator
from sopor.physiology.drug_effect import (
    concentration_to_c2,
    level_to_c2,
    suppression_curve,
    suppression_level,
)
from sopor.physiology.wilson_cowan import SETTLING_S, CorticalColumns, WilsonCowan

_LEVELS = 1000


class _Response:
    """How each patient feels the drug, under the scenario's stimulation."""

    def __init__(self, scenario: Scenario, patients: Sequence[Patient]) -> None:
        self._c50 = scenario.scale.c50_ug_ml
        self._gain = np.array([patient.sensitivity for patient in patients]) / self._c50
        self._steepness = np.array([patient.steepness for patient in patients])
        self._need = drug_needed(scenario)

    def felt(self, ce_ug_ml: Floats, second: int) -> Floats:
        """The concentration that would do the same to the typical patient at rest."""
        return self._c50 * (ce_ug_ml * self._gain / self._need[second]) ** self._steepness


class _RunningMean:
    def __init__(self, first: Floats) -> None:
        """`first` is shaped (window, n_patients)."""
        self._values, self._sum, self._count = first, first.sum(axis=0), 0

    def push(self, values: Floats) -> Floats:
        oldest = self._count % len(self._values)
        self._sum = self._sum + (values - self._values[oldest])
        self._values[oldest] = values
        self._count += 1
        return self._sum / len(self._values)


class NeuralPlant(Plant):
    """Concentration → c2 → a Wilson-Cowan column → the spectral estimator, as in the thesis's Figure 10.

    The estimate is a 144 s running mean, which has the thesis's 72 s delay, or the mean since the last reset.
    """

    def __init__(self, scenario: Scenario, patients: Sequence[Patient]) -> None:
        self._response = _Response(scenario, patients)
        self._resets = scenario.estimator == "reset"
        self._columns = [
            CorticalColumns(WilsonCowan().scaled(zeta=p.zeta, k_beta=p.k_beta, nu=p.nu)) for p in patients
        ]
        self._estimators = [SuppressionEstimator() for _ in patients]
        drug_free = concentration_to_c2(np.zeros(len(patients)))
        for column, c2 in zip(self._columns, drug_free, strict=True):
            column.run(c2, SETTLING_S)
        self._mean = _RunningMean(np.array([self._run(drug_free) for _ in range(scenario.sensor.window_s)]))

    def step(self, ce_ug_ml: Floats, remifentanil_ng_ml: Floats | float, second: int) -> Floats:
        suppression = self._run(concentration_to_c2(self._response.felt(ce_ug_ml, second)))
        if self._resets:
            return np.array([estimator.ratio for estimator in self._estimators])
        return self._mean.push(suppression)

    def _run(self, levels: Floats) -> Floats:
        parts = zip(self._columns, self._estimators, levels, strict=True)
        return np.array([estimator.push(column.run(c2, 1), c2=c2).mean() for column, estimator, c2 in parts])


class FastPlant(Plant):
    """The neural plant with each column replaced by its tabulated steady ratio."""

    def __init__(self, scenario: Scenario, patients: Sequence[Patient]) -> None:
        self._response = _Response(scenario, patients)
        c2 = level_to_c2(np.arange(_LEVELS + 2) / _LEVELS)
        curves = np.array([np.interp(c2, *suppression_curve(zeta=p.zeta, k_beta=p.k_beta)) for p in patients])
        self._curves, self._starts = curves.ravel(), np.arange(len(patients)) * len(c2)
        self._mean = _RunningMean(np.tile(curves[:, 0], (scenario.sensor.window_s, 1)))

    def step(self, ce_ug_ml: Floats, remifentanil_ng_ml: Floats | float, second: int) -> Floats:
        position = suppression_level(self._response.felt(ce_ug_ml, second)) * _LEVELS
        whole = position.astype(int)
        below, above = self._curves[self._starts + whole], self._curves[self._starts + whole + 1]
        return self._mean.push(below + (position - whole) * (above - below))
