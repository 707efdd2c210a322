import numpy as np
import pytest

from sopor.control import Patient, load_scenario
from sopor.control.loop import make_plant


def readings(patients, ce, seconds, **keys):
    scenario = load_scenario({"duration_s": seconds, "measure": "index", "targets": 50} | keys)
    plant = make_plant(scenario, patients)
    return np.array([plant.step(np.asarray(ce, float), 0.0, second) for second in range(seconds)])


def test_the_index_trails_by_the_published_delay_and_the_hidden_one():
    patients = [Patient(age_years=20), Patient(age_years=85), Patient(age_years=20, delay_s=40)]
    index = readings(patients, [3.388, 2.242, 3.388], 120, plant="bis")
    assert (index == 93).sum(axis=0).tolist() == [18, 96, 58]
    np.testing.assert_allclose(index[-1], 46.5, atol=0.01)


@pytest.mark.parametrize(
    ("profile", "points"),
    [
        ("struys", {9: 0, 11: 20, 26: -20, 30: 10, 49: 30, 58: 0}),
        ("dumont", {19: 0, 21: 20, 26: 12.5, 55: 0}),
    ],
)
def test_a_profile_adds_its_points(profile, points):
    index = readings([Patient()], [4.47], 3600, plant="bis", profile=profile, remifentanil={"ug_per_mg": 2})
    assert [index[60 * minute - 1, 0] - 48.7 for minute in points] == pytest.approx(list(points.values()))


def test_the_eeg_follows_the_published_curve_so_the_old_need_less():
    patients = [Patient(age_years=20), Patient(age_years=85)] * 2
    index = np.nanmean(readings(patients, [2.5] * 4, 180)[60:], axis=0)
    assert [index[::2].mean(), index[1::2].mean()] == pytest.approx([59.5, 42.8], abs=6)


def test_the_eeg_is_suppressed_as_the_thesiss_curve_says():
    ratio = readings([Patient()] * 2, [3.5, 6.5], 240, measure="suppression", targets=0.5, plant="eeg")
    assert np.nanmean(ratio[90:], axis=0) == pytest.approx([0, 0.71], abs=0.12)
