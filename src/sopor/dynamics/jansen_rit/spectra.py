"""Checking Jansen-Rit estimates and extensions against the spectra of the data.

Sections 2.10.3 and 3.2 and Figs. 2B and 5 of Kuhlmann et al. (2016).
"""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from sopor._settings import check_choice
from sopor._types import Floats, Ints
from sopor.dynamics.jansen_rit.filter import PARAMETERS
from sopor.dynamics.jansen_rit.parameter_map import Grid, ParameterMap, map_grid
from sopor.dynamics.jansen_rit.tracking import JansenRitTrack
from sopor.errors import InputError, warn
from sopor.measures.spectra import power_spectrum
from sopor.physiology.jansen_rit import JansenRit, simulate_jansen_rit, with_parameters
from sopor.recording import Annotation

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_HIGHEST_HZ = 45
_SIMULATION_RATE = 250
_SCORED_S = 30

_RATE_CONSTANTS = range(10, 151, 10)
_GRIDS: dict[str, Grid] = {
    "feedback": {"c5": (0, 2, 8), "B": range(10, 51, 4), "b": _RATE_CONSTANTS},
    "kernel": {"c5": (0, 2, 8), "m": _RATE_CONSTANTS, "b": _RATE_CONSTANTS},
}


@dataclass(frozen=True, eq=False)
class StateSpectra:
    """Mean amplitude spectra in mV/√Hz, each shaped (n_labels, n_freqs).

    `data` is of the rescaled signal, `estimate` of the filter's estimate of it, and `simulated` of a forward
    simulation with the mean estimates of that state, which are in `models`.
    """

    labels: tuple[str, ...]
    freqs: Floats
    data: Floats
    estimate: Floats
    simulated: Floats
    models: tuple[JansenRit, ...]

    def table(self) -> "pd.DataFrame":
        """A row a state: the mean B, b and mu, and the mean squared error of the simulation's spectrum."""
        import pandas as pd

        means = {name: [getattr(model, name) for model in self.models] for name in PARAMETERS}
        error = np.mean((self.simulated - self.data) ** 2, axis=1)
        return pd.DataFrame({"label": self.labels, **means, "error": error})

    def plot(self) -> "Figure":
        """A panel a state, as in Fig. 2B."""
        from sopor.dynamics.jansen_rit.plots import plot_spectra

        return plot_spectra(self)


def state_spectra(
    track: JansenRitTrack, states: Iterable[Annotation], *, duration_s: int = 60, seed: int = 0
) -> StateSpectra:
    """For each labeled state, the spectrum of the data beside that of the model with the state's estimates.

    The filter's own estimate follows any signal, so only the forward simulation tests the parameters.
    This is Fig. 2B of Kuhlmann et al. (2016).

    Args:
        track: From `track_jansen_rit`.
        states: Labeled stretches in seconds, such as a recording's annotations. One without duration is a
            score, which covers the 30 s before it, as in the paper.
        duration_s: Whole seconds that are simulated for each state.
        seed: Of the simulation's noise.

    Returns:
        Amplitude spectra in mV/√Hz, shaped (n_labels, 45): means over 1 s epochs, from 1 to 45 Hz.
    """
    epochs: dict[str, list[Ints]] = {}
    for state in states:
        epochs.setdefault(state.label, []).append(_tracked_epochs(track, state))
    pooled = {label: np.concatenate(parts) for label, parts in epochs.items()}
    kept = {label: samples for label, samples in pooled.items() if samples.size}
    if not kept:
        raise InputError("no labeled state covers a whole tracked second; check their times, in seconds")
    for label in (label for label in pooled if label not in kept):
        warn(f"state {label!r} covers no whole tracked second, so it is left out")
    models = tuple(
        with_parameters(
            track.model, {name: float(getattr(track, name)[samples].mean()) for name in PARAMETERS}
        )
        for samples in kept.values()
    )
    data, estimate = (
        np.array([_amplitude(signal[samples], track.sfreq) for samples in kept.values()])
        for signal in (track.y, track.y_estimate)
    )
    simulated = np.array([_model_amplitude(model, duration_s, seed) for model in models])
    return StateSpectra(tuple(kept), _freqs(), data, estimate, simulated, models)


def best_state_map(
    spectra: StateSpectra,
    extension: Literal["feedback", "kernel"],
    *,
    grid: Grid | None = None,
    model: JansenRit | None = None,
    duration_s: int = 30,
    seed: int = 0,
    jobs: int | None = None,
    progress: bool = True,
) -> ParameterMap:
    """The state whose data spectrum best matches an extended model's, at each point of a grid (Fig. 5).

    The match is the least mean squared error between amplitude spectra. It is the nearest state, which need
    not be near (Kuhlmann et al. 2016, section 2.10.3).

    Args:
        spectra: From `state_spectra`.
        extension: "feedback" (Eqs. 22-27) or "kernel" (Eqs. 28-35).
        grid: The values of each parameter to vary; by default c5, B and b for "feedback", and c5, m and b for
            "kernel". c5 = 0 is the plain model.
        model: The parameters that the grid doesn't vary; by default the standard ones.
        duration_s: Seconds that are simulated at each point.
        seed: Of the simulation's noise.
        jobs: Threads; by default one for each core.
        progress: Whether to show a progress bar.

    Returns:
        At each point, the position of the nearest state in the map's `classes`.
    """
    check_choice("extension", extension, _GRIDS)

    def nearest(point: JansenRit) -> float:
        errors = np.mean((spectra.data - _model_amplitude(point, duration_s, seed)) ** 2, axis=1)
        return float(errors.argmin())

    return map_grid(
        "Best-matching state",
        nearest,
        dataclasses.replace(model or JansenRit(), extension=extension),
        _GRIDS[extension] if grid is None else grid,
        jobs=jobs,
        progress=progress,
        classes=spectra.labels,
    )


def _tracked_epochs(track: JansenRitTrack, state: Annotation) -> Ints:
    """The sample numbers, (n_epochs, n_times), of the whole seconds that were tracked within a state."""
    onset_s = state.onset_s if state.duration_s > 0 else state.onset_s - _SCORED_S
    span = np.rint(np.array([onset_s, state.onset_s + state.duration_s]) * track.sfreq)
    first, stop = np.clip(span, 0, track.y.size).astype(int)
    length = round(track.sfreq)
    samples = np.arange(first, stop - length + 1, length)[:, None] + np.arange(length)
    return samples[np.isfinite(track.y[samples]).all(axis=1)]


def _freqs() -> Floats:
    return np.arange(1.0, _HIGHEST_HZ + 1)


def _amplitude(epochs: Floats, sfreq: float) -> Floats:
    freqs, psd = power_spectrum(epochs, sfreq)
    return np.interp(_freqs(), freqs, np.sqrt(psd).mean(axis=0))


def _model_amplitude(model: JansenRit, duration_s: int, seed: int) -> Floats:
    if not (duration_s >= 1 and float(duration_s).is_integer()):
        raise InputError(f"duration_s must be a whole number of seconds, 1 or more, not {duration_s}")
    y = simulate_jansen_rit(duration_s, model, sfreq=_SIMULATION_RATE, seed=seed).y
    return _amplitude(y.reshape(-1, _SIMULATION_RATE), _SIMULATION_RATE)
