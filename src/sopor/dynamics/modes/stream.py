"""Eigenmodes window by window: from a stream as it arrives, or from a file on all cores."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController, threadpool_limits

from sopor._types import Floats
from sopor.dynamics.modes.rhythm.stretch import Stretch, Stretches, windows_in_stretch
from sopor.dynamics.modes.state_matrix import ModeSettings
from sopor.dynamics.modes.window import WindowModes, describe_problem, fit_window
from sopor.errors import InputError, warn
from sopor.measures.checks import real_array
from sopor.preprocessing.epochs.window_cutter import Window, WindowCutter
from sopor.recording import Recording

_VALUES_AT_ONCE = 2**20


class ModeStream:
    """Samples in, one `WindowModes` a window out. Its memory doesn't grow, however long it runs.

    The results don't depend on how the samples are cut into chunks, and equal those of `track_modes`. Each
    problem is warned of once.

    Args:
        sfreq: The sampling rate in hertz.
        channels: Their number, or their names.
        settings: How windows are cut and fitted. With `rhythm`, each also gets that band's rhythm.

    >>> stream = ModeStream(250, 4)
    >>> [window.row["time_s"] for window in stream.push(np.random.default_rng(0).normal(size=(4, 1200)))]
    [2.0, 4.0]
    """

    def __init__(
        self, sfreq: float, channels: int | Sequence[str], *, settings: ModeSettings | None = None
    ) -> None:
        self.ch_names = [
            str(name) for name in (range(channels) if isinstance(channels, int | np.integer) else channels)
        ]
        if not (self.ch_names and 0 < sfreq < math.inf):
            raise InputError(
                f"a stream needs a rate above 0 and a channel or more, not {sfreq} and {channels}"
            )
        self.sfreq, self.settings = sfreq, settings or ModeSettings()
        self._cutter = _Cutter(sfreq, len(self.ch_names), self.settings)
        self._libraries = ThreadpoolController()
        self._warned: set[tuple[str, int]] = set()

    def push(self, chunk: ArrayLike) -> list[WindowModes]:
        """Take the next samples.

        Args:
            chunk: Shaped (n_channels, n), in microvolts, with NaN for a gap.

        Returns:
            The windows that it completes, which may be none.
        """
        samples = np.atleast_2d(real_array(chunk, "chunk"))
        if samples.ndim != 2 or len(samples) != len(self.ch_names):
            raise InputError(f"a chunk must be shaped ({len(self.ch_names)}, n), not {samples.shape}")
        results = []
        for window, stretch in self._cutter.push(samples):
            # BLAS threads cost more than they gain on matrices this small.
            with self._libraries.limit(limits=1):
                results.append(fit_window(window, stretch, self.sfreq, self.settings))
        for result in results:
            self._warn_of_new(result)
        return results

    def _warn_of_new(self, result: WindowModes) -> None:
        for problem, rows in result.problems.items():
            if new := {(problem, row) for row in rows or [-1]} - self._warned:
                self._warned |= new
                where = f"in the window that ends at {result.row['time_s']:g} s"
                warn(describe_problem(problem, [self.ch_names[row] for row in rows], where))


def fit_recordings(
    recordings: Sequence[Recording], settings: ModeSettings, jobs: int
) -> Iterator[WindowModes]:
    """Every window of each recording, in order, reading only a little ahead of the `jobs` that fit them.

    Threads suffice, since the solver and LAPACK release the interpreter's lock.
    """
    waiting: deque[Future[WindowModes]] = deque()
    with threadpool_limits(1), ThreadPoolExecutor(jobs) as pool:
        for recording in recordings:
            for window, stretch in _windows(recording, settings):
                waiting.append(pool.submit(fit_window, window, stretch, recording.sfreq, settings))
                if len(waiting) > 2 * jobs:
                    yield waiting.popleft().result()
        yield from (future.result() for future in waiting)


def _windows(recording: Recording, settings: ModeSettings) -> Iterator[tuple[Window, Stretch | None]]:
    cutter = _Cutter(recording.sfreq, len(recording.ch_names), settings)
    for piece in recording.pieces(_VALUES_AT_ONCE // len(recording.ch_names)):
        yield from cutter.push(piece)


class _Cutter:
    """Each window, with the stretch for its rhythm.

    The stretch skips the pass band, which would make a peak of any background.
    """

    def __init__(self, sfreq: float, n_channels: int, settings: ModeSettings) -> None:
        cutter = partial(WindowCutter, sfreq, n_channels, settings.window, notch=settings.notch)
        self._filtered, self._plain, self._stretches = cutter(band=settings.band), cutter(), None
        if settings.rhythm:
            if settings.rhythm[1] > sfreq / 2:
                raise InputError(
                    f"rhythm reaches {settings.rhythm[1]:g} Hz, above half the rate; "
                    f"end it at {sfreq / 2:g} or lower"
                )
            self._stretches = Stretches(windows_in_stretch(settings.window, sfreq, settings.rhythm))

    def push(self, chunk: Floats) -> Iterator[tuple[Window, Stretch | None]]:
        if self._stretches is None:
            yield from ((window, None) for window in self._filtered.push(chunk))
            return
        for window, plain in zip(self._filtered.push(chunk), self._plain.push(chunk), strict=True):
            yield window, self._stretches.add(plain.samples, ~(plain.gap | plain.flat))
