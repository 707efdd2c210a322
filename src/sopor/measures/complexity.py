"""Lempel-Ziv complexity and approximate entropy."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from sopor._jit import kernel
from sopor._types import Bools, Floats
from sopor.errors import InputError
from sopor.measures.checks import as_epochs

# A state of the suffix automaton is four numbers in a row: where a 0 and a 1 lead, its suffix link and
# its length. Offsets are unsigned, which spares Numba's test for negative ones.
_ONE, _LINK, _LENGTH, _STATE = (np.uint64(offset) for offset in (1, 2, 3, 4))


def lempel_ziv(x: ArrayLike, *, normalize: bool = True) -> Floats:
    """Lempel-Ziv complexity along the last axis, in time linear in its length.

    The signal becomes 1 above its mean and 0 elsewhere, and C(n) counts the phrases of Lempel and Ziv
    (1976): each is the shortest piece that can't be copied from an earlier start. `normalize` divides
    by n / log2(n) (Shi, Li and Wan 2013, Eqs. 10-11), so that white noise is near 1. A flat signal has
    two phrases, and one with a gap gives NaN.

    Args:
        x: A signal in any unit, shaped (..., n_times).
        normalize: Whether to divide the number of phrases by n / log2(n).

    Returns:
        The complexity, shaped (...).

    >>> float(lempel_ziv([0, 0, 0, 1, 1, 0, 1, 0, 0, 1, 0, 0, 0, 1, 0, 1], normalize=False))
    6.0
    """
    x = as_epochs(x, at_least=2 if normalize else 1, measure="Lempel-Ziv complexity")
    n = x.shape[-1]
    bound = n / math.log2(n) if normalize else 1
    return _for_each_epoch(x, lambda epoch, mean: _count_phrases(epoch > mean) / bound)


def _for_each_epoch(x: Floats, measure: Callable[[Floats, float], float]) -> Floats:
    """Call `measure` with each epoch and its mean. An epoch with a gap gives NaN."""
    if x.ndim > 1:
        return np.array([_for_each_epoch(part, measure) for part in x]).reshape(x.shape[:-1])
    mean = np.add.reduce(x) / x.size
    return np.float64(measure(x, mean) if math.isfinite(mean) else np.nan)  # type: ignore[return-value]


@kernel()
def _count_phrases(bits: Bools) -> int:
    """Grow the suffix automaton of the bits read so far, and walk the current phrase through it."""
    table = np.empty(4 * (2 * bits.size + 2), dtype=np.uint32)
    # State 0 stands for "none". Both bits lead from it to the root, so every climb along the links ends,
    # and lengths count from it: the root's is 1.
    root = whole = newest = phrase = _STATE
    table[:8] = 0
    table[0] = table[1] = root
    table[root + _LENGTH] = phrase_length = 1
    count = 0
    for i in range(bits.size):
        bit = np.uint64(bits[i])
        phrase = np.uint64(table[phrase + bit])
        phrase_length += 1
        if phrase == 0:
            count += 1
            phrase, phrase_length = root, 1

        suffix = np.uint64(table[whole + _LINK])
        newest += _STATE
        table[whole + bit] = newest
        whole = newest
        table[whole] = table[whole + _ONE] = 0
        table[whole + _LENGTH] = i + 2
        while table[suffix + bit] == 0:
            table[suffix + bit] = whole
            suffix = np.uint64(table[suffix + _LINK])
        seen = np.uint64(table[suffix + bit])
        length = table[suffix + _LENGTH] + 1
        if table[seen + _LENGTH] == length:
            table[whole + _LINK] = seen
            continue

        # `seen` also holds longer strings, which don't end here: the shorter ones move to a copy.
        newest += _STATE
        table[newest], table[newest + _ONE] = table[seen], table[seen + _ONE]
        table[newest + _LINK], table[newest + _LENGTH] = table[seen + _LINK], length
        table[seen + _LINK] = table[whole + _LINK] = newest
        while table[suffix + bit] == seen:
            table[suffix + bit] = newest
            suffix = np.uint64(table[suffix + _LINK])
        if phrase == seen and phrase_length <= length:
            phrase = newest
    return count + (phrase_length > 1)


def approximate_entropy(x: ArrayLike, *, order: int = 2, tolerance: float = 0.2) -> Floats:
    """Approximate entropy (Pincus 1991) along the last axis: Φ(order) − Φ(order + 1).

    Φ(m) is the mean logarithm of the share of m-sample patterns that lie within r of a pattern, itself
    included, in every sample. r is `tolerance` times the signal's standard deviation. A flat signal
    gives 0, and one with a gap gives NaN.

    Args:
        x: A signal in any unit, shaped (..., n_times).
        order: The samples in a pattern.
        tolerance: r as a share of the standard deviation.

    Returns:
        The entropy in nats, shaped (...).

    >>> round(float(approximate_entropy([1, 2] * 50)), 3)
    0.0
    """
    check_entropy_options(order, tolerance)
    x = as_epochs(x, at_least=order + 1, measure=f"approximate entropy of order {order}")
    return _for_each_epoch(x, lambda epoch, _: _approximate_entropy(epoch, order, tolerance * epoch.std()))


def check_entropy_options(order: int, tolerance: float) -> None:
    if not isinstance(order, int | np.integer) or order < 1:
        raise InputError(f"order must be a whole number from 1, not {order!r}")
    if not 0 < tolerance < math.inf:
        raise InputError(f"tolerance must be a share of the standard deviation above 0, not {tolerance}")


def _approximate_entropy(x: Floats, order: int, r: float) -> float:
    n_patterns = x.size - order + 1
    starts = np.argsort(x[:n_patterns])
    # The last pattern has no further sample; NaN is within r of nothing.
    patterns = np.append(x, np.nan)[starts + np.arange(order + 1)[:, None]]
    short, long = _count_neighbors(patterns, r)
    return np.log(short / n_patterns).mean() - np.log(long[long > 0] / (n_patterns - 1)).mean()


@kernel()
def _count_neighbors(patterns: Floats, r: float) -> np.ndarray:
    """For each column, how many lie within r of it without the last row, and with it.

    The columns are sorted by the first row, so the later candidates are one slice that only moves on.
    Each pair is compared once, and counts for both.
    """
    n_rows, n_patterns = patterns.shape
    counts = np.ones((2, n_patterns), dtype=np.int32)
    near = np.empty(n_patterns, dtype=np.int32)
    stop = 0
    for i in range(n_patterns):
        while stop < n_patterns and patterns[0, stop] - patterns[0, i] <= r:
            stop += 1
        later = near[i + 1 : stop]
        later[:] = 1
        for row in range(n_rows):
            if row:
                candidates, own = patterns[row, i + 1 : stop], patterns[row, i]
                for j in range(later.size):
                    later[j] &= abs(candidates[j] - own) <= r
            if row >= n_rows - 2:
                theirs, total = counts[row - n_rows + 2, i + 1 : stop], 0
                for j in range(later.size):
                    theirs[j] += later[j]
                    total += later[j]
                counts[row - n_rows + 2, i] += total
        if np.isnan(patterns[-1, i]):
            counts[1, i] = 0
    return counts
