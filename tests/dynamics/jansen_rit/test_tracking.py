import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.jansen_rit_peer import filterpy_filter, run_filterpy
from sopor.dynamics.jansen_rit.filter import (
    PARAMETERS,
    JansenRitEegSettings,
    JansenRitFilter,
    JansenRitFilterSettings,
)
from sopor.dynamics.jansen_rit.tracking import track_jansen_rit
from sopor.errors import InputError, SoporWarning
from sopor.physiology.jansen_rit import JansenRit, simulate_jansen_rit

DRIFT = {"B": [22, 28, 20], "b": [50, 42, 55], "mu": [220, 260, 200]}


@pytest.fixture(scope="module")
def drifting():
    return simulate_jansen_rit(100, varying=DRIFT, seed=1)


@pytest.fixture(scope="module")
def eeg():
    return 8 * simulate_jansen_rit(30, sfreq=125).y + 5 * np.random.default_rng(0).standard_normal(3750)


def median_errors(track, truth, step=1):
    return [np.nanmedian(np.abs(getattr(track, name) / truth[name][::step] - 1)) for name in PARAMETERS]


@pytest.mark.parametrize("settings", [JansenRitFilterSettings(), JansenRitEegSettings()])
def test_equals_filterpy_step_for_step(drifting, settings):
    y, model = drifting.y[:1000], JansenRit(B=25, b=45, mu=240)
    start = JansenRitFilter(model, settings)
    means, variances = run_filterpy(filterpy_filter(model, settings, start.mean, start.covariance), y)
    track = track_jansen_rit(y, model=model, settings=settings)
    np.testing.assert_allclose([*track.states, track.B, track.b, track.mu], means.T, rtol=1e-7, atol=1e-7)
    sds = [*track.states_sd, track.B_sd, track.b_sd, track.mu_sd]
    np.testing.assert_allclose(sds, np.sqrt(variances.T), rtol=1e-7)


@pytest.mark.parametrize("factors", [(1.2, 1.2, 1.2), (0.8, 0.8, 0.8), (1.2, 0.8, 1.2), (0.8, 1.2, 1.2)])
def test_tracks_drifting_parameters_from_starts_20_percent_off(drifting, factors):
    start = JansenRit(B=22 * factors[0], b=50 * factors[1], mu=220 * factors[2])
    track = track_jansen_rit(drifting.y, sfreq=1000, rescale=False, model=start)
    assert np.less(median_errors(track, drifting.varying), [0.05, 0.05, 0.1]).all()


def test_uncertainty_covers_the_truth_and_states_are_recovered(drifting):
    track = track_jansen_rit(drifting.y + 0.1 * np.random.default_rng(0).standard_normal(drifting.y.size))
    for name in PARAMETERS:
        truth, sd = drifting.varying[name], getattr(track, f"{name}_sd")
        assert np.mean(np.abs(getattr(track, name) - truth) < 2 * sd) > 0.8
        assert np.median(sd / truth) < 0.1
    assert all(np.corrcoef(*pair)[0, 1] > 0.9 for pair in zip(track.states, drifting.states, strict=True))
    assert track.summary()["innovation_rms"] == pytest.approx(1, abs=0.05)


def test_lower_rate_and_gaps(drifting):
    y = drifting.y[::4].copy()
    y[np.arange(y.size) % 1000 > 800] = np.nan
    track = track_jansen_rit(y, sfreq=250)
    np.testing.assert_array_equal(np.isnan(track.B), np.isnan(y))
    assert np.less(median_errors(track, drifting.varying, step=4), [0.05, 0.05, 0.1]).all()


def test_estimates_carry_over_a_gap_without_a_jolt():
    y = simulate_jansen_rit(20, JansenRit(B=28)).y
    y[15_000:15_350] = np.nan
    track = track_jansen_rit(y)
    assert np.abs(track.B[15_350:15_600] - track.B[14_999]).max() < 0.5
    assert track.B[15_350] == pytest.approx(28, rel=0.05)


