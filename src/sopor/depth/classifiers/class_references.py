"""What the classes look like in training, and how far a window of epochs is from each.

These are the two classifiers of Kuhlmann et al. (2017, sections II-G and II-H), without scikit-learn.
Both `encode` each epoch's parameters once, and give `distances` for windows of those codes, in which NaN is a
rejected epoch. A window's distances do not depend on the other windows.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self, get_args

import numpy as np

from sopor._jit import kernel
from sopor._settings import check_choice
from sopor._types import Floats, Ints
from sopor.errors import InputError

Distance = Literal["tv", "js"]

_MOST_BINS = 10_000


def check_trim(trim: float) -> None:
    if not 0 <= trim < 50:
        raise InputError(f"trim must be a percentile from 0 to below 50, not {trim}")


def check_histogram(bins: int, distance: str) -> None:
    if not isinstance(bins, int | np.integer) or not 2 <= bins <= _MOST_BINS:
        raise InputError(f"bins must be a whole number from 2 to {_MOST_BINS}, not {bins!r}")
    check_choice("distance", distance, get_args(Distance))


@dataclass(frozen=True, eq=False)
class Distributions:
    """A joint histogram for each class, stored for the occupied cells only, so that any dimension fits.

    `edges` (n_parameters, bins − 1) part the bins, of which the outer two are endless. `cells`
    (n_cells, n_parameters) holds bin numbers, and `counts` (n_classes, n_cells) the training epochs in them.
    """

    edges: Floats
    cells: Ints
    counts: Ints
    distance: Distance

    @classmethod
    def fit(cls, by_class: Sequence[Floats], *, bins: int, trim: float, distance: Distance) -> Self:
        """`by_class` holds each class's epochs, (n, n_parameters).

        The bin centers span the percentiles `trim` to 100 − `trim`. The paper spans minimum to maximum,
        where a few outliers put nearly all epochs into one bin.
        """
        pooled = np.concatenate(by_class)
        low, high = np.percentile(pooled, [trim, 100 - trim], axis=0)
        centers = np.linspace(low, high, bins, axis=1)
        edges = (centers[:, :-1] + centers[:, 1:]) / 2
        binned = _bin_numbers(pooled, edges)
        _, first, cell = np.unique(_row_keys(binned), return_index=True, return_inverse=True)
        parts = np.split(cell, np.cumsum([len(epochs) for epochs in by_class])[:-1])
        counts = np.array([np.bincount(part, minlength=len(first)) for part in parts])
        return cls(edges, binned[first], counts, distance)

    @cached_property
    def _keys(self) -> np.ndarray:
        return _row_keys(self.cells)

    @cached_property
    def _probabilities(self) -> Floats:
        return self.counts / self.counts.sum(axis=1, keepdims=True)

    def encode(self, epochs: Floats) -> Floats:
        """From (n, n_parameters) to (1, n): the cell's number, or −1 for one that training left empty."""
        keys = _row_keys(_bin_numbers(epochs, self.edges))
        nearest = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        cell = np.where(self._keys[nearest] == keys, nearest, -1)
        return np.where(np.isfinite(epochs).all(axis=1), cell, np.nan)[None]

    def distances(self, windows: Floats) -> Floats:
        """From (1, n_windows, length) to (n_classes, n_windows): 0 for equal, 1 for disjoint distributions.

        Total variation ½ Σ |p − q| (Eq. 2) and the Jensen-Shannon divergence in bits are both 1 less a sum
        over the cells that p and q share, so only the window's own cells are visited.
        """
        return np.maximum(1 - _overlaps(windows[0], self._probabilities, self.distance == "tv"), 0)

    def plain(self) -> dict[str, Any]:
        return {"edges": self.edges, "cells": self.cells, "counts": self.counts}

    @classmethod
    def restore(cls, plain: Mapping[str, Any], shape: tuple[int, int], distance: Distance) -> Self:
        """`shape` is (n_classes, n_parameters)."""
        edges = np.array(plain["edges"], dtype=np.float64)
        cells, counts = (np.array(plain[name], dtype=np.int64) for name in ("cells", "counts"))
        if not (
            edges.ndim == 2
            and len(edges) == shape[1]
            and cells.shape == (len(cells), shape[1])
            and counts.shape == (shape[0], len(cells))
            and np.isfinite(edges).all()
            and (np.diff(edges) >= 0).all()
            and (counts >= 0).all()
            and counts.any(axis=1).all()
            and np.array_equal(np.unique(_row_keys(cells)), _row_keys(cells))
        ):
            raise ValueError("its histograms don't fit its classes and parameters")
        return cls(edges, cells, counts, distance)


