"""From one raw channel at any rate to the signal that the index sees: 128 Hz, without offset or mains."""

from dataclasses import dataclass

import numpy as np

from sopor._jit import kernel
from sopor._types import Floats
from sopor.preprocessing.biquads import Biquads, Section, butterworth, notch
from sopor.preprocessing.resampling import Resampler
from sopor.preprocessing.seconds import Seconds

RATE = 128
_BANDS = ((2, 30, 2), (6, 45, 2), (13, 45, 2), (30, 47, 4))  # low, high, order
_MAINS_HZ, _HIGHEST_HARMONIC = (50, 60), 8
_LARGEST_UV = 1e7  # keeps a wild sample from ringing in the filters for minutes


@dataclass(frozen=True, eq=False)
class Conditioned:
    """A block of seconds. Gaps are bridged here; `raw` still has them.

    `bridged`, `without_fundamental` and `without_mains` are at the recording's rate. The others are shaped
    (n_seconds, 128) and lag by the conditioner's `delay_s`.
    """

    raw: Seconds
    bridged: Floats
    without_fundamental: Floats
    """For power above 60 Hz, which the notches at harmonics would lower."""
    without_mains: Floats
    signal: Floats
    eeg_band: Floats
    """2-30 Hz, which every device carries."""
    rhythm_band: Floats
    """6-45 Hz, clear of drift and eye movement."""
    fast_band: Floats
    """13-45 Hz."""
    top_band: Floats
    """30-47 Hz."""


class Conditioner:
    def __init__(self, sfreq: float) -> None:
        self._fundamentals = Biquads(_fundamental_notches(sfreq))
        self._harmonics = Biquads(_harmonic_notches(sfreq))
        self._resampler = Resampler(sfreq, RATE)
        self._bands = [Biquads(_band_pass(*band)) for band in _BANDS]
        self._offset_and_last = np.array([np.nan, 0.0])
        self.delay_s = self._resampler.delay_s

    def push(self, raw: Seconds) -> Conditioned:
        bridged = _bridge(raw.samples[0].copy(), self._offset_and_last)
        without_fundamental = self._fundamentals.push(bridged)
        without_mains = self._harmonics.push(without_fundamental)
        # The harmonics lie above what the resampler lets through.
        signal = self._resampler.push(Seconds(without_fundamental[None], raw.edges, raw.elapsed_s))[0]
        bands = [band.push(signal).reshape(-1, RATE) for band in self._bands]
        return Conditioned(raw, bridged, without_fundamental, without_mains, signal.reshape(-1, RATE), *bands)


@kernel()
def _bridge(samples: Floats, carried: Floats) -> Floats:
    """Count from the first sample, so that an offset is no step to the filters, and hold over gaps."""
    offset, last = carried
    for i in range(samples.size):
        if not np.isnan(samples[i]):
            value = min(max(samples[i], -_LARGEST_UV), _LARGEST_UV)
            offset = value if np.isnan(offset) else offset
            last = value - offset
        samples[i] = last
    carried[0], carried[1] = offset, last
    return samples


def _band_pass(low: float, high: float, order: int) -> list[Section]:
    return [
        *butterworth(low, RATE, order=order, high_pass=True),
        *butterworth(high, RATE, order=order, high_pass=False),
    ]


def _folded(hertz: float, sfreq: float) -> float:
    return abs(hertz - sfreq * round(hertz / sfreq))


def _fundamental_notches(sfreq: float) -> list[Section]:
    """Notches at 50 and 60 Hz, or where a low rate folds them to. Among EEG frequencies they are narrow."""
    sections = []
    for hertz in (_folded(mains, sfreq) for mains in _MAINS_HZ):
        if hertz > 47:
            sections += [notch(hertz, sfreq, width=2)] * 3  # for mains that is a little off its frequency
        elif hertz >= 1:
            sections.append(notch(hertz, sfreq, width=0.3))
    return sections


def _harmonic_notches(sfreq: float) -> list[Section]:
    """Two notches at each multiple, or where the rate folds it to, unless that is among EEG frequencies."""
    multiples = (mains * k for mains in _MAINS_HZ for k in range(2, _HIGHEST_HARMONIC + 1))
    lines = {round(_folded(hertz, sfreq), 3) for hertz in multiples if hertz < sfreq}
    return [notch(hertz, sfreq, width=2) for hertz in sorted(lines) if hertz > RATE / 2] * 2
