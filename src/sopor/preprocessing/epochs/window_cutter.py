"""Cutting many channels into windows that don't overlap, with an optional notch and band-pass."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sopor._types import Bools, Floats
from sopor.errors import InputError

_NOTCH_WIDTH_HZ = 2.0
_BAND_ORDER = 4
_LARGEST_UV = 1e12


@dataclass(frozen=True, eq=False)
class Window:
    """`samples` (n_channels, length) end at `time_s`. The rows marked `gap` or `flat` hold no signal.

    `settling` is true where a filter has just started, so that the window holds its transient.
    """

    time_s: float
    samples: Floats
    gap: Bools
    flat: Bools
    settling: bool


class WindowCutter:
    """Collects chunks of any length. The filters are causal, so the windows don't depend on the chunks."""

    def __init__(
        self,
        sfreq: float,
        n_channels: int,
        length: int,
        *,
        notch: float | None = None,
        band: tuple[float, float] | None = None,
    ) -> None:
        self._sfreq, self._length = sfreq, length
        self._sections = _design(sfreq, notch, band)
        self._state = np.zeros((len(self._sections), n_channels, 2))
        self._running = np.zeros(n_channels, dtype=bool)
        self._waiting = np.empty((n_channels, 0))
        self._n_cut = 0

    def push(self, chunk: Floats) -> Iterator[Window]:
        """The windows that `chunk` (n_channels, n) completes. Read them all before the next push."""
        while (missing := self._length - self._waiting.shape[1]) <= chunk.shape[1]:
            samples = np.concatenate([self._waiting, chunk[:, :missing]], axis=1)
            self._waiting, chunk = self._waiting[:, :0], chunk[:, missing:]
            self._n_cut += self._length
            yield self._prepare(np.ascontiguousarray(samples))
        self._waiting = np.concatenate([self._waiting, chunk], axis=1)

    def _prepare(self, samples: Floats) -> Window:
        gap = ~(np.abs(samples).max(axis=1) < _LARGEST_UV)
        samples[gap] = 0
        # Judged before filtering, which would ring through a dropout and hide it.
        flat = _flat_channels(samples) & ~gap
        live, settling = ~(gap | flat), False
        if len(self._sections):
            from scipy import signal

            starting = live & ~self._running
            self._state[:, starting] = signal.sosfilt_zi(self._sections)[:, None] * samples[starting, :1]
            samples, self._state = signal.sosfilt(self._sections, samples, zi=self._state)
            self._running, settling = live, bool(starting.any())
        return Window(self._n_cut / self._sfreq, samples, gap, flat, settling)


def _flat_channels(samples: Floats) -> Bools:
    """Channels that hold one value for a fifth of the window, or move a millionth as much as the others."""
    run = max(samples.shape[1] // 5, 10)
    changes = np.cumsum(np.diff(samples, prepend=samples[:, :1]) != 0, axis=1)
    spans = np.ptp(samples, axis=1)
    return (changes[:, run:] == changes[:, :-run]).any(axis=1) | (spans <= 1e-6 * np.median(spans))


def _design(sfreq: float, notch: float | None, band: tuple[float, float] | None) -> Floats:
    """Second-order sections. A band from 0 is a low-pass, and one up to half the rate is a high-pass."""
    sections = [np.empty((0, 6))]
    if notch is None and band is None:
        return sections[0]
    from scipy import signal

    nyquist = sfreq / 2
    if notch is not None:
        if notch >= nyquist:
            raise InputError(f"notch {notch:g} Hz is not below half the rate, {nyquist:g} Hz; leave it out")
        for line in np.arange(notch, nyquist, notch):
            sections.append(signal.tf2sos(*signal.iirnotch(line, line / _NOTCH_WIDTH_HZ, fs=sfreq)))
    if band is not None:
        if band[1] > nyquist:
            raise InputError(
                f"band reaches {band[1]:g} Hz, above half the rate; end it at {nyquist:g} or lower"
            )
        for edge, kind in zip(band, ("highpass", "lowpass"), strict=True):
            if 0 < edge < nyquist:
                sections.append(signal.butter(_BAND_ORDER, edge, kind, fs=sfreq, output="sos"))
    return np.concatenate(sections)
