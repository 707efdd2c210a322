import numpy as np
import pytest
from scipy import signal, stats

from sopor import InputError
from sopor.measures import slow_alpha_coupling
from tests.study.phases.signals import coupled


def apart_deg(first, second):
    return abs((first - second + 180) % 360 - 180)


@pytest.mark.parametrize(("phase_deg", "sfreq"), [(0, 128), (180, 250), (90, 178.3), (-45, 60)])
def test_the_planted_phase_and_depth_are_found(phase_deg, sfreq):
    found = slow_alpha_coupling(coupled(150, phase_deg, 0.5, sfreq=sfreq), sfreq)
    shares = 1 + 0.5 * np.cos(np.linspace(0, 2 * np.pi, 18, endpoint=False))
    assert found.modulation_index == pytest.approx(1 - stats.entropy(shares) / np.log(18), rel=0.2)
    assert apart_deg(found.phase_deg, phase_deg) < 8
    assert found.p == 1 / 200


def test_it_agrees_with_hilbert_transforms_of_scipys_filters():
    x = coupled(300, 120, 0.3)
    slow, alpha = (
        signal.hilbert(signal.sosfiltfilt(signal.butter(4, band, "band", fs=128, output="sos"), x))
        for band in ((0.1, 1.1), (7.5, 14.5))
    )
    means = stats.binned_statistic(np.angle(slow), np.abs(alpha), bins=18).statistic
    assert slow_alpha_coupling(x, 128)[0] == pytest.approx(1 - stats.entropy(means) / np.log(18), rel=0.1)


@pytest.mark.parametrize("slow_hz", [0.5, 1.0])
def test_a_slow_wave_that_is_a_pure_sine_still_beats_its_surrogates(slow_hz):
    t = np.arange(120 * 128) / 128
    slow = np.cos(2 * np.pi * slow_hz * t)
    found = slow_alpha_coupling(30 * slow + (5 - 3 * slow) * np.sin(2 * np.pi * 11 * t), 128)
    assert found.p == 1 / 200
    assert apart_deg(found.phase_deg, 180) < 10


def test_without_coupling_p_is_uniform_even_when_alpha_waxes_and_wanes():
    rng, p = np.random.default_rng(0), []
    for seed in range(150):
        slow, fast = signal.lfilter([1], [1, -0.95], rng.normal(size=70 * 64)), rng.normal(size=70 * 64)
        drift = np.exp(np.sin(np.arange(70 * 64) / 700 + seed))
        p.append(slow_alpha_coupling(slow + fast * drift, 64, seed=seed).p)
    assert stats.kstest(p, "uniform").pvalue > 0.01
    assert np.mean(np.less_equal(p, 0.05)) < 0.1


def test_gaps_an_offset_and_drift_change_nothing_and_polarity_turns_the_phase():
    x = coupled(200, 60, 0.5)
    clean = slow_alpha_coupling(x, 128)
    x = 5000 + np.linspace(0, 900, x.size) - x
    x[np.arange(x.size) % 4000 < 300] = np.nan
    found = slow_alpha_coupling(x, 128)
    assert found.modulation_index == pytest.approx(clean.modulation_index, rel=0.15)
    assert apart_deg(found.phase_deg, clean.phase_deg + 180) < 8


def test_too_little_signal_gives_no_number():
    assert np.isnan(slow_alpha_coupling(coupled(45, 0, 0.5), 128)).all()
    assert np.isfinite(slow_alpha_coupling(coupled(60, 0, 0.5), 128)).all()
    assert np.isnan(slow_alpha_coupling(np.zeros(128 * 90), 128)).all()
    assert np.isnan(slow_alpha_coupling(coupled(90, 0, 0.5), 128, surrogates=0).p)
    with pytest.raises(InputError, match="one channel"):
        slow_alpha_coupling(np.zeros((2, 9000)), 128)
