"""What is measured in each second of a lead, for the quality check to judge."""

import numpy as np

from sopor._jit import kernel
from sopor._types import Floats, Ints
from sopor.preprocessing.conditioning import RATE, Conditioned

FACTS = np.dtype(
    [
        (name, np.float64)
        for name in (
            "missing",  # the share of samples
            "run_s",  # the longest run of one value
            "on_rail",  # the share of samples in runs at an extreme
            "step",  # RMS from one raw sample to the next, which shows interference above 47 Hz
            "hum",  # RMS of what the mains notches took
            "eeg",  # RMS at 2-30 Hz
            "top",  # RMS at 30-47 Hz
            "top_kurtosis",  # 3 for muscle activity, more for sparks
            "span",  # from the lowest sample to the highest
            "jump",  # the largest step at 128 Hz
            "tonal",  # 1 for a sine
            "slow",  # RMS at about 1-4 Hz, without a filter that would ring after a jolt
            "tilt",  # `slow` over what white noise with this second's 8-16 Hz would have
        )
    ]
)
"""Amplitudes are in microvolts."""
_RAIL_SPAN_UV = 40.0


class SecondFacts:
    def __init__(self, sfreq: float) -> None:
        self._sfreq = float(sfreq)
        self._run = np.array([np.nan, 0.0])

    def push(self, block: Conditioned) -> np.ndarray:
        """One record of `FACTS` a second."""
        facts, raw = np.empty(len(block.raw), dtype=FACTS), block.raw
        samples = raw.samples[0].copy()
        _of_raw(facts, samples, block.bridged, block.without_mains, raw.edges, self._run, self._sfreq)
        _of_conditioned(facts, block.signal, block.eeg_band, block.top_band)
        return facts


@kernel()
def _of_raw(
    facts: np.ndarray, raw: Floats, bridged: Floats, clean: Floats, edges: Ints, run: Floats, sfreq: float
) -> None:
    """`run` carries the value and length of the last run across blocks."""
    value, length = run
    for k in range(facts.size):
        first, stop = edges[k], edges[k + 1]
        low = high = bridged[first]
        for i in range(first, stop):
            low, high = min(low, bridged[i]), max(high, bridged[i])
        missing = longest = on_rail = steps = hum = 0.0
        for i in range(first, stop):
            value, length = bridged[i], length + 1 if bridged[i] == value else 1.0
            longest = max(longest, length)
            if length >= 3 and high - low > _RAIL_SPAN_UV and value in (low, high):
                on_rail += 3 if length == 3 else 1
            missing += np.isnan(raw[i])
            steps += (clean[i] - clean[max(i - 1, first)]) ** 2
            hum += (value - clean[i]) ** 2
        second, n = facts[k], stop - first
        second.missing, second.run_s, second.on_rail = missing / n, longest / sfreq, on_rail / n
        second.step, second.hum = np.sqrt(steps / n), np.sqrt(hum / n)
    run[0], run[1] = value, length


@kernel()
def _of_conditioned(facts: np.ndarray, signal: Floats, eeg_band: Floats, top_band: Floats) -> None:
    for k in range(facts.size):
        second, x = facts[k], signal[k]
        low = high = x[0]
        jump = 0.0
        for i in range(1, RATE):
            low, high, jump = min(low, x[i]), max(high, x[i]), max(jump, abs(x[i] - x[i - 1]))
        second.span, second.jump = high - low, jump
        second.eeg = _sd_and_kurtosis(eeg_band[k])[0]
        second.top, second.top_kurtosis = _sd_and_kurtosis(top_band[k])
        second.tonal = _tonality(eeg_band[k])
        second.slow, second.tilt = _slow_and_tilt(x)


@kernel(fastmath={"reassoc"})
def _sd_and_kurtosis(x: Floats) -> tuple[float, float]:
    mean = squares = fourths = 0.0
    for i in range(RATE):
        mean += x[i]
    for i in range(RATE):
        square = (x[i] - mean / RATE) ** 2
        squares, fourths = squares + square, fourths + square**2
    return np.sqrt(squares / RATE), RATE * fourths / (squares**2 + 1e-60)


@kernel(fastmath={"reassoc"})
def _tonality(x: Floats) -> float:
    """The share of power that x[k − 2] + x[k + 2] = c x[k] explains."""
    energy, sides, shared = 1e-30, 0.0, 0.0
    for i in range(RATE - 4):
        both = x[i] + x[i + 4]
        energy, sides, shared = energy + x[i + 2] ** 2, sides + both**2, shared + both * x[i + 2]
    return 1 - (sides - shared**2 / energy) / energy


@kernel()
def _slow_and_tilt(x: Floats) -> tuple[float, float]:
    """From the means of 8 blocks about their line, and the second differences of the means of 32."""
    total = moment = squares = bends = block = last = before = 0.0
    for j in range(32):
        mean = (x[4 * j] + x[4 * j + 1] + x[4 * j + 2] + x[4 * j + 3]) / 4 - x[0]
        if j >= 2:
            bends += (mean - 2 * last + before) ** 2
        block, last, before = block + mean / 4, mean, last
        if j % 4 == 3:
            total, moment, squares = total + block, moment + (j // 4 - 3.5) * block, squares + block**2
            block = 0.0
    slow = np.sqrt(max(squares - total**2 / 8 - moment**2 / 42, 0) / 6)
    return slow, slow / (np.sqrt(bends / (30 * 6 * 4)) + 1e-30)
