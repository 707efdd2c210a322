"""Causal resampling from any rate, whole or not, to a whole rate."""

import math

import numpy as np

from sopor._jit import kernel
from sopor._types import Bools, Floats, Ints
from sopor.preprocessing.seconds import Seconds, first_sample

_PHASES = 256
_KAISER_BETA = 7.0  # about 70 dB in the stop band


class Resampler:
    """Turns each second of a stream into exactly `rate` samples, by windowed-sinc interpolation.

    The response is flat to 87% of the lower of the two Nyquist rates and 70 dB down at 103%. The output
    lags by `delay_s`, 28 samples of the slower rate, so that it uses no later sample. Over a gap and
    before the start the nearest earlier (or first) sample stands in, and output samples that fall in a
    gap are NaN.
    """

    def __init__(self, sfreq: float, rate: int) -> None:
        self._sfreq, self.rate = float(sfreq), rate
        slower = min(sfreq, rate)
        self.delay_s = 28 / slower
        self._reach = math.floor(self.delay_s * sfreq)
        offsets = np.arange(_PHASES + 1)[:, None] / _PHASES - np.arange(1 - self._reach, self._reach + 1)
        taper = np.i0(_KAISER_BETA * np.sqrt(np.clip(1 - (offsets / self._reach) ** 2, 0, None)))
        taps = np.sinc(0.95 * slower / sfreq * offsets) * taper
        self._taps = taps / taps.sum(axis=1, keepdims=True)
        self._past: Floats | None = None
        self._past_gaps = np.empty((0, 0), dtype=bool)

    def push(self, seconds: Seconds) -> Floats:
        """Returns (n_channels, len(seconds) * rate)."""
        if self._past is None:
            self._past = np.repeat(seconds.samples[:, :1], 2 * self._reach + 2, axis=1).astype(np.float64)
            self._past_gaps = np.isnan(self._past)
        joined, gaps = _joined(np.ascontiguousarray(seconds.samples), self._past, self._past_gaps)
        origin = first_sample(seconds.elapsed_s, self._sfreq) - self._past.shape[1]
        ends = seconds.edges[1:] + self._past.shape[1]
        timing = (
            seconds.elapsed_s * self.rate,
            self.rate,
            self._sfreq / self.rate,
            self.delay_s * self._sfreq,
        )
        return _interpolate(joined, gaps, origin, ends, self._taps, *timing)


@kernel()
def _joined(samples: Floats, past: Floats, past_gaps: Bools) -> tuple[Floats, Bools]:
    """The past and the new samples, held over gaps, and where the gaps were. It moves the past on."""
    kept, n_times = past.shape[1], samples.shape[1]
    joined = np.empty((samples.shape[0], kept + n_times))
    gaps = np.empty(joined.shape, dtype=np.bool_)
    for row in range(samples.shape[0]):
        for i in range(kept):
            joined[row, i], gaps[row, i] = past[row, i], past_gaps[row, i]
        for i in range(n_times):
            gaps[row, kept + i] = np.isnan(samples[row, i])
            joined[row, kept + i] = joined[row, kept + i - 1] if gaps[row, kept + i] else samples[row, i]
        for i in range(kept):
            past[row, i], past_gaps[row, i] = joined[row, n_times + i], gaps[row, n_times + i]
    return joined, gaps


@kernel(fastmath={"reassoc"})
def _interpolate(
    samples: Floats,
    gaps: Bools,
    origin: int,
    ends: Ints,
    taps: Floats,
    first_tick: int,
    rate: int,
    step: float,
    lag: float,
) -> Floats:
    """`origin` is the first sample's place in the stream; `step` and `lag` are in samples of the input."""
    width = taps.shape[1]
    out = np.empty((samples.shape[0], ends.size * rate))
    weights, weighted_phase = np.empty(width), -1.0
    for second in range(ends.size):
        for k in range(second * rate, (second + 1) * rate):
            position = (first_tick + k) * step - lag
            # Rounding down first keeps the last tap on a sample of the same second.
            before = math.ceil(position) - 1
            phase = (position - before) * _PHASES
            if phase != weighted_phase:
                row, weighted_phase = min(int(phase), _PHASES - 1), phase
                for j in range(width):
                    weights[j] = taps[row, j] + (phase - row) * (taps[row + 1, j] - taps[row, j])
            before -= origin
            first = min(before + 1 - width // 2, ends[second] - width)
            for channel in range(samples.shape[0]):
                piece = samples[channel, first : first + width]
                total = 0.0
                for j in range(width):
                    total += weights[j] * piece[j]
                out[channel, k] = np.nan if gaps[channel, before] or gaps[channel, before + 1] else total
    return out
