"""Whether B and b move as propofol should move them, and whether they do so at rest too.

Section 2.10.1 and Figs. 3A and 4 of Kuhlmann et al. (2016).
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from sopor._jit import kernel
from sopor._types import Floats, Ints
from sopor.dynamics.jansen_rit.filter import (
    EegFilter,
    JansenRitEegSettings,
    JansenRitFilterSettings,
    mean_and_sd,
)
from sopor.dynamics.jansen_rit.parameter_map import DEFAULT_GRID, Grid, ParameterMap, map_grid
from sopor.dynamics.jansen_rit.tracking import JansenRitTrack, eeg_epochs, one_channel, track_jansen_rit
from sopor.errors import InputError
from sopor.physiology.jansen_rit import JansenRit
from sopor.preprocessing.epochs.cleaning import Rule

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_STEADY_TREND = 0.25


def monotonicity_index(B: ArrayLike, b: ArrayLike) -> float:
    """Ω of Eq. 19: near 1 when B only rises and b only falls, 0.5 without a trend, 0 for the opposite.

    Samples where either is NaN are left out. The sums, from Kuhlmann et al. (2016), are counted by rank.

    Args:
        B: The inhibitory amplitude in mV, shaped (n_times,).
        b: The inhibitory rate constant in 1/s, shaped alike.

    Returns:
        Ω, from 0 to 1.

    >>> round(monotonicity_index(np.arange(1000), -np.arange(1000)), 2)
    0.99
    """
    amplitude, rate = np.asarray(B, dtype=float), np.asarray(b, dtype=float)
    if amplitude.ndim != 1 or amplitude.shape != rate.shape:
        raise InputError(f"B and b must be rows of one length, not shaped {amplitude.shape} and {rate.shape}")
    known = np.isfinite(amplitude) & np.isfinite(rate)
    if known.sum() < 2:
        raise InputError("the monotonicity index needs two or more samples where B and b are known")
    return (_rise(amplitude[known]) + _rise(-rate[known])) / 2


def _rise(values: Floats) -> float:
    """The share of the values so far that lie below each one, averaged: one half of Eq. 19."""
    ranks = np.unique(values, return_inverse=True)[1]
    return float(np.mean(_earlier_and_lower(ranks) / np.arange(1, ranks.size + 1)))


@kernel(nogil=True)
def _earlier_and_lower(ranks: Ints) -> Ints:
    """Counts with a Fenwick tree."""
    tree = np.zeros(ranks.size + 1, dtype=np.int64)
    counts = np.zeros(ranks.size, dtype=np.int64)
    for k, rank in enumerate(ranks):
        node = rank
        while node > 0:
            counts[k] += tree[node]
            node -= node & -node
        node = rank + 1
        while node < tree.size:
            tree[node] += 1
            node += node & -node
    return counts


def monotonicity_map(
    eeg: ArrayLike,
    sfreq: float,
    *,
    grid: Grid | None = None,
    model: JansenRit | None = None,
    settings: JansenRitFilterSettings | None = None,
    artifacts: Rule = "80hz",
    jobs: int | None = None,
    progress: bool = True,
) -> ParameterMap:
    """Ω of the filter's estimates for an induction, at each point of a grid of model parameters (Fig. 3A).

    The EEG is rescaled to each model, as in Kuhlmann et al. (2016), and Ω is taken over the mean estimates of
    each second. A high Ω proves nothing until `resting_control` has cleared that point.

    Args:
        eeg: One channel in µV, shaped (n_times,), from awake to anesthetized.
        sfreq: Its rate in hertz.
        grid: The values of each parameter to vary, by name; by default A, a and b. For B, b and mu these are
            the filter's starts.
        model: The parameters that the grid doesn't vary; by default the standard ones.
        settings: What the filter assumes; by default `JansenRitEegSettings()`.
        artifacts: The rule that rejects seconds of EEG: "80hz", "1000hz" or "off".
        jobs: Threads; by default one for each core.
        progress: Whether to show a progress bar.

    Returns:
        A value at each point, with one axis for each parameter of the grid.
    """
    epochs = eeg_epochs(one_channel(eeg, sfreq), sfreq, artifacts)
    whole = mean_and_sd(epochs)

    def index(point: JansenRit) -> float:
        B, b, *_ = EegFilter(point, settings or JansenRitEegSettings(), whole=whole).each_second(epochs)
        return monotonicity_index(B, b)

    grid = DEFAULT_GRID if grid is None else grid
    return map_grid("Monotonicity index", index, model or JansenRit(), grid, jobs=jobs, progress=progress)


@dataclass(frozen=True, eq=False)
class RestingControl:
    """The same filter on an induction and on EEG at rest, where its estimates should have no trend."""

    anesthesia: JansenRitTrack
    rest: JansenRitTrack

    @property
    def drifting(self) -> tuple[str, ...]:
        """Those of B and b that move steadily at rest: their `rise` is below 0.25 or above 0.75."""
        rises = {name: _rise(_known(self.rest, name)) for name in ("B", "b")}
        return tuple(name for name, rise in rises.items() if abs(rise - 0.5) > _STEADY_TREND)

    def table(self) -> "pd.DataFrame":
        """A row for each recording: Ω, and the trend of B and of b.

        `rise` is 1 for a parameter that only rises, 0 for one that only falls and 0.5 without a trend.
        `change` is the median of its last fifth less that of its first.
        """
        import pandas as pd

        rows = {}
        for recording, track in (("anesthesia", self.anesthesia), ("rest", self.rest)):
            rows[recording] = {"monotonicity": monotonicity_index(track.B, track.b)}
            for name in ("B", "b"):
                first, *_, last = np.array_split(values := _known(track, name), 5)
                change = float(np.median(last) - np.median(first))
                rows[recording] |= {f"{name}_rise": _rise(values), f"{name}_change": change}
        return pd.DataFrame.from_dict(rows, orient="index")

    def plot(self) -> "Figure":
        """Both tracks side by side, as in Fig. 4."""
        from sopor.dynamics.jansen_rit.plots import plot_tracks

        verdict = f"drift in {' and '.join(self.drifting)}" if self.drifting else "no steady drift"
        omega = self.table()["monotonicity"]
        return plot_tracks(
            {
                f"Anesthesia: Ω = {omega['anesthesia']:.2f}": self.anesthesia,
                f"Rest: Ω = {omega['rest']:.2f}, {verdict}": self.rest,
            },
            {},
            bands=False,
        )


def _known(track: JansenRitTrack, name: str) -> Floats:
    return getattr(track, name)[np.isfinite(track.y)]


def resting_control(
    eeg: ArrayLike,
    rest: ArrayLike,
    sfreq: float,
    *,
    rest_sfreq: float | None = None,
    model: JansenRit | None = None,
    settings: JansenRitFilterSettings | None = None,
    artifacts: Rule = "80hz",
    progress: bool = True,
) -> RestingControl:
    """Run one filter on an induction and on resting EEG, both in µV, to tell a drug's effect from drift.

    Kuhlmann et al. (2016, Fig. 4) found starts, such as A = 1.25, a = 50 and b = 300, from which B rose and b
    fell in both.

    Args:
        eeg: The induction, shaped (n_times,).
        rest: Some minutes of rest, shaped (n_rest,); the paper had five.
        sfreq: The induction's rate in hertz.
        rest_sfreq: The rate of the rest, if that differs.
        model: The fixed parameters, and the initial B, b and mu.
        settings: What the filter assumes; by default `JansenRitEegSettings()`.
        artifacts: The rule that rejects seconds of EEG: "80hz", "1000hz" or "off".
        progress: Whether to show a progress bar.

    Returns:
        Both tracks, and which parameters drift at rest.
    """

    def run(signal: ArrayLike, rate: float) -> JansenRitTrack:
        return track_jansen_rit(
            signal, rate, rescale=True, model=model, settings=settings, artifacts=artifacts, progress=progress
        )

    return RestingControl(run(eeg, sfreq), run(rest, sfreq if rest_sfreq is None else rest_sfreq))
