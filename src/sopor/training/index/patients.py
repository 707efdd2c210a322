"""Other patients than those of the training set, simulated on excerpts of its signals.

A few operations hold few frail brains, hearts or eyes, and no giant slow waves. Without these the networks
learn that a weak or a clean signal is awake.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from sopor._types import Floats
from sopor.measures.index_scale import AWAKE_FROM
from sopor.preprocessing.conditioning import RATE

Shape = Callable[[Floats], Floats]
"""An amplitude for each frequency in hertz."""
_ANESTHETIZED_BELOW = 62
_CALM_SHARE, _TENSE_SHARE = 0.28, 0.42  # the amplitude at 30-45 Hz, against that at 6-30 Hz


def varied(x: Floats, label: float, at_rest: bool, rng: Generator) -> tuple[Floats, float]:
    """A random variant of an excerpt at 128 Hz, and the highest label that it can have.

    `at_rest` says that the excerpt is labeled awake, rather than with a value.
    """
    size, highest = _amplitude(x, 6, 30), 100.0
    calm = _amplitude(x, 30, 45) < _CALM_SHARE * size
    if label < _ANESTHETIZED_BELOW:
        x = _other_brain(x, size, rng)
    if calm and rng.random() < (0.2 if at_rest else 0.1 * (40 < label < 72)):
        x, highest = x + _giant_slow_waves(x.size, rng), rng.uniform(25, 40)
    elif label >= AWAKE_FROM:
        x = x + _other_wakefulness(x.size, size, at_rest, rng)
        # Beside muscle activity, large slow waves are roving eyes or a moving electrode.
        if _amplitude(x, 30, 45) > _TENSE_SHARE * size and rng.random() < 0.2:
            knee = rng.uniform(0.4, 1.2)
            x = x + rng.uniform(15, 70) * _noise(x.size, lambda hz: (hz > 0.2) / (1 + (hz / knee) ** 2), rng)
    if rng.random() < 0.4:  # drift, which the training device filters out
        corner = rng.uniform(0.15, 0.4)
        x = x + rng.uniform(0, 40) * _noise(x.size, lambda hz: (hz > 0.1) / (1 + (hz / corner) ** 2), rng)
    if rng.random() < 0.2:
        x = x + rng.uniform(1, 5) * size * _heartbeats(x.size, rng)
    return x, highest


def _other_brain(x: Floats, size: float, rng: Generator) -> Floats:
    """Anesthesia with weaker or sharper alpha, lulls that stop short of suppression, larger slow waves."""
    kind, lulls = rng.random(), rng.random() < 0.35
    if kind < 0.45:
        center, width, depth_db = rng.uniform(9, 14), rng.uniform(2.5, 5), rng.uniform(0, 9)
        x = _filtered(x, lambda hz: 10 ** (-depth_db / 20 * _bump(hz, center, width)))
    elif kind < 0.62:  # nothing left above theta
        edge, depth_db, lulls = rng.uniform(6.5, 9.5), rng.uniform(4, 10), True
        x = _filtered(x, lambda hz: 10 ** (-depth_db / 20 * _ramp(hz, edge, edge + 3) * _ramp(hz, 28, 14)))
    elif kind < 0.81:
        center, width, height_db = _alpha_peak(x), rng.uniform(0.6, 2), rng.uniform(0, 8)
        x = _filtered(x, lambda hz: 10 ** (height_db / 20 * _bump(hz, center, width)))
    if lulls:
        drive = _noise(x.size, lambda hz: _bump(hz, rng.uniform(0.1, 0.3), 0.15), rng) + rng.uniform(-0.3, 1)
        x = x - rng.uniform(0.2, 0.8) / (1 + np.exp(3 * drive)) * _filtered(x, lambda hz: _ramp(hz, 1, 5))
    if rng.random() < 0.4:
        corner = rng.uniform(0.6, 1.2)
        x = x + rng.uniform(0.5, 3) * size * _noise(
            x.size, lambda hz: (hz > 0.2) / (1 + (hz / corner) ** 2), rng
        )
    return x


def _giant_slow_waves(n_times: int, rng: Generator) -> Floats:
    """Smooth and unbroken, unlike eye movements. They come with a fast induction, over any background."""
    center, tail = rng.uniform(0.8, 2), rng.uniform(0.03, 0.35)

    def shape(hz: Floats) -> Floats:
        return _bump(hz, center, 0.35 * center) + tail * (hz > center) / (1 + (hz / (2 * center)) ** 3)

    return rng.uniform(25, 70) * _noise(n_times, shape, rng)


def _other_wakefulness(n_times: int, size: float, at_rest: bool, rng: Generator) -> Floats:
    """Eyes and muscles for those who lie still, and an eyes-closed alpha rhythm for the tense."""
    added = np.zeros(n_times)
    if rng.random() < (0.5 if at_rest else 0.15):
        added += _eye_movements(n_times, rng)
    if rng.random() < (0.2 if at_rest else 0.4):
        center, width, beta = rng.uniform(8.5, 11.5), rng.uniform(0.3, 0.8), rng.uniform(0, 0.25)
        alpha = _noise(n_times, lambda hz: _bump(hz, center, width) + beta * _bump(hz, 20, 2), rng)
        added += rng.uniform(0.3, 1.8) * size * _waxing(alpha, rng)
    if at_rest and rng.random() < 0.3:
        added += rng.uniform(0, 1) * size * _waxing(_noise(n_times, lambda hz: _ramp(hz, 0, 25), rng), rng)
    return added


def _eye_movements(n_times: int, rng: Generator) -> Floats:
    """Blinks, and the steps of saccades as an amplifier's high-pass leaves them."""
    time_s, rise_s, n_events = np.arange(-32, 96) / RATE, rng.uniform(0.04, 0.09), n_times // 32
    blink = rng.choice([-1, 1]) * _bump(time_s, 0, np.where(time_s < 0, rise_s, 2 * rise_s))
    sizes = rng.uniform(30, 200) * rng.lognormal(0, 0.3, n_events)
    blinks = _events(n_times, 0.3 + rng.exponential(rng.uniform(0.5, 6), n_events), sizes, blink)
    sizes = rng.normal(0, rng.uniform(0, 60), n_events)
    steps = _events(n_times, 0.2 + rng.exponential(rng.uniform(0.5, 4), n_events), sizes, np.hanning(9) / 4)
    corner = rng.uniform(0.1, 0.5)
    return blinks + _filtered(np.cumsum(steps - steps.mean()), lambda hz: 1j * hz / (1j * hz + corner))


