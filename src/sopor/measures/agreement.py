"""How well an index agrees with a reference."""

import numpy as np
from numpy.typing import ArrayLike

from sopor.measures.index_scale import AWAKE_FROM, TARGET_RANGE
from sopor.statistics.agreement import finite_pairs, pearson
from sopor.statistics.agreement import prediction_probability as prediction_probability


def agreement(index: ArrayLike, reference: ArrayLike) -> dict[str, float]:
    """Mean absolute error, Pearson's r, Bland-Altman bias and limits, and the share of answered values.

    `awake_missed` is the share of answered reference values of 80 and up that read below 60.
    """
    x, y = finite_pairs(index, reference)
    n_reference = int(np.isfinite(np.asarray(reference, dtype=float)).sum())
    error = x - y
    bias, spread = _mean(error), (error.std(ddof=1) if len(error) > 1 else np.nan)
    return {
        "labels": n_reference,
        "answered": len(x) / n_reference if n_reference else np.nan,
        "mean_error": _mean(np.abs(error)),
        "r": pearson(x, y),
        "bias": bias,
        "limit_low": float(bias - 1.96 * spread),
        "limit_high": float(bias + 1.96 * spread),
        "awake_missed": _mean(x[y >= AWAKE_FROM] < TARGET_RANGE[1]),
    }


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if values.size else np.nan
