"""Whether values differ between stages: Kolmogorov-Smirnov, and a test that permutes whole windows."""

import itertools
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sopor._settings import check_range
from sopor._types import Floats
from sopor.errors import InputError
from sopor.statistics.multiple_tests import holm

_COLUMNS = (
    "stage_a",
    "stage_b",
    "measure",
    "windows_a",
    "windows_b",
    "mean_a",
    "mean_b",
    "ks_statistic",
    "ks_p",
    "permutation_p",
    "permutation_p_holm",
)
_GRID = 256
_BATCH = 500


def compare_stages(
    measures: Mapping[str, ArrayLike], stages: ArrayLike, *, n_permutations: int = 1999, seed: int = 0
) -> pd.DataFrame:
    """Compare every pair of stages on every measure, one row each.

    `ks_p` is the two-sample Kolmogorov-Smirnov test on the pooled values (Sathyanarayanan 2021, appendix D).
    The eigenvalues of a window depend on each other, which makes it optimistic. `permutation_p` takes the
    same statistic and shuffles whole windows between the two stages, so it assumes only that windows are
    exchangeable. `permutation_p_holm` allows for the number of measures within the pair.

    Args:
        measures: By name, one value a window, or several shaped (n_windows, n) with NaN as padding.
        stages: Each window's stage, or None for a window in none.
        n_permutations: How many shuffles each test makes.
        seed: Of the shuffles.

    Returns:
        The rows of comparisons.csv.
    """
    labels = np.asarray(stages, dtype=object)
    check_range("n_permutations", n_permutations, 1)
    tables = {name: np.asarray(values, dtype=float) for name, values in measures.items()}
    for name, table in tables.items():
        if table.ndim not in (1, 2) or len(table) != labels.size:
            raise InputError(
                f"{name} is shaped {table.shape}; give it a row for each of {labels.size} windows"
            )
    rng = np.random.default_rng(seed)
    rows = []
    for pair in itertools.combinations(pd.Series(labels).dropna().unique(), 2):
        tests = []
        for name, table in tables.items():
            first, second = (_windows_with_values(table[labels == stage]) for stage in pair)
            if len(first) and len(second):
                tests.append([*pair, name, *_compare(first, second, n_permutations, rng)])
        adjusted = holm(np.array([test[-1] for test in tests]))
        rows += [[*test, p] for test, p in zip(tests, adjusted, strict=True)]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _windows_with_values(table: Floats) -> Floats:
    table = table[:, None] if table.ndim == 1 else table
    return table[np.isfinite(table).any(axis=1)]


def _compare(first: Floats, second: Floats, n_permutations: int, rng: np.random.Generator) -> list[float]:
    from scipy.stats import ks_2samp

    a, b = first[np.isfinite(first)], second[np.isfinite(second)]
    with warnings.catch_warnings():
        # Where the exact p-value overflows, SciPy says so and gives the asymptotic one, which serves.
        warnings.simplefilter("ignore", RuntimeWarning)
        ks = ks_2samp(a, b)
    p = _permutation_p(np.concatenate([first, second]), len(first), n_permutations, rng)
    return [len(first), len(second), a.mean(), b.mean(), ks.statistic, ks.pvalue, p]


def _permutation_p(windows: Floats, n_first: int, n_permutations: int, rng: np.random.Generator) -> float:
    """How often a shuffle parts the distributions as far as the true stages do.

    The distributions are compared at up to 256 pooled quantiles, so a batch of shuffles is one matrix
    product with each window's counts. The true split is measured alike, which keeps the test exact.
    """
    known = np.isfinite(windows)
    grid = np.unique(np.quantile(windows[known], np.linspace(0, 1, _GRID), method="inverted_cdf"))
    counts = np.zeros((len(windows), grid.size))
    np.add.at(counts, (np.nonzero(known)[0], np.searchsorted(grid, windows[known])), 1)
    counts = counts.cumsum(axis=1)

    def distance(members: Floats) -> Floats:
        inside = members @ counts
        outside = counts.sum(axis=0) - inside
        return np.abs(inside / inside[:, -1:] - outside / outside[:, -1:]).max(axis=1)

    truth = (np.arange(len(windows)) < n_first).astype(float)
    observed, as_far = distance(truth[None]) - 1e-12, 0
    for start in range(0, n_permutations, _BATCH):
        shuffles = rng.permuted(np.tile(truth, (min(_BATCH, n_permutations - start), 1)), axis=1)
        as_far += int(np.sum(distance(shuffles) >= observed))
    return (as_far + 1) / (n_permutations + 1)
