import numpy as np
import pytest

from sopor.control import Gains
from sopor.control.design import LinearLoop, sweep_pump, ziegler_nichols
from sopor.control.scenario.patient import Patient


def exact_loop(omega, gains):
    """L with a true delay, straight from the state space."""
    a, b = Patient().expected_pk().state_space()
    s = 1j * np.atleast_1d(omega)
    body = np.array([np.linalg.solve(z * np.eye(4) - a, b)[3] for z in s])
    return (gains.kp + gains.ki / s + gains.kd * s) / (91.03 * s + 1) ** 2 * body * np.exp(-72 * s) * 0.3


def test_ziegler_nichols_agrees_with_an_independent_implementation():
    tuning = ziegler_nichols()
    assert tuning == pytest.approx((97.8, 567.9), rel=0.002)
    assert tuning.gains == pytest.approx((6.97, 0.0356, 341), rel=0.003)


@pytest.mark.parametrize("scale", [0.15, 1])
def test_margins_are_those_of_the_loop_with_a_true_delay(scale):
    gains = Gains(*np.multiply(ziegler_nichols().gains, scale))
    omega = np.geomspace(1e-5, 0.03, 3000)
    loop = exact_loop(omega, gains)
    decibels, phase = 20 * np.log10(np.abs(loop)), np.degrees(np.unwrap(np.angle(loop)))
    margins = LinearLoop(gains=gains).margins()
    assert margins["stable"]
    assert margins["gain_margin_db"] == pytest.approx(-np.interp(180, -phase, decibels), abs=0.1)
    assert margins["phase_margin_deg"] == pytest.approx(180 + np.interp(0, -decibels, phase), abs=0.1)
    assert margins["peak_sensitivity_db"] == pytest.approx(-20 * np.log10(np.abs(1 + loop).min()), abs=0.05)


def test_the_gain_margin_is_where_stability_ends():
    loop = LinearLoop()
    edge = 0.3 * 10 ** (loop.margins()["gain_margin_db"] / 20)
    assert [LinearLoop(slope=edge * factor).margins()["stable"] for factor in (0.97, 1.03)] == [True, False]


def test_sensitivity_and_cosensitivity_add_up_to_one():
    loop, s = LinearLoop(), 1j * np.geomspace(1e-5, 0.1, 9)
    np.testing.assert_allclose(loop.sensitivity(s) + loop.cosensitivity(s), 1)
    assert loop.step_response(100_000)["response"].iloc[-1] == pytest.approx(1, abs=0.005)


def test_a_slower_pump_costs_phase_and_adds_overshoot():
    sweep = sweep_pump(time_constant_s=[3, 600], damping=[1])
    assert sweep["acceptable"].tolist() == [True, False]
    assert sweep["overshoot_percent"][1] > sweep["overshoot_percent"][0] + 10