@dataclass(frozen=True, eq=False)
class Medians:
    """The `medians` (n_classes, n_parameters), and the `scale` that gives all parameters an equal say."""

    medians: Floats
    scale: Floats

    @classmethod
    def fit(cls, by_class: Sequence[Floats], *, trim: float) -> Self:
        """The scale is the percentile 100 − `trim` of a parameter's size, where the paper has its maximum."""
        scale = np.percentile(np.abs(np.concatenate(by_class)), 100 - trim, axis=0)
        medians = np.array([np.median(epochs, axis=0) for epochs in by_class])
        return cls(medians, np.where(scale > 0, scale, 1.0))

    def encode(self, epochs: Floats) -> Floats:
        """From (n, n_parameters) to (n_parameters, n)."""
        return np.where(np.isfinite(epochs).all(axis=1), epochs.T, np.nan)

    def distances(self, windows: Floats) -> Floats:
        """From (n_parameters, n_windows, length) to (n_classes, n_windows): scaled Euclidean distances."""
        terms = zip(window_medians(windows), self.medians.T, self.scale, strict=True)
        return np.sqrt(sum(((now - classes[:, None]) / scale) ** 2 for now, classes, scale in terms))

    def plain(self) -> dict[str, Any]:
        return {"medians": self.medians, "scale": self.scale}

    @classmethod
    def restore(cls, plain: Mapping[str, Any], shape: tuple[int, int]) -> Self:
        """`shape` is (n_classes, n_parameters)."""
        medians, scale = (np.array(plain[name], dtype=np.float64) for name in ("medians", "scale"))
        fits = medians.shape == shape and scale.shape == shape[1:]
        if not (fits and np.isfinite(medians / np.where(scale > 0, scale, np.nan)).all()):
            raise ValueError("its medians don't fit its classes and parameters")
        return cls(medians, scale)


def window_medians(windows: Floats) -> Floats:
    """The median along the last axis of the values that are not NaN, and NaN where there are none."""
    # NaN sorts last. This is many times faster than nanmedian, and silent on an empty window.
    ordered = np.sort(windows, axis=-1)
    count = np.isfinite(ordered).sum(axis=-1, keepdims=True)
    lower, upper = (np.take_along_axis(ordered, at, axis=-1)[..., 0] for at in ((count - 1) // 2, count // 2))
    return (lower + upper) / 2


def _bin_numbers(epochs: Floats, edges: Floats) -> Ints:
    return np.column_stack([np.searchsorted(*pair) for pair in zip(edges, epochs.T, strict=True)])


def _row_keys(cells: Ints) -> np.ndarray:
    """Each row as one sortable string of bytes, since bins ** n_parameters soon overflows an integer."""
    return np.ascontiguousarray(cells, dtype=">u2").view(f"S{2 * cells.shape[1]}").ravel()


@kernel()
def _overlaps(windows: Floats, probabilities: Floats, total_variation: bool) -> Floats:
    overlaps = np.zeros((probabilities.shape[0], windows.shape[0]))
    counts = np.zeros(probabilities.shape[1], dtype=np.int64)
    for w in range(windows.shape[0]):
        n_epochs = 0
        for cell in windows[w]:
            n_epochs += not np.isnan(cell)
            if cell >= 0:
                counts[int(cell)] += 1
        for cell in windows[w]:
            if cell >= 0 and counts[int(cell)]:
                p = counts[int(cell)] / n_epochs
                counts[int(cell)] = 0
                for label in range(probabilities.shape[0]):
                    q = probabilities[label, int(cell)]
                    if total_variation:
                        overlaps[label, w] += min(p, q)
                    elif q > 0:
                        overlaps[label, w] += (p * np.log2(1 + q / p) + q * np.log2(1 + p / q)) / 2
    return overlaps
