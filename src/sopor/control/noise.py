"""The noise of a simulation, which depends on a patient's number and not on who else is run."""

from collections.abc import Iterator

import numpy as np

from sopor._types import Floats
from sopor.control.scales import BIS_NOISE_DAMPING, BIS_NOISE_RAD_S
from sopor.control.scenario.fields import Scenario
from sopor.physiology.pharmacokinetics import discretize

_BLOCK_S = 1000
_SETTLING_S = 200


def noise_by_second(scenario: Scenario, numbers: range) -> Iterator[Floats]:
    """For each second, the noise on the rates and on the measurements, shaped (2, n_patients)."""
    white = _white(scenario, numbers)
    if scenario.noise.kind == "white":
        yield from white
        return
    # The benchmark's filter, (0.1 s + 1) / (s²/ω² + 2 ζ s/ω + 1).
    omega = BIS_NOISE_RAD_S
    a, b = np.array([[0, 1], [-(omega**2), -2 * BIS_NOISE_DAMPING * omega]]), np.array([0, omega**2])
    a, b = discretize(a, b)
    state = np.zeros((2, len(numbers)))
    for second, (on_rate, on_measurement) in enumerate(white):
        state = a @ state + b[:, None] * on_measurement
        if second >= _SETTLING_S:
            yield np.array([on_rate, state[0] + 0.1 * state[1]])


def _white(scenario: Scenario, numbers: range) -> Iterator[Floats]:
    generators = [np.random.default_rng([scenario.seed, 0, number]) for number in numbers]
    sd = np.array([[scenario.noise.rate_sd_mg_min], [scenario.noise.measurement_sd]])
    while True:
        yield from sd * np.stack([rng.standard_normal((_BLOCK_S, 2)) for rng in generators], axis=-1)
