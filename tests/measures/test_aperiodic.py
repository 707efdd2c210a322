import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from sopor import InputError
from sopor.measures import aperiodic_fit
from tests.simulated import steady

FREQS = np.arange(0, 64.5, 0.5)


def planted(offset, exponent, peaks=()):
    bumps = sum(height * np.exp(-0.5 * ((FREQS - center) / width) ** 2) for center, height, width in peaks)
    return 10 ** (offset - exponent * np.log10(FREQS.clip(0.1)) + bumps)


@given(st.floats(-2, 4), st.floats(0, 4), st.floats(8, 14), st.floats(0, 1.2))
def test_a_planted_line_is_found_beneath_its_peaks(offset, exponent, center, height):
    psd = planted(offset, exponent, [(center, height, 1.2), (24, height / 3, 2)])
    assert aperiodic_fit(FREQS, psd) == pytest.approx((offset, exponent), abs=0.06)


def test_it_agrees_with_fooof_where_a_straight_line_does_not():
    with warnings.catch_warnings(record=True):
        from fooof import FOOOF
    x = np.array([steady(depth, 30, seed=seed) for seed, depth in enumerate(np.linspace(0, 0.7, 10))])
    freqs, psd = signal.welch(x, 128, nperseg=256)
    expected = []
    for each in psd:
        (model := FOOOF(verbose=False)).fit(freqs, each, [1, 40])
        expected.append(model.aperiodic_params_)
    np.testing.assert_allclose(np.transpose(aperiodic_fit(freqs, psd)), expected, atol=0.03)
    straight = -np.polyfit(np.log10(freqs[2:81]), np.log10(psd[:, 2:81]).T, 1)[0]
    assert np.abs(straight - np.array(expected)[:, 1]).max() > 0.1


def test_a_spectrum_with_a_gap_or_without_power_has_no_fit():
    psd = np.array([[planted(1, 2), planted(1, 2) * np.nan], [0 * FREQS, planted(1, 3)]])
    np.testing.assert_allclose(aperiodic_fit(FREQS, psd)[1], [[2, np.nan], [np.nan, 3]])


@pytest.mark.parametrize(
    ("freqs", "psd", "options", "words"),
    [
        (FREQS, 10 * np.log10(planted(1, 2)), {}, "dB"),
        (FREQS[1:], planted(1, 2), {}, "shaped"),
        (FREQS, planted(1, 2), {"fmin": 0}, "above 0"),
        (FREQS, planted(1, 2), {"fmax": 3}, "widen"),
        (FREQS**1.5, planted(1, 2), {}, "even steps"),
    ],
)
def test_refusals(freqs, psd, options, words):
    with pytest.raises(InputError, match=words):
        aperiodic_fit(freqs, psd, **options)
