import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from sopor.errors import InputError
from sopor.study.stages.comparison import compare_stages


def test_against_scipys_exact_permutation_test():
    values = np.random.default_rng(1).normal(size=(10, 6)) + np.repeat([0, 0.6], 5)[:, None]
    values[0, 3:] = np.nan

    def distance(first, second):
        a, b = values[first].ravel(), values[second].ravel()
        return stats.ks_2samp(a[~np.isnan(a)], b[~np.isnan(b)])

    split = (np.arange(5), np.arange(5, 10))
    exact = stats.permutation_test(
        split, lambda a, b: distance(a.astype(int), b.astype(int)).statistic, alternative="greater"
    )
    row = compare_stages({"x": values}, ["a"] * 5 + ["b"] * 5, n_permutations=20_000).iloc[0]
    assert (row.ks_statistic, row.ks_p) == pytest.approx(tuple(distance(*split)))
    assert row.permutation_p == pytest.approx(exact.pvalue, abs=0.008)


def test_values_that_move_together_fool_only_kolmogorov_smirnov():
    rng = np.random.default_rng(0)
    nulls = {str(i): rng.normal(size=(30, 1)) + rng.normal(size=(30, 20)) for i in range(100)}
    table = compare_stages(nulls, ["a", "b"] * 15, n_permutations=199)
    assert np.mean(table.ks_p < 0.05) > 0.3
    assert np.mean(table.permutation_p <= 0.05) < 0.11
    np.testing.assert_allclose(table.permutation_p_holm, multipletests(table.permutation_p, method="holm")[1])


def test_every_pair_without_unstaged_or_empty_windows():
    values = np.r_[np.arange(30.0), np.nan, 99]
    table = compare_stages({"x": values, "same": np.ones(32)}, [*np.repeat(["c", "a", "b"], 10), "b", None])
    apart = table[table.measure == "x"]
    assert list(apart.stage_a + apart.stage_b) == ["ca", "cb", "ab"]
    assert (apart.windows_b == 10).all()
    np.testing.assert_allclose(apart.permutation_p_holm, 2 * apart.permutation_p)
    assert (apart.permutation_p < 0.002).all()
    assert (table[table.measure == "same"].permutation_p == 1).all()


def test_a_measure_of_another_length_is_refused():
    with pytest.raises(InputError, match="each of 2 windows"):
        compare_stages({"x": [1, 2, 3]}, ["a", "b"])
