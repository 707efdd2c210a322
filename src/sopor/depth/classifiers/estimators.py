"""The distribution and median classifiers as scikit-learn estimators."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from sopor._types import Floats
from sopor.depth.classifiers.class_references import (
    Distance,
    Distributions,
    Medians,
    check_histogram,
    check_trim,
)
from sopor.errors import InputError

_ARRAYS: dict[str, Any] = {"allow_nd": True, "ensure_all_finite": "allow-nan", "dtype": np.float64}


class _NearestClass(ClassifierMixin, BaseEstimator, ABC):
    trim: float

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Pool the epochs of each class's windows.

        Args:
            X: Windows, shaped (n_windows, n_epochs, n_parameters), with NaN for a rejected epoch.
            y: The class of each, shaped (n_windows,).

        Returns:
            This classifier.
        """
        check_trim(self.trim)
        values, labels = validate_data(self, X, y, **_ARRAYS)
        check_classification_targets(labels)
        windows = _as_windows(values)
        self.classes_ = np.unique(labels)
        pooled = [windows[labels == label].reshape(-1, windows.shape[2]) for label in self.classes_]
        by_class = [epochs[np.isfinite(epochs).all(axis=1)] for epochs in pooled]
        self._medians = Medians.fit(by_class, trim=self.trim)
        self._reference = self._learn(by_class)
        return self

    def distances(self, X: ArrayLike) -> Floats:
        """The distance of each window to each of `classes_`.

        Args:
            X: Windows, shaped (n_windows, n_epochs, n_parameters), with NaN for a rejected epoch.

        Returns:
            Distances shaped (n_windows, n_classes).
        """
        windows = self._checked(X)
        return _distances(self._reference, windows)

    def decision_function(self, X: ArrayLike) -> Floats:
        """The negative distances; with two classes, how much nearer the second is.

        Args:
            X: Windows, shaped (n_windows, n_epochs, n_parameters), with NaN for a rejected epoch.

        Returns:
            Scores shaped (n_windows, n_classes), or (n_windows,) for two classes.
        """
        windows = self._checked(X)
        # Too small to reorder unequal distances, the medians' share settles ties.
        by_median = _distances(self._medians, windows)
        scores = -_distances(self._reference, windows) - 1e-12 * by_median / (1 + by_median)
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The nearest class of each window. Among equally near ones, that with the nearest median.

        Args:
            X: Windows, shaped (n_windows, n_epochs, n_parameters), with NaN for a rejected epoch.

        Returns:
            Classes shaped (n_windows,).
        """
        scores = self.decision_function(X)
        return self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)]

    def _checked(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        if np.asarray(X).ndim == 3:
            # scikit-learn would insist on the training windows' length.
            windows = _as_windows(np.asarray(X, dtype=np.float64))
        else:
            windows = _as_windows(validate_data(self, X, reset=False, **_ARRAYS))
        if windows.shape[2] != len(self._medians.scale):
            raise InputError(
                f"X has {windows.shape[2]} parameters along its last axis, and the classifier was fitted "
                f"on {len(self._medians.scale)}; give the same ones"
            )
        return windows

    @abstractmethod
    def _learn(self, by_class: list[Floats]) -> Distributions | Medians: ...


class DistributionClassifier(_NearestClass):
    """Gives a window of epochs the class with the nearest joint histogram (Kuhlmann et al. 2017, Eqs. 2-3).

    `X` is shaped (n_windows, n_epochs, n_parameters), with NaN for a rejected epoch or to pad a shorter
    window. A 2-D `X` holds one epoch a window.

    Args:
        bins: For each parameter.
        distance: "tv" for total variation, or "js" for the Jensen-Shannon divergence in bits.
        trim: The bins' centers span the percentiles `trim` to 100 − `trim` of the training data; 0 is the
            paper's full range.

    >>> X = np.random.default_rng(0).normal(size=(40, 30, 2))
    >>> y = np.arange(40) % 2
    >>> X[y == 1] *= 3  # the classes differ in spread alone
    >>> DistributionClassifier().fit(X[:20], y[:20]).score(X[20:], y[20:])
    1.0
    """

    def __init__(self, *, bins: int = 5, distance: Distance = "tv", trim: float = 1.0) -> None:
        self.bins = bins
        self.distance = distance
        self.trim = trim

    def _learn(self, by_class: list[Floats]) -> Distributions:
        check_histogram(self.bins, self.distance)
        return Distributions.fit(by_class, bins=self.bins, trim=self.trim, distance=self.distance)


class MedianClassifier(_NearestClass):
    """Gives a window of epochs the class with the nearest median (Kuhlmann et al. 2017, section II-H).

    `X` is as for `DistributionClassifier`.

    Args:
        trim: Each parameter is divided by the percentile 100 − `trim` of its size in training; 0 is the
            paper's maximum.
    """

    def __init__(self, *, trim: float = 1.0) -> None:
        self.trim = trim

    def _learn(self, by_class: list[Floats]) -> Medians:
        return self._medians


def _as_windows(values: Floats) -> Floats:
    if values.ndim > 3:
        raise InputError(f"X must be shaped (n_windows, n_epochs, n_parameters), not {values.shape}")
    windows = values[:, None, :] if values.ndim == 2 else values
    empty = np.flatnonzero(~np.any(np.isfinite(windows).all(axis=2), axis=1))
    if empty.size:
        raise InputError(f"window {empty[0]} of X has no epoch without NaN; leave such windows out")
    return windows


def _distances(reference: Distributions | Medians, windows: Floats) -> Floats:
    codes = reference.encode(windows.reshape(-1, windows.shape[2]))
    return reference.distances(codes.reshape(len(codes), *windows.shape[:2])).T
