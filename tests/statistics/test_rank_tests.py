import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.multitest import multipletests

from sopor.statistics import shifts
from sopor.statistics.multiple_tests import holm
from sopor.statistics.rank_tests import between_groups, rank_correlation, within_subjects

SEEDS = st.integers(0, 10**6)


def test_the_shift_of_hollander_and_wolfes_examples():
    """As R's wilcox.test(conf.int = TRUE) gives them for the two data sets of its help page."""
    term = np.array([0.80, 0.83, 1.89, 1.04, 1.45, 1.38, 1.91, 1.64, 0.73, 1.46])
    early = np.array([1.15, 0.88, 0.90, 0.74, 1.21])
    assert shifts.shift_between(early, term) == pytest.approx((0.305, -0.15, 0.76))
    before = np.array([1.83, 0.50, 1.62, 2.48, 1.68, 1.88, 1.55, 3.06, 1.30])
    after = np.array([0.878, 0.647, 0.598, 2.05, 1.06, 1.29, 1.06, 3.14, 1.29])
    assert shifts.shift_within(before - after) == pytest.approx((0.46, 0.01, 0.786))


@given(SEEDS, st.integers(4, 60), st.integers(4, 60))
def test_the_interval_ends_where_scipys_test_starts_to_reject(seed, m, n):
    random = np.random.default_rng(seed)
    first, second = random.normal(size=m), random.exponential(size=n)
    found = between_groups([first, second])
    assert found.effect == pytest.approx(np.median(second[:, None] - first))
    assert found.p == stats.mannwhitneyu(first, second).pvalue
    method = "exact" if m * n <= 2500 else "asymptotic"
    tried = np.array([found.low - 1e-9, found.low + 1e-9, found.high - 1e-9, found.high + 1e-9])
    p = [stats.mannwhitneyu(first, second - shift, method=method).pvalue for shift in tried]
    assert (np.array(p) <= 0.05).tolist() == [True, False, False, True]


@given(SEEDS, st.integers(6, 70))
def test_the_paired_interval_ends_where_scipys_test_starts_to_reject(seed, n):
    before, after = np.random.default_rng(seed).normal(size=(2, n))
    found = within_subjects([before, after])
    assert found.p == pytest.approx(stats.wilcoxon(after, before).pvalue)
    tried = np.array([found.low - 1e-9, found.low + 1e-9, found.high - 1e-9, found.high + 1e-9])
    p = [stats.wilcoxon(after - before - shift, correction=True).pvalue for shift in tried]
    assert (np.array(p) <= 0.05).tolist() == [True, False, False, True]


def test_ties_and_zeros_among_few_pairs():
    before, after = np.array([[0.1, 0.2, 0.7, 1.1, 0.5, 0.3, 0.9], [0.3, 0.4, 0.5, 1.1, 0.8, 0.9, 1.3]])
    exact = stats.wilcoxon([2, 2, -2, 0, 3, 6, 4], method=stats.PermutationMethod()).pvalue
    assert within_subjects([before, after]).p == pytest.approx(exact)


@pytest.mark.parametrize("decimals", [0, 1, 12])
def test_large_samples_give_the_median_of_every_difference(decimals):
    random = np.random.default_rng(decimals)
    first, second = (random.normal(mean, 1, n).round(decimals) for mean, n in ((0, 400), (0.3, 501)))
    assert shifts.shift_between(first, second)[0] == pytest.approx(np.median(second[:, None] - first))
    means = np.add.outer(second, second)[np.triu_indices(501)] / 2
    assert shifts.shift_within(second)[0] == pytest.approx(np.median(means))


def test_too_few_for_an_interval_and_nothing_to_test():
    found = between_groups([np.array([1.0, 2, 3]), np.array([11.0, 12, 13])])
    assert (found.effect, found.p) == (10, pytest.approx(0.1)) and np.isnan([found.low, found.high]).all()
    for test in (between_groups, within_subjects):
        assert np.isnan([test([np.zeros(8)] * k).p for k in (2, 3)]).all()


def test_several_groups():
    groups = list(np.random.default_rng(0).normal([[0], [0], [1]], 1, (3, 400)))
    found = between_groups(groups)
    assert found.p == stats.kruskal(*groups).pvalue
    ranks = stats.rankdata(groups).reshape(3, -1)
    assert found.low < found.effect == pytest.approx(ranks.mean(axis=1).var() / ranks.var(), abs=0.003)
    assert found.effect < found.high < found.effect + 0.07
    assert within_subjects(groups).p == stats.friedmanchisquare(*groups).pvalue
    assert within_subjects([groups[0] + k for k in range(3)]).effect == pytest.approx(1)


def test_a_correlations_interval_covers_the_planted_one():
    random, planted = np.random.default_rng(0), 6 / np.pi * np.arcsin(0.3)
    samples = random.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], (500, 30))
    found = [rank_correlation(*each.T) for each in samples]
    assert np.mean([each.low < planted < each.high for each in found]) == pytest.approx(0.95, abs=0.025)
    assert found[0].p == stats.spearmanr(samples[0]).pvalue
    # SciPy's approximation gives 0 here.
    assert rank_correlation(np.arange(4.0), np.arange(4.0)).p == pytest.approx(2 / 24)


def test_holm_counts_only_the_tests_that_were_made():
    p = np.array([0.01, np.nan, 0.04, 0.03])
    np.testing.assert_allclose(holm(p), np.insert(multipletests(p[[0, 2, 3]], method="holm")[1], 1, np.nan))
