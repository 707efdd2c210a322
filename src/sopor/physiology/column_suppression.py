"""How suppressed a Wilson-Cowan column is, and sweeps of that (Ampleman 2020, chapter 3).

The estimator amounts to a level threshold on e, so it suits this model only. It is not for EEG.
"""

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from sopor._progress import progress_bar
from sopor._settings import check_range
from sopor._types import Floats
from sopor.errors import InputError
from sopor.physiology.wilson_cowan import SETTLING_S, SFREQ, CorticalColumns, WilsonCowan

if TYPE_CHECKING:
    import pandas as pd

_WIDTH, _HOP = 32, 31
_WINDOW = np.blackman(_WIDTH)
_DFT = np.exp(-2j * np.pi * np.outer(np.arange(_WIDTH), np.arange(1, 31)) / SFREQ)
_WINDOWED_DFT = (_WINDOW[:, None] * _DFT / (_WINDOW @ _WINDOW)).view(float)
_BIN_WEIGHTS = np.repeat([1 / 8, 500 / 21], [8, 22])
"""m_s + m_b of Eqs. 13 and 14: bins 1 to 8 Hz, and 9 to 30 Hz with the gain k_b."""
_MIDPOINT = 30
_CONVERGED_VARIANCE = 1e-4
_RESET_C2_SQUARED = 0.489
_FRAMES_BEFORE_TRUST = 33
"""Two seconds: the first frames can all lie in one burst, and then have no variance."""


def frame_suppression(e: ArrayLike) -> Floats:
    """S(n) of Eqs. 11 to 15 for e at 512 Hz, along the last axis: from 0 in a burst to 1 in suppression.

    A frame is 32 samples and starts 31 after the one before. Magnitudes are divided by the window's Σw²,
    which the thesis leaves out; without that its thresholds don't fit the signal.

    Args:
        e: Shaped (..., n_times), as `CorticalColumns.run` gives it.

    Returns:
        S(n) of Ampleman 2020, shaped (..., n_frames).
    """
    e = np.atleast_1d(np.asarray(e, dtype=float))
    frames = e.take(np.arange(0, e.shape[-1] - _WIDTH + 1, _HOP)[:, None] + np.arange(_WIDTH), axis=-1)
    magnitude = np.abs((frames @ _WINDOWED_DFT).view(complex))
    return expit(_MIDPOINT - magnitude @ _BIN_WEIGHTS)


class SuppressionEstimator:
    """The thesis's running estimate for one column: the mean of S(n) since the last reset.

    It has converged when the variance of that mean, var(S) / n, is 0.0001 or less. It resets when c2 has
    moved by more than √0.489 since the last reset; Eq. 25 prints the opposite inequality.
    """

    def __init__(self) -> None:
        self._left = np.empty(0)
        self._c2 = math.nan
        self.reset()

    def reset(self) -> None:
        """Start the mean again."""
        self._count, self._sum, self._sum_of_squares = 0, 0.0, 0.0

    def push(self, e: ArrayLike, *, c2: float | None = None) -> Floats:
        """Take the next samples.

        Args:
            e: At 512 Hz, shaped (n_times,).
            c2: The coupling at which they were made. Without it the estimate never resets by itself.

        Returns:
            S(n) of the frames that they complete.
        """
        if np.ndim(e) != 1:
            raise InputError(f"e must be one column, shaped (n_times,), not {np.shape(e)}")
        if c2 is not None and not (c2 - self._c2) ** 2 <= _RESET_C2_SQUARED:
            self._c2 = c2
            self.reset()
        samples = np.concatenate([self._left, np.asarray(e, dtype=float)])
        frames = frame_suppression(samples)
        self._left = samples[len(frames) * _HOP :]
        self._count += len(frames)
        self._sum += frames.sum()
        self._sum_of_squares += float(frames @ frames)
        return frames

    @property
    def ratio(self) -> float:
        """The estimate, from 0 to 1; NaN before the first frame."""
        return self._sum / self._count if self._count else math.nan

    @property
    def converged(self) -> bool:
        """Whether the estimate's variance is 0.0001 or less."""
        if self._count < _FRAMES_BEFORE_TRUST:
            return False
        return bool((self._sum_of_squares / self._count - self.ratio**2) / self._count <= _CONVERGED_VARIANCE)


def sweep_suppression(
    c2: Sequence[float],
    *,
    zeta: Sequence[float] = (1.0,),
    k_beta: Sequence[float] = (1.0,),
    nu: Sequence[float] = (1.0,),
    model: WilsonCowan | None = None,
    duration_s: int = 300,
    settling_s: float = SETTLING_S,
) -> "pd.DataFrame":
    """The suppression ratio at every combination of c2 and factors on the recovery parameters.

    Args:
        c2: The inhibitory couplings.
        zeta: Factors on ζ.
        k_beta: Factors on k_β.
        nu: Factors on ν.
        model: The column that they scale; by default `WilsonCowan()`.
        duration_s: How long each run is measured.
        settling_s: How long each run, which starts afresh, settles first.

    Returns:
        A row a run: `zeta`, `k_beta`, `nu` (the factors), `c2`, `ratio`, `peak` (the largest e) and
        `convergence_s`, from when the estimator stays converged (NaN if it ends unconverged).
    """
    import pandas as pd

    check_range("duration_s", duration_s, 1)
    runs = list(itertools.product(*map(np.atleast_1d, (zeta, k_beta, nu, c2))))
    rows = []
    with progress_bar("Sweeping", len(runs)) as advance:
        for z, k, n, level in runs:
            column = CorticalColumns((model or WilsonCowan()).scaled(zeta=z, k_beta=k, nu=n))
            column.run(level, settling_s)
            e = column.run(level, int(duration_s))
            estimator, convergence_s = SuppressionEstimator(), math.nan
            for second, samples in enumerate(e.reshape(-1, SFREQ), 1):
                estimator.push(samples)
                convergence_s = np.fmin(convergence_s, second) if estimator.converged else math.nan
            rows.append((z, k, n, level, estimator.ratio, e.max(), convergence_s))
            advance(1)
    return pd.DataFrame(rows, columns=["zeta", "k_beta", "nu", "c2", "ratio", "peak", "convergence_s"])
