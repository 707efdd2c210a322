"""Jansen-Rit parameters from EEG whose mean is lost and whose gain is unknown, with SDs that cover the truth.

This is what Kuhlmann et al. (2016, section 4.4) propose to do next: model the amplifier, start from the
parameters that best fit the first, resting seconds, update beliefs window by window, and let several models
compete.

With the parameters in the state, as in the paper's filter, only the predicted mean can speak for them, but
most of the evidence on a gain or a noise level lies in the variance. So here the filters of `observer` hold
the states, and each second their likelihood updates a normal belief in the logarithms of the parameters, by
one step of Fisher scoring. The derivatives come from filters whose parameters are a little off.
"""

import functools
import itertools
import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from sopor._types import Floats
from sopor.dynamics.jansen_rit.observer import observe
from sopor.physiology.jansen_rit import JansenRit, constants_of, simulate_jansen_rit
from sopor.preprocessing.epochs.cleaning import Epochs
from sopor.preprocessing.epochs.filters import RATES

RATE = RATES["arma"]
"""The filter takes the 80 Hz epochs, whose samples are nearly independent and whose phase is not bent."""

_MODEL = JansenRit()
_CONSTANTS = constants_of(_MODEL)

# The unknowns, as logarithms: B, b, mu | gain, background, white noise | high-pass.
_THETA, _LEVELS, _GAIN = slice(0, 3), slice(3, 6), 3
_STANDARD, _HIGHPASS_HZ = (_MODEL.B, _MODEL.b, _MODEL.mu), 0.7
_USUAL = np.log([*_STANDARD, 1, 1, 1, _HIGHPASS_HZ])
_SPREAD = np.array([0.3, 0.3, 0.4, 1.0, 1.0, 1.0, 0.5])
"""The SD of each before any signal is seen."""
_LEVEL_DRIFT = np.array([0.05, 0.1, 0.1])
_LOWEST = np.log([5, 15, 40, 3e-3, 0.03, 0.01, 0.4])
_HIGHEST = np.log([80, 200, 800, 30, 30, 3, 3])
"""The levels' bounds are multiples of the EEG's SD."""
_LONGEST_STEP = 0.4 * _SPREAD
_NUDGE = 1e-4
_NUDGES = np.vstack([np.zeros(_USUAL.size), _NUDGE * np.eye(_USUAL.size)])

_RESTING_STATE = np.array([0.11, 24.0, 16.5, 0, 0, 0, 0, 0])
_STATE_SDS = (0.03, 2.0, 2.0, 1.0, 60.0, 60.0)
_SETTLING = 16
"""Samples after a seam in which the filter finds the states again, and says nothing of the parameters."""

_GRID = tuple(itertools.product((16, 20, 24, 28, 33), (33, 40, 48, 58, 72), (150, 220, 310)))
_SCREENED_S, _SEARCH_EVERY_S = 3, 30
_TRIED_FIRST, _TRIED_LATER, _KEPT = 8, 2, 2
_DISTINCT = 0.15
_CLEAR_LEAD = 5.0
_RIDGE_SD = 0.22

_FIT_BANDS = np.arange(1, 31).reshape(-1, 2)
"""Hertz. Above them, recordings differ by their devices' low-pass."""
_FIT_MEMORY = 0.95


class _Second(NamedTuple):
    samples: Floats
    after_seam: bool


