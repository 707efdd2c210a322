"""A band's rhythm in one stretch of many channels: whether there is one, its mode, and its map."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from sopor._types import Floats
from sopor.dynamics.modes.eigenmodes import Complexes
from sopor.dynamics.modes.rhythm.background import Spectra, find_spectra, median_of_mean
from sopor.dynamics.modes.rhythm.humps import find_humps
from sopor.dynamics.modes.rhythm.resonance import Mode, Resonance

LEVEL = 0.01
"""A peak is a rhythm if background alone gives one as high in at most about this share of stretches."""

_MOST_PEAKS = 6
_CLEAR = 0.7
# A rhythm on the band's very edge is estimated outside it half of the time. In bins.
_EDGE = 0.25


@dataclass(frozen=True, eq=False)
class Rhythm:
    """`damping` is in 1/s, and `amplitudes` holds each channel's root mean square in µV.

    `p` is about the chance that background alone gives a peak as high somewhere in the band. Above `LEVEL`
    there is no rhythm, and the rest is NaN.
    """

    hz: float
    damping: float
    amplitudes: Floats
    p: float


def fit_rhythm(samples: Floats, sfreq: float, band: tuple[float, float]) -> Rhythm:
    """The most powerful rhythm within `band` (Hz) of finite samples (n_channels, n_times), none flat.

    Peaks in and near the band are fitted one by one, from the most prominent down, and each then counts as
    background for the next.
    """
    seconds = samples.shape[1] / sfreq
    low, high = band[0] * seconds, band[1] * seconds
    spectra = find_spectra(samples, low, high)
    resonance, explained = Resonance(spectra.bins), np.zeros(spectra.power.shape)
    found, least = [], 1.0
    for _ in range(_MOST_PEAKS):
        humps = find_humps(spectra, explained, low / 2, 1.5 * high)
        p = humps.p * 2 * (high - low + 1)
        inside = p[(humps.center >= low - 0.5) & (humps.center <= high + 0.5)].min(initial=1)
        if inside > LEVEL:
            least = float(inside)
            break
        best = np.argmax(np.where(p <= LEVEL, humps.height, -np.inf))
        mode, heard = _fit_hump(spectra, resonance, explained, humps.center[best], humps.width[best])
        shape = resonance.shape(mode.center, mode.decay)
        if low - _EDGE <= mode.center <= high + _EDGE:
            hz = min(max(mode.center / seconds, band[0]), band[1])
            # A sine's damping ends a hair above its bound of 0, which tests between stages would rank.
            damping = round(mode.decay / seconds, 3)
            found.append(Rhythm(hz, damping, _map(spectra, heard, shape), float(p[best])))
        shape /= spectra.trend
        explained += np.outer(np.maximum((spectra.power - 1 - explained) @ heard, 0) / (shape @ heard), shape)
    none = Rhythm(math.nan, math.nan, np.full(len(samples), np.nan), least)
    return max(found, key=lambda each: each.amplitudes @ each.amplitudes, default=none)


def _fit_hump(
    spectra: Spectra, resonance: Resonance, explained: Floats, center: float, width: float
) -> tuple[Mode, Floats]:
    """The mode, and the share of each bin's power that is its own.

    It is fitted to the sources that stand out in the hump, each by its size on the electrodes. The first
    fit says which bins to choose them by for the second.
    """
    bins, trend = spectra.bins, spectra.trend
    heard, reach = (np.abs(bins - center) <= width / 2 + 1).astype(np.float64), max(1.5 * width, 4)
    to_microvolts = spectra.scale[:, [np.abs(bins - center).argmin()]] * spectra.mixing
    for _ in range(2):
        values, directions, count = _sources(spectra.white / np.sqrt(1 + explained), heard)
        heights = _heights(values, count, spectra.freedom)
        # A second source must be a clear one, since a direction of shared background is large in microvolts.
        directions = directions[:, : np.sum(heights > 0) if np.sum(heights > _CLEAR) > 1 else 1]
        _, sizes, turn = np.linalg.svd(to_microvolts @ directions, full_matrices=False)
        directions, weights = directions @ turn.T, sizes**2 / (sizes @ sizes)
        power = weights @ np.abs(directions.T @ spectra.white) ** 2
        rest = (
            np.median(power) / median_of_mean(1 / (weights @ weights)) + directions**2 @ weights @ explained
        )

        mode = resonance.fit(power * trend, rest * trend, center, width, reach)
        own = mode.size * resonance.shape(mode.center, mode.decay)
        center = min(max(mode.center, bins[0]), bins[-1])
        reach = max(reach, min(4 + 4 * mode.decay / (2 * np.pi), 0.6 * center))
        heard = own / (own + rest * trend) * (np.abs(bins - center) <= reach)
    return mode, heard


def _sources(white: Complexes, heard: Floats) -> tuple[Floats, Floats, float]:
    """The principal directions of the heard bins, which are worth `count` real values of each channel.

    Returns their sums of squares, to which background alone adds 1 a value; the directions; and `count`.
    """
    values, directions = np.linalg.eigh(((white * heard) @ white.conj().T).real)
    count = heard.sum() ** 2 / (heard @ heard)
    return values[::-1] * count / heard.sum(), directions[:, ::-1], count


def _heights(values: Floats, count: float, freedom: float) -> Floats:
    """How far each direction's singular value lies above any that background gives (Marchenko and Pastur)."""
    return np.sqrt(np.maximum(values, 0) * freedom / values.size) - math.sqrt(freedom) - math.sqrt(count)


def _map(spectra: Spectra, heard: Floats, shape: Floats) -> Floats:
    """Each channel's root mean square, with the background's part taken out of every direction."""
    values, directions, count = _sources(spectra.white, heard)
    background = min(max(len(values), count), 0.9 * values.max())
    kept = np.sqrt(1 - background / np.maximum(values, background))
    # A rhythm of many sources has weaker ones too; beside a single source there is only background.
    if np.sum(_heights(values, count, spectra.freedom) > 0) < 2:
        kept[1:] = 0
    clean = spectra.mixing @ (directions * kept) @ (directions.T @ spectra.white) * spectra.scale
    amplitudes = np.sqrt(np.abs(clean) ** 2 @ heard / (shape @ heard))

    # What chance leaves in a very noisy channel would outdo the rhythm in the others.
    variances = np.sum(spectra.mixing**2, axis=1)
    excess = np.abs(spectra.mixing @ spectra.white) ** 2 @ heard / (heard.sum() * variances)
    sure = special.gammaincc(count / 2, excess * count / 2) < 1e-3
    noise = variances * (spectra.scale**2 @ heard)
    return amplitudes * np.where(sure, 1, np.minimum(1, 4 * np.median(noise) / noise))
