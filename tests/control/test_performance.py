import numpy as np
import pytest

from sopor.control.loop import Traces
from sopor.control.performance import performance, varvel
from sopor.control.scenario.fields import Disturbance, Scenario, Target


def score(actual, *targets, **keys):
    steps = tuple(Target(time_s=t, value=v) for t, v in targets)
    scenario = Scenario(duration_s=len(actual), targets=steps, **keys)
    column, ones = actual[:, None], np.ones((len(actual), 1))
    traces = Traces(column, column, 6 * ones, ones, ones, np.zeros_like(ones, dtype=np.int8))
    return performance(scenario, traces, 0)


def test_varvels_measures_by_hand():
    # PE is -10, 0, 10, 20 and 40%, an hour apart.
    figures = varvel([45, 50, 55, 60, 70, np.nan], 50, 3600 * np.arange(6))
    assert list(figures.values()) == pytest.approx([10, 10, 10, 8])


def test_a_planted_response():
    corners = {0: 0, 880: 0.88, 980: 0.81, 2000: 0.81, 2340: 0.47, 2400: 0.5}
    figures = score(
        np.interp(np.arange(1, 4001), list(corners), list(corners.values())), (0, 0.8), (2000, 0.5)
    )
    assert figures["overshoot_percent"] == pytest.approx(10)
    assert figures["undershoot_percent"] == pytest.approx(10)
    assert figures["reach_time_s"] == pytest.approx(770, abs=1)
    assert figures["settling_time_s"] == pytest.approx(880 + 100 * 5 / 7, abs=1)
    assert figures["steady_error"] == pytest.approx(0.01)
    assert figures["total_dose_mg"] == pytest.approx(400)


@pytest.mark.parametrize("level", [0.1, 0.4])
def test_a_target_that_is_never_reached_counts_against_the_loop(level):
    figures = score(np.full(1000, level), (0, 0.25))
    assert np.isnan([figures["reach_time_s"], figures["settling_time_s"]]).all()
    assert figures["in_band_percent"] == 0
    assert figures["mdape_percent"] == pytest.approx(60)


def test_excursions_count_under_a_disturbance_but_not_on_the_way_to_a_target():
    index = np.repeat([90.0, 50, 72, 33, 50, 65], [100, 600, 40, 30, 330, 200])
    event = Disturbance(kind="stimulation", time_s=700, duration_s=40)
    figures = score(index, (0, 50), (1000, 65), measure="index", disturbances=(event,))
    assert (figures["deepest"], figures["lightest"], figures["overshoot_percent"]) == (33, 72, 0)
    assert (figures["deepest_excursion"], figures["lightest_excursion"]) == (17, 22)
    assert (figures["too_deep_s"], figures["too_light_s"], figures["beyond_band_s"]) == (30, 40, 70)


def test_the_benchmarks_figures_by_hand():
    index = np.repeat([90.0, 55, 61, 38, 50, 54], [50, 10, 10, 20, 610, 500])
    figures = score(index, (0, 50), measure="index")
    assert figures["induction_error"] == 40 * 50 + 5 * 10 + 11 * 10 + 12 * 20
    assert (figures["below_60_s"], figures["nadir"], figures["maintenance_error"]) == (71, 38, 2000)