class _Hypothesis:
    """One local fit: a belief in the unknowns, and the state filters around its mean."""

    def __init__(self, unknowns: Floats, *, memory_s: float, compared_s: int) -> None:
        self.mean, self.covariance = unknowns, np.diag(_SPREAD**2)
        self._keep = np.full(_USUAL.size, math.exp(-1 / memory_s))
        drift = _SPREAD**2 * (1 - self._keep**2)
        self._keep[_LEVELS], drift[_LEVELS] = 1, _LEVEL_DRIFT**2
        self._drift = np.diag(drift)
        self._states: tuple[Floats, Floats] | None = None
        self._scores: deque[float] = deque(maxlen=compared_s)
        self._error_power, self._weight, self._squared_weight = np.zeros(len(_FIT_BANDS)), 0.0, 0.0
        self.misfit = 1.0

    @property
    def score(self) -> float:
        """The log-likelihood of the last seconds, each predicted before it was learned from."""
        return sum(self._scores)

    def variances(self) -> Floats:
        """Of log B, b and mu, widened along the direction that is least known.

        Where many parameters give the same rhythm, they lie on a bent ridge. Each second sees it from
        another point, and the differing tangents add up to information that isn't there: as much as would
        give an SD of `_RIDGE_SD`. That is taken off.
        """
        variances, axes = np.linalg.eigh(self.covariance[_THETA, _THETA])
        return axes**2 @ (1 / np.maximum(1 / variances - 1 / _RIDGE_SD**2, 1 / _SPREAD[_THETA].max() ** 2))

    def wait(self) -> None:
        """A second passes, in which the parameters may wander (Eq. 11) within their usual spread."""
        self.mean = _USUAL + self._keep * (self.mean - _USUAL)
        self.covariance = self.covariance * np.outer(self._keep, self._keep) + self._drift

    def learn(self, second: _Second, scale: float) -> None:
        """`scale` is the SD of the recent EEG."""
        errors, variances, self._states = _innovations(second, np.exp(self.mean + _NUDGES), self._states)
        self._scores.append(float(_log_likelihood(errors[0], variances[0])))
        error = errors[0] / np.sqrt(variances[0])
        self._judge_fit(error)

        by_error = (errors[1:] - errors[0]) / np.sqrt(variances[0]) / _NUDGE
        by_variance = np.log(variances[1:] / variances[0]) / _NUDGE
        # A second counts less if it is louder than expected, as under Student's t, or if the fit is poor.
        weight = 1 / max(float(np.mean(error**2)), 1) / max(self.misfit, 1)
        gradient = weight * (by_variance * (error**2 - 1) / 2 - by_error * error).sum(axis=1)
        information = weight * (by_error @ by_error.T + by_variance @ by_variance.T / 2)
        self.covariance = np.linalg.inv(np.linalg.inv(self.covariance) + information)
        step = self.covariance @ gradient
        shift = np.zeros(_USUAL.size)
        shift[_LEVELS] = math.log(scale)
        moved = self.mean + step / max(np.abs(step / _LONGEST_STEP).max(), 1)
        self.mean = np.clip(moved, _LOWEST + shift, _HIGHEST + shift)

    def _judge_fit(self, error: Floats) -> None:
        """The errors of a model that fits are white. `misfit` is the reduced chi-square of their spectrum."""
        power = (np.abs(np.fft.rfft(error, RATE)[_FIT_BANDS]) ** 2).mean(axis=1)
        self._error_power = _FIT_MEMORY * self._error_power + power / power.mean()
        self._weight = _FIT_MEMORY * self._weight + 1
        self._squared_weight = _FIT_MEMORY**2 * self._squared_weight + 1
        variance = self._squared_weight / _FIT_BANDS.shape[1]
        self.misfit = float(np.mean((self._error_power - self._weight) ** 2) / variance)


