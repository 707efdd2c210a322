"""The exact LASSO path, by homotopy (Osborne, Presnell and Turlach 2000; Efron et al. 2004).

The minimizer of ‖Xa − y‖² + 2λ‖a‖₁ is piecewise linear in λ. Between two knots the active columns keep
a correlation xⱼ·(y − Xa) of ±λ; at a knot one column joins them or leaves. Following the knots costs
about the same however strongly the columns are correlated, which is what stalls coordinate descent.

A column of X has one slot in each of three arrays:

    array      active column j          other column j
    sign[j]    ±1                       0
    value[j]   coefficient aⱼ           correlation with the residual
    slope[j]   rise of aⱼ as λ falls    fall of the correlation as λ falls

With q₀, q₁, … the orthonormal basis of the active columns in the sequence `order`, `factor[i, j]` is
qᵢ·xⱼ. Its active columns are the Cholesky factor R of their Gram matrix, `lower` is a packed copy of Rᵀ,
and `heading` solves Rᵀ heading = sign. Updating R⁻¹ instead would be faster, but its rounding errors grow
with each column that leaves.
"""

import numpy as np

from sopor._jit import kernel
from sopor._types import Floats, Ints

# A column with less than this share of its energy outside the active ones is their combination.
_DEPENDENT = 1e-14
_FAST = {"reassoc", "contract"}


@kernel(nogil=True, error_model="numpy")
def follow_paths(gram: Floats, correlations: Floats, levels: Floats, max_knots: int, out: Floats) -> None:
    """Fill `out` (n_levels, n_targets, n) from XᵀX, a row of Xᵀy for each target, and falling λ > 0.

    A path that is cut off at `max_knots` keeps its last coefficients for the remaining levels.
    """
    n = gram.shape[0]
    factor, lower, order = np.empty((n, n)), np.empty((n, n)), np.empty(n, np.int64)
    sign, value, slope = np.empty(n), np.empty(n), np.empty(n)
    heading, barred, scratch = np.empty(n), np.empty(n), np.empty(n)
    for target in range(correlations.shape[0]):
        level = levels[0]
        for j in range(n):
            sign[j] = slope[j] = barred[j] = 0.0
            value[j] = correlations[target, j]
            level = max(level, abs(value[j]))
        size = done = knots = 0
        while True:
            column, step = _next_knot(sign, value, slope, barred, level, scratch)
            while done < levels.size and (level - step <= levels[done] or knots == max_knots):
                part = min(level - levels[done], step)
                for j in range(n):
                    coefficient = value[j] + part * slope[j]
                    out[done, target, j] = coefficient if coefficient * sign[j] > 0 else 0.0
                done += 1
            if done == levels.size:
                break
            knots += 1
            level -= step
            for j in range(n):
                value[j] += step * (slope[j] if sign[j] else -slope[j])
            if sign[column]:
                _leave(factor, lower, order, heading, size, column)
                size -= 1
                value[column], slope[column], sign[column] = sign[column] * level, sign[column], 0.0
                for j in range(n):
                    slope[j] -= heading[size] * factor[size, j]
                    barred[j] = 0.0
            elif _join(gram[column], factor, lower, sign, size, column):
                sign[column], value[column], order[size] = 1.0 if value[column] > 0 else -1.0, 0.0, column
                heading[size] = (sign[column] - slope[column]) / lower[size, size]
                for j in range(n):
                    slope[j] += heading[size] * factor[size, j]
                size += 1
            else:
                barred[column] = np.inf
            _solve_slopes(lower, order, heading, size, slope, scratch)


@kernel(error_model="numpy")
def _next_knot(
    sign: Floats, value: Floats, slope: Floats, barred: Floats, level: float, reach: Floats
) -> tuple[int, float]:
    """The next column to join or leave, and how far λ falls until then."""
    for j in range(sign.size):
        s, v, d = sign[j], value[j], slope[j]
        # A correlation meets the bound on the side where it would end at λ = 0.
        side = 1.0 if v > level * d else -1.0
        room = s * v if s != 0 else level - side * v
        speed = -s * d if s != 0 else 1.0 - side * d
        distance = max(room, 0.0) / speed
        reach[j] = distance if speed > barred[j] else np.inf
    first, least = 0, np.inf
    for j in range(sign.size):
        if reach[j] < least:
            first, least = j, reach[j]
    return first, least


