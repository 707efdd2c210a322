import dataclasses

import numpy as np
import pytest

from sopor.control.controllers.contract import Status
from sopor.control.drawing import draw_patients
from sopor.control.loop import make_plant, run_loop
from sopor.control.performance import performance
from sopor.control.scenario.patient import Patient, PkError
from sopor.control.scenario.reading import load_scenario


def run(*patients, targets=((0, 0.8),), duration_s=4000, make_controller=None, **keys):
    steps = [{"time_s": time_s, "value": value} for time_s, value in targets]
    scenario = load_scenario({"duration_s": duration_s, "targets": steps, "plant": "fast"} | keys)
    patients = patients or [scenario.patient]
    traces = run_loop(scenario, patients, make_plant(scenario, patients), make_controller=make_controller)
    return traces, [performance(scenario, traces, k) for k in range(len(patients))]


def test_adaptive_control_of_a_ratio_does_not_overshoot():
    patients = Patient(), load_scenario("patient").patient
    noise = {"measurement_sd": 0.02, "rate_sd_mg_min": 0.5}
    _, results = run(*patients, targets=[(0, 0.8), (4000, 0.5), (9000, 0.2)], duration_s=14000, noise=noise)
    for figures in results:
        assert max(figures["overshoot_percent"], figures["undershoot_percent"]) <= 3
        assert figures["steady_error"] <= 0.01
        assert figures["reach_time_s"] <= 1900


def test_it_calibrates_to_patients_whom_open_loop_misses():
    patients = Patient(sensitivity=1.4), Patient(sensitivity=0.7, pk_error=PkError(cl1=1.3, ke0=0.7))
    assert all(f["steady_error"] < 0.01 and f["overshoot_percent"] < 6 for f in run(*patients)[1])
    assert all(f["steady_error"] > 0.1 for f in run(*patients, controller="tci")[1])


def test_the_controller_is_told_nothing_hidden():
    briefings = []

    class Idle:
        def __init__(self, briefing):
            briefings.append(briefing)

        def command(self, measured, target):
            return 0.0

    for patient in (Patient(), Patient(sensitivity=2, steepness=2, zeta=1.05, pk_error=PkError(cl1=2))):
        run(patient, duration_s=60, make_controller=Idle)
    assert briefings[0] == briefings[1]


def test_below_the_floor_it_keeps_the_drug_and_says_so():
    traces, _ = run(Patient(zeta=1.07, k_beta=1.07), targets=[(0, 0.5), (4000, 0.2)], duration_s=9000)
    assert traces.status[-1, 0] == Status.TARGET_TOO_LIGHT
    assert traces.ce_ug_ml[4000:].min() > 3.5
    assert traces.actual[-1, 0] - traces.actual[0, 0] == pytest.approx(0.02, abs=0.01)


@pytest.mark.parametrize(
    ("patient", "target", "status"),
    [(Patient(zeta=1.07), 0.2, Status.TARGET_TOO_LIGHT), (Patient(sensitivity=0.55), 0.8, Status.TRACKING)],
)
def test_a_missed_baseline_causes_neither_washout_nor_a_false_ceiling(patient, target, status):
    loss = [{"kind": "signal_loss", "time_s": 0, "duration_s": 900}]
    traces, _ = run(patient, targets=[(0, target)], duration_s=9000, disturbances=loss)
    assert traces.status[-1, 0] == status
    assert traces.ce_ug_ml[-1, 0] > 3


def test_above_the_ceiling_it_backs_off_and_recovers():
    traces, (figures,) = run(Patient(zeta=0.95), targets=[(0, 0.8), (6000, 0.3)], duration_s=12000)
    assert traces.status[5999, 0] == Status.TARGET_TOO_DEEP
    assert traces.ce_ug_ml.max() < 11
    assert 5 < traces.ce_ug_ml[5999, 0] < 7.5
    assert abs(figures["targets"][1]["steady_error"]) < 0.01


@pytest.mark.parametrize(
    ("key", "limit", "trace", "status"),
    [
        ("max_rate_mg_min", 13, "rate_mg_min", Status.RATE_LIMIT),
        ("max_ce_ug_ml", 5.5, "ce_ug_ml", Status.CONCENTRATION_LIMIT),
    ],
)
def test_a_limit_is_kept_and_winds_nothing_up(key, limit, trace, status):
    traces, (figures,) = run(targets=[(0, 0.8), (5000, 0.3)], duration_s=9000, limits={key: limit})
    assert getattr(traces, trace).max() <= limit * 1.001
    assert traces.status[4999, 0] == status
    assert figures["targets"][1]["reach_time_s"] < 2000
    assert abs(figures["targets"][1]["steady_error"]) < 0.01