class BeliefFilter:
    """Estimates B, b and mu from consecutive 1 s epochs of EEG at `RATE`.

    The likelihood has several maxima. So when `rest_s` seconds have been accepted, and every 30 after that,
    a grid of starts is screened and the best are fitted to the last `rest_s`. The two best distinct fits go
    on. `memory_s` is the time in which a parameter may wander across its usual spread.
    """

    def __init__(self, *, rest_s: int, memory_s: float) -> None:
        self._new = functools.partial(_Hypothesis, memory_s=memory_s, compared_s=max(rest_s // 2, 1))
        self._recent: deque[_Second] = deque(maxlen=rest_s)
        self._until_search = rest_s
        self._n_tried = _TRIED_FIRST
        self._hypotheses: list[_Hypothesis] = []
        self._past = np.zeros(_alias_taps().size - 1)
        self._after_seam = True

    def each_second(self, epochs: Epochs) -> Floats:
        """(8, n_epochs): B, b, mu, their SDs, the gain in µV/mV and the misfit; NaN for a rejected epoch."""
        values = np.full((8, len(epochs.samples)), np.nan)
        for number, accepted in enumerate(epochs.accepted):
            joined = np.concatenate([self._past, epochs.samples[number]])
            self._past = joined[RATE:]
            for hypothesis in self._hypotheses:
                hypothesis.wait()
            if accepted:
                self._learn(_Second(np.convolve(joined, _alias_taps(), "valid"), self._after_seam))
                values[:, number] = self._estimates()
            self._after_seam = not accepted
        return values

    def _learn(self, second: _Second) -> None:
        self._recent.append(second)
        scale = _size([each.samples for each in self._recent])
        if not self._hypotheses:
            self._hypotheses = [self._new(_starts([_STANDARD], self._recent)[0])]
        for hypothesis in self._hypotheses:
            hypothesis.learn(second, scale)
        self._rank(self._hypotheses)
        self._until_search -= 1
        if not self._until_search:
            self._search(scale)
            self._until_search, self._n_tried = _SEARCH_EVERY_S, _TRIED_LATER

    def _search(self, scale: float) -> None:
        starts = _starts(_GRID, self._recent)
        scores, states = np.zeros(len(starts)), None
        for second in list(self._recent)[-_SCREENED_S:]:
            errors, variances, states = _innovations(second, np.exp(starts), states)
            scores += _log_likelihood(errors, variances)
        tried = [self._new(starts[number]) for number in np.argsort(-scores)[: self._n_tried]]
        for hypothesis, second in itertools.product(tried, self._recent):
            hypothesis.wait()
            hypothesis.learn(second, scale)
        self._rank([*self._hypotheses, *tried])
        kept: list[_Hypothesis] = []
        for hypothesis in self._hypotheses:
            twins = [each for each in kept if np.abs(each.mean - hypothesis.mean)[_THETA].max() < _DISTINCT]
            if not twins:
                kept.append(hypothesis)
        self._hypotheses = kept[:_KEPT]

    def _rank(self, hypotheses: list[_Hypothesis]) -> None:
        """The first keeps its place until another is clearly better, or the estimates would flicker."""
        lead = _CLEAR_LEAD * max(min(each.misfit for each in hypotheses), 1)
        self._hypotheses = sorted(hypotheses, key=lambda each: -each.score - lead * (each is hypotheses[0]))

    def _estimates(self) -> Sequence[float]:
        best = self._hypotheses[0]
        theta, misfit = best.mean[_THETA], max(best.misfit, 1)
        weights = [math.exp(min(each.score - best.score, 0) / misfit) for each in self._hypotheses]
        misses = [each.variances() * misfit + (each.mean[_THETA] - theta) ** 2 for each in self._hypotheses]
        searched = self._n_tried == _TRIED_LATER
        sd = uninformed_sd(np.exp(theta))
        if searched:
            sd = np.minimum(sd, _plain_sd(np.exp(theta), np.average(misses, axis=0, weights=weights)))
        return (*np.exp(theta), *sd, math.exp(best.mean[_GAIN]), best.misfit)


def uninformed_sd(theta: Floats) -> Floats:
    """The SDs of (..., 3) values of B, b and mu if the truth may be anywhere in its usual spread."""
    usual = np.exp(_USUAL[_THETA])
    return np.hypot(_plain_sd(usual, _SPREAD[_THETA] ** 2), theta - usual)


def _plain_sd(value: Floats, variance_of_logarithm: Floats) -> Floats:
    """Four of these SDs are as wide as the logarithm's ± 2 SD."""
    return value * np.sinh(2 * np.sqrt(variance_of_logarithm)) / 2


def _innovations(
    second: _Second, unknowns: Floats, states: tuple[Floats, Floats] | None
) -> tuple[Floats, Floats, tuple[Floats, Floats]]:
    """The errors and their variances for each row of `unknowns`, and the filters' states after them."""
    first = 0
    if states is None or second.after_seam:
        size = _size(second.samples)
        covariance = np.diag(np.square([*_STATE_SDS, 2 * size, size]))
        states = np.tile(_RESTING_STATE, (len(unknowns), 1)), np.tile(covariance, (len(unknowns), 1, 1))
        first = _SETTLING
    errors, variances = observe(second.samples, float(RATE), _CONSTANTS, unknowns, *states)
    return errors[:, first:], variances[:, first:], states


def _log_likelihood(errors: Floats, variances: Floats) -> Floats:
    return -(errors**2 / variances + np.log(variances)).mean(axis=-1) * RATE / 2


def _starts(thetas: Sequence[tuple[float, float, float]], seconds: Iterable[_Second]) -> Floats:
    """Rows of unknowns at which the model gives most of the EEG, and white noise most of its fastest part."""
    samples = np.array([second.samples for second in seconds])
    scale = _size(samples)
    # A fourth difference raises the variance of white noise 70-fold.
    noise = max(0.7 * _size(np.diff(samples, 4)) / math.sqrt(70), 0.01 * scale)
    rows = [(*theta, 0.85 * scale / _output_sd(*theta), 2 * scale, noise, _HIGHPASS_HZ) for theta in thetas]
    return np.log(rows)


def _size(samples: ArrayLike) -> float:
    return math.sqrt(np.mean(np.square(samples)))


@functools.cache
def _output_sd(B: float, b: float, mu: float) -> float:
    return float(simulate_jansen_rit(4, JansenRit(B=B, b=b, mu=mu), sfreq=RATE, settle_s=1).y.std())


@functools.cache
def _alias_taps() -> Floats:
    """The model is sampled without a low-pass, so the EEG is raised by what a 1/f³ tail would fold back."""
    freqs = np.linspace(0, RATE / 2, 41)
    folded = sum((freqs / (multiple * RATE + sign * freqs)) ** 3 for multiple in (1, 2) for sign in (-1, 1))
    taps = signal.firwin2(13, freqs, np.sqrt(1 + folded), fs=RATE, window=None)
    return taps / taps.sum()
