import numpy as np
import pandas as pd
import pytest

from sopor.study.stages.maps import stage_map


def test_repeatability_is_the_mean_correlation_of_successive_maps():
    rng = np.random.default_rng(0)
    maps = 2 * rng.normal(size=12) + rng.normal(size=(9, 12))
    maps[rng.uniform(size=maps.shape) < 0.1] = np.nan
    expected = np.diag(pd.DataFrame(maps.T).corr(), 1).mean()
    judged = stage_map(np.insert(maps, 4, np.nan, axis=0))
    assert judged.repeatability == pytest.approx(expected)
    assert judged.repeats
    np.testing.assert_allclose(judged.mean, np.nanmean(maps, axis=0))


@pytest.mark.parametrize("shape", [(4, 2), (5, 3), (15, 64)])
def test_unrelated_maps_seldom_repeat(shape):
    rng = np.random.default_rng(0)
    assert np.mean([stage_map(rng.uniform(size=shape)).repeats for _ in range(100)]) <= 0.03


@pytest.mark.parametrize("maps", [np.ones((9, 5)), np.ones((9, 1)), np.eye(5)[[0, 0]], np.empty((0, 5))])
def test_an_even_map_or_too_few_are_no_finding(maps):
    assert not stage_map(maps).repeats
