"""The sparse first-order vector autoregression of Sathyanarayanan (2021), over a path of penalties."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from sopor._types import Floats
from sopor.dynamics.modes.homotopy import follow_paths
from sopor.errors import InputError, warn
from sopor.measures.checks import real_array

TOLERANCE = 1e-5
"""The relative duality gap below which a fit counts as converged."""

# Directions this much weaker than the strongest hold only the rounding of single-precision samples.
RANK_CUTOFF = 1e-6
_KNOTS_PER_CHANNEL = 50
_REFINEMENTS = 2


def sparse_var_path(
    window: ArrayLike, betas: ArrayLike, *, tol: float = TOLERANCE, max_iter: int | None = None
) -> Floats:
    """State matrices A with x[k+1] ≈ A @ x[k], one for each penalty.

    Row a of each matrix minimizes ‖Xa − y‖² + β‖a‖₁ (Sathyanarayanan 2021, Eq. 3-7), where X holds all
    samples of `window` (n_channels, n_times) but the last, and y is the row's channel one sample later.
    The window is used as given, without centering. `betas` may come in any order, and 0 is least squares.
    scikit-learn's `alpha` is β / (2 (n_times − 1)).

    The thesis calls a general convex solver for each row and β. We follow each row's exact path, for at
    most `max_iter` knots (default 50 a channel), then refine until the duality gap, which bounds how far
    the objective lies above its minimum, is at most `tol` of the objective. Otherwise a warning says so.

    Args:
        window: Samples in microvolts, shaped (n_channels, n_times), without NaN.
        betas: Penalties in µV², from 0 up.
        tol: The relative duality gap at which a fit is accepted.
        max_iter: The most knots on a row's path.

    Returns:
        The matrices, shaped (n_betas, n_channels, n_channels). A row is the predicted channel.

    >>> decay = 0.5 ** np.arange(20)
    >>> sparse_var_path(decay, [0, 100]).round(3).ravel().tolist()
    [0.5, 0.0]
    """
    samples, penalties = _check_window(window), check_betas(betas)
    if not tol > 0 or (max_iter is not None and max_iter < 1):
        raise InputError(f"tol must be above 0 and max_iter at least 1, not {tol} and {max_iter}")
    regression = Regression(samples)
    n_channels, n_times = samples.shape
    if (flat := np.flatnonzero(np.ptp(samples, axis=1) == 0)).size:
        warn(f"flat channels ({', '.join(map(str, flat))}) have no dynamics; leave them out of the window")
    elif n_times <= n_channels:
        warn(f"{n_times} samples are too few for {n_channels} channels; only sparse fits are sound")
    elif (rank := regression.rank()) < n_channels:
        warn(
            f"the window has rank {rank} with {n_channels} channels (duplicates, or a common reference), "
            "so other matrices may fit as well as these"
        )
    matrices, gaps = regression.path(penalties, tol=tol, max_knots=max_iter)
    if (missed := gaps > tol).any():
        warn(
            f"the LASSO did not converge at {missed.sum()} of {missed.size} betas (the largest is "
            f"{penalties[missed].max():.3g}): the objective may be {gaps.max():.2g} of itself too high; "
            "use larger betas or a higher max_iter"
        )
    return matrices


def _check_window(window: ArrayLike) -> Floats:
    samples = np.atleast_2d(real_array(window, "window"))
    if samples.ndim != 2 or not len(samples) or samples.shape[1] < 2:
        raise InputError(
            f"window must be shaped (n_channels, n_times) with at least 2 samples, not {samples.shape}"
        )
    # Squares of larger values overflow. The comparison is also false for NaN.
    if (broken := np.flatnonzero(~(np.abs(samples) < 1e100).all(axis=1))).size:
        raise InputError(
            f"window has NaN or infinite samples in channel {', '.join(map(str, broken[:8]))}; leave such "
            "channels out, or use sopor.track_modes, which does"
        )
    return samples


def check_betas(betas: ArrayLike) -> Floats:
    penalties = np.atleast_1d(real_array(betas, "betas"))
    if penalties.ndim != 1 or not penalties.size or not (np.isfinite(penalties) & (penalties >= 0)).all():
        raise InputError(f"betas must be one or more finite numbers from 0 up, not {penalties.tolist()}")
    return penalties


def one_step_error(matrices: Floats, samples: Floats) -> Floats:
    """The mean squared error of x[k+1] ≈ A @ x[k], for one matrix or a stack of them."""
    return np.mean((samples[:, 1:] - matrices @ samples[:, :-1]) ** 2, axis=(-2, -1))


class Regression:
    """Each channel's next sample on all channels' present ones. All rows and betas share one Gram matrix."""

    def __init__(self, samples: Floats) -> None:
        self._present, self._next = samples[:, :-1], samples[:, 1:]
        self._gram = self._present @ self._present.T
        self._correlations = self._next @ self._present.T

    @property
    def beta_max(self) -> float:
        """The smallest beta that leaves the whole matrix zero."""
        return 2 * float(np.abs(self._correlations).max())

    def default_betas(self, count: int) -> Floats:
        """From `beta_max` down to a millionth of a typical channel's, evenly on a log scale.

        The low end follows the median channel, so that one with an artifact doesn't lift the whole grid.
        """
        lowest = 2e-6 * np.median(np.diag(self._gram))
        return np.geomspace(max(self.beta_max, 10 * lowest), lowest, count)

    def rank(self) -> int:
        energies = np.linalg.eigvalsh(self._gram)
        return int(np.sum(energies > RANK_CUTOFF**2 * energies[-1]))

    def least_squares(self, cutoff: float | None = RANK_CUTOFF) -> Floats:
        """The solution of least norm, without the directions weaker than `cutoff` of the strongest."""
        return np.linalg.lstsq(self._present.T, self._next.T, rcond=cutoff)[0].T.astype(np.float64)

    def path(
        self, betas: Floats, *, tol: float = TOLERANCE, max_knots: int | None = None
    ) -> tuple[Floats, Floats]:
        """The matrix at each beta, and the largest relative duality gap among its rows."""
        n = len(self._gram)
        levels, places = np.unique(-betas / 2, return_inverse=True)
        levels = -levels[levels < 0]
        matrices, gaps = np.empty((places.max() + 1, n, n)), np.zeros(places.max() + 1)
        if levels.size:
            limit = int(max_knots or _KNOTS_PER_CHANNEL * n)
            follow_paths(self._gram, self._correlations, levels, limit, matrices)
        if levels.size < len(matrices):
            matrices[-1] = self.least_squares(cutoff=1e-10)
        energy = np.sum(self._next**2, axis=1)
        for index, level in enumerate(levels):
            matrix = matrices[index]
            left = self._correlations - matrix @ self._gram
            squares = energy - np.sum(matrix * (self._correlations + left), axis=1)
            row_gaps = _relative_gaps(matrix, left, squares, level)
            if not row_gaps.max() <= tol:
                row_gaps = self._refine(matrix, level, tol)
            gaps[index] = row_gaps.max()
        return matrices[places], gaps[places]

    def _refine(self, matrix: Floats, level: float, tol: float) -> Floats:
        """Take Newton steps on each row's support, in place, while its gap is above `tol`.

        At a tiny beta the rounding in the Gram matrix rivals beta itself, so residuals come from the samples.
        """
        floor = np.sum((self._next - self.least_squares(cutoff=None) @ self._present) ** 2, axis=1)
        gaps, trial = np.full(len(matrix), np.inf), matrix.copy()
        for steps_left in range(_REFINEMENTS, -1, -1):
            residuals = self._next - trial @ self._present
            left = residuals @ self._present.T
            trial_gaps = _relative_gaps(trial, left, np.sum(residuals**2, axis=1), level, floor)
            better = trial_gaps < gaps
            matrix[better], gaps[better] = trial[better], trial_gaps[better]
            for row in np.flatnonzero(better & (gaps > tol) & (steps_left > 0)):
                used = np.flatnonzero(trial[row])
                excess = left[row, used] - level * np.sign(trial[row, used])
                with suppress(np.linalg.LinAlgError):
                    trial[row, used] += np.linalg.solve(self._gram[np.ix_(used, used)], excess)
        return gaps


def _relative_gaps(
    matrix: Floats, left: Floats, squares: Floats, level: float, floor: ArrayLike = 0
) -> Floats:
    """For each row, at most what share of its objective lies above the minimum.

    `left` is Xᵀr and `squares` is ‖r‖² for the residual r, and `level` is β/2. The dual point is r, shrunk
    until it is feasible. `floor` is another lower bound on the minimum, such as the least-squares error.
    """
    objective = squares + 2 * level * np.abs(matrix).sum(axis=1)
    shrink = level / np.maximum(np.abs(left).max(axis=1), level)
    dual = shrink * (2 - shrink) * squares + 2 * shrink * np.sum(matrix * left, axis=1)
    return np.abs(objective - np.maximum(dual, floor)) / np.maximum(np.abs(objective), np.finfo(float).tiny)
