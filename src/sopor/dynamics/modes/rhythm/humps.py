"""Where the spectra rise above what is expected of them, and how often chance would do as much."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from sopor._types import Floats, Ints
from sopor.dynamics.modes.rhythm.background import Spectra

# A wider hump, as a share of its frequency, can't be told from the background.
_WIDEST = 0.55
# The least relative error of the pooled background, and the bins that a channel's own is worth.
_MISFIT = 0.05
_CHANNEL_BINS = 30


@dataclass(frozen=True, eq=False)
class Humps:
    """Every run of `width` bins around a `center` that could be a peak.

    `height` is its excess in standard deviations of the background, and `p` the chance of as much there.
    """

    center: Floats
    width: Ints
    height: Floats
    p: Floats


def find_humps(spectra: Spectra, explained: Floats, low: float, high: float) -> Humps:
    """F-tests between the bins `low` and `high`, of all channels together and of the highest few.

    `explained` (n_channels, n_bins) is the power of the rhythms found so far. It varies as one source does,
    however many channels carry it, so that a bump on a neighbor's skirt is not taken for a rhythm.
    """
    start, width = _runs(spectra.bins, low, high)
    center, n = spectra.bins[start] + (width - 1) / 2, len(spectra.power)
    power, known = _means(spectra.power, start, width), _means(explained, start, width)

    sizes = np.array([*(size for size in (1, 2, 4, 8, 16) if size <= n / 3), n])[:, None]
    order = np.argsort(-power / (1 + known), axis=0)
    power, known, dependence = (
        np.take_along_axis(each, order, axis=0).cumsum(axis=0)[sizes[:, 0] - 1] / sizes
        for each in (power, known, spectra.dependence[:, None])
    )
    freedom = np.maximum(sizes * spectra.freedom / n, 1)
    ratio = power / (1 + known)
    count = (1 + known) ** 2 / ((1 + 2 * known) / freedom + known**2) * (1 + (width - 1) / dependence)
    # The background is itself an estimate: a median that is worth a little less than the center's bins.
    variance = 1 / (spectra.freedom * 0.8 * center) + _MISFIT**2 + (sizes < n) / (freedom * _CHANNEL_BINS)
    p = special.fdtrc(2 * count, 2 / variance, ratio) * special.comb(n, sizes)
    return Humps(center, width, ((ratio - 1) * np.sqrt(count)).max(axis=0), p.min(axis=0))


def _runs(bins: Floats, low: float, high: float) -> tuple[Ints, Ints]:
    """The index at which each run starts, and its width in whole bins."""
    starts, widths = [], []
    for width in np.unique(np.round(1.5 ** np.arange(30)).astype(int)):
        start = np.arange(0, bins.size - 2 * (width - 1), max(width // 3, 1))
        center = bins[start] + (width - 1) / 2
        starts.append(start[(width <= _WIDEST * center) & (center >= low) & (center <= high)])
        widths.append(np.full(starts[-1].size, width))
    return np.concatenate(starts), np.concatenate(widths)


def _means(values: Floats, start: Ints, width: Ints) -> Floats:
    """Of every second value, since those between are not independent."""
    sums = np.pad(values, ((0, 0), (2, 0)))
    for parity in (0, 1):
        sums[:, parity::2] = sums[:, parity::2].cumsum(axis=1)
    return np.maximum(sums[:, start + 2 * width] - sums[:, start], 0) / width
