"""Causal detection of EEG suppression, and the suppression ratio."""

from typing import Any

import numpy as np

from sopor._jit import kernel
from sopor._types import Bools, Floats, Ints
from sopor.preprocessing.conditioning import RATE, Conditioned
from sopor.preprocessing.quality import Quality, Verdicts

_TICKS = 8  # in a second
_SHORT, _LONG = 8, 12  # the two windows, in ticks
_RATIO_S, _STALE_S = 60, 30
_CUT_OFF_S, _UNPLUGGED_S = 5, 16  # the quality check can need this long to tell them from suppression
_LAG_S = 0.02  # of the band-pass

_SHARE, _HIGHEST_UV, _FIRST_UV = 0.28, 3.5, 1.0
_LOW_VOLTAGE_SHARE, _LOW_VOLTAGE_UV = 0.55, 1.2
_FAST_SHARE, _FAST_UV = 0.75, (0.8, 1.5)
_SLOW_FACTOR, _HEARTBEAT_FACTOR = 2.5, 8
_ACTIVE_UV = (1.3, 2.0)  # limits on what counts as unsuppressed EEG, for its amplitude

_MEMORY = np.dtype(
    [
        ("powers", np.float64, (3, _LONG)),  # of the last ticks at 2-30, 6-45 and 13-45 Hz
        ("suppressed", np.uint8, (_RATIO_S * _TICKS,)),  # a ring
        ("judged", np.uint8, (_RATIO_S,)),  # a ring
        ("activity", np.float64),
        ("n_active", np.int64),
    ]
)


class SuppressionDetector:
    """Suppression is every stretch whose amplitude at 6-45 Hz stays below a threshold.

    For 1 s, that is 28% of the amplitude that this patient's unsuppressed EEG has had, and 3.5 µV at most.
    In low-voltage EEG this is below the noise, so 1.5 s under 55% count too, up to 1.2 µV: the shallower a
    lull, the longer it must last to be more than chance. A stretch with slow waves (2-30 Hz) is no
    suppression, nor one with over 1.5 µV at 13-45 Hz, which is how the awake look beside their own
    anesthesia. Amplitudes leave out a window's loudest quarter, where heartbeats are.
    """

    def __init__(self, delay_s: float) -> None:
        self._delay_s = delay_s + _LAG_S
        self._memory = np.zeros(1, dtype=_MEMORY)
        self._memory["powers"] = np.nan
        self._episodes: list[list[int]] = []

    def push(self, block: Conditioned, verdicts: Verdicts) -> tuple[Floats, Floats]:
        """For each second: the percent of the last 60 s's settled signal that is suppressed, and the
        share of the last two seconds.
        """
        bands = block.eeg_band, block.rhythm_band, block.fast_band
        ratio, recent, changes = _detect(*bands, *verdicts, block.raw.elapsed_s, self._memory)
        for start, stop in changes.tolist():
            if start >= stop:
                while self._episodes and self._episodes[-1][0] >= start:
                    self._episodes.pop()
            elif self._episodes and start <= self._episodes[-1][1]:
                self._episodes[-1] = [min(start, self._episodes[-1][0]), stop]
            else:
                self._episodes.append([start, stop])
        return ratio, recent

    def episodes(self) -> Floats:
        """Onset and duration in seconds of each episode so far, on the recording's clock."""
        edges = np.array(self._episodes, dtype=np.float64).reshape(-1, 2) / _TICKS - self._delay_s
        onsets = edges[:, 0].clip(0)
        return np.column_stack([onsets, edges[:, 1] - onsets]).round(2)


@kernel()
def _detect(
    eeg: Floats, rhythm: Floats, fast: Floats, quality: Ints, settled: Bools, elapsed_s: int, memories: Any
) -> tuple[Floats, Floats, Ints]:
    """The two results of `push`, and the changes to the episodes, in ticks.

    A change is a quiet window, or an empty one that withdraws the episodes from its start on.
    """
    memory = memories[0]
    powers, suppressed, judged = memory.powers, memory.suppressed, memory.judged
    ratio, recent = np.empty(quality.size), np.empty(quality.size)
    changes, n_changes = np.empty(((_TICKS + 1) * quality.size, 2), dtype=np.int64), 0
    for k in range(quality.size):
        second = elapsed_s + k
        if quality[k] == Quality.FLAT or quality[k] == Quality.UNPLUGGED or quality[k] == Quality.MAINS:
            start = _withdraw(
                suppressed, judged, second, _UNPLUGGED_S if quality[k] == Quality.UNPLUGGED else _CUT_OFF_S
            )
            if start >= 0:
                changes[n_changes, 0] = changes[n_changes, 1] = start
                n_changes += 1
        judged[second % _RATIO_S] = settled[k]
        strict, lenient = _thresholds(memory.activity, memory.n_active)
        for tick in range(_TICKS):
            for band, samples in enumerate((eeg[k], rhythm[k], fast[k])):
                _advance(powers[band], samples, tick, settled[k])
            stop = second * _TICKS + tick + 1
            suppressed[(stop - 1) % suppressed.size] = False
            length = (
                _LONG if _is_quiet(powers, _LONG, lenient) else _SHORT * _is_quiet(powers, _SHORT, strict)
            )
            if length:
                for at in range(stop - length, stop):
                    suppressed[at % suppressed.size] = True
                changes[n_changes, 0], changes[n_changes, 1] = stop - length, stop
                n_changes += 1
        amplitude = _calm_amplitude(powers[1], _SHORT)
        if amplitude > min(max(lenient, _ACTIVE_UV[0]), _ACTIVE_UV[1]):
            memory.n_active += 1
            capped = min(amplitude, 2 * _HIGHEST_UV / _SHARE)
            memory.activity += (capped - memory.activity) / min(max(memory.n_active, 3), 30)
        ratio[k], recent[k] = _shares(suppressed, judged, second)
    return ratio, recent, changes[:n_changes]


