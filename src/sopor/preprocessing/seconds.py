"""Cutting a stream into whole seconds, at any rate."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sopor._types import Floats, Ints

# A rate such as 0.1 + 0.2 must not push a second's edge one sample on.
_ROUNDING = 1e-6


def samples_before(time_s: ArrayLike, sfreq: float) -> Ints:
    """How many samples lie before each time, with sample i at i / sfreq."""
    return np.ceil(np.asarray(time_s) * sfreq - _ROUNDING).astype(np.int64)


def first_sample(second: int, sfreq: float) -> int:
    """`samples_before` for one time, at a tenth of the cost."""
    return math.ceil(second * sfreq - _ROUNDING)


@dataclass(frozen=True, eq=False)
class Seconds:
    """Consecutive whole seconds of a stream.

    `samples` is shaped (n_channels, n), in microvolts with NaN for gaps. Second k of the block is
    `samples[:, edges[k]:edges[k + 1]]`, and `elapsed_s` seconds came before the block.
    """

    samples: Floats
    edges: Ints
    elapsed_s: int

    def __len__(self) -> int:
        return len(self.edges) - 1

    def channel(self, row: int) -> "Seconds":
        return (
            self
            if len(self.samples) == 1
            else Seconds(self.samples[row : row + 1], self.edges, self.elapsed_s)
        )


class SecondCutter:
    """Collects chunks of any length and hands on whole seconds, in blocks of bounded size."""

    def __init__(self, sfreq: float, n_channels: int) -> None:
        self._sfreq = sfreq
        self._longest_s = int(np.clip(2**19 / (sfreq * n_channels), 1, 1024))
        self._waiting = np.empty((n_channels, 0))
        self.elapsed_s = 0

    def push(self, chunk: Floats) -> list[Seconds]:
        samples = np.concatenate([self._waiting, chunk], axis=1) if self._waiting.size else chunk
        origin = first_sample(self.elapsed_s, self._sfreq)
        times = range(self.elapsed_s, self.elapsed_s + int(samples.shape[1] / self._sfreq) + 2)
        edges = [at for time in times if (at := first_sample(time, self._sfreq) - origin) <= samples.shape[1]]
        blocks = []
        for first in range(0, len(edges) - 1, self._longest_s):
            part = edges[first : first + self._longest_s + 1]
            own_edges = np.array([at - part[0] for at in part], dtype=np.int64)
            blocks.append(Seconds(samples[:, part[0] : part[-1]], own_edges, self.elapsed_s + first))
        self._waiting = samples[:, edges[-1] :].copy()
        self.elapsed_s += len(edges) - 1
        return blocks
