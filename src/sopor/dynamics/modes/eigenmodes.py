"""A state matrix as oscillations: frequency, stability, and a slow and a fast decaying cluster."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sopor._settings import check_sfreq
from sopor._types import Bools, Floats, Ints
from sopor.errors import InputError
from sopor.measures.checks import real_array

Complexes = NDArray[np.complex128]

CLUSTERS = ("slow", "fast")
_DIRECTIONS = np.exp(-1j * np.linspace(0, np.pi, 360, endpoint=False))
_ZERO = 1e-9


@dataclass(frozen=True, eq=False)
class Eigenmodes:
    """The modes of a state matrix, from the slowest decaying to the fastest.

    Attributes:
        eigenvalues: λ of each mode, shaped (n,).
        frequency: Each mode's, in hertz.
        stability: Each mode's |λ|.
        cluster: For each mode, 0 if it decays slowly and 1 if fast.
        centroids: Each cluster's mean eigenvalue, shaped (2,); NaN for an empty cluster.
        representatives: The eigenvalue nearest each centroid; also NaN if a cluster's are all 0.
        vectors: Their eigenvectors, shaped (2, n), scaled so that the largest entry is 1.
    """

    eigenvalues: Complexes
    frequency: Floats
    stability: Floats
    cluster: Ints
    centroids: Complexes
    representatives: Complexes
    vectors: Complexes


def find_eigenmodes(matrix: ArrayLike, *, sfreq: float) -> Eigenmodes:
    """Decompose A = VΛV⁻¹ and split its eigenvalues by k-means (Sathyanarayanan 2021, sections 3-4 to 3-6).

    The thesis prints Vᵀ for V⁻¹, which holds only for a symmetric A. We fold conjugate pairs into one
    point before clustering, or k-means might separate a mode from its own mirror image. A centroid has no
    eigenvector, so the nearest eigenvalue's stands for the cluster.

    Args:
        matrix: A state matrix, shaped (n, n).
        sfreq: The sampling rate of the signal that it predicts, in hertz.

    Returns:
        Its modes and their two clusters.

    >>> find_eigenmodes([[0, -0.9], [0.9, 0]], sfreq=100).frequency.tolist()
    [25.0, 25.0]
    """
    square = real_array(matrix, "matrix")
    if square.ndim != 2 or not 0 < len(square) == square.shape[1] or not np.isfinite(square).all():
        raise InputError(f"matrix must be square and without NaN; this one is shaped {square.shape}")
    check_sfreq(sfreq)
    values, vectors = np.linalg.eig(square)
    order = np.argsort(-np.abs(values), kind="stable")
    values, vectors = values[order].astype(complex), vectors[:, order]
    # Empty rows and columns give zeros, whose rounding would otherwise get an arbitrary frequency.
    values[np.abs(values) < _ZERO] = 0

    upper = np.flatnonzero(values.imag >= 0)
    points = values[upper]
    fast = _two_means(points)
    if fast.any() and np.abs(points[fast]).mean() > np.abs(points[~fast]).mean():
        fast = ~fast
    centroids, representatives = np.full((2, 2), complex(np.nan, np.nan))
    shapes = np.full((2, len(values)), complex(np.nan, np.nan))
    for index, members in enumerate((~fast, fast)):
        if members.any():
            centroids[index] = points[members].mean()
        if (candidates := upper[members & (points != 0)]).size:
            nearest = candidates[np.abs(values[candidates] - centroids[index]).argmin()]
            vector = vectors[:, nearest]
            representatives[index], shapes[index] = values[nearest], vector / vector[np.abs(vector).argmax()]
    cluster = np.isin(values.real + 1j * np.abs(values.imag), points[fast]).astype(np.int64)
    return Eigenmodes(
        values, frequency_of(values, sfreq), np.abs(values), cluster, centroids, representatives, shapes
    )


def frequency_of(eigenvalues: ArrayLike, sfreq: float) -> Floats:
    """f = |arg λ| · sfreq / 2π, in hertz (Eq. 3-9, with its misprint mended)."""
    return np.abs(np.angle(np.asarray(eigenvalues))) * sfreq / (2 * np.pi)


def _two_means(points: Complexes) -> Bools:
    """The split with the least sum of squares; all False if the points coincide.

    The best split of a plane's points is made by a straight line. Trying every cut across each half degree
    is quicker than restarting Lloyd's iteration, and has no random start to make neighboring windows differ.
    """
    second = np.zeros(points.size, dtype=bool)
    centered = points - points.mean()
    if np.abs(centered).max() > _ZERO:
        orders = np.argsort((_DIRECTIONS[:, None] * centered).real, axis=1)
        sizes = np.arange(1, points.size)
        between = np.abs(centered[orders[:, :-1]].cumsum(axis=1)) ** 2 / (sizes * sizes[::-1])
        direction, cut = np.unravel_index(between.argmax(), between.shape)
        second[orders[direction, cut + 1 :]] = True
    return second
