"""A private copy of a channel's samples, so that figures can be made later, whatever becomes of its file."""

import io
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from sopor.errors import SoporError

MOST_IN_MEMORY = 2**21
"""Samples of all channels, or 4.5 h at 128 Hz. More go to a nameless file, which no crash leaves behind."""


class KeptSignal:
    """Microvolts as float32, appended in order. Those appended trail the clock by `lag` samples."""

    def __init__(self, sfreq: float, *, lag: int = 0, in_memory: bool = True) -> None:
        self.sfreq, self.lag = sfreq, lag
        with _temporary_folder():
            self._file: IO[bytes] = io.BytesIO() if in_memory else tempfile.TemporaryFile()  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def append(self, samples: np.ndarray) -> None:
        self._write(samples.astype(np.float32).tobytes())

    def read(self, start: int, stop: int) -> np.ndarray:
        """Samples `start` to `stop` on the recording's clock; NaN past the end."""
        with self._lock:
            self._file.seek(4 * (start + self.lag))
            found = np.frombuffer(self._file.read(4 * (stop - start)), dtype=np.float32)
        missing = stop - start - found.size
        return np.pad(found, (0, missing), constant_values=np.nan) if missing else found

    def __getstate__(self) -> tuple[float, int, bytes]:
        with self._lock:
            self._file.seek(0)
            return self.sfreq, self.lag, self._file.read()

    def __setstate__(self, state: Any) -> None:
        KeptSignal.__init__(self, state[0], lag=state[1], in_memory=len(state[2]) <= 4 * MOST_IN_MEMORY)
        self._write(state[2])

    def _write(self, data: bytes) -> None:
        with _temporary_folder():
            self._file.seek(0, io.SEEK_END)
            self._file.write(data)
            self._file.flush()


@contextmanager
def _temporary_folder() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SoporError(
            f"can't keep the signal in the temporary folder: {error.strerror or error}; "
            "free it, or set TMPDIR to another"
        ) from error
