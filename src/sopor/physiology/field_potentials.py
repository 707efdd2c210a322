"""Simulated field potentials of an electrode array, for examples and tests."""

import numpy as np
from numpy.typing import ArrayLike

from sopor._types import Floats
from sopor.errors import InputError
from sopor.recording import Recording


def simulate_field_potentials(
    depth: ArrayLike, *, sfreq: int = 2000, n_channels: int = 16, seed: int = 0
) -> Recording:
    """A simulated recording that follows a depth of anesthesia.

    It is shaped noise that mimics Fig. 1 of Shi, Li and Wan (2013), not a model of a brain. With depth,
    slow waves that all channels share grow, and local fast activity fades.

    Args:
        depth: One value a second, from 0 (light) to 1 (deep).
        sfreq: In hertz, from 100.
        n_channels: How many electrodes.
        seed: Of the noise, and of the animal's gain, slow-wave frequency and gamma frequency.

    Returns:
        The recording, in microvolts, marked as simulated.
    """
    depth = np.asarray(depth, dtype=np.float64)
    if depth.ndim != 1 or not depth.size or not ((depth >= 0) & (depth <= 1)).all():
        raise InputError("depth must hold one value a second, each from 0 to 1")
    if sfreq < 100 or n_channels < 1:
        raise InputError(f"give an sfreq from 100 Hz and n_channels from 1, not {sfreq} and {n_channels}")
    rng = np.random.default_rng(seed)
    gain, slow_hz, gamma_hz = rng.uniform([0.7, 1.0, 35], [1.4, 2.0, 55])
    n_times = round(depth.size * sfreq)
    freqs = np.fft.rfftfreq(n_times, 1 / sfreq)
    level = np.interp(np.arange(n_times) / sfreq, np.arange(depth.size) + 0.5, depth)

    def noise(amplitude: Floats) -> Floats:
        wave = np.fft.irfft(amplitude * np.exp(2j * np.pi * rng.random(freqs.size)), n_times)
        return wave / wave.std()

    passband = (freqs > 0.3) & (freqs < 250)
    slow = passband / (1 + ((freqs - slow_hz) / 1.2) ** 2)
    fast = passband * (1 / np.sqrt(2 + freqs) + 0.2 * np.exp(-(((freqs - gamma_hz) / 10) ** 2)))
    shared_slow, shared_fast = (30 + 220 * level) * noise(slow), noise(fast)
    data = np.empty((n_channels, n_times), dtype=np.float32)
    for row in data:
        local = (70 - 25 * level) * (0.5 * shared_fast + 0.87 * noise(fast))
        row[:] = gain * (rng.uniform(0.8, 1.2) * shared_slow + local)
    names = [f"LFP{number + 1}" for number in range(n_channels)]
    return Recording(data, sfreq, names, name="simulated field potentials", simulated=True)
