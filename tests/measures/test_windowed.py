import numpy as np
import pytest
from scipy import signal

from sopor import InputError
from sopor.measures import coherence, peak_frequency
from sopor.measures.spectrogram import Spectrogram


def test_coherence_is_that_of_scipys_cross_spectra_with_slepian_tapers():
    x, noise = np.random.default_rng(0).normal(size=(2, 1500 * 100 + 77))
    y = signal.lfilter([1], [1, -0.7], x) + noise

    def spectrum(a, b):
        return sum(signal.csd(a, b, 100, taper, noverlap=200)[1] for taper in signal.windows.dpss(400, 2, 2))

    freqs, found = coherence(x, y, 100)
    np.testing.assert_allclose(
        found, np.abs(spectrum(x, y)) / np.sqrt(np.abs(spectrum(x, x) * spectrum(y, y)))
    )
    assert freqs[[1, -1]].tolist() == [0.25, 50]


def test_a_shared_source_gives_its_share_of_the_power_and_gaps_are_skipped():
    shared, first, second = np.random.default_rng(1).normal(size=(3, 600 * 64))
    first[::1000] = np.nan
    assert coherence(shared + first, shared + second, 64)[1].mean() == pytest.approx(0.5, abs=0.02)
    assert coherence(shared[:7680], second[:7680], 64)[1].mean() == pytest.approx(0.1, abs=0.02)
    assert np.isnan(coherence(shared * np.nan, second, 64)[1]).all()
    with pytest.raises(InputError, match="shaped"):
        coherence(shared, second[1:], 64)


def test_a_peak_is_found_between_bins_and_never_on_a_slope():
    freqs = np.arange(0, 30, 0.25)
    bumps = np.exp(-0.5 * ((freqs - np.array([[10.1], [7.5], [13.0], [12.4]])) / 0.25) ** 2)
    np.testing.assert_allclose(peak_frequency(freqs, bumps), [10.1, np.nan, np.nan, 12.4], atol=0.03)
    ripple = 1 / (1 + freqs)
    ripple[33] = 1.001 * ripple[32]
    assert np.isnan(peak_frequency(freqs, ripple))


def test_the_spectrogram_is_scipys_with_slepian_tapers():
    x = 1000 + signal.lfilter([5], [1, -0.9], np.random.default_rng(2).normal(size=20 * 128))
    each = [signal.spectrogram(x, 128, taper, noverlap=384)[2] for taper in signal.windows.dpss(512, 3, 5)]
    found = Spectrogram(128).push(x.reshape(-1, 128))
    np.testing.assert_allclose(found[3:], 10 * np.log10(np.mean(each, axis=0)[2:181:2].T), atol=0.01)
