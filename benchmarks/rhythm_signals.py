"""Simulated backgrounds and rhythms of known frequency, damping and place, for tests and validation."""

import numpy as np
from scipy import signal


def _shaped(rng, shape, sfreq, gain):
    """Gaussian noise of unit variance, with this gain at each frequency."""
    hertz = np.fft.rfftfreq(shape[1], 1 / sfreq)
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=shape)) * gain(hertz), shape[1])
    return noise / noise.std()


def background(kind, n_channels, seconds, sfreq, rng):
    """Microvolts without any rhythm above 2 Hz, with 1 µV of sensor noise. `kind` is among BACKGROUNDS."""
    shape = n_channels, round(seconds * sfreq)

    def falling(exponent, rows=n_channels):
        return _shaped(rng, (rows, shape[1]), sfreq, lambda f: np.maximum(f, 0.5) ** (-exponent / 2))

    def spread():
        distance = np.subtract.outer(*[np.arange(n_channels)] * 2)
        field = np.exp(-((distance / (1 + n_channels / 8)) ** 2)) @ falling(1.5)
        return 30 * field / field.std()

    def slow_waves():
        waves = _shaped(rng, (3, shape[1]), sfreq, lambda f: (f > 0.3) & (f < 1.5))
        return 60 * rng.normal(size=(n_channels, 3)) @ waves + 25 * falling(2)

    def bursts():
        on = np.sin(2 * np.pi * np.arange(shape[1]) / sfreq / 2.7) > 0.7
        return spread() * (0.1 + signal.lfilter([20 / sfreq], [1, 20 / sfreq - 1], on))

    field = {
        "white": lambda: 10 * rng.normal(size=shape),
        "1/f": lambda: 15 * falling(1),
        "1/f²": lambda: 40 * falling(2),
        "spread over neighbors": spread,
        "common to all": lambda: 30 * falling(1.5, 1) + 10 * falling(1),
        "slow waves": slow_waves,
        "low-passed at 10 Hz": lambda: 8 * _shaped(rng, shape, sfreq, lambda f: (1 + (f / 10) ** 8) ** -0.5),
        "bursts": bursts,
        "few sources over noise": lambda: (
            15 * rng.normal(size=(n_channels, 3)) @ falling(3, 3) + 5 * rng.normal(size=shape)
        ),
    }[kind]()
    return field + rng.normal(size=shape)


BACKGROUNDS = (
    "white",
    "1/f",
    "1/f²",
    "spread over neighbors",
    "common to all",
    "slow waves",
    "low-passed at 10 Hz",
    "bursts",
    "few sources over noise",
)


def rhythm(hertz, damping, seconds, sfreq, rng):
    """A source with a mean square of 1: a sine, or with `damping` (1/s) a resonance that noise drives."""
    n_times = round(seconds * sfreq)
    if not damping:
        return np.sqrt(2) * np.sin(2 * np.pi * (hertz * np.arange(n_times) / sfreq + rng.uniform()))
    pole = np.exp((2j * np.pi * hertz - damping) / sfreq)
    source = signal.lfilter([1], [1, -2 * pole.real, abs(pole) ** 2], rng.normal(size=2 * n_times))[n_times:]
    return source / source.std()
