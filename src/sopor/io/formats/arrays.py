"""NumPy files, and arrays in memory."""

import zipfile
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sopor.errors import InputError
from sopor.io.contents import Contents
from sopor.io.formats.matrix import Matrix, is_matrix
from sopor.io.formats.signal_search import from_variables
from sopor.io.formats.variables import Struct, as_variable
from sopor.io.limits import check_unpacked


def load(path: Path, sfreq: float | None) -> Contents:
    if not zipfile.is_zipfile(path):
        try:
            with _mapped(path) as array:
                _check_array(array, path.name)
        except ValueError as error:
            if "Python objects" in str(error):
                raise _pickled(path.name) from error
            raise
        matrix = Matrix(partial(_mapped, path), array.shape, path)
        return from_variables({"": matrix}, "NumPy", path.name, sfreq)
    variables: Struct = {}
    skipped = []
    with np.load(path, allow_pickle=False) as archive:
        check_unpacked(path.name, sum(member.file_size for member in archive.zip.infolist()))
        for key in archive.files:
            try:
                variables[key] = as_variable(archive[key])
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                skipped.append(key)
    if skipped and not any(isinstance(each, Matrix) and each.shape[1] > 1 for each in variables.values()):
        raise _pickled(path.name)
    contents = from_variables(variables, "NumPy archive", path.name, sfreq)
    if skipped:
        contents.notes.append(f"left out {', '.join(skipped)} of {path.name}: sopor never unpickles objects")
    return contents


def from_array(source: Any, sfreq: float | None) -> Contents:
    """Anything that NumPy takes as an array; the columns of a DataFrame keep their names."""
    try:
        array = (
            np.ma.filled(source.astype(float), np.nan) if np.ma.isMaskedArray(source) else np.asarray(source)
        )
    except ValueError:
        raise InputError("the channels differ in length; give an array (n_channels, n_times)") from None
    _check_array(array, f"the {type(source).__name__}")
    variables: Struct = {"": Matrix.of(array)}
    if hasattr(source, "columns"):
        variables["names"] = [str(name) for name in source.columns]
    return from_variables(variables, "array", "the array", sfreq)


def _mapped(path: Path) -> AbstractContextManager[np.ndarray]:
    return nullcontext(np.lib.format.open_memmap(path, mode="r"))


def _check_array(array: np.ndarray, name: str) -> None:
    if not is_matrix(np.atleast_1d(array)):
        raise InputError(
            f"{name} holds {array.dtype} shaped {array.shape}; "
            "give real numbers shaped (n_times,) or (n_channels, n_times)"
        )


def _pickled(name: str) -> InputError:
    return InputError(f"{name} holds Python objects, which sopor never unpickles; save an array of numbers")
