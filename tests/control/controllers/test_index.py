import dataclasses

import numpy as np
import pytest

from sopor.control import Briefing, Patient, PkError, load_scenario
from sopor.control.controllers.contract import Status
from sopor.control.controllers.index.estimator import Estimator
from sopor.control.controllers.index.hypotheses import OFFSET, _modes
from sopor.control.loop import make_plant, run_loop

BASE = {"duration_s": 1200, "measure": "index", "plant": "bis", "targets": 50, "pump": {"time_constant_s": 1}}


def run(*patients, **keys):
    scenario = load_scenario(BASE | keys)
    patients = patients or [scenario.patient]
    return run_loop(scenario, patients, make_plant(scenario, patients))


def test_the_modes_add_up_to_the_compartments_effect_site():
    model = Patient(model="eleveld").expected_pk()
    factors = np.random.default_rng(0).normal(0, 0.8, (4, 7))
    (rates,), (gains,) = _modes([model], factors)
    for rate, gain, each in zip(rates, gains, np.exp(factors), strict=True):
        exact = model.scaled(**dict(zip(vars(model), each, strict=True))).infuse(np.ones(600))
        summed = (1 - np.exp(-np.outer(exact["time_s"] / 60, rate))) @ gain
        np.testing.assert_allclose(summed, exact["ce_ug_ml"], rtol=1e-6, atol=1e-12)


def test_the_estimator_finds_a_planted_delay_and_step():
    scenario = load_scenario(BASE)
    patient, effect = scenario.patient, scenario.effect(scenario.patient)
    equipment = {name: getattr(scenario, name) for name in ("scale", "sensor", "pump", "limits")}
    estimator = Estimator(Briefing(models=[patient.expected_pk()], effects=[effect], **equipment))
    rates = np.tile(np.repeat([80.0, 0], [40, 160]), 3)
    ce = np.concatenate([np.zeros(70), patient.expected_pk().infuse(rates)["ce_ug_ml"]])[:600]
    index = effect.index(1.5 * ce) + 15 * (np.arange(600) > 550)
    for second in range(4, 600, 5):
        estimator.observe(rates[[second]], index[[second]])
    bank = estimator.bank
    best = bank.log_weight[0].argmax()
    assert 5 * bank.delay[0, best] == pytest.approx(70, abs=5)
    assert bank.mean[0, best, OFFSET] == pytest.approx(15, abs=3)


@pytest.mark.parametrize("pump_s", [1, 91])
def test_the_frail_and_the_resistant_end_on_target_and_never_below_30(pump_s):
    patients = [
        Patient(model=model, age_years=age, sensitivity=sensitivity)
        for model in ("schnider", "eleveld")
        for age in (20, 85)
        for sensitivity in (0.5, 3)
    ]
    traces = run(*patients, duration_s=4800, pump={"time_constant_s": pump_s})
    assert traces.actual.min() >= 30
    np.testing.assert_allclose(traces.actual[1800:], 50, atol=3)


def test_a_patient_does_not_depend_on_who_else_is_run():
    patients = Patient(pk_error=PkError(v1=2)), Patient(age_years=90, sensitivity=2)
    together, alone = (run(*some, duration_s=300) for some in (patients, patients[:1]))
    np.testing.assert_allclose(together.rate_mg_min[:, 0], alone.rate_mg_min[:, 0], rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize(
    ("key", "limit", "trace", "status"),
    [
        ("max_rate_mg_min", 5, "rate_mg_min", Status.RATE_LIMIT),
        ("max_ce_ug_ml", 2, "ce_ug_ml", Status.CONCENTRATION_LIMIT),
    ],
)
def test_a_limit_is_kept_and_winds_nothing_up(key, limit, trace, status):
    traces = run(targets=[{"value": 30}, {"time_s": 900, "value": 75}], duration_s=1800, limits={key: limit})
    assert getattr(traces, trace).max() <= limit * 1.005
    assert traces.status[899, 0] == status
    assert traces.actual[-1, 0] == pytest.approx(75, abs=2)


def test_without_signal_it_goes_no_deeper():
    loss = [{"kind": "signal_loss", "time_s": 600, "duration_s": 600}]
    traces = run(targets=[{"value": 50}, {"time_s": 700, "value": 30}], disturbances=loss, duration_s=1600)
    np.testing.assert_allclose(traces.actual[600:1200], 50, atol=7)
    assert (traces.status[610:1200] == Status.NO_SIGNAL).all()
    assert traces.actual[-1, 0] == pytest.approx(30, abs=2)


def test_without_any_signal_even_a_frail_patient_is_not_overdosed():
    loss = [{"kind": "signal_loss", "time_s": 0, "duration_s": 1200}]
    assert run(Patient(sensitivity=3), disturbances=loss).actual.min() > 30


def test_a_second_induction_uses_what_the_first_taught():
    targets = [{"value": 50}, {"time_s": 900, "value": "wake"}, {"time_s": 2100, "value": 50}]
    index = run(Patient(sensitivity=0.5), targets=targets, duration_s=2700).actual[:, 0]
    assert index[2099] > 80
    assert np.argmax(index[2100:] < 60) < np.argmax(index < 60)
    assert index.min() > 44


@pytest.mark.parametrize("target", [12, 85])
def test_targets_near_the_ends_of_the_curve_are_held(target):
    assert run(targets=target, duration_s=1800).actual[-1, 0] == pytest.approx(target, abs=1.5)


def test_a_pump_that_rings_causes_no_overdose():
    assert run(pump={"time_constant_s": 20, "damping": 0.1}).actual.min() > 42


def test_a_target_above_the_baseline_gets_no_drug():
    traces = run(dataclasses.replace(Patient(), sensitivity=2), targets=99, duration_s=300)
    assert traces.actual.min() > 92
    assert traces.status[-1, 0] == Status.TARGET_TOO_LIGHT
