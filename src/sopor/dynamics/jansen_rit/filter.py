"""The unscented Kalman filter of the Jansen-Rit model as a stream, and its settings."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sopor._types import Floats
from sopor.dynamics.jansen_rit import unscented
from sopor.dynamics.jansen_rit.unscented import THETA, THETA_VARIANCES, N
from sopor.errors import InputError
from sopor.physiology.jansen_rit import JansenRit, constants_of, simulate_jansen_rit
from sopor.preprocessing.epochs.cleaning import Epochs
from sopor.preprocessing.epochs.filters import RATES

PARAMETERS = ("B", "b", "mu")
RATE = RATES["jansen-rit"]
"""Steps a second: the paper's."""

# Keeps the covariance positive definite where a state gets no noise of its own.
_VARIANCE_FLOOR = 1e-12
_REFERENCE_S = 30
# The step is unstable from twice this rate constant on.
_HIGHEST_RATE = float(RATE)
_FAINTEST_MV = 1e-3

Triple = tuple[float, float, float]
Six = tuple[float, float, float, float, float, float]


@dataclass(frozen=True, kw_only=True)
class JansenRitFilterSettings:
    """What the filter assumes. The paper gives none of these values. Triples are for (B, b, mu).

    The defaults suit a signal that the model made; `JansenRitEegSettings` suits recorded EEG.

    - `drift`: the SD that each parameter's random walk gains in one second (Eq. 11).
    - `state_noise`: the same for x1 to x6, on top of the model's input noise (Eq. 10).
    - `measurement_sd`: in the model's mV (Eq. 12).
    - `start_sd`: the uncertainty of the initial parameters, as a share of each.
    - `relax_s`: the time constant with which parameters return to their initial values when the signal says
      nothing of them. The paper has no such pull, which is None.
    - `low`, `high`: estimates are held between these. The paper has no bounds.
    """

    drift: Triple = (0.25, 0.6, 5.0)
    state_noise: Six = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    measurement_sd: float = 0.1
    start_sd: float = 0.2
    relax_s: float | None = None
    low: Triple = (1.0, 5.0, 0.0)
    high: Triple = (100.0, 500.0, 1000.0)

    def __post_init__(self) -> None:
        for name, size in (("drift", 3), ("state_noise", 6), ("low", 3), ("high", 3)):
            values = np.asarray(getattr(self, name), dtype=float)
            if values.shape != (size,) or not np.isfinite(values).all():
                raise InputError(f"{name} must be {size} finite numbers, not {getattr(self, name)}")
            if name in ("drift", "state_noise") and (values < 0).any():
                raise InputError(f"{name} must be 0 or more, not {getattr(self, name)}")
        for name in ("measurement_sd", "start_sd"):
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(f"{name} must be finite and above 0, not {getattr(self, name)}")
        if self.relax_s is not None and not 0 < self.relax_s < math.inf:
            raise InputError(f"relax_s must be finite and above 0, or None for no pull, not {self.relax_s}")
        if not np.less(self.low, self.high).all():
            raise InputError(f"each of low {self.low} must lie below its high {self.high}")
        if self.low[1] <= 0 or self.high[1] > _HIGHEST_RATE:
            raise InputError(
                f"the bounds of b must be above 0 and at most {_HIGHEST_RATE:g}, "
                f"not {self.low[1]:g} and {self.high[1]:g}"
            )


@dataclass(frozen=True, kw_only=True)
class JansenRitEegSettings(JansenRitFilterSettings):
    """The paper's filter's settings for rescaled EEG, chosen without labels; see docs/jansen-rit.md.

    EEG is broader in spectrum than the model's rhythm, and a free filter answers by switching inhibition and
    input off. Noise on the inhibitory synapse takes up that misfit, and the pull holds each parameter within
    about a tenth of its standard value (1 SD) until the signal says otherwise.

    `drift`, `state_noise`, `measurement_sd`, `start_sd`, `relax_s`, `low` and `high` mean what they do in
    `JansenRitFilterSettings`.
    """

    drift: Triple = (1.4, 3.2, 14.0)
    state_noise: Six = (0.0, 0.0, 0.0, 0.0, 0.0, 2000.0)
    start_sd: float = 0.1
    relax_s: float | None = 5.0


@functools.lru_cache(maxsize=16)
def _reference_run(model: JansenRit) -> tuple[Floats, Floats, float, float]:
    """The mean and variance of each state, and the mean and SD of the output."""
    run = simulate_jansen_rit(_REFERENCE_S, model)
    return run.states.mean(axis=1), run.states.var(axis=1), float(run.y.mean()), float(run.y.std())