@kernel(fastmath=_FAST, error_model="numpy")
def _join(products: Floats, factor: Floats, lower: Floats, sign: Floats, size: int, column: int) -> bool:
    """Add a row to the factor, unless the column adds nothing to the active ones."""
    weights, new = lower[size], factor[size]
    for i in range(size):
        weights[i] = factor[i, column]
    for j in range(new.size):
        new[j] = products[j]
    # Four rows a pass save three of four stores.
    whole = size - size % 4
    for i in range(0, whole, 4):
        p, q, r, s = factor[i], factor[i + 1], factor[i + 2], factor[i + 3]
        wp, wq, wr, ws = weights[i], weights[i + 1], weights[i + 2], weights[i + 3]
        for j in range(new.size):
            new[j] -= wp * p[j] + wq * q[j] + wr * r[j] + ws * s[j]
    for i in range(whole, size):
        p, wp = factor[i], weights[i]
        for j in range(new.size):
            new[j] -= wp * p[j]
    if not new[column] > _DEPENDENT * products[column]:
        return False
    weights[size] = np.sqrt(new[column])
    scale = 1 / weights[size]
    for j in range(new.size):
        new[j] *= scale * (1 - abs(sign[j]))
    return True


@kernel(fastmath=_FAST, error_model="numpy")
def _leave(factor: Floats, lower: Floats, order: Ints, heading: Floats, size: int, column: int) -> None:
    """Move the column to the end of `order`, keeping the factor triangular by Givens rotations."""
    place = 0
    while order[place] != column:
        place += 1
    for i in range(place, size - 1):
        moved = order[i] = order[i + 1]
        top, bottom = factor[i], factor[i + 1]
        length = np.sqrt(top[moved] ** 2 + bottom[moved] ** 2)
        cos, sin = top[moved] / length, bottom[moved] / length
        for j in range(top.size):
            top[j], bottom[j] = cos * top[j] + sin * bottom[j], cos * bottom[j] - sin * top[j]
        bottom[moved] = 0.0
        heading[i], heading[i + 1] = (
            cos * heading[i] + sin * heading[i + 1],
            cos * heading[i + 1] - sin * heading[i],
        )
        for j in range(place):
            lower[i, j] = lower[i + 1, j]
    for i in range(place, size - 1):
        for j in range(i, size - 1):
            lower[j, i] = factor[i, order[j]]


@kernel(fastmath=_FAST, error_model="numpy")
def _solve_slopes(
    lower: Floats, order: Ints, heading: Floats, size: int, slope: Floats, rest: Floats
) -> None:
    """Solve R slope = heading for the active columns, by back substitution."""
    for i in range(size):
        rest[i] = heading[i]
    while size >= 4:
        size -= 4
        p, q, r, s = lower[size], lower[size + 1], lower[size + 2], lower[size + 3]
        ws = rest[size + 3] / s[size + 3]
        wr = (rest[size + 2] - ws * s[size + 2]) / r[size + 2]
        wq = (rest[size + 1] - ws * s[size + 1] - wr * r[size + 1]) / q[size + 1]
        wp = (rest[size] - ws * s[size] - wr * r[size] - wq * q[size]) / p[size]
        for j in range(size):
            rest[j] -= wp * p[j] + wq * q[j] + wr * r[j] + ws * s[j]
        slope[order[size]], slope[order[size + 1]] = wp, wq
        slope[order[size + 2]], slope[order[size + 3]] = wr, ws
    for i in range(size - 1, -1, -1):
        weight = slope[order[i]] = rest[i] / lower[i, i]
        for j in range(i):
            rest[j] -= weight * lower[i, j]
