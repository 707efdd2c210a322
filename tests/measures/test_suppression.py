import numpy as np
import pytest

from sopor import Monitor
from sopor.physiology import VirtualPatient
from tests.simulated import steady
from validation.index import suppression


@pytest.mark.parametrize("sfreq", [63.017, 256])
def test_episodes_are_found_where_they_were_planted(sfreq):
    patient, monitor = VirtualPatient(sfreq), Monitor(sfreq)
    trend = monitor.push(patient.step(0.85, duration_s=240))
    found = np.zeros_like(patient.suppressed)
    for onset, duration in monitor.suppression_episodes().to_numpy():
        found[round(onset * sfreq) : round((onset + duration) * sfreq)] = True
    assert (found == patient.suppressed).mean() > 0.93
    last_minute = 100 * patient.suppressed[-round(60 * sfreq) :].mean()
    assert trend["suppression_ratio"].iloc[-1] == pytest.approx(last_minute, abs=5)
    assert trend["state"].iloc[-1] == "burst suppression"


def test_the_index_falls_steadily_to_0():
    depths = [0.7, 0.76, 0.82, 0.88, 0.94, 1]
    means = [Monitor(128).push(steady(depth, 180))["index"][60:].mean() for depth in depths]
    assert (np.diff(means) < -2).all()
    assert means[-1] < 0.01


@pytest.mark.parametrize(("depth", "gain"), [(0, 0.5), (0.5, 0.25)])
def test_low_voltage_eeg_is_not_suppression(depth, gain):
    assert Monitor(128).push(gain * steady(depth, 120))["suppression_ratio"].max() < 5


@pytest.mark.parametrize("spoiler", ["heartbeat", "noise"])
def test_suppression_is_found_under_a_small_disturbance(spoiler):
    x = np.concatenate([steady(0.5, 60), steady(1, 100)])
    time_s = np.arange(x.size) / 128
    if spoiler == "heartbeat":
        x += 20 * np.exp(-0.5 * ((time_s % 0.85 - 0.2) / 0.012) ** 2)
    else:
        x += np.random.default_rng(0).normal(0, 1.7, x.size)
    last = Monitor(128).push(x).iloc[-1]
    assert last["suppression_ratio"] > 80
    assert last["index"] < 10


def test_waking_from_large_slow_waves_is_not_suppression():
    trend = Monitor(128).push(np.concatenate([3 * steady(0.6, 120), steady(0, 90)]))
    assert trend["suppression_ratio"].max() == 0
    assert trend["state"].iloc[-1] == "awake"


def test_lulls_in_low_voltage_eeg_are_found_under_a_heartbeat():
    time_s, rng = np.arange(180 * 128) / 128, np.random.default_rng(0)
    lull = (time_s > 30) & (time_s % 8 > 4)
    x = np.where(lull, steady(1, 180) + rng.normal(0, 0.7, lull.size), 0.35 * steady(0.5, 180))
    x += 8 * np.exp(-0.5 * ((time_s % 1.05 - 0.2) / 0.012) ** 2)
    assert Monitor(128).push(x)["suppression_ratio"].iloc[-1] == pytest.approx(50, abs=12)


def test_ten_minutes_of_suppression_stay_suppression():
    trend = Monitor(128).push(np.concatenate([steady(0.5, 60), steady(0.85, 60), steady(1, 600)]))
    assert set(trend["quality"]) == {"ok"}
    assert set(trend["state"][180:]) == {"burst suppression"}


def test_labeled_operations(data):
    pooled, low_voltage, in_ground_checks = (value for _, _, value in suppression(data))
    assert (pooled >= 0.92, low_voltage >= 0.6, in_ground_checks) == (True, True, 0)
