"""Keeping every window's arrays, with the state matrices on disk: an hour of 128 channels is a gigabyte."""

import shutil
import tempfile
import weakref
import zipfile
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sopor.dynamics.modes.window import WindowModes, describe_problem
from sopor.errors import InputError

_SMALL = ("used", "betas", "errors", "eigenvalues", "cluster", "centroids", "representatives", "vectors")


class ModeStore:
    """Takes `n_windows` results in order."""

    def __init__(self, n_windows: int) -> None:
        self._n_windows, self._count = n_windows, 0
        self.columns: dict[str, list[Any]] = defaultdict(list)
        self._arrays: dict[str, np.ndarray] = {}
        self._problems: Counter[str] = Counter()
        self._channels: dict[str, set[int]] = defaultdict(set)
        self._matrices = tempfile.TemporaryFile()  # noqa: SIM115  (open for as long as the store lives)
        weakref.finalize(self, self._matrices.close)

    def add(self, window: WindowModes) -> None:
        small = {name: getattr(window, name) for name in _SMALL}
        if window.rhythm_map is not None:
            small["rhythm_maps"] = window.rhythm_map
        for name, values in small.items():
            if name not in self._arrays:
                self._arrays[name] = np.empty((self._n_windows, *values.shape), dtype=values.dtype)
            self._arrays[name][self._count] = values
        for name, value in window.row.items():
            self.columns[name].append(value)
        for problem, channels in window.problems.items():
            self._problems[problem] += 1
            self._channels[problem].update(channels)
        try:
            self._matrices.write(window.matrix.tobytes())
            self._matrices.flush()
        except OSError as error:
            raise InputError(
                f"can't keep the state matrices in {tempfile.gettempdir()}: {error.strerror}; "
                "point TMPDIR at a folder with room"
            ) from error
        self._count += 1

    def notes(self, ch_names: Sequence[str]) -> list[str]:
        return [
            describe_problem(
                problem,
                [ch_names[row] for row in sorted(self._channels[problem])],
                f"in {count} of {self._count} windows",
            )
            for problem, count in self._problems.items()
        ]

    def arrays(self) -> dict[str, np.ndarray]:
        """All arrays, with the matrices mapped from disk."""
        n = self._arrays["used"].shape[1]
        matrices = np.memmap(self._matrices, dtype=np.float64, mode="r", shape=(self._count, n, n))
        return {"matrices": matrices, **self._arrays}

    def write_npz(self, path: Path, more: Mapping[str, np.ndarray]) -> None:
        """As `np.savez_compressed`, but the matrices never come into memory, and at the fastest level."""
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, values in {**self.arrays(), **more}.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    if name == "matrices":
                        header = np.lib.format.header_data_from_array_1_0(values)
                        np.lib.format.write_array_header_1_0(member, header)
                        self._matrices.seek(0)
                        shutil.copyfileobj(self._matrices, member)
                    else:
                        np.lib.format.write_array(member, values, allow_pickle=False)
