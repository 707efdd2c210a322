"""Seeded virtual patients."""

import contextlib
import dataclasses
from typing import Any

import numpy as np

from sopor.control.scenario.fields import Scenario
from sopor.control.scenario.patient import Patient, PkError
from sopor.errors import InputError
from sopor.physiology.drug_effect import tabulated_ranges
from sopor.physiology.pharmacokinetics import PROPOFOL_SD
from sopor.physiology.remifentanil import REMIFENTANIL_SD

_TAIL_SD = 2.5
_LONGEST_DELAY_S = 300


def draw_patients(scenario: Scenario) -> list[Patient]:
    """Adults whose hidden factors scatter around those of the scenario's patient.

    Patient k is the same however many are drawn.
    """
    draw = _published if scenario.population.spread == "published" else _assumed
    patients = []
    for number in range(1, scenario.population.patients + 1):
        rng = np.random.default_rng([scenario.seed, 1, number])
        fields = draw(scenario, rng)
        delay_s = scenario.patient.delay_s + round(rng.uniform(*scenario.population.delay_s))
        patients.append(
            dataclasses.replace(scenario.patient, **fields, delay_s=min(delay_s, _LONGEST_DELAY_S))
        )
    return patients


def _published(scenario: Scenario, rng: np.random.Generator) -> dict[str, Any]:
    """The benchmark's bodies, and the published log-normal spread of every parameter, uncut."""
    center, effect = scenario.patient, scenario.effect(scenario.patient)

    def scatter(value: float, sd: float) -> float:
        return float(f"{value * np.exp(sd * rng.standard_normal()):.5g}")

    def scatter_each(errors: PkError, sds: np.ndarray) -> PkError:
        return PkError(**{k: scatter(v, sd) for (k, v), sd in zip(vars(errors).items(), sds, strict=True)})

    fields = {
        "pk_error": scatter_each(center.pk_error, PROPOFOL_SD),
        "sensitivity": scatter(center.sensitivity, effect.c50_sd),
        "steepness": scatter(center.steepness, effect.gamma_sd),
    }
    if scenario.remifentanil.ug_per_mg:
        fields["remifentanil_pk_error"] = scatter_each(center.remifentanil_pk_error, REMIFENTANIL_SD)
        fields["remifentanil_sensitivity"] = scatter(
            center.remifentanil_sensitivity, effect.remifentanil_c50_sd
        )
    while True:
        body: dict[str, Any] = {
            "sex": "male" if rng.random() < 0.5 else "female",
            "age_years": int(rng.integers(18, 70)),
            "height_cm": int(rng.integers(150, 190)),
            "weight_kg": int(rng.integers(50, 100)),
        }
        # Eleveld's models take all of these bodies. Schnider's and Minto's refuse the most obese.
        with contextlib.suppress(InputError):
            scenario.remifentanil.expected_pk(dataclasses.replace(center, **body).body)
            return body | fields


def _assumed(scenario: Scenario, rng: np.random.Generator) -> dict[str, Any]:
    """Bodies of 20 to 80 years with a body mass index of 18 to 35, which every model covers."""
    center, spread = scenario.patient, scenario.population

    def normal() -> float:
        while abs(value := rng.standard_normal()) > _TAIL_SD:
            pass
        return value

    def scatter(value: float, sd: float, low: float, high: float) -> float:
        return float(np.clip(round(value * np.exp(sd * normal()), 4), low, high))

    male = rng.random() < 0.5
    height_cm = round((177 if male else 164) + 7 * normal())
    body = {
        "sex": "male" if male else "female",
        "age_years": int(rng.integers(20, 81)),
        "height_cm": height_cm,
        "weight_kg": round(scatter(25, 0.13, 18, 35) * (height_cm / 100) ** 2, 1),
    }

    def scatter_each(errors: PkError) -> PkError:
        return PkError(**{name: scatter(v, spread.pk_sd, 0.001, 1000) for name, v in vars(errors).items()})

    hidden: dict[str, Any] = {
        "pk_error": scatter_each(center.pk_error),
        "sensitivity": scatter(center.sensitivity, spread.sensitivity_sd, 0.01, 100),
        "steepness": scatter(center.steepness, spread.steepness_sd, 0.1, 10),
    }
    if scenario.chosen_plant in ("neural", "fast"):
        for name, bounds in {**tabulated_ranges(), "nu": (0.25, 4)}.items():
            hidden[name] = scatter(getattr(center, name), spread.recovery_sd, *bounds)
    if scenario.remifentanil.ug_per_mg:
        hidden["remifentanil_pk_error"] = scatter_each(center.remifentanil_pk_error)
        sensitivity = scatter(center.remifentanil_sensitivity, spread.sensitivity_sd, 0.001, 1000)
        hidden["remifentanil_sensitivity"] = sensitivity
    return body | hidden
