"""Named variables as MATLAB files and NumPy archives hold them, and how to look into them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias, Union

import numpy as np

from sopor.io.formats.matrix import Matrix, is_matrix


@dataclass(frozen=True)
class Stack:
    """Numbers in three or more dimensions, such as epochs, which can't be channels."""

    size: int


Variable: TypeAlias = Union[Matrix, Stack, list[str], "Struct", tuple["Variable", ...], None]
"""Numbers, texts, a structure, the cells of a cell array or array of structures, or nothing usable."""
Struct: TypeAlias = dict[str, Variable]


def as_variable(array: np.ndarray) -> Variable:
    if array.dtype.kind in "US":
        return [text.strip() for text in array.astype(str).ravel().tolist()]
    if is_matrix(array):
        return Matrix.of(np.atleast_1d(array))
    return Stack(array.size) if array.dtype.kind in "iuf" and array.size else None


def as_cells(cells: list[Variable]) -> Variable:
    """One cell stands for its content, and cells of text are a list of texts."""
    if len(cells) == 1:
        return cells[0]
    if all(isinstance(cell, list) or cell is None for cell in cells):
        return ["".join(texts(cell)) for cell in cells]
    return tuple(cells)


def cells(variable: Variable) -> tuple[Variable, ...]:
    return variable if isinstance(variable, tuple) else () if variable is None else (variable,)


def texts(variable: Variable) -> list[str]:
    return variable if isinstance(variable, list) else []


def text(variable: Variable) -> str:
    """The first text, or a number as text, or an empty string."""
    value = number(variable)
    return next(iter(texts(variable)), "") if value is None else f"{value:g}"


def numbers(variable: Variable) -> np.ndarray:
    """The values with two axes, as MATLAB has them; empty for anything else."""
    return np.atleast_2d(variable.whole()).astype(float) if isinstance(variable, Matrix) else np.empty((0, 0))


def number(variable: Variable) -> float | None:
    is_one = isinstance(variable, Matrix) and variable.shape == (1, 1)
    return float(numbers(variable).item()) if is_one else None


def walk(variable: Variable, name: str = "") -> Iterator[tuple[str, Variable]]:
    """The variable and all within it, under names such as `data.trial{2}` and `channel(1).fs`."""
    yield name, variable
    if isinstance(variable, dict):
        for field, each in variable.items():
            yield from walk(each, f"{name}.{field}" if name else field)
    elif isinstance(variable, tuple):
        for place, each in enumerate(variable, 1):
            yield from walk(each, f"{name}({place})" if isinstance(each, dict) else f"{name}{{{place}}}")


def structs(variables: Struct, *fields: str) -> dict[str, Struct]:
    """By name, the structures at any depth that have these fields. The file itself has an empty name."""
    return {
        name: each for name, each in walk(variables) if isinstance(each, dict) and each.keys() >= {*fields}
    }