@kernel()
def _thresholds(activity: float, n_active: int) -> tuple[float, float]:
    """For the short window and for the long one."""
    strict = min(_SHARE * activity, _HIGHEST_UV)
    if n_active < 4:
        return max(strict, _FIRST_UV), max(strict, _FIRST_UV)
    return strict, max(strict, min(_LOW_VOLTAGE_SHARE * activity, _LOW_VOLTAGE_UV))


@kernel(fastmath={"reassoc"})
def _advance(powers: Floats, second: Floats, tick: int, settled: bool) -> None:
    width, total = RATE // _TICKS, 0.0
    for i in range(width):
        total += second[tick * width + i] ** 2
    for i in range(_LONG - 1):
        powers[i] = powers[i + 1]
    powers[_LONG - 1] = total / width if settled else np.nan


@kernel()
def _is_quiet(powers: Floats, length: int, threshold: float) -> bool:
    total = 0.0
    for i in range(_LONG - length, _LONG):
        if not powers[1, i] < (_HEARTBEAT_FACTOR * threshold) ** 2:
            return False
        total += powers[1, i]
    # A heartbeat lies inside the window and is small; the edge of a burst is neither.
    edge = max(powers[1, _LONG - 1], powers[1, _LONG - length])
    if edge >= threshold**2 and total >= length * (0.8 * threshold) ** 2:
        return False
    return (
        _calm_amplitude(powers[1], length) < threshold
        and _calm_amplitude(powers[0], length) < _SLOW_FACTOR * threshold
        and _calm_amplitude(powers[2], length) < min(max(_FAST_SHARE * threshold, _FAST_UV[0]), _FAST_UV[1])
    )


@kernel()
def _calm_amplitude(powers: Floats, length: int) -> float:
    """RMS of the last ticks without their loudest quarter, raised to match the whole for plain noise."""
    kept, total = length - length // 4, 0.0
    for i in range(_LONG - length, _LONG):
        rank = 0
        for j in range(_LONG - length, _LONG):
            rank += powers[j] < powers[i] or (powers[j] == powers[i] and j < i)
        total += powers[i] if rank < kept else 0.0
    return 1.2 * np.sqrt(total / kept)


@kernel()
def _withdraw(suppressed: Bools, judged: Bools, second: int, longest_s: int) -> int:
    """Take back a short episode that runs into a lost lead. Returns its first tick, or -1."""
    stop = start = second * _TICKS
    while start > max(stop - (longest_s + 1) * _TICKS, 0) and suppressed[(start - 1) % suppressed.size]:
        start -= 1
    if not 0 < stop - start <= longest_s * _TICKS:
        return -1
    for at in range(start, stop):
        suppressed[at % suppressed.size] = False
        if at % _TICKS == 0:
            judged[at // _TICKS % _RATIO_S] = False
    return start


@kernel()
def _shares(suppressed: Bools, judged: Bools, second: int) -> tuple[float, float]:
    ticks = recent = judged_s = fresh_s = 0
    for at in range(suppressed.size):
        ticks += suppressed[at]
    for at in range((second - 1) * _TICKS, (second + 1) * _TICKS):
        recent += suppressed[at % suppressed.size]
    for at in range(_RATIO_S):
        judged_s += judged[at]
        fresh_s += judged[at] * ((second - at) % _RATIO_S < _STALE_S)
    # A few quiet seconds among artifacts must not read as a high ratio.
    needed_s = min(max((second + 1) / 2, 5), 15) if ticks else 1
    ratio = min(100 * ticks / (_TICKS * judged_s), 100.0) if fresh_s and judged_s >= needed_s else np.nan
    return ratio, recent / (2 * _TICKS)
