"""What an index model knows of its own limits: its errors on subjects left out, and its data's extent."""

from collections.abc import Iterable, Sequence

import numpy as np

from sopor._types import Floats
from sopor.depth.index.rules import MARGIN_LEVELS
from sopor.depth.model import Model
from sopor.training.cases import Case
from sopor.training.index.labels import index_labels, replay_index

_COVERAGE = 0.9
_LEVEL_WIDTH, _POOLED_SHARE = 7.0, 0.02  # errors count for a level within about this, and a little anywhere
_LEAST_MARGIN = 2.0
_FAMILIAR_SHARE, _LEAST_VARIANCE = 0.999, 0.01


def margins(left_out: Iterable[tuple[Model, Sequence[Case]]]) -> Floats | None:
    """For `Reader.margins`, from models without any and the cases that they weren't trained on.

    The 5th and 95th percentile of the errors near each level give the shape, and one factor the coverage.
    What the rules add for conflict and novelty is counted. Each subject has the same weight.
    """
    parts = [(case.subject, _errors(model, case)) for model, cases in left_out for case in cases]
    index, error, below, above = np.concatenate([part for _, part in parts], axis=1)
    subjects = np.repeat([subject for subject, _ in parts], [part.shape[1] for _, part in parts])
    if not index.size:
        return None
    _, owner, counts = np.unique(subjects, return_inverse=True, return_counts=True)
    weights = 1 / counts[owner]
    near = np.exp(-0.5 * ((index - np.array(MARGIN_LEVELS)[:, None]) / _LEVEL_WIDTH) ** 2)
    near += _POOLED_SHARE * near.mean(axis=1, keepdims=True) + 1e-9
    tail = (1 + _COVERAGE) / 2
    shape = np.array([[_quantile(side * error, tail, weights * own) for own in near] for side in (-1, 1)])
    shape = np.maximum(shape, _LEAST_MARGIN)
    low, high = (np.interp(index, MARGIN_LEVELS, side) for side in shape)
    factor = _quantile(np.maximum((-error - below) / low, (error - above) / high), _COVERAGE, weights)
    return np.maximum(factor * shape, _LEAST_MARGIN).round(2)


def whitening(inputs: Floats) -> Floats:
    """For `Reader.whitening`: the Mahalanobis distance, in units of its 99.9th percentile."""
    mean = inputs.mean(axis=0, dtype=np.float64)
    variances, axes = np.linalg.eigh(np.cov(inputs, rowvar=False))
    matrix = axes / np.sqrt(variances + _LEAST_VARIANCE)
    edge = np.quantile(np.linalg.norm((inputs - mean) @ matrix, axis=1), _FAMILIAR_SHARE)
    return np.vstack([matrix / max(edge, 1), mean]).round(5)


def _errors(model: Model, case: Case) -> Floats:
    """The index, the label less the index, and the interval's reach below and above, at each label."""
    rows, labels = index_labels(case)
    index, low, high = (column[rows] for column in replay_index(model, case))
    return np.array([index, labels - index, index - low, high - index])[:, np.isfinite(index + labels)]


def _quantile(values: Floats, share: float, weights: Floats) -> float:
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))
