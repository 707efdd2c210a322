"""Choosing one window's state matrix: by held-out error, by a fixed beta or sparsity, or by a threshold."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal

import numpy as np

from sopor._settings import check_choice
from sopor._types import Floats
from sopor.dynamics.modes.sparse_var import Regression, check_betas, one_step_error
from sopor.errors import InputError

_HELD_OUT = 0.2


@dataclass(frozen=True, kw_only=True)
class ModeSettings:
    """How windows are cut, filtered and fitted.

    Args:
        window: Samples in a window.
        method: `"lasso"` (Sathyanarayanan 2021), or `"threshold"` for least squares with its small entries
            zeroed (Solovey et al. 2015).
        beta: One penalty for all windows, in µV². By default the best on held-out samples.
        betas: The penalties to choose among, in µV².
        n_betas: How many penalties to scale from each window, where `betas` are not given.
        sparsity: The share of the matrix to make zero, from 0 to below 1.
        threshold: Entries below this many standard deviations of all entries are zeroed. By default 1.
        critical: A mode is critical when |λ| is above this.
        notch: A line frequency in hertz, removed with its harmonics.
        band: A pass band for the state matrix, in hertz.
        rhythm: A band in hertz whose rhythm is also followed, by a model with delays.
    """

    window: int = 500
    method: Literal["lasso", "threshold"] = "lasso"
    beta: float | None = None
    betas: tuple[float, ...] | None = None
    n_betas: int = 20
    sparsity: float | None = None
    threshold: float | None = None
    critical: float = 0.98
    notch: float | None = None
    band: tuple[float, float] | None = None
    rhythm: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        check_choice("method", self.method, ("lasso", "threshold"))
        for name, least in (("window", 20), ("n_betas", 2)):
            if not isinstance(value := getattr(self, name), Integral) or int(value) < least:
                raise InputError(f"{name} must be a whole number from {least} up, not {value}")
        if self.betas is not None:
            object.__setattr__(self, "betas", tuple(np.unique(check_betas(self.betas))[::-1].tolist()))
        for name, limit in (("beta", math.inf), ("sparsity", 1), ("threshold", math.inf), ("critical", 2)):
            if (value := getattr(self, name)) is not None and not 0 <= value < limit:
                raise InputError(f"{name} must be at least 0 and below {limit}, not {value}")
        given = [
            name for name in ("beta", "betas", "sparsity", "threshold") if getattr(self, name) is not None
        ]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} each decide how sparse the matrix is; give only one")
        needed = "threshold" if given == ["threshold"] else "lasso"
        if given not in ([], ["sparsity"]) and self.method != needed:
            raise InputError(f"{given[0]} has no effect with method {self.method}; choose method {needed}")
        if self.notch is not None and not 1 <= self.notch < math.inf:
            raise InputError(f"notch must be the line frequency in hertz, such as 50, not {self.notch}")
        for name in ("band", "rhythm"):
            if (edges := getattr(self, name)) is not None:
                object.__setattr__(self, name, _check_band(name, edges))

    @property
    def n_held_out(self) -> int:
        """How many samples at a window's end are kept out of the fits that are compared."""
        return round(_HELD_OUT * self.window)


def _check_band(name: str, edges: Any) -> tuple[float, float]:
    try:
        low, high = np.asarray(edges, dtype=float).tolist()
        if 0 <= low < high:
            return low, high
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be a lower and a higher frequency in hertz, not {edges}")


@dataclass(frozen=True, eq=False)
class StateFit:
    """A window's `matrix` and its `least_squares` counterpart, both fitted to the whole window.

    The errors are mean squared one-step errors (µV²) on the window's last fifth, of fits to the rest:
    `errors` at each of `betas`, and `error` at the `beta` used. Thresholding has no betas.
    """

    matrix: Floats
    least_squares: Floats
    beta: float
    error: float
    error_least_squares: float
    betas: Floats
    errors: Floats
    duality_gap: float
    rank: int


def fit_state_matrix(samples: Floats, settings: ModeSettings) -> StateFit:
    """Fit finite samples shaped (n_channels, window), none of them flat.

    We depart from Sathyanarayanan (2021, section 3-3) in removing each channel's mean, since an offset
    would pose as a mode at λ = 1, and in holding samples out, since β = 0 always wins on the fit's own.
    """
    n_fitted = settings.window - settings.n_held_out
    shifted = samples - samples[:, :n_fitted].mean(axis=1, keepdims=True)
    early, held_out = Regression(shifted[:, :n_fitted]), shifted[:, n_fitted - 1 :]
    whole = Regression(samples - samples.mean(axis=1, keepdims=True))
    early_dense, dense = early.least_squares(), whole.least_squares()

    if settings.method == "threshold":
        matrix, early_matrix = _zero_small(dense, settings), _zero_small(early_dense, settings)
        beta, gap, betas, errors = math.nan, math.nan, np.empty(0), np.empty(0)
    else:
        betas = np.array(settings.betas) if settings.betas else whole.default_betas(settings.n_betas)
        fixed = settings.beta if settings.sparsity is None else _beta_for_sparsity(whole, settings.sparsity)
        candidates, early_gaps = early.path(betas if fixed is None else np.append(betas, fixed))
        errors = one_step_error(candidates[: betas.size], held_out)
        beta = float(betas[errors.argmin()]) if fixed is None else fixed
        early_matrix = candidates[errors.argmin() if fixed is None else -1]
        (matrix,), (gap,) = whole.path(np.array([beta]))
        gap = max(gap, early_gaps.max())
    return StateFit(
        matrix=matrix,
        least_squares=dense,
        beta=beta,
        error=float(one_step_error(early_matrix, held_out)),
        error_least_squares=float(one_step_error(early_dense, held_out)),
        betas=betas,
        errors=errors,
        duality_gap=gap,
        rank=whole.rank(),
    )


def _beta_for_sparsity(regression: Regression, sparsity: float) -> float:
    """The beta whose share of zeros is nearest the target (appendix A-2), by narrowing a grid twice."""
    high, low = regression.default_betas(2)
    for _ in range(3):
        betas = np.geomspace(high, low, 16)
        zeros = np.mean(regression.path(betas)[0] == 0, axis=(1, 2))
        crossed = int(np.argmax(zeros <= sparsity))
        if crossed == 0:
            break
        high, low = betas[crossed - 1], betas[crossed]
    return float(betas[np.abs(zeros - sparsity).argmin()])


def _zero_small(matrix: Floats, settings: ModeSettings) -> Floats:
    """The comparison method of Solovey et al. (2015), as section 2-3 of the thesis describes it."""
    if settings.sparsity is None:
        spreads = 1.0 if settings.threshold is None else settings.threshold
        return np.where(np.abs(matrix) < spreads * matrix.std(), 0.0, matrix)
    sparse = matrix.copy()
    sparse.flat[np.argsort(np.abs(matrix), axis=None)[: round(settings.sparsity * matrix.size)]] = 0
    return sparse
