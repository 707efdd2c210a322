import numpy as np
import pytest
from scipy.linalg import toeplitz

from sopor.dynamics.modes.rhythm.background import taper
from sopor.dynamics.modes.rhythm.resonance import Resonance


@pytest.mark.parametrize(("center", "decay"), [(20.3, 0), (14, 6), (30.7, 25)])
def test_the_shape_is_the_expected_periodogram(center, decay):
    n, bins = 500, np.arange(4, 161) / 2
    time = np.arange(n) / n
    covariance = toeplitz(np.exp(-decay * time) * np.cos(2 * np.pi * center * time))
    waves = taper(n) * np.exp(-2j * np.pi * bins[:, None] * time)
    expected = 2 * np.sum(waves @ covariance * waves.conj(), axis=1).real / (n * taper(n) @ taper(n))
    np.testing.assert_allclose(Resonance(bins).shape(center, decay), expected, atol=0.01 * expected.max())
