import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sopor.statistics.multiple_tests import benjamini_hochberg
from sopor.statistics.repeated_measures import repeated_measures
from sopor.training.scoring.sensitivity import Confusion


def scores(n_methods):
    rng = np.random.default_rng(0)
    return (
        rng.normal(size=(15, 1))
        + rng.normal(size=(15, n_methods)) * (1 + np.arange(n_methods))
        + 0.6 * np.arange(n_methods)
    )


def test_two_methods_are_a_paired_t_test():
    from statsmodels.stats.power import TTestPower

    x = scores(2) + np.array([0, 0.8])
    test, expected = repeated_measures(x), stats.ttest_rel(*x.T)
    assert (test.f, test.p) == pytest.approx((expected.statistic**2, expected.pvalue))
    assert test.partial_eta_squared == pytest.approx(test.f / (test.f + 14))
    size = abs(expected.statistic) / np.sqrt(15)
    assert test.power == pytest.approx(TTestPower().power(size, 15, 0.05), abs=1e-6)
    assert test.subjects_needed == np.ceil(TTestPower().solve_power(size, alpha=0.05, power=0.8))


def test_reproduces_the_papers_figures():
    """Section III-D gives F = 10.8, p = .005 and η² = .436 for 15 subjects."""
    difference = stats.zscore(np.arange(15.0), ddof=1) + np.sqrt(10.8 / 15)
    test = repeated_measures(np.column_stack([difference, np.zeros(15)]))
    assert (test.p, test.partial_eta_squared) == pytest.approx((0.005, 0.436), abs=6e-4)


def test_several_methods_equal_statsmodels():
    from statsmodels.stats.anova import AnovaRM

    x = scores(4)
    long = pd.DataFrame(x).stack().rename_axis(["subject", "method"]).reset_index(name="score")
    test = repeated_measures(x)
    assert test.f == pytest.approx(AnovaRM(long, "score", "subject", ["method"]).fit().anova_table.iloc[0, 0])
    centering = np.eye(4) - 1 / 4
    eigenvalues = np.linalg.eigvalsh(centering @ np.cov(x.T) @ centering)
    assert test.epsilon == pytest.approx(eigenvalues.sum() ** 2 / (3 * np.sum(eigenvalues**2)))


def test_no_error_term_gives_no_significance():
    same = np.repeat(scores(1), 2, axis=1)
    assert repeated_measures(same).p == 1
    assert np.isnan(repeated_measures(same + np.array([0, 0.1])).p)


def test_benjamini_hochberg():
    adjusted = benjamini_hochberg(np.array([0.04, np.nan, 0.01, 0.03, 0.5]))
    np.testing.assert_allclose(adjusted, [0.16 / 3, np.nan, 0.04, 0.16 / 3, 0.5])


def confusion(right, n_labels):
    counts = np.zeros((len(right), 2, 3))
    counts[:, 0, 0], counts[:, 0, 1] = right, n_labels - np.array(right)
    return next(Confusion([str(i) for i in range(len(right))], [0, 1], counts).by_class())


def test_the_interval_is_students_over_subjects():
    right = np.array([40, 55, 70, 85, 62])
    row = confusion(right, 100)
    expected = stats.ttest_1samp(right / 100, 0).confidence_interval()
    assert (row["sensitivity_low"], row["sensitivity_high"]) == pytest.approx(expected)


def test_few_labels_all_right_are_not_certainty():
    expected = stats.binomtest(9, 9).proportion_ci(method="wilson")
    assert confusion([3, 3, 3], 3)["sensitivity_low"] == pytest.approx(expected.low)
