"""Causal filters that give each method of Kuhlmann et al. (2016, 2017) its signal, from one at 400 Hz."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import signal

from sopor._jit import kernel
from sopor._types import Floats
from sopor.preprocessing.biquads import Biquads
from sopor.preprocessing.resampling import Resampler
from sopor.preprocessing.seconds import SecondCutter
from sopor.preprocessing.windows import Delay

RATE = 400
RATES = {"arma": 80, "higuchi": 400, "jansen-rit": 1000}
DELAY = 200
"""Samples at 400 Hz by which every signal lags, apart from whole seconds."""
HIGUCHI_LAG_S = 3
_HIGUCHI_ORDER = 2024

_Filter = Callable[[Floats], Floats]


class HighPass:
    """A second-order Butterworth filter at 0.5 Hz, with one of its zeros taken first, as a difference.

    A difference that is not known counts as 0, so neither an offset nor a jump across a gap rings.
    """

    def __init__(self) -> None:
        (gain, _, _), poles = signal.butter(2, 0.5, "highpass", fs=RATE)
        self._rest = Biquads([(gain, -gain, 0, poles[1], poles[2])])
        self._previous = Delay(1, fill=math.nan)

    def __call__(self, x: Floats) -> Floats:
        return self._rest.push(np.nan_to_num(x - self._previous.push(x), posinf=0, neginf=0))


class _Fir:
    """A linear-phase filter that keeps every `step`-th sample and lags by `delay` samples in all."""

    def __init__(self, taps: Floats, *, delay: int, step: int = 1) -> None:
        self._taps, self._step = taps, step
        self._past = np.zeros(delay + taps.size // 2)

    def __call__(self, x: Floats) -> Floats:
        joined = np.concatenate([self._past, x])
        self._past = joined[x.size :].copy()
        return _correlate(joined, self._taps, self._step, x.size // self._step)


@kernel(fastmath={"reassoc", "contract"})
def _correlate(x: Floats, taps: Floats, step: int, n_out: int) -> Floats:
    """Unlike NumPy's, which goes through BLAS, its sums are the same wherever a block starts."""
    out = np.empty(n_out)
    for k in range(n_out):
        piece = x[k * step : k * step + taps.size]
        total = 0.0
        for j in range(taps.size):
            total += taps[j] * piece[j]
        out[k] = total
    return out


def _arma_filter() -> _Filter:
    # Half gain lies at 40 Hz itself: any lower would leave a band edge for the model to fit.
    return _Fir(signal.firwin(2 * DELAY + 1, 40, window=("kaiser", 5.65), fs=RATE), delay=DELAY, step=5)


@cache
def _higuchi_taps() -> Floats:
    # The weights trade 0.5 dB of ripple for the paper's 60 dB below 5.5 Hz and 80 dB above 47.5 Hz.
    edges = [0, 5.5, 6, 47, 47.5, RATE / 2]
    return signal.remez(_HIGUCHI_ORDER + 1, edges, [0, 1, 0], weight=[60, 1, 600], fs=RATE, maxiter=60)


def _higuchi_filter() -> _Filter:
    return _Fir(_higuchi_taps(), delay=DELAY + HIGUCHI_LAG_S * RATE)


def _jansen_rit_filter() -> _Filter:
    low_pass = Biquads(signal.butter(5, 45, fs=RATE, output="sos")[:, [0, 1, 2, 4, 5]])  # a0 is 1
    resampler = Resampler(RATE, RATES["jansen-rit"])
    delay = Delay(DELAY - round(resampler.delay_s * RATE))
    cutter = SecondCutter(RATE, 1)

    def push(x: Floats) -> Floats:
        blocks = cutter.push(delay.push(low_pass.push(x))[None])
        return np.concatenate([resampler.push(block)[0] for block in blocks])

    return push


FILTERS: dict[str, Callable[[], _Filter]] = {
    "arma": _arma_filter,
    "higuchi": _higuchi_filter,
    "jansen-rit": _jansen_rit_filter,
}
