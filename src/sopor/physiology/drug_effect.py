"""From a concentration of propofol to a column's c2 and its steady suppression (Ampleman 2020, chapter 4)."""

import functools
from importlib.resources import files

import numpy as np
from numpy.typing import ArrayLike

from sopor._settings import check_range
from sopor._types import Floats
from sopor.physiology.pharmacodynamics import SUPPRESSION_C50_UG_ML, SUPPRESSION_GAMMA

CURVES_FILE = files("sopor.physiology") / "data" / "suppression_curves.csv"
"""The steady ratio over c2, ζ and k_β. `python -m validation.simulation --rebuild-table` writes it."""


def suppression_level(ce_ug_ml: ArrayLike) -> Floats:
    """Ce^γ / (Ce^γ + C50^γ): Eq. 24, with C50 5.5 µg/mL and γ 6.6."""
    power = (np.maximum(ce_ug_ml, 0.0) / SUPPRESSION_C50_UG_ML) ** SUPPRESSION_GAMMA
    return power / (1 + power)


def level_to_c2(level: ArrayLike) -> Floats:
    """The c2, from 10 to 69, at which the default column is suppressed for this share of the time."""
    c2, ratio = suppression_curve()
    return np.interp(np.asarray(level, dtype=float), ratio, c2)


def concentration_to_c2(ce_ug_ml: ArrayLike) -> Floats:
    """The thesis's Figure 11: Eq. 24 gives a suppression level, and the default column's curve gives c2.

    Args:
        ce_ug_ml: Propofol at the effect site, of any shape.

    Returns:
        The inhibitory coupling c2, from 10 to 69, in the same shape (Ampleman 2020).
    """
    return level_to_c2(suppression_level(ce_ug_ml))


@functools.lru_cache(maxsize=1024)
def suppression_curve(*, zeta: float = 1.0, k_beta: float = 1.0) -> tuple[Floats, Floats]:
    """c2 and the steady suppression ratio there, for these factors on ζ and k_β. ν has no effect on it."""
    c2, zetas, k_betas, ratios = _table()
    for name, factor, grid in (("zeta", zeta, zetas), ("k_beta", k_beta, k_betas)):
        check_range(f"{name} on the fast plant", factor, grid[0], grid[-1], hint='use plant "neural"')
        weights = np.array([np.interp(factor, grid, corner) for corner in np.eye(len(grid))])
        ratios = np.tensordot(weights, ratios, axes=1)
    return c2, ratios


def tabulated_ranges() -> dict[str, tuple[float, float]]:
    """The lowest and highest factors that `suppression_curve` takes."""
    _, zetas, k_betas, _ = _table()
    return {"zeta": (zetas[0], zetas[-1]), "k_beta": (k_betas[0], k_betas[-1])}


@functools.cache
def _table() -> tuple[Floats, Floats, Floats, Floats]:
    header, *lines = CURVES_FILE.read_text(encoding="utf-8").splitlines()
    rows = np.loadtxt(lines, delimiter=",")
    zetas, k_betas = np.unique(rows[:, 0]), np.unique(rows[:, 1])
    c2 = np.array(header.split(",")[2:], dtype=float)
    return c2, zetas, k_betas, rows[:, 2:].reshape(len(zetas), len(k_betas), len(c2))