@pytest.mark.parametrize("time_s", [0, 900, 3000])
def test_without_signal_it_holds_and_then_resumes(time_s):
    loss = [{"kind": "signal_loss", "time_s": time_s, "duration_s": 2000}]
    traces, (figures,) = run(Patient(sensitivity=1.2), duration_s=time_s + 5000, disturbances=loss)
    blind = slice(time_s + 700, time_s + 2000)
    assert (traces.status[blind] == Status.NO_SIGNAL).all()
    assert np.ptp(traces.ce_ug_ml[blind]) < 0.02 * traces.ce_ug_ml[blind].min()
    assert traces.actual.max() < 0.824
    assert figures["steady_error"] < 0.01


def test_stimulation_is_answered_with_more_drug():
    event = [{"kind": "stimulation", "time_s": 3000, "duration_s": 4000, "size": 0.6}]
    traces, _ = run(duration_s=7000, disturbances=event)
    assert traces.actual[3000:].min() < 0.6
    assert traces.actual[-1, 0] == pytest.approx(0.8, abs=0.01)
    assert traces.ce_ug_ml[-1, 0] / traces.ce_ug_ml[2999, 0] == pytest.approx(1.3, abs=0.02)


def test_the_pid_agrees_with_an_independent_implementation():
    _, (figures,) = run(controller="thesis", duration_s=12000)
    assert figures["reach_time_s"] == pytest.approx(6564, rel=0.02)
    assert figures["overshoot_percent"] == pytest.approx(5.6, abs=0.5)


@pytest.mark.parametrize("estimator", ["running", "reset"])
def test_the_fast_plant_follows_the_neural_one(estimator):
    patient = Patient(zeta=1.03, k_beta=0.99, nu=1.05)
    fast, _ = run(patient, duration_s=2700)
    neural, _ = run(patient, duration_s=2700, plant="neural", estimator=estimator)
    assert np.abs(neural.actual - fast.actual)[2400:].mean() < 0.02
    assert neural.rate_mg_min.sum() == pytest.approx(fast.rate_mg_min.sum(), rel=0.04)


def test_a_patient_does_not_depend_on_who_else_is_run():
    scenario = load_scenario({"duration_s": 900, "targets": 0.8, "population": {"patients": 5}})
    patients = draw_patients(scenario)
    fewer = dataclasses.replace(scenario, population=dataclasses.replace(scenario.population, patients=2))
    assert draw_patients(fewer) == patients[:2]
    assert draw_patients(dataclasses.replace(scenario, seed=1))[0] != patients[0]
    noise = {"measurement_sd": 0.02}
    together, alone = (run(*some, duration_s=900, noise=noise)[0] for some in (patients, patients[:1]))
    np.testing.assert_allclose(together.rate_mg_min[:, 0], alone.rate_mg_min[:, 0], rtol=1e-5)


@pytest.mark.parametrize("pump_s", [1, 91])
@pytest.mark.parametrize("target", [0.3, 0.6])
def test_a_frail_patient_is_not_taken_far_past_a_ratio(target, pump_s):
    patients = [Patient(sensitivity=each) for each in (1.5, 2, 2.5, 3)]
    traces, _ = run(*patients, targets=[(0, target)], duration_s=2400, pump={"time_constant_s": pump_s})
    assert traces.actual.max() <= target + 0.15
    np.testing.assert_allclose(traces.actual[-1], target, atol=0.03)


@pytest.mark.parametrize("controller", ["adaptive", "thesis", "tci"])
def test_after_waking_the_patient_can_be_put_under_again(controller):
    targets = [(0, 0.5), (1503, "wake"), (2507, 0.5)]
    keys = {"noise": {"rate_sd_mg_min": 0.5}, "pump": {"time_constant_s": 5}, "pid": {"gain_scale": 1}}
    traces, (figures,) = run(targets=targets, duration_s=5000, controller=controller, **keys)
    assert not traces.rate_mg_min[1503:2507].any()
    assert (traces.status[1503:2507] == Status.WAKING).all()
    assert figures["targets"][2]["steady_value"] == pytest.approx(0.5, abs=0.1)
