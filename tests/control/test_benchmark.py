import dataclasses

import numpy as np
import pytest
from scipy import signal

from sopor.control import Population, load_scenario
from sopor.control.drawing import draw_patients
from sopor.control.noise import noise_by_second
from sopor.simulation import simulate

pytestmark = pytest.mark.filterwarnings("ignore::sopor.errors.SoporWarning")
BENCHMARK = load_scenario("benchmark")


def test_the_patients_have_the_published_spread_uncut():
    patients = draw_patients(BENCHMARK)
    factors = np.log(
        [
            [
                *vars(p.pk_error).values(),
                *vars(p.remifentanil_pk_error).values(),
                *(p.sensitivity, p.remifentanil_sensitivity, p.steepness),
            ]
            for p in patients
        ]
    )
    variances = [0.610, 0.565, 0.597, 0.265, 0.346, 0.209, 0.702]
    variances += [0.104, 0.115, 0.810, 0.0197, 0.0547, 0.285, 1.26]
    variances += list(np.log(1 + np.square([0.182, 0.888, 0.304])))
    np.testing.assert_allclose(factors.var(axis=0), variances, rtol=0.15)
    assert np.abs(factors / np.sqrt(variances)).max() > 3.5
    bodies = np.array([(p.age_years, p.height_cm, p.weight_kg) for p in patients])
    assert (bodies.min(axis=0).tolist(), bodies.max(axis=0).tolist()) == ([18, 150, 50], [69, 189, 99])


def test_the_noise_has_the_spectrum_of_the_published_filter():
    noise = noise_by_second(BENCHMARK, range(50))
    samples = np.array([next(noise)[1] for _ in range(2000)])
    freqs, power = signal.welch(samples.T, nperseg=500)
    gain = signal.freqs([0.1, 1], [0.1965**-2, 0.4 / 0.1965, 1], 2 * np.pi * freqs)[1]
    np.testing.assert_allclose(power.mean(axis=0)[2:50], 2 * 9 * np.abs(gain[2:50]) ** 2, rtol=0.25)


def test_a_controller_of_ones_own_is_held_to_the_protocol():
    class Greedy:
        def __init__(self, briefing):
            self.second = -1

        def command(self, measured, target):
            self.second += 1
            return 1000 * (self.second == 0) + 50 * (self.second % 5 > 0)

    result = simulate("benchmark", controller=Greedy, patients=2)
    assert result.loop["dose_mg"].iloc[-1] == pytest.approx(5 * 6.67, rel=0.1)
    assert result.loop["rate_mg_min"].max() == pytest.approx(400.2)
    assert result.loop["added_points"].sum() == 10 * 300
    assert result.summary()["score"]["maintenance_error"] > 20_000


def test_the_adaptive_controller_beats_the_pid_and_the_pid_open_loop():
    scores = [
        simulate("benchmark", controller=c, patients=60).summary()["score"]
        for c in ("adaptive", "pid", "tci")
    ]
    for name in ("induction_error", "below_40_percent", "maintenance_error"):
        assert scores[0][name] < scores[1][name] < scores[2][name]


def test_bodies_that_the_true_model_refuses_are_drawn_again():
    patient = dataclasses.replace(BENCHMARK.patient, true_model="schnider")
    scenario = dataclasses.replace(
        BENCHMARK, patient=patient, population=Population(patients=100, spread="published")
    )
    patients = draw_patients(scenario)
    assert {round(p.true_pk().v1_l / p.pk_error.v1, 6) for p in patients} == {4.27}
    assert len({p.expected_pk().v1_l for p in patients}) > 30


@pytest.mark.slow
def test_the_pid_has_the_errors_of_an_independent_implementation():
    score = simulate("benchmark", controller="pid").summary()["score"]
    assert (score["induction_error"], score["maintenance_error"]) == pytest.approx((3768, 2342), rel=0.05)


@pytest.mark.slow
def test_the_adaptive_controller_is_ahead_of_every_published_row():
    score = simulate("benchmark").summary()["score"]
    assert score["induction_error"] <= 3700
    assert score["below_40_percent"] <= 12
    assert score["maintenance_error"] <= 2200
