"""The variables of a MATLAB file: version 5 through SciPy, and version 7.3 (HDF5) through h5py, in pieces."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from sopor.errors import InputError
from sopor.io.formats.matlab_tags import check_tags
from sopor.io.formats.matrix import Matrix, is_matrix
from sopor.io.formats.variables import Stack, Struct, Variable, as_cells, as_variable

_DEEPEST = 6
_MOST_VARIABLES = 500_000
_SMALL = 2**14
# The history that FieldTrip and EEGLAB keep can outweigh the recording.
_HISTORY = ("previous", "urevent")


def read_variables(path: Path) -> Struct:
    if not is_hdf5(path):
        return {name: _from_version_5(value, 1) for name, value in load_version_5(path).items()}
    import h5py

    with h5py.File(path, "r") as file:
        return _Hdf5(path).fields(file, 0)


def load_version_5(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    check_tags(path)
    with warnings.catch_warnings(action="ignore"):
        return {name: value for name, value in loadmat(path).items() if not name.startswith("__")}


def is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(516)
    return b"\x89HDF" in (head[:4], head[512:])


def _from_version_5(value: Any, depth: int) -> Variable:
    if not isinstance(value, np.ndarray) or depth > _DEEPEST or type(value).__name__ == "MatlabOpaque":
        return None
    if value.dtype.names:
        fields = [field for field in value.dtype.names if field not in _HISTORY]
        return as_cells([{f: _from_version_5(each[f], depth + 1) for f in fields} for each in value.ravel()])
    if value.dtype == object:
        return as_cells([_from_version_5(cell, depth + 1) for cell in value.ravel()])
    return as_variable(value)


class _Hdf5:
    def __init__(self, path: Path) -> None:
        self._path, self._visits = path, count()

    def fields(self, group: Any, depth: int) -> Struct:
        return {key: self._variable(node, depth + 1) for key, node in _members(group).items()}

    def _variable(self, node: Any, depth: int) -> Variable:
        import h5py

        if next(self._visits) > _MOST_VARIABLES:
            raise InputError(f"{self._path.name} has too many variables and cells; save the signal alone")
        if depth > _DEEPEST:
            return None
        if isinstance(node, h5py.Group):
            members = _members(node)
            if not members or not all(
                _is_cells(m) and "MATLAB_class" not in m.attrs for m in members.values()
            ):
                return self.fields(node, depth)
            # An array of structures has, for each field, a reference to each element's value.
            columns = [self._cells(each, depth) for each in members.values()]
            return as_cells([dict(zip(members, row, strict=True)) for row in zip(*columns, strict=False)])
        if node.attrs.get("MATLAB_empty") or "MATLAB_object_decode" in node.attrs:
            return None
        if node.external or node.is_virtual:
            return None
        if _is_cells(node):
            return as_cells(self._cells(node, depth))
        kind = node.attrs.get("MATLAB_class")
        if kind == b"char" and node.size <= 2**20:
            return ["".join(map(chr, row)).strip("\0 ") for row in np.atleast_2d(node[()].T)]
        if kind in (b"char", b"logical") or node.dtype.kind not in "iuf":
            return None
        if node.size <= _SMALL:
            return as_variable(np.asarray(node[()]).T)
        lazy = Matrix(partial(_dataset, self._path, node.name), node.shape, self._path)
        return lazy if is_matrix(node) else Stack(node.size)

    def _cells(self, node: Any, depth: int) -> list[Variable]:
        return [self._variable(node.file[cell], depth + 1) for cell in node[()].ravel()]


def _members(group: Any) -> dict[str, Any]:
    """Links and external storage would read other files than the one that was given."""
    import h5py

    keys = (key for key in group if key[0] != "#" and key not in _HISTORY)
    return {key: group[key] for key in keys if isinstance(group.get(key, getlink=True), h5py.HardLink)}


def _is_cells(node: Any) -> bool:
    import h5py

    return isinstance(node, h5py.Dataset) and bool(h5py.check_ref_dtype(node.dtype))


@contextmanager
def _dataset(path: Path, key: str) -> Iterator[Any]:
    import h5py

    with h5py.File(path, "r") as file:
        yield file[key]
