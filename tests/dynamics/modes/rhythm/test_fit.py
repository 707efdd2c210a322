import numpy as np
import pytest

from benchmarks.rhythm_signals import BACKGROUNDS, background, rhythm
from sopor.dynamics.modes.rhythm.fit import LEVEL, fit_rhythm


def fits(samples, sfreq=250, band=(7, 14), seconds=2):
    n = seconds * sfreq
    return [fit_rhythm(samples[:, i : i + n], sfreq, band) for i in range(0, samples.shape[1], n)]


@pytest.mark.parametrize("kind", BACKGROUNDS)
def test_an_in_phase_rhythm_is_found_with_its_channels(kind):
    rng = np.random.default_rng(BACKGROUNDS.index(kind))
    sfreq, n_channels, hertz = int(rng.choice([100, 250, 1000])), rng.integers(6, 24), rng.uniform(8, 13)
    samples, channels = background(kind, n_channels, 10, sfreq, rng), rng.choice(n_channels, 3, replace=False)
    samples[channels] += np.outer([20, -20, 20], rhythm(hertz, 0, 10, sfreq, rng))
    found = fits(samples, sfreq)
    assert [each.hz for each in found] == pytest.approx([hertz] * 5, abs=0.25)
    assert all(set(np.argsort(each.amplitudes)[-3:]) == set(channels) for each in found)
    assert np.mean([each.amplitudes[channels] for each in found]) == pytest.approx(20, rel=0.1)


def test_backgrounds_seldom_get_a_rhythm():
    rng = np.random.default_rng(0)
    found = [each for kind in BACKGROUNDS for n in (1, 8) for each in fits(background(kind, n, 16, 250, rng))]
    none = [each for each in found if each.p > LEVEL]
    assert len(none) >= 0.95 * len(found)
    assert np.isnan([[each.hz, each.damping, *each.amplitudes[:1]] for each in none]).all()


@pytest.mark.parametrize("damping", [0, 1, 4])
def test_damping_is_that_of_the_planted_resonance(damping):
    rng = np.random.default_rng(damping)
    samples = background("1/f", 4, 400, 100, rng) + 40 * rhythm(10, damping, 400, 100, rng)
    found = fits(samples, 100, seconds=20)
    assert np.median([each.damping for each in found]) == pytest.approx(damping, rel=0.25, abs=0.05)


def test_a_traveling_wave_has_an_even_map():
    rng = np.random.default_rng(0)
    samples = background("1/f", 8, 2, 250, rng)
    samples[:4] += 40 * np.sin(2 * np.pi * 9 * np.arange(500) / 250 + np.arange(4)[:, None])
    (found,) = fits(samples)
    assert found.hz == pytest.approx(9, abs=0.1)
    np.testing.assert_allclose(found.amplitudes, np.repeat([40 / np.sqrt(2), 0], 4), atol=5)


DISTURBANCES = {
    "a noisy channel": lambda rng: np.eye(8)[:, 7:] * rng.normal(0, 500, 2500),
    "a channel that pops": lambda rng: np.eye(8)[:, 7:] * 1500 * (np.arange(2500) // 333 % 2),
    "mains": lambda rng: 200 * rhythm(50.1, 0, 10, 250, rng),
    "a strong rhythm just below": lambda rng: np.eye(8)[:, 5:6] * 60 * rhythm(7.2, 0, 10, 250, rng),
    "a broad rhythm below": lambda rng: np.eye(8)[:, 5:6] * 60 * rhythm(6, 3, 10, 250, rng),
    "an offset and a drift": lambda rng: 1e5 + np.arange(2500.0),
}


@pytest.mark.parametrize("name", DISTURBANCES)
def test_a_disturbance_neither_makes_a_rhythm_nor_hides_one(name):
    rng = np.random.default_rng(1)
    samples = background("1/f²", 8, 10, 250, rng) + DISTURBANCES[name](rng)
    assert np.isnan([each.hz for each in fits(samples, band=(8, 13))]).all()
    samples[:2] += 15 * rhythm(10.3, 0, 10, 250, rng)
    for found in fits(samples, band=(8, 13)):
        assert found.hz == pytest.approx(10.3, abs=0.25)
        assert set(np.argsort(found.amplitudes)[-2:]) == {0, 1}


def test_of_two_rhythms_the_more_powerful_is_given():
    rng = np.random.default_rng(0)
    samples = background("1/f²", 8, 6, 250, rng)
    samples[:2] += 30 * rhythm(8, 0, 6, 250, rng)
    samples[4:6] += 22 * rhythm(13, 0, 6, 250, rng)
    for found in fits(samples):
        assert found.hz == pytest.approx(8, abs=0.25)
        assert found.amplitudes[2:].max() < 10


def test_signals_without_noise():
    time = np.arange(500) / 250
    (found,) = fits(3 * np.sin(2 * np.pi * 9 * time)[None])
    assert (found.hz, found.damping, *found.amplitudes) == pytest.approx((9, 0, 3 / np.sqrt(2)), abs=0.02)
    assert np.isnan(fits(time[None])[0].hz)
