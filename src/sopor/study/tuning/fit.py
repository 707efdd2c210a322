"""One neuron's orientation tuning (Shi, Li and Wan 2013, section 3.5)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sopor._settings import check_choice
from sopor._types import Floats
from sopor.errors import InputError

FEWEST_ANGLES = 6
_WIDEST_DEG = 60.0


@dataclass(frozen=True)
class TuningFit:
    """R(θ) = baseline + peak × G(θ − preferred) + opposite × G(θ − preferred − 180°), with G a Gaussian.

    `peak` and `opposite` are the paper's K1 × Rmax and K2 × Rmax, and `width_deg` its δ. Angles wrap around.
    `r_squared` is the share of the variance between angles that the curve explains.
    """

    preferred_deg: float
    width_deg: float
    peak: float
    opposite: float
    baseline: float
    r_squared: float

    def curve(self, angles_deg: ArrayLike) -> Floats:
        """The fitted response at `angles_deg`, in the unit of the responses."""
        parameters = self.preferred_deg, self.width_deg, self.peak, self.opposite, self.baseline
        return _two_peaks(np.asarray(angles_deg, dtype=float), *parameters)


def selectivity_index(
    angles_deg: ArrayLike, responses: ArrayLike, *, kind: Literal["orientation", "direction"] = "orientation"
) -> float:
    """The length of the responses' mean vector: 0 if all angles drive the neuron alike, 1 if only one does.

    Responses to the same angle are averaged, and a silent neuron gives NaN.

    Args:
        angles_deg: Each trial's direction in degrees, shaped (n_trials,).
        responses: Each trial's rate or count of spikes, 0 or more, of the same shape.
        kind: The paper's formula takes θ, so that equal responses to opposite directions cancel; that is
            "direction". "orientation" takes 2θ.
    """
    check_choice("kind", kind, ("orientation", "direction"))
    angles, means = mean_responses(angles_deg, responses)
    if not means.any() or (kind == "direction" and _is_half_circle(angles)):
        return np.nan
    theta = np.radians(angles) * (2 if kind == "orientation" else 1)
    return float(np.hypot((means * np.sin(theta)).sum(), (means * np.cos(theta)).sum()) / means.sum())


def fit_tuning(angles_deg: ArrayLike, responses: ArrayLike) -> TuningFit:
    """Fit the two-peak Gaussian to the mean response at each angle, by least squares.

    Angles that all lie within a half circle are orientations without a direction, and get two equal peaks.
    Responses that are the same at all angles have no preferred one, so it and the width are NaN.

    Args:
        angles_deg: Each trial's direction in degrees, shaped (n_trials,).
        responses: Each trial's rate or count of spikes, 0 or more, of the same shape.
    """
    from scipy.optimize import least_squares

    angles, means = mean_responses(angles_deg, responses)
    if angles.size < FEWEST_ANGLES:
        raise InputError(f"a tuning curve needs {FEWEST_ANGLES} or more different angles, not {angles.size}")
    span = np.ptp(means)
    if span <= 1e-12 * means.max():
        return TuningFit(np.nan, np.nan, 0.0, 0.0, float(means[0]), np.nan)
    period = 180 if _is_half_circle(angles) else 360
    if period == 180:
        angles, means = np.append(angles, angles + 180), np.tile(means, 2)
    # A peak much narrower than the step between angles could hide between two of them at any height.
    narrowest = 360 / angles.size / 3
    heights = means / span
    bounds = ([-np.inf, narrowest, 0, 0, 0], [np.inf, _WIDEST_DEG, np.inf, np.inf, np.inf])
    fits = [
        least_squares(
            lambda p: _two_peaks(angles, *p) - heights, [angles[at], 30, 1, 0.5, heights.min()], bounds=bounds
        )
        for at in np.argsort(means)[-3:]
    ]
    best = min(fits, key=lambda fit: fit.cost)
    preferred, width, peak, opposite, baseline = best.x * [1, 1, span, span, span]
    if opposite > peak:
        preferred, peak, opposite = preferred + 180, opposite, peak
    r_squared = 1 - 2 * best.cost / (heights.var() * heights.size)
    return TuningFit(*map(float, (round(preferred, 3) % period, width, peak, opposite, baseline, r_squared)))


def mean_responses(angles_deg: ArrayLike, responses: ArrayLike) -> tuple[Floats, Floats]:
    """The different angles below 360 (180 if they span a half circle), and the mean response at each."""
    angles, values = np.asarray(angles_deg, dtype=float), np.asarray(responses, dtype=float)
    if angles.ndim != 1 or angles.shape != values.shape or not angles.size:
        raise InputError(f"give one response for each angle, not shapes {angles.shape} and {values.shape}")
    if not np.isfinite(angles + values).all() or values.min() < 0:
        raise InputError("angles must be finite and responses 0 or more; don't subtract the spontaneous rate")
    period = 180 if _is_half_circle(np.unique(angles % 360)) and np.unique(angles).size > 2 else 360
    different, which = np.unique(angles.round(6) % period, return_inverse=True)
    if different.size > 2 and np.abs(angles).max() <= 6.3:
        raise InputError(f"the angles reach only {np.abs(angles).max():.3g}; give degrees, not radians")
    return different, np.bincount(which, values) / np.bincount(which)


def is_evenly_spaced(angles: Floats) -> bool:
    """Whether sorted angles leave the orientation index at 0 for a neuron without preference."""
    return bool(abs(np.exp(2j * np.radians(angles)).mean()) < 0.01)


def _is_half_circle(angles: Floats) -> bool:
    return bool(np.diff(angles, append=angles[0] + 360).max() >= 180)


def _two_peaks(
    angles: Floats, preferred: float, width: float, peak: float, opposite: float, baseline: float
) -> Floats:
    away = np.abs((angles - preferred + 180) % 360 - 180)
    near, far = (np.exp(-(distance**2) / (2 * width**2)) for distance in (away, 180 - away))
    return baseline + peak * near + opposite * far
