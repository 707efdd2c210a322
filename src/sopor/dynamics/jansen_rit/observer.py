"""Compiled Kalman filters for the states of the Jansen-Rit model, as an EEG amplifier shows them.

The observation model is the one that Kuhlmann et al. (2016, section 4.4) call for. The column's output,
times an unknown gain, is added to a 1/f² background, passes a second-order high-pass, and gets white noise:

    z' = gain (x5 − x6) + background noise − √2 ω z − ω q,    q' = ω z,    EEG = z + white noise

Only the output's slope enters, so nothing is assumed about its mean. The state is (x1, ..., x6, z, q).

Each firing rate is replaced by its mean and mean slope over the Gaussian belief. The unscented transform
samples these; for a sigmoid of one variable they have a close approximation in closed form (MacKay's), which
is many times cheaper. Synapses advance by the central differences of `unscented`.
"""

import math

import numpy as np

from sopor._jit import kernel
from sopor._types import Floats
from sopor.physiology.jansen_rit import Constants, synapse, unpack

N_STATES = 8
EEG_STATE = 6
_STEPS = 4
"""To a sample."""

_inline = kernel(inline="always", error_model="numpy")


@_inline
def _mean_firing(mean: float, variance: float, p: Constants) -> tuple[float, float]:
    """The means of S(v) and S'(v), Eq. 3, for a normal v."""
    steepness = p.r / math.sqrt(1 + math.pi / 8 * p.r * p.r * max(variance, 0.0))
    share = 1 / (1 + math.exp(min(steepness * (p.v0 - mean), 50.0)))
    return 2 * p.e0 * share, 2 * p.e0 * steepness * share * (1 - share)


@kernel(error_model="numpy", nogil=True, fastmath={"contract", "reassoc", "nsz", "arcp"})
def observe(
    eeg: Floats, sfreq: float, constants: Floats, unknowns: Floats, means: Floats, covariances: Floats
) -> tuple[Floats, Floats]:
    """Run one filter for each row of `unknowns` over `eeg`, changing `means` and `covariances` in place.

    A row holds B, b, mu, the gain in µV/mV, the background in µV/√s, the white noise's SD in µV and the
    high-pass in Hz. Returns the innovations and their variances, each shaped (n_filters, n_times).
    """
    p, dt = unpack(constants), 1 / (sfreq * _STEPS)
    errors, variances = np.empty((len(unknowns), eeg.size)), np.empty((len(unknowns), eeg.size))
    # The compiler unrolls loops only over arrays whose shape it knows.
    P, moved, weights = np.empty((N_STATES, N_STATES)), np.empty((N_STATES, N_STATES)), np.empty(N_STATES)
    for number in range(len(unknowns)):
        B, b, mu, gain, background, noise, highpass = unknowns[number]
        x = means[number]
        P[:] = covariances[number]
        excite, inhibit, turn = dt / (1 + p.a * dt), dt / (1 + b * dt), 2 * math.pi * highpass * dt
        leak = 1 - math.sqrt(2) * turn
        kick = (p.A * p.a * p.sigma * excite) ** 2 / dt
        reach = ((1, dt), (4, 1.0), (6, gain * dt))  # noise on x5 reaches x2 and z within the step

        for t in range(eeg.size):
            for _ in range(_STEPS):
                s1, d1 = _mean_firing(x[1] - x[2], P[1, 1] - 2 * P[1, 2] + P[2, 2], p)
                s2, d2 = _mean_firing(p.c1 * x[0], p.c1 * p.c1 * P[0, 0], p)
                s3, d3 = _mean_firing(p.c3 * x[0], p.c3 * p.c3 * P[0, 0], p)
                d2, d3 = p.c2 * p.c1 * d2, p.c4 * p.c3 * d3
                x[3] += excite * synapse(p.A, p.a, s1, x[0], x[3])
                x[4] += excite * synapse(p.A, p.a, mu + p.c2 * s2, x[1], x[4])
                x[5] += inhibit * synapse(B, b, p.c4 * s3, x[2], x[5])
                for i in range(3):
                    x[i] += dt * x[3 + i]
                x[6] = leak * x[6] - turn * x[7] + gain * dt * (x[4] - x[5])
                x[7] += turn * x[6]

                # The same step, linearized, on the columns of P and then on its rows.
                for _ in range(2):
                    for k in range(N_STATES):
                        v1 = P[3, k] + excite * synapse(p.A, p.a, d1 * (P[1, k] - P[2, k]), P[0, k], P[3, k])
                        v2 = P[4, k] + excite * synapse(p.A, p.a, d2 * P[0, k], P[1, k], P[4, k])
                        v3 = P[5, k] + inhibit * synapse(B, b, d3 * P[0, k], P[2, k], P[5, k])
                        z = leak * P[6, k] - turn * P[7, k] + gain * dt * (v2 - v3)
                        moved[0, k], moved[3, k] = P[0, k] + dt * v1, v1
                        moved[1, k], moved[4, k] = P[1, k] + dt * v2, v2
                        moved[2, k], moved[5, k] = P[2, k] + dt * v3, v3
                        moved[6, k], moved[7, k] = z, P[7, k] + turn * z
                    for i in range(N_STATES):
                        for k in range(N_STATES):
                            P[i, k] = moved[k, i]
                for i, first in reach:
                    for k, second in reach:
                        P[i, k] += kick * first * second
                P[6, 6] += background * background * dt

            error, variance = eeg[t] - x[EEG_STATE], P[EEG_STATE, EEG_STATE] + noise * noise
            for i in range(N_STATES):
                weights[i] = (P[EEG_STATE, i] + P[i, EEG_STATE]) / 2
            for i in range(N_STATES):
                x[i] += weights[i] * error / variance
                for k in range(N_STATES):
                    moved[i, k] = (P[i, k] + P[k, i]) / 2 - weights[i] * weights[k] / variance
            for i in range(N_STATES):
                for k in range(N_STATES):
                    P[i, k] = moved[i, k]
            errors[number, t], variances[number, t] = error, variance
        covariances[number] = P
    return errors, variances
