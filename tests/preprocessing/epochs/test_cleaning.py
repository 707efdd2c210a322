import numpy as np
import pytest

from sopor.errors import InputError
from sopor.preprocessing.epochs.artifact_rule import lilliefors_p, muscle_power
from sopor.preprocessing.epochs.cleaning import CleanEpochs, EpochSettings, clean_epochs
from sopor.preprocessing.epochs.filters import RATES
from sopor.preprocessing.seconds import SecondCutter


def noise(duration_s, sfreq=400):
    """White noise with 15 µV RMS below 40 Hz."""
    return np.random.default_rng(0).normal(scale=15 * np.sqrt(sfreq / 80), size=round(duration_s * sfreq))


def tone(freq, duration_s, sfreq=400):
    return np.sin(2 * np.pi * freq * np.arange(duration_s * sfreq) / sfreq)


def reasons(x, sfreq=400, kind="arma", **settings):
    return clean_epochs(x, sfreq, kind, EpochSettings(**settings)).reason


@pytest.mark.parametrize("n_times", [80, 1000])
def test_lilliefors_equals_statsmodels_and_keeps_its_level(n_times):
    from statsmodels.stats.diagnostic import lilliefors

    rng = np.random.default_rng(0)
    skewed = rng.gamma(n_times / 30, size=(30, n_times))
    expected = np.array([lilliefors(row, pvalmethod="approx")[1] for row in skewed])
    small = expected < 0.05
    assert small.sum() > 5
    np.testing.assert_allclose(lilliefors_p(skewed)[small], expected[small], rtol=1e-6)
    assert (lilliefors_p(rng.normal(size=(4000, n_times))) < 0.01).mean() == pytest.approx(0.01, abs=0.005)


def test_muscle_power_is_in_square_microvolts_and_ignores_the_harmonic():
    powers = muscle_power(10 * np.array([tone(freq, 1) for freq in (80, 106, 100, 50, 120)]))
    np.testing.assert_allclose(powers, [50, 50, 0, 0, 0], atol=1e-6)


@pytest.mark.parametrize("sfreq", [125, 400, 999.5])
@pytest.mark.parametrize("kind", RATES)
def test_a_tone_comes_out_at_the_stated_rate_and_delay(kind, sfreq):
    freq, stream = 10.3, CleanEpochs(sfreq, kind, EpochSettings())
    samples = clean_epochs(2000 + tone(freq, 14, sfreq), sfreq, kind, EpochSettings()).samples
    time_s = np.arange(samples.size).reshape(samples.shape) / RATES[kind] - stream.delay_s
    phasor = 2 * np.mean(samples[9:] * np.exp(-2j * np.pi * freq * time_s[9:])) * 1j
    assert abs(phasor) == pytest.approx(1, abs=0.07)
    # The Butterworth filters add their own phase: 0.07 at the high-pass, and -0.72 at 45 Hz.
    assert np.angle(phasor) == pytest.approx(-0.65 if kind == "jansen-rit" else 0.07, abs=0.03)


@pytest.mark.parametrize(
    ("kind", "freq", "decibels"),
    [("higuchi", 5.5, -60), ("higuchi", 47.5, -79.5), ("higuchi", 50, -79.5), ("arma", 42, -59)],
)
def test_stop_bands(kind, freq, decibels):
    samples = clean_epochs(tone(freq, 16), 400, kind, EpochSettings()).samples[12:]
    assert 20 * np.log10(samples.std() * np.sqrt(2)) < decibels


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda x: x + 40 * tone(85, 1), "muscle high"),
        (lambda x: x / 10, "amplitude low"),
        (lambda x: x + 300 * tone(4, 1), "amplitude high"),
        (lambda x: x + 400 * np.exp(-(((np.arange(400) - 200) / 15) ** 2)), "not normal"),
        (lambda x: np.where(np.arange(400) == 200, np.nan, x), "gap"),
    ],
)
@pytest.mark.parametrize(("kind", "row"), [("arma", 11), ("jansen-rit", 11), ("higuchi", 14)])
def test_each_test_rejects_the_epoch_that_holds_its_artifact(spoil, reason, kind, row):
    x = noise(20)
    start = round((row - CleanEpochs(400, kind, EpochSettings()).delay_s) * 400)
    x[start : start + 400] = spoil(x[start : start + 400])
    found = reasons(x, kind=kind)
    assert found[row] == reason
    assert {*found[5:row], *found[row + 2 :]} == {None}


def test_the_second_variant_rejects_more_and_the_others_fewer():
    x = noise(200)
    shares = {rule: np.mean(reasons(x, artifacts=rule) == "not normal") for rule in ("80hz", "1000hz", "off")}
    assert shares["off"] == 0
    assert shares["80hz"] < 0.04
    assert shares["1000hz"] > 0.5
    assert set(reasons(np.full(4000, 3.0), artifacts="off")[2:]) == {"flat"}


def test_the_rule_uses_what_the_rate_allows_and_says_so():
    assert CleanEpochs(256, "arma", EpochSettings()).notes == ()
    assert "no muscle test" in CleanEpochs(128, "arma", EpochSettings()).notes[0]
    assert "upper limit" in CleanEpochs(200, "arma", EpochSettings()).notes[0]
    assert reasons(noise(5, 200) + 40 * tone(80, 5, 200), 200)[-1] == "muscle high"


def test_a_low_passed_recording_gets_advice():
    x = sum(8 * tone(freq, 40) for freq in (3.1, 6.7, 9.9, 13.3, 21.2))
    stream = CleanEpochs(400, "arma", EpochSettings())
    assert not stream.push(SecondCutter(400, 1).push(x[None])[0], np.ones(40, dtype=bool)).accepted.any()
    assert "muscle=false" in stream.notes[0]
    assert np.equal(reasons(x, muscle=False), None).mean() > 0.8


def test_refuses_too_low_a_rate():
    with pytest.raises(InputError, match="100 Hz or more, and this one has 89 Hz"):
        CleanEpochs(89, "higuchi", EpochSettings())
