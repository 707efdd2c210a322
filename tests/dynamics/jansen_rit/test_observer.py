import numpy as np
import pytest
from scipy import linalg, optimize

from sopor.dynamics.jansen_rit.observer import observe
from sopor.physiology.jansen_rit import JansenRit, constants_of

SFREQ = 800
"""Ten times the rate in use, so that the error of the steps is small."""


def linearized(p, gain, background, highpass):
    """The fixed point, and the exact transition and noise of one sample around it."""

    def slopes(x):
        rates = 2 * p.e0 / (1 + np.exp(p.r * (p.v0 - np.array([x[1] - x[2], p.c1 * x[0], p.c3 * x[0]]))))
        drives = np.array(
            [p.A * p.a * rates[0], p.A * p.a * (p.mu + p.c2 * rates[1]), p.B * p.b * p.c4 * rates[2]]
        )
        k, w = np.array([p.a, p.a, p.b]), 2 * np.pi * highpass
        amplifier = [gain * (x[4] - x[5]) - 2**0.5 * w * x[6] - w * x[7], w * x[6]]
        return np.concatenate([x[3:6], drives - 2 * k * x[3:6] - k**2 * x[:3], amplifier])

    rest = optimize.fsolve(slopes, [0.14, 24, 14, 0, 0, 0, 0, 0])
    jacobian = optimize.approx_fprime(rest, slopes, 1e-7)
    intensity = np.diag([0, 0, 0, 0, p.A * p.a * p.sigma, 0, background, 0]) ** 2
    stationary = linalg.solve_continuous_lyapunov(jacobian, -intensity)
    step = linalg.expm(jacobian / SFREQ)
    return rest, step, stationary - step @ stationary @ step.T


@pytest.mark.parametrize(
    ("gain", "background", "noise", "highpass"), [(100, 0.3, 0.1, 0.5), (30, 5, 0.02, 2)]
)
def test_under_faint_input_noise_it_is_the_exact_kalman_filter(gain, background, noise, highpass):
    p = JansenRit(B=15, b=55, mu=260, sigma=0.1)
    rest, step, process = linearized(p, gain, background, highpass)
    rng, truth, belief, covariance = np.random.default_rng(0), np.zeros(8), np.zeros(8), np.zeros((8, 8))
    eeg, errors, variances = np.empty((3, 400))
    for t, kick in enumerate(rng.multivariate_normal(np.zeros(8), process, 400, check_valid="ignore")):
        truth, belief, covariance = step @ truth + kick, step @ belief, step @ covariance @ step.T + process
        eeg[t] = truth[6] + noise * rng.normal()
        errors[t], variances[t] = eeg[t] - belief[6], covariance[6, 6] + noise**2
        belief = belief + covariance[6] * errors[t] / variances[t]
        covariance = covariance - np.outer(covariance[6], covariance[6]) / variances[t]

    unknowns = np.array([[p.B, p.b, p.mu, gain, background, noise, highpass]], dtype=float)
    found = observe(eeg, float(SFREQ), constants_of(p), unknowns, rest[None].copy(), np.zeros((1, 8, 8)))
    assert np.std(found[0][0] - errors) < 0.015 * np.std(errors)
    np.testing.assert_allclose(found[1][0, 10:], variances[10:], rtol=0.015)
