"""The raw signal, packed small enough for a report to carry hours of it.

Samples come in blocks of 128 a channel. A block states its first value and a step in microvolts, and each
sample is one byte: its change from the one before, in steps. The step is a sixth of the block's mean change,
so quiet EEG keeps its detail beside an artifact, and errors don't add up. `assets/signal.js` unpacks it too.
"""

import math
import zlib
from dataclasses import dataclass

import numpy as np

from sopor._types import Floats
from sopor.recording import Recording

SIGNAL_FILE = "report-signal.js"
"""Holds the signal beside a report that would grow too large with it."""

BLOCK = 128
_GAP = -128
_LAYOUT = np.dtype([("first", "<f4"), ("step", "<f4"), ("changes", "i1", BLOCK)])
_STEPS_IN_MEAN_CHANGE, _MOST_STEPS, _FINEST_UV, _LARGEST_UV = 6, 126, 1e-3, 1e9
_HIGHEST_HZ, _LOWEST_REDUCED_HZ, _MOST_SAMPLES = 260, 120, 6_000_000
_PIECE_SAMPLES = 2**16


@dataclass(frozen=True, eq=False)
class PackedSignal:
    """`data` holds the blocks, the channels in turn. A sample is the mean of `group` recorded ones."""

    channels: list[str]
    sfreq: float
    group: int
    data: bytes

    def compressed(self, coarser: int = 1) -> bytes:
        """`data` as a zlib stream. Steps that are twice as coarse save a bit of each sample's five."""
        packer = zlib.compressobj(strategy=zlib.Z_HUFFMAN_ONLY)  # noise has no repeats to look for
        blocks, at_once = np.frombuffer(self.data, _LAYOUT), _PIECE_SAMPLES // BLOCK
        pieces = (blocks[start : start + at_once] for start in range(0, len(blocks), at_once))
        return b"".join([*(packer.compress(_coarsened(piece, coarser)) for piece in pieces), packer.flush()])

    def unpack(self, start_s: float, stop_s: float) -> tuple[Floats, Floats]:
        """The times of a stretch's samples, and their microvolts shaped (n_channels, n_times)."""
        start, stop = math.ceil(start_s * self.sfreq), math.ceil(stop_s * self.sfreq)
        blocks = np.frombuffer(self.data, _LAYOUT).reshape(-1, len(self.channels))
        blocks = blocks[start // BLOCK : math.ceil(stop / BLOCK)].T
        steps, gaps = _steps(blocks)
        values = np.where(gaps, np.nan, blocks["first"][..., None] + blocks["step"][..., None] * steps)
        values = values.reshape(len(self.channels), -1)[:, start % BLOCK :][:, : stop - start]
        return (start + np.arange(values.shape[1])) / self.sfreq, values


def pack_signal(recording: Recording) -> PackedSignal:
    """All channels of a recording, at 260 Hz or less; a long or wide one at down to 120 Hz."""
    n_channels = len(recording.ch_names)
    to_fit = math.ceil(n_channels * recording.n_times / _MOST_SAMPLES)
    group = max(
        math.ceil(recording.sfreq / _HIGHEST_HZ), min(to_fit, int(recording.sfreq / _LOWEST_REDUCED_HZ))
    )
    at_once = group * BLOCK * max(_PIECE_SAMPLES // (group * BLOCK * n_channels), 1)
    data = b"".join(_blocks(piece, group).tobytes() for piece in recording.pieces(at_once))
    return PackedSignal(list(recording.ch_names), recording.sfreq / group, group, data)


def _blocks(piece: Floats, group: int) -> np.ndarray:
    if missing := -piece.shape[1] % (group * BLOCK):
        piece = np.pad(piece, ((0, 0), (0, missing)), constant_values=np.nan)
    if group > 1:
        with np.errstate(invalid="ignore", over="ignore"):
            piece = piece.reshape(len(piece), -1, group).mean(axis=-1)
    values = piece.reshape(len(piece), -1, BLOCK)
    gaps = ~(np.abs(values) < _LARGEST_UV)
    if gaps.any():
        values = _held_over(values, gaps)
    changes = np.abs(np.diff(values))
    step = np.maximum(changes.mean(axis=-1) / _STEPS_IN_MEAN_CHANGE, changes.max(axis=-1) / _MOST_STEPS)
    blocks = np.zeros(values.shape[:2], _LAYOUT)
    blocks["first"], blocks["step"] = values[..., 0], np.maximum(step, _FINEST_UV)
    blocks["changes"][..., 1:] = np.diff(np.rint((values - values[..., :1]) / blocks["step"][..., None]))
    blocks["changes"][gaps] = _GAP
    return blocks.T


def _steps(blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How many steps each sample lies from its block's first, and whether it is a gap."""
    gaps = blocks["changes"] == _GAP
    return np.where(gaps, 0, blocks["changes"]).cumsum(axis=-1), gaps


def _coarsened(blocks: np.ndarray, factor: int) -> bytes:
    if factor > 1:
        (steps, gaps), blocks = _steps(blocks), blocks.copy()
        blocks["step"] *= factor
        blocks["changes"] = np.where(gaps, _GAP, np.diff(np.rint(steps / factor), prepend=0))
    return blocks.tobytes()


def _held_over(values: Floats, gaps: np.ndarray) -> Floats:
    """In each block, a gap takes the value before it, or at the block's start the one after."""
    first = gaps.argmin(axis=-1)[..., None]
    latest = np.maximum.accumulate(np.where(gaps, first, np.arange(BLOCK)), axis=-1)
    return np.take_along_axis(np.where(gaps, 0, values), latest, axis=-1)
