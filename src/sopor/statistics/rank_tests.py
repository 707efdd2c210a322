"""Rank tests on one value a subject, each with an effect and its 95% interval. No value may be NaN."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from sopor._types import Floats
from sopor.statistics.shifts import LEVEL, shift_between, shift_within

_MOST_PERMUTED = 7
_MOST_FLIPPED = 13
_MOST_EXACT_PAIRS = 4000


@dataclass(frozen=True)
class Finding:
    """An effect with its interval, and the two-sided p. What can't be known is NaN."""

    effect: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p: float = math.nan


def between_groups(groups: Sequence[Floats]) -> Finding:
    """Independent groups: for two, Mann-Whitney and the second's shift; for more, Kruskal-Wallis and η²."""
    pooled = np.concatenate(groups)
    varies = np.ptp(pooled) > 0
    if len(groups) > 2:
        return _share(stats.kruskal(*groups), len(groups) - 1, len(pooled) - 1) if varies else Finding()
    first, second = groups
    method = "auto" if len(first) * len(second) <= _MOST_EXACT_PAIRS else "asymptotic"
    p = stats.mannwhitneyu(first, second, method=method).pvalue if varies else math.nan
    return Finding(*shift_between(first, second), float(p))


def within_subjects(columns: Sequence[Floats]) -> Finding:
    """Paired conditions: for two, Wilcoxon and the shift; for more, Friedman and Kendall's W."""
    varies = np.ptp(columns, axis=0).any()
    if len(columns) > 2:
        df = len(columns) - 1
        return _share(stats.friedmanchisquare(*columns), df, len(columns[0]) * df) if varies else Finding()
    # Equal differences of rounded values must stay ties.
    differences = np.round(columns[1] - columns[0], 12 - math.ceil(math.log10(np.abs(columns).max() or 1)))
    return Finding(*shift_within(differences), _signed_rank_p(differences) if differences.any() else math.nan)


def rank_correlation(x: Floats, y: Floats) -> Finding:
    """Spearman's ρ, with Bonett and Wright's (2000) interval. p is by t, and up to 7 pairs exact."""
    n = len(x)
    if np.ptp(x) == 0 or np.ptp(y) == 0:
        return Finding()
    rho, p = map(float, stats.spearmanr(x, y))
    if n <= _MOST_PERMUTED:
        a, b = (stats.rankdata(values) - (n + 1) / 2 for values in (x, y))
        p = float(np.mean(np.abs(b[_orders(n)] @ a) >= abs(a @ b) - 1e-9))
    if n < 5 or abs(rho) > 1 - 1e-12:
        return Finding(rho, p=p)
    margin = special.ndtri(1 - LEVEL / 2) * math.sqrt((1 + rho**2 / 2) / (n - 3))
    return Finding(rho, math.tanh(math.atanh(rho) - margin), math.tanh(math.atanh(rho) + margin), p)


def _signed_rank_p(differences: Floats) -> float:
    if len(differences) > _MOST_FLIPPED:
        return float(stats.wilcoxon(differences).pvalue)
    # Exact also with ties. SciPy gives the same, but takes a second for it.
    signed = differences[differences != 0]
    ranks = stats.rankdata(np.abs(signed))
    sums = np.zeros(1)
    for rank in ranks:
        sums = np.concatenate([sums - rank, sums + rank])
    return float(np.mean(np.abs(sums) >= abs(ranks @ np.sign(signed))))


@functools.cache
def _orders(n: int) -> np.ndarray:
    return np.array(list(itertools.permutations(range(n))))


def _share(test: tuple[float, float], df: int, largest: int) -> Finding:
    """The share of the ranks' variance that the groups explain beyond chance, from a χ² statistic.

    Its interval is that of the noncentrality, which is on the safe side for large effects.
    """

    statistic, p = test

    def noncentrality(chance: float) -> float:
        if special.chdtr(df, statistic) <= chance:
            return 0.0
        return optimize.brentq(lambda nc: special.chndtr(statistic, df, nc) - chance, 0, 4 * statistic + 100)

    ends = (min(noncentrality(chance) / (largest - df), 1) for chance in (1 - LEVEL / 2, LEVEL / 2))
    low, high = ends
    return Finding(max(statistic - df, 0) / (largest - df), low, high, float(p))
