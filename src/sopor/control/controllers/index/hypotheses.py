"""The patients whom the adaptive controller thinks possible before it has seen any."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sopor._types import Floats
from sopor.control.controllers.contract import Briefing
from sopor.physiology.pharmacokinetics import PROPOFOL_SD, Pharmacokinetics
from sopor.physiology.remifentanil import REMIFENTANIL_SD

PERIOD_S = 5
PROPOFOL, REMIFENTANIL, GAMMA, OFFSET, NOISE, NOISE_SLOPE = range(6)
"""The states of a hypothesis's Kalman filter: logarithms of factors on each drug's potency and on γ, the
points that stimulation adds to the index, and the sensor's wander."""
N_STATES = 6

_N_HYPOTHESES = 256
_FILTERED_SD = 0.3
"""A filter is linear, so it takes no more of a spread than this. The rest lies between the hypotheses."""
_LEAST_SD = 0.15
_FRAIL_STRETCH = 2.0
"""The frail are rare in the published studies, so the sensitive side of C50's spread is stretched."""
_OFFSET_SD = 1.0
_LATE_SHARE, _LATEST_S = 0.2, 75.0
"""This share of the hypotheses have a delay that nobody mentioned, of up to so many seconds."""
_LATE_WEIGHT = 0.3
_LAG_SD = 0.3


class Bank(NamedTuple):
    """Every array is shaped (n_patients, n_hypotheses, ...).

    A drug's potency at the effect site is the sum of four `modes`. Each period, a mode keeps `decay` of
    itself and moves the rest of the way to `gain` times the rate in mg/min. The modes run `delay` periods
    behind, as the index does.
    """

    decay: Floats
    gain: Floats
    modes: Floats
    delay: np.ndarray
    mean: Floats
    covariance: Floats
    log_weight: Floats


def prior_bank(briefing: Briefing, wander: Floats) -> Bank:
    """Hypotheses spread as the published populations are. `wander` is the covariance of the sensor's."""
    effects, points = briefing.effects, _points(_N_HYPOTHESES)
    normal = ndtri(points)
    shape = (len(effects), len(points))
    drugs = [_modes(briefing.models, PROPOFOL_SD * normal[:, [1, 9, 12, 7, 4, 10, 0]])]
    worth = [[1 / effect.c50_ug_ml for effect in effects]]
    if briefing.remifentanil_models:
        factors = REMIFENTANIL_SD * normal[:, [8, 13, 14, 15, 16, 17, 2]]
        drugs.append(_modes(briefing.remifentanil_models, factors))
        worth.append([briefing.remifentanil_ug_per_mg / effect.remifentanil_c50_ng_ml for effect in effects])
    rates, gains = (np.concatenate(part, axis=-1) for part in zip(*drugs, strict=True))
    gains *= np.repeat(np.transpose(worth), 4, axis=1)[:, None, :]

    spread = np.maximum([[e.c50_sd, e.remifentanil_c50_sd, e.gamma_sd] for e in effects], _LEAST_SD)[:, None]
    filtered = np.minimum(spread, _FILTERED_SD)
    mean, covariance = np.zeros((*shape, N_STATES)), np.zeros((*shape, N_STATES, N_STATES))
    mean[..., :OFFSET] = np.sqrt(spread**2 - filtered**2) * normal[:, [3, 5, 18]]
    mean[..., PROPOFOL] *= np.where(mean[..., PROPOFOL] > 0, _FRAIL_STRETCH, 1)
    covariance[..., :OFFSET, :OFFSET] = filtered[..., None] ** 2 * np.eye(OFFSET)
    covariance[..., OFFSET, OFFSET] = _OFFSET_SD**2
    covariance[..., NOISE:, NOISE:] = wander

    late_s = _LATEST_S * np.maximum(1 - points[:, 6] / _LATE_SHARE, 0)
    delay_s = known_lag_s(briefing)[:, None] * np.exp(_LAG_SD * normal[:, 11]) + late_s
    return Bank(
        decay=np.exp(-rates * PERIOD_S / 60),
        gain=gains,
        modes=np.zeros_like(gains),
        delay=np.rint(delay_s / PERIOD_S).astype(np.int64),
        mean=mean,
        covariance=covariance,
        log_weight=np.tile(np.where(late_s > 0, np.log(_LATE_WEIGHT), 0), (len(effects), 1)),
    )


def known_lag_s(briefing: Briefing) -> Floats:
    """How long each typical patient's measurement trails the effect site."""
    return briefing.sensor.lag_s + np.array([effect.delay_s for effect in briefing.effects])


@functools.cache
def _points(n: int) -> Floats:
    """Even cover of the unit cube. The first columns are the most even, and go to what matters most."""
    from scipy.stats import qmc

    return qmc.Sobol(19, rng=0).random(n)


def _modes(models: Sequence[Pharmacokinetics], log_factors: Floats) -> tuple[Floats, Floats]:
    """The effect site's response in partial fractions: each one's rate a minute, and its steady gain."""
    typical = np.array([dataclasses.astuple(model) for model in models])
    v1, v2, v3, cl1, cl2, cl3, ke0 = np.moveaxis(typical[:, None, :] * np.exp(log_factors), -1, 0)
    # Scaled by the roots of the volumes, the compartments' matrix is symmetric.
    matrix = np.zeros((*v1.shape, 3, 3))
    matrix[..., 0, 0], matrix[..., 1, 1], matrix[..., 2, 2] = (cl1 + cl2 + cl3) / v1, cl2 / v2, cl3 / v3
    matrix[..., 1, 0], matrix[..., 2, 0] = -cl2 / np.sqrt(v1 * v2), -cl3 / np.sqrt(v1 * v3)
    rates = np.concatenate([np.linalg.eigvalsh(matrix), ke0[..., None]], axis=-1)
    gaps = (rates[..., None, :] - rates[..., :, None] + np.eye(4)).prod(axis=-1)
    residues = (
        (ke0 / v1)[..., None] * ((cl2 / v2)[..., None] - rates) * ((cl3 / v3)[..., None] - rates) / gaps
    )
    return rates, residues / rates
