"""The spectra of a stretch of many channels, scaled so that its background is even noise of power 1.

Frequencies are counted in bins, which are cycles in the stretch, so that nothing here depends on the rate.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import signal, special

from sopor._types import Floats
from sopor.dynamics.modes.eigenmodes import Complexes

_LOWEST_BIN = 2
# The running median reaches this share of a frequency to each side, so a peak may be about as wide.
_REACH = 0.7
_KNOTS = 60
# The flanks begin this factor outside the band, since a rhythm has skirts.
_MARGIN = 1.2
_FLANK_BINS = 56
_FOLDS = 4
# Toward the background, a bin counts for at most this many times what is usual.
_CLIP = 3.0
# A common reference leaves a direction without any power, which must not be amplified.
_RIDGE = 0.05


@dataclass(frozen=True, eq=False)
class Spectra:
    """Fourier coefficients at `bins`, which come in steps of a half; every second one is independent.

    `white` (n_channels, n_bins) is decorrelated between the channels, and its background has a power of 1.
    `mixing @ white * scale` is the coefficients in microvolts, and `trend` the shape of the background's
    power. `power` is that of `white`, free of overfitting. Its mean over the channels varies as that of
    `freedom` independent ones, and in each channel `dependence` neighboring bins are worth one.
    """

    bins: Floats
    white: Complexes
    mixing: Floats
    scale: Floats
    trend: Floats
    power: Floats
    freedom: float
    dependence: Floats


def taper(n_times: int) -> Floats:
    """Nearly flat, since a stronger one costs resolution and makes neighboring bins depend on each other."""
    return signal.windows.tukey(n_times, 0.25)


def median_of_mean(count: float) -> float:
    """The median of the mean power of `count` independent bins, as a share of its expectation."""
    return float(special.gammaincinv(count, 0.5) / count)


def find_spectra(samples: Floats, low: float, high: float) -> Spectra:
    """Of finite `samples` (n_channels, n_times), around the band from bin `low` to bin `high`."""
    first = max(_LOWEST_BIN, math.floor(low / 4))
    last = min(samples.shape[1] // 2 - 1, math.ceil(max(2 * high, _MARGIN * high + _FLANK_BINS)))
    bins = np.arange(2 * first, 2 * last + 1) / 2
    coefficients = _coefficients(samples, bins)
    background = _channel_backgrounds(np.abs(coefficients[:, ::2]) ** 2, bins)
    scaled = coefficients / np.sqrt(background)
    trend = np.exp(np.median(np.log(background), axis=0))

    whole = bins % 1 == 0
    flank = whole & ((bins < low / _MARGIN) | (bins > high * _MARGIN))
    # What the channels share changes with frequency, so the bins near the band count most.
    nearness = 1 / (1 + 2 * np.log(bins / np.clip(bins, low, high)) ** 2)
    weights = nearness * (flank if flank.sum() >= _FLANK_BINS / 2 else whole)
    power, freedom = _cross_fitted(scaled, weights, nearness)

    # Decorrelation leaves the channels a little uneven, and their mean no longer at 1.
    sizes = np.median(power, axis=1, keepdims=True)
    sizes = (sizes + np.median(sizes)) / 2
    power /= sizes
    pooled = _clipped_mean(power) / median_of_mean(freedom)
    level = _running_median((pooled * trend)[::2], bins) / trend

    covariance = _covariance(scaled, weights)
    white = _matrix_power(covariance, -0.5) @ scaled / np.sqrt(sizes * level)
    return Spectra(
        bins=bins,
        white=white,
        mixing=_matrix_power(covariance, 0.5) * np.sqrt(sizes.T),
        scale=np.sqrt(background * level),
        trend=trend * level,
        power=power / level,
        freedom=freedom,
        dependence=_dependence(white[:, ::2]),
    )


def _coefficients(samples: Floats, bins: Floats) -> Complexes:
    """Scaled so that a rhythm's squares over the whole bins add up to its mean square.

    We transform the steps between samples and undo that afterward, or large slow waves would leak into
    every bin.
    """
    n_times = samples.shape[1]
    steps, weights = np.diff(samples), taper(n_times - 1)
    steps = (steps - (steps @ weights)[:, None] / weights.sum()) * weights
    coefficients = np.fft.rfft(steps, 2 * n_times)[:, (2 * bins).astype(int)]
    coefficients *= math.sqrt(2 / (n_times * (weights @ weights))) / (2 * np.sin(np.pi * bins / n_times))
    # Made-up signals can have bins of exactly 0, which have no logarithm.
    return coefficients + 1e-12 * np.ptp(samples, axis=1, keepdims=True)


def _running_median(power: Floats, bins: Floats) -> Floats:
    """A spectrum at the whole bins, without its peaks and at all bins.

    One that only falls or only rises is kept as it is, so neither a knee nor a filter's edge makes a peak.
    """
    whole = bins[::2]
    knots = np.unique(np.round(np.geomspace(whole[0], whole[-1], _KNOTS) - whole[0]).astype(int))
    reaches = np.minimum((_REACH * whole[knots]).astype(int), np.minimum(knots, whole.size - 1 - knots))
    medians = [np.sort(power[k - r : k + r + 1])[r] for k, r in zip(knots, reaches, strict=True)]
    return np.exp(np.interp(np.log(bins), np.log(whole[knots]), np.log(medians)))


def _channel_backgrounds(power: Floats, bins: Floats) -> Floats:
    """One shape for all channels, and for each a level and a slope of its own. `power` is at whole bins."""
    logs = np.log(power)
    shape = _running_median(np.exp(logs.mean(axis=0)), bins)
    design = np.column_stack([np.ones(bins.size), np.log(bins) - np.log(bins[::2]).mean()])
    solve = np.linalg.pinv(design[::2]).T
    lines = (logs - np.log(shape[::2]) + np.euler_gamma) @ solve
    for _ in range(4):
        ratios = power / (shape * np.exp(lines @ design.T))[:, ::2]
        lines += (np.minimum(ratios, _CLIP) + math.exp(-_CLIP) - 1) @ solve
    # Slopes that differ by chance would turn a shared source with frequency, so that it no longer cancels.
    usual, chance = np.median(lines[:, 1]), 3 * np.linalg.norm(solve[:, 1])
    own = lines[:, 1] - usual
    lines[:, 1] = usual + own * (1 - chance**2 / np.maximum(own**2, chance**2))
    return shape * np.exp(lines @ design.T)


def _clipped_mean(power: Floats) -> Floats:
    """Over channels whose median is about 1, such that a rhythm in a few of them hardly raises it."""
    usual = np.maximum(np.median(power, axis=0), 1) / math.log(2)
    lost = math.exp(-_CLIP) * (1 - 1 / len(power))
    return np.minimum(power, _CLIP * usual).mean(axis=0) / (1 - lost)


def _covariance(scaled: Complexes, weights: Floats) -> Floats:
    """Between channels: the directions that stand out of what so few bins give by chance, and an even rest.

    The limit of chance is Marchenko and Pastur's. Bins that hold a rhythm are weighed down.
    """
    scaled, weights = scaled[:, weights > 0], weights[weights > 0]
    power = np.mean(np.abs(scaled) ** 2, axis=0)
    weighed = scaled * np.sqrt(weights) / np.maximum(power / (2 * np.median(power)), 1)
    values, vectors = np.linalg.eigh((weighed @ weighed.conj().T).real)
    values /= values.mean()
    n, count = values.size, 2 * weights.sum() ** 2 / (weights @ weights)
    rest = np.cumsum(values) / np.arange(1, n + 1)
    by_chance = values <= rest * (1 + math.sqrt(n / count)) ** 2
    last = max(np.flatnonzero(by_chance).max(initial=0), n - 1 - int(count / 3))
    values[: last + 1] = rest[last]
    return vectors * (values + _RIDGE) @ vectors.T


def _matrix_power(covariance: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(covariance)
    return vectors * values**exponent @ vectors.T


def _cross_fitted(scaled: Complexes, weights: Floats, nearness: Floats) -> tuple[Floats, float]:
    """The power of the decorrelated channels, and how many independent channels they are worth.

    No bin is decorrelated by a covariance that it helped to estimate, which would make the band stand out.
    Between two bins of n independent channels, the squared cosine averages 1 / n.
    """
    power, overlap, pairs = np.empty(scaled.shape), 0.0, 0.0
    folds = np.arange(weights.size) // 2 % _FOLDS
    for fold in range(_FOLDS):
        own = folds == fold
        white = _matrix_power(_covariance(scaled, weights * ~own), -0.5) @ scaled[:, own]
        power[:, own] = np.abs(white) ** 2
        near = 2 * np.argsort(-nearness[own][::2], kind="stable")[:100]
        directions = white[:, near] / np.linalg.norm(white[:, near], axis=0)
        shares = np.triu(np.outer(nearness[own][near], nearness[own][near]) ** 2, 1)
        overlap += np.sum(shares * np.abs(directions.conj().T @ directions) ** 2)
        pairs += shares.sum()
    return power, float(np.clip(pairs / overlap, 1, len(scaled)))


def _dependence(white: Complexes) -> Floats:
    """The taper alone makes it 1.1. A burst or an artifact fills only part of the stretch, and adds to it."""
    clipped = white / np.maximum(np.abs(white) / math.sqrt(_CLIP), 1)
    clipped /= np.linalg.norm(clipped, axis=1, keepdims=True)
    overlaps = np.array([np.sum(clipped[:, lag:] * clipped[:, :-lag].conj(), axis=1) for lag in range(1, 7)])
    return np.maximum(1 + 2 * np.sum(np.abs(overlaps) ** 2 - 1 / white.shape[1], axis=0), 1.1)