def _process_covariance(model: JansenRit, settings: JansenRitFilterSettings, dt: float) -> Floats:
    intensity = np.square([*settings.state_noise, *settings.drift], dtype=float)
    intensity[4] += (model.A * model.a * model.sigma / (1 + model.a * dt)) ** 2
    # Noise on a slope reaches its potential within the same step.
    mixing = np.eye(N)
    mixing[:3, 3:6] = dt * np.eye(3)
    return (mixing * intensity * dt) @ mixing.T + _VARIANCE_FLOOR * np.eye(N)


class JansenRitFilter:
    """Estimates x1 to x6, B, b and mu from consecutive pieces of the model's output."""

    def __init__(self, model: JansenRit, settings: JansenRitFilterSettings, sfreq: float = RATE) -> None:
        if model.extension != "none":
            raise InputError("the filter is for the plain Jansen-Rit model; set extension='none'")
        if model.a > _HIGHEST_RATE:
            raise InputError(
                f"the filter needs a rate constant a of {_HIGHEST_RATE:g} or less, not {model.a:g}"
            )
        start = np.array([model.B, model.b, model.mu], dtype=float)
        low, high = np.array(settings.low, dtype=float), np.array(settings.high, dtype=float)
        for name, value, least, most in zip(PARAMETERS, start, low, high, strict=True):
            if not least <= value <= most:
                raise InputError(
                    f"{name} starts at {value:g}, outside the filter's bounds {least:g} to {most:g}; "
                    "change the start, or low and high in the settings"
                )
        dt = 1 / sfreq
        self.setup = unscented.Setup(
            constants=constants_of(model),
            dt=dt,
            process=_process_covariance(model, settings, dt),
            measurement=float(settings.measurement_sd) ** 2,
            keep=1.0 if settings.relax_s is None else math.exp(-dt / settings.relax_s),
            rest=start,
            low=low,
            high=high,
        )
        states, self._state_variance, self.output_mean, self.output_sd = _reference_run(model)
        self.mean = np.concatenate([states, start])
        self.covariance = np.diag([*self._state_variance, *(settings.start_sd * start) ** 2])

    def run(self, y: Floats) -> Floats:
        """A row a sample, with the columns that `unscented` names."""
        return unscented.run(np.array(y, dtype=float), self.mean, self.covariance, self.setup)

    def skip(self) -> None:
        """Note that samples were left out before the next piece.

        All estimates carry over, as in the paper. The potentials have moved on meanwhile, so we widen their
        uncertainty; otherwise the jump at the seam would be blamed on the parameters.
        """
        self.covariance[:6, :] = self.covariance[:, :6] = 0
        self.covariance[:6, :6] = np.diag(self._state_variance)


def mean_and_sd(epochs: Epochs) -> tuple[float, float]:
    accepted = epochs.samples[epochs.accepted]
    return float(accepted.mean()), float(accepted.std())


class EegFilter:
    """Runs the filter on the 1 s epochs of EEG, rescaled to the mean and SD of the model's output.

    The paper takes the EEG's mean and SD from the whole recording: give them as `whole`.
    Otherwise they come from the accepted epochs so far, and reach the paper's values at the recording's end.
    """

    def __init__(
        self, model: JansenRit, settings: JansenRitFilterSettings, *, whole: tuple[float, float] | None = None
    ) -> None:
        self._filter = JansenRitFilter(model, settings)
        if self._filter.output_sd < _FAINTEST_MV:
            raise InputError("this model's output is flat, so EEG can't be scaled to it; raise A or sigma")
        self._fixed = whole
        self._n_epochs, self._sum, self._sum_of_squares = 0, 0.0, 0.0

    def push(self, epochs: Epochs) -> Iterator[tuple[int, Floats, Floats]]:
        """For each accepted epoch: its number in `epochs`, its rescaled samples, and the filter's rows."""
        for number, accepted in enumerate(epochs.accepted):
            if not accepted:
                self._filter.skip()
                continue
            epoch = epochs.samples[number]
            mean, sd = self._fixed or self._calibrate(epoch)
            y = self._filter.output_mean + (epoch - mean) * (self._filter.output_sd / sd)
            yield number, y, self._filter.run(y)

    def each_second(self, epochs: Epochs) -> Floats:
        """The mean of B, b and mu in each epoch and their SDs, (6, n_epochs), NaN where it was rejected."""
        values = np.full((6, len(epochs.samples)), np.nan)
        for number, _, rows in self.push(epochs):
            means = rows.mean(axis=0)
            values[:3, number], values[3:, number] = means[THETA], np.sqrt(means[THETA_VARIANCES])
        return values

    def _calibrate(self, epoch: Floats) -> tuple[float, float]:
        # The epochs are high-passed, so their mean is small and the difference below loses no digits.
        self._n_epochs += 1
        self._sum += float(epoch.mean())
        self._sum_of_squares += float(np.square(epoch).mean())
        mean = self._sum / self._n_epochs
        return mean, math.sqrt(self._sum_of_squares / self._n_epochs - mean**2)