def _heartbeats(n_times: int, rng: Generator) -> Floats:
    time_s, width_s, n_beats = np.arange(-64, 65) / RATE, rng.uniform(0.008, 0.018), n_times // 64
    wave = _bump(time_s, 0, width_s) - rng.uniform(0, 0.7) * _bump(time_s, 2.2 * width_s, width_s)
    wave += rng.uniform(0, 0.3) * _bump(time_s, 0.26, 0.045)
    return _events(n_times, rng.uniform(0.6, 1.2) * rng.normal(1, 0.02, n_beats), np.ones(n_beats), wave)


def _events(n_times: int, intervals_s: Floats, sizes: Floats, wave: Floats) -> Floats:
    spikes, at = np.zeros(n_times), (np.cumsum(intervals_s) * RATE).astype(int)
    spikes[at[at < n_times]] = sizes[at < n_times]
    return np.convolve(spikes, wave, "same")


def _amplitude(x: Floats, low: float, high: float) -> float:
    """Like the RMS in a band, but blind to artifacts."""
    return 1.5 * float(np.median(np.abs(_filtered(x, lambda hz: ((hz > low) & (hz < high)).astype(float)))))


def _alpha_peak(x: Floats) -> float:
    hz = np.fft.rfftfreq(x.size, 1 / RATE)
    power = np.convolve(np.abs(np.fft.rfft(x)) ** 2 * hz, np.hanning(151), "same")
    return float(hz[np.argmax(power * ((hz > 7) & (hz < 13)))])


def _waxing(x: Floats, rng: Generator) -> Floats:
    return x * np.exp(rng.uniform(0, 0.5) * _noise(x.size, lambda hz: _bump(hz, 0, 0.17), rng))


def _noise(n_times: int, shape: Shape, rng: Generator) -> Floats:
    """With an SD of 1."""
    noise = _filtered(rng.standard_normal(n_times), shape)
    return noise / noise.std()


def _filtered(x: Floats, shape: Shape) -> Floats:
    return np.fft.irfft(np.fft.rfft(x) * shape(np.asarray(np.fft.rfftfreq(x.size, 1 / RATE), float)), x.size)


def _bump(x: Floats, center: float, width: Floats | float) -> Floats:
    return np.exp(-0.5 * np.minimum(((x - center) / width) ** 2, 100))


def _ramp(x: Floats, zero_at: float, one_at: float) -> Floats:
    return ((x - zero_at) / (one_at - zero_at)).clip(0, 1)