@pytest.mark.parametrize("sfreq", [125, 200.5, 2048])
def test_rescaled_signal_is_aligned_and_has_the_models_size(sfreq):
    time_s = np.arange(int(20.3 * sfreq)) / sfreq
    wave = np.sin(2 * np.pi * 5.1 * time_s) + np.sin(2 * np.pi * 7.3 * time_s)
    track = track_jansen_rit(500 + 30 * wave, sfreq, rescale=True, artifacts="off")
    assert track.B.shape == wave.shape
    later = time_s > 1
    assert np.isfinite(track.B[later]).all()
    assert (track.y[later].mean(), track.y[later].std()) == pytest.approx((7.53, 2.17), abs=0.15)
    # What is left is the phase lag of the causal Butterworth filters.
    assert np.corrcoef(track.y[later], wave[later])[0, 1] > 0.9


@pytest.mark.parametrize("rescale", [True, "causal"])
def test_gain_and_offset_change_nothing(eeg, rescale):
    tracks = [track_jansen_rit(x, 125, rescale=rescale, artifacts="off") for x in (eeg, 3 * eeg - 700)]
    np.testing.assert_allclose(tracks[0].B, tracks[1].B, rtol=1e-6)


def test_rescaled_eeg_gets_sds_that_cover_the_planted_parameters():
    eeg = 8 * simulate_jansen_rit(20, JansenRit(B=30, mu=320), sfreq=250).y
    table = track_jansen_rit(eeg, 250, rescale=True, artifacts="off").table().dropna()
    for name, truth in (("B", 30), ("b", 50), ("mu", 320)):
        assert ((table[name] - truth).abs() < 2 * table[f"{name}_sd"]).all()


def test_only_the_papers_rescaling_looks_ahead(eeg):
    louder = np.concatenate([eeg[:2500], 3 * eeg[2500:]])
    for rescale, same in (("causal", True), (True, False)):
        first, second = (track_jansen_rit(x, 125, rescale=rescale).B[:2250] for x in (eeg, louder))
        assert np.array_equal(first, second, equal_nan=True) == same


@pytest.mark.filterwarnings("ignore::sopor.errors.SoporWarning")
@given(st.integers(0, 2**31), st.floats(0, 6), st.sampled_from(["noise", "square", "spikes"]), st.booleans())
def test_stays_finite_and_bounded_on_any_signal(seed, decades, kind, rescale):
    noise = np.random.default_rng(seed).standard_normal(3000)
    shapes = {"noise": noise, "square": np.repeat(np.sign(noise[:60]), 50), "spikes": noise**9}
    track = track_jansen_rit(10**decades * shapes[kind], rescale=rescale, artifacts="off")
    table = track.table()[np.isfinite(track.y)]
    assert np.isfinite(table.to_numpy()).all()
    theta = table[list(PARAMETERS)].to_numpy()
    assert ((theta >= track.settings.low) & (theta <= track.settings.high)).all()


def test_eeg_without_rescaling_is_warned_of(eeg):
    with pytest.warns(SoporWarning, match="rescale=True"):
        track_jansen_rit(eeg - eeg.mean(), 125)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda y: track_jansen_rit([]), "1 or more samples"),
        (lambda y: track_jansen_rit(y * np.nan), "no finite sample"),
        (lambda y: track_jansen_rit([y, y]), "one channel"),
        (lambda y: track_jansen_rit(y, 50), "90 Hz or more"),
        (lambda y: track_jansen_rit(y, np.nan), "sfreq"),
        (lambda y: track_jansen_rit(y, rescale="whole"), "'causal'"),
        (lambda y: track_jansen_rit(y[:100], 125, rescale=True), "2 s of EEG"),
        (lambda y: track_jansen_rit(y / 100, 125, rescale=True), "below 5 µV"),
        (lambda y: track_jansen_rit(y * 0, 125, rescale=True), "'flat'"),
        (lambda y: track_jansen_rit(y, model=JansenRit(B=200)), "outside the filter's bounds"),
        (lambda y: track_jansen_rit(y, model=JansenRit(extension="kernel")), "plain"),
        (lambda y: track_jansen_rit(y, 125, rescale=True, model=JansenRit(A=0)), "output is flat"),
        (lambda y: JansenRitFilterSettings(drift=(1, 2)), "3 finite numbers"),
        (lambda y: JansenRitFilterSettings(measurement_sd=0), "above 0"),
        (lambda y: JansenRitFilterSettings(low=(1, 0, 0)), "bounds of b"),
    ],
)
def test_bad_input(eeg, call, words):
    with pytest.raises(InputError, match=words):
        call(eeg)
