"""A value for each point of a grid of Jansen-Rit parameters, computed on all cores."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import ArrayLike

from sopor._output import notebook_html
from sopor._parallel.running import check_jobs
from sopor._progress import progress_bar
from sopor._types import Floats
from sopor.errors import InputError
from sopor.physiology.jansen_rit import JansenRit, with_parameters

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Grid = Mapping[str, ArrayLike]

DEFAULT_GRID: Grid = {
    "A": (1.25, 3.25, 5.25),
    "a": range(25, 201, 25),
    "b": (25, 50, 100, 150, 200, 250, 300),
}
"""Spans the standard model and the paper's example of drift. The paper's own grid is not printed."""


@dataclass(frozen=True, eq=False)
class ParameterMap:
    """`values` has one axis for each parameter in `axes`, in their order.

    In a map of states, `classes` lists the labels and `values` holds positions in that list.
    """

    name: str
    axes: dict[str, Floats]
    values: Floats
    classes: tuple[Any, ...] = ()
    logarithmic: bool = False

    def _repr_html_(self) -> str:
        return notebook_html(self.name, self.table())

    def table(self) -> "pd.DataFrame":
        """A row a point: its parameters and its `value`, which is the label in a map of states."""
        import pandas as pd

        values = self.values.ravel()
        points = pd.DataFrame(list(itertools.product(*self.axes.values())), columns=list(self.axes))
        return points.assign(value=[self.classes[int(k)] for k in values] if self.classes else values)

    def plot(self) -> "Figure":
        """The last two parameters as an image, with a panel for each value of those before them."""
        from sopor.dynamics.jansen_rit.plots import plot_map

        return plot_map(self)


def map_grid(
    name: str,
    value_at: Callable[[JansenRit], float],
    model: JansenRit,
    grid: Grid,
    *,
    jobs: int | None,
    progress: bool,
    **style: Any,
) -> ParameterMap:
    """Call `value_at` with `model` moved to each point. Threads suffice: the kernels release the GIL."""
    axes = {key: np.atleast_1d(np.asarray(values, dtype=float)) for key, values in grid.items()}
    if not axes or any(values.ndim != 1 or values.size == 0 for values in axes.values()):
        raise InputError("grid must give one or more parameters a row of values each, as {'b': [30, 50, 70]}")
    check_jobs(jobs)
    points = itertools.product(*(values.tolist() for values in axes.values()))
    models = [with_parameters(model, dict(zip(axes, point, strict=True))) for point in points]
    found = []
    with progress_bar(name, len(models), show=progress) as advance:
        run = Parallel(n_jobs=jobs or -1, prefer="threads", return_as="generator")
        for value in run(delayed(value_at)(each) for each in models):
            found.append(value)
            advance(1)
    shape = [values.size for values in axes.values()]
    return ParameterMap(name, axes, np.array(found, dtype=float).reshape(shape), **style)
