"""Simulated signals with a planted truth, which the engine takes for usable EEG."""

import numpy as np
from scipy import signal


def background(seconds, *, sfreq=128, seed=0, exponent=2.0, offset=1.5):
    """Noise whose density is 10**offset / f**exponent µV²/Hz from 0.5 Hz up."""
    n_times = round(seconds * sfreq)
    freqs = np.fft.rfftfreq(n_times, 1 / sfreq).clip(0.5)
    white = np.fft.rfft(np.random.default_rng(seed).normal(size=n_times))
    return np.fft.irfft(white * np.sqrt(10**offset / freqs**exponent * sfreq / 2), n_times)


def rhythm(seconds, hertz, db, *, sfreq=128):
    """A sine whose power is `db` re 1 µV², which may change with time."""
    t = np.arange(round(seconds * sfreq)) / sfreq
    return np.sqrt(2 * 10 ** (np.asarray(db) / 10)) * np.sin(2 * np.pi * hertz * t)


def coupled(seconds, phase_deg, depth, *, sfreq=128, seed=0):
    """Irregular slow waves, and alpha whose amplitude is 1 + depth × cos(their phase − `phase_deg`)."""
    rng, n_times = np.random.default_rng(seed), round(seconds * sfreq)
    wander = signal.lfilter([1], [1, -np.exp(-1 / sfreq)], rng.normal(size=n_times))
    phase = 2 * np.pi * np.cumsum(0.5 + 0.1 * wander / wander.std()) / sfreq
    alpha = rhythm(seconds, 10.7, 18, sfreq=sfreq) * (1 + depth * np.cos(phase - np.radians(phase_deg)))
    return 30 * np.cos(phase) + alpha + background(seconds, sfreq=sfreq, seed=seed, offset=1)
