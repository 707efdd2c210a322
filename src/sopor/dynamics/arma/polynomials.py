"""Recursions between a monic polynomial 1 + a[1] z⁻¹ + …, its reflection coefficients and autocorrelation.

They write into arrays that the caller owns, since allocating would cost more than the arithmetic.
"""

from sopor._jit import kernel
from sopor._types import Floats

LARGEST_REFLECTION = 1 - 1e-5
"""A polynomial has all roots inside the unit circle if its reflection coefficients are below 1 in size."""


@kernel()
def step_up(a: Floats, order: int, k: float) -> None:
    """Raise `a` from order − 1 to `order` with the reflection coefficient k."""
    for i in range(1, order // 2 + 1):
        low, high = a[i], a[order - i]
        a[i], a[order - i] = low + k * high, high + k * low
    a[order] = k


@kernel()
def step_down(a: Floats, order: int) -> bool:
    """Replace a[1..order] with their reflection coefficients. False if one had to be limited."""
    inside = True
    for m in range(order, 0, -1):
        if not abs(a[m]) <= LARGEST_REFLECTION:
            a[m] = LARGEST_REFLECTION if a[m] > 0 else -LARGEST_REFLECTION
            inside = False
        k = a[m]
        scale = 1 / (1 - k * k)
        for i in range(1, m // 2 + 1):
            low, high = a[i], a[m - i]
            a[i], a[m - i] = (low - k * high) * scale, (high - k * low) * scale
    return inside


@kernel()
def from_reflections(k: Floats, order: int, a: Floats, r: Floats) -> float:
    """Fill `a` and the autocorrelation `r` of 1/A(z) from k[1..order]. Returns 1 / its power gain."""
    a[0] = r[0] = unexplained = 1.0
    for m in range(1, max(order + 1, r.size)):
        if m < r.size:
            r[m] = -k[m] * unexplained if m <= order else 0.0
            for i in range(1, min(m, order + 1)):
                r[m] -= a[i] * r[m - i]
        if m <= order:
            step_up(a, m, k[m])
            unexplained *= 1 - k[m] * k[m]
    return unexplained


@kernel()
def levinson(r: Floats, order: int, a: Floats) -> None:
    """Fill `a` with the Yule-Walker solution for the autocovariance `r`."""
    a[0], error = 1.0, r[0]
    for m in range(1, order + 1):
        total = 0.0
        for i in range(m):
            total += a[i] * r[m - i]
        k = min(max(-total / error, -LARGEST_REFLECTION), LARGEST_REFLECTION)
        step_up(a, m, k)
        error *= 1 - k * k
