"""Hodges and Lehmann's (1963) estimates of a shift, with the intervals that belong to the rank tests."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from sopor._types import Floats

LEVEL = 0.05
_MOST_LISTED = 100_000
_MOST_EXACT = 2500


def shift_between(first: Floats, second: Floats) -> tuple[float, float, float]:
    """The median of all differences `second` − `first` of two independent samples, and its 95% interval.

    The interval holds the shifts that the Mann-Whitney test would not reject. It is NaN for samples so small
    that the test rejects none, and with ties it is somewhat wider than it need be.
    """
    m, n = len(first), len(second)
    return _middle_and_ends(np.sort(-first), np.sort(second), m * n, _rejected_u(m, n), once=False)


def shift_within(differences: Floats) -> tuple[float, float, float]:
    """The median of the means of all pairs of `differences`, and its 95% interval by the signed-rank test."""
    halves, n = np.sort(differences) / 2, len(differences)
    return _middle_and_ends(halves, halves, n * (n + 1) // 2, _rejected_w(n), once=True)


def _middle_and_ends(a: Floats, b: Floats, count: int, cut: int, *, once: bool) -> tuple[float, float, float]:
    ends = [cut - 1, count - cut] if cut else []
    found = _ranked_sums(a, b, [(count - 1) // 2, count // 2, *ends], once=once)
    low, high = found[2:] or (math.nan, math.nan)
    return (found[0] + found[1]) / 2, low, high


def _ranked_sums(a: Floats, b: Floats, ranks: Sequence[int], *, once: bool) -> list[float]:
    """Of all sums a[i] + b[j] in rising order, those at `ranks`; with `once`, of the sums with i ≤ j.

    Thousands of values have millions of sums, so each row's candidates are narrowed until few are left.
    """
    if len(a) * len(b) <= _MOST_LISTED:
        sums = np.add.outer(a, b)
        return np.sort(sums[np.triu_indices(len(a))] if once else sums, axis=None)[list(ranks)].tolist()
    return [_narrowed(a, b, rank, np.arange(len(a)) * once) for rank in ranks]


def _narrowed(a: Floats, b: Floats, rank: int, first: np.ndarray) -> float:
    """Quickselect on the rows of the sums. Row i has its candidates from start[i] to stop[i]."""
    start, stop = first, np.full(len(a), len(b))
    random = np.random.default_rng(0)  # chooses the way to the answer, not the answer
    while True:
        ends = np.cumsum(stop - start)
        pick = random.integers(ends[-1])
        row = np.searchsorted(ends, pick, side="right")
        column = stop[row] - (ends[row] - pick)
        pivot = a[row] + b[column]
        below, through = (
            np.clip(np.searchsorted(b, pivot - a, side), start, stop) for side in ("left", "right")
        )
        # Rounding must not move the pivot itself to either side.
        below[row], through[row] = min(below[row], column), max(through[row], column + 1)
        if rank < (below - first).sum():
            stop = below
        elif rank >= (through - first).sum():
            start = through
        else:
            return float(pivot)


@functools.cache
def _rejected_u(m: int, n: int) -> int:
    """How many of the lowest values of Mann and Whitney's U are rejected."""
    if m * n > _MOST_EXACT and min(m, n) > 8:
        return _rejected_normal(m * n / 2, m * n * (m + n + 1) / 12)
    # U is counted by the coefficients of the product of (1 − q^(n+i)) / (1 − q^i), in exact integers.
    m, n = sorted((m, n))
    ways = np.zeros(m * n // 2 + 1, dtype=object)
    ways[0] = 1
    for i in range(1, m + 1):
        ways[n + i :] = ways[n + i :] - ways[: -(n + i)]
        for offset in range(i):
            ways[offset::i] = np.cumsum(ways[offset::i])
    return int((np.cumsum(ways) / math.comb(m + n, m) <= LEVEL / 2).sum())


@functools.cache
def _rejected_w(n: int) -> int:
    """How many of the lowest values of Wilcoxon's signed-rank sum are rejected."""
    if n * n > _MOST_EXACT:
        return _rejected_normal(n * (n + 1) / 4, n * (n + 1) * (2 * n + 1) / 24)
    chances = np.ones(1)
    for rank in range(1, n + 1):
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    return int((np.cumsum(chances) <= LEVEL / 2).sum())


def _rejected_normal(mean: float, variance: float) -> int:
    return math.floor(mean - 0.5 + special.ndtri(LEVEL / 2) * math.sqrt(variance)) + 1
