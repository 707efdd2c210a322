import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import sopor
from sopor import InputError, Monitor
from sopor._plugins import plugin_names
from sopor.engine.engine import Engine
from sopor.physiology import VirtualPatient
from sopor.tracks.core import SIGNAL
from tests.simulated import steady

rates = st.sampled_from([60, 63.017, 125, 128, 178.3, 500]) | st.floats(60, 300)
seeds = st.integers(0, 2**16)


def eventful(sfreq, seed):
    patient, rng = VirtualPatient(sfreq, seed), np.random.default_rng(seed)
    artifacts = [None] * 8 + ["cautery", "gap", "dropout", "movement"]
    steps = [(rng.random(), rng.uniform(0.1, 8), rng.choice(artifacts)) for _ in range(20)]
    return np.concatenate([patient.step(d, duration_s=s, artifact=a) for d, s, a in steps])


def in_chunks(monitor, x, cuts):
    return pd.concat([monitor.push(chunk) for chunk in np.split(x, cuts, axis=-1)], ignore_index=True)


@given(rates, seeds, st.lists(st.floats(0, 1), max_size=12))
def test_any_cutting_gives_the_same_rows_and_episodes(sfreq, seed, shares):
    x = eventful(sfreq, seed)
    whole, cut = Monitor(sfreq), Monitor(sfreq)
    rows = in_chunks(cut, x, sorted(int(share * x.size) for share in shares))
    pd.testing.assert_frame_equal(rows, whole.push(x), check_exact=True)
    pd.testing.assert_frame_equal(cut.suppression_episodes(), whole.suppression_episodes(), check_exact=True)


@given(rates, seeds, st.integers(1, 40))
def test_later_samples_never_change_an_earlier_row(sfreq, seed, second):
    x = eventful(sfreq, seed)
    other = np.where(np.arange(x.size) / sfreq < second, x, 5000 - 7 * x[::-1])
    pd.testing.assert_frame_equal(
        *(Monitor(sfreq).push(each)[:second] for each in (x, other)), check_exact=True
    )


def test_every_measure_at_once_is_independent_of_the_cutting():
    x = np.array([steady(0.4, 35, sfreq=250, seed=seed) for seed in range(3)])
    options = {"measures": plugin_names("sopor.tracks.optional"), "n_channels": 3}
    whole = Monitor(250, **options).push(x)
    assert len({name.lower() for name in whole}) == whole.shape[1]
    pd.testing.assert_frame_equal(
        in_chunks(Monitor(250, **options), x, [1, 260, 4000]), whole, check_exact=True
    )


def test_analyze_gives_the_monitors_rows():
    x = steady(0.5, 1100)
    pd.testing.assert_frame_equal(sopor.analyze(x, sfreq=128).trend, Monitor(128).push(x), check_exact=True)


def test_a_reused_buffer_does_not_change_the_rows():
    x, buffer, monitor = steady(0.3, 30), np.empty(96), Monitor(128)
    rows = []
    for chunk in x.reshape(-1, 96):
        buffer[:] = chunk
        rows.append(monitor.push(buffer))
    pd.testing.assert_frame_equal(pd.concat(rows, ignore_index=True), Monitor(128).push(x))


@pytest.mark.parametrize(("depth", "state"), [(0, "awake"), (0.5, "general"), (0.68, "deep")])
@pytest.mark.parametrize("sfreq", [60, 128, 1000])
def test_the_state_follows_the_planted_depth_at_any_rate(depth, state, sfreq):
    trend = Monitor(sfreq).push(steady(depth, 100, sfreq=sfreq))
    assert trend["time_s"].tolist() == list(range(1, 101))
    assert trend["state"].mode().item() == state


def test_the_index_falls_with_the_planted_depth():
    depths = [0, 0.3, 0.4, 0.5, 0.6, 0.68]
    medians = [
        [Monitor(128).push(steady(d, 120, seed=k))["index"].median() for d in depths] for k in range(3)
    ]
    assert (np.diff(np.mean(medians, axis=0)) < -3).all()


def test_a_band_is_empty_unless_the_rate_carries_it():
    for sfreq, carried in ((63, [False, False]), (128, [True, False]), (256, [True, True])):
        last = Monitor(sfreq).push(steady(0, 5, sfreq=sfreq)).iloc[-1]
        assert last[["gamma_power", "muscle_power"]].notna().tolist() == carried


def test_the_spectral_columns_equal_the_plain_measures():
    columns = Engine(128).push(steady(0.4, 6))
    epoch, measures = columns[SIGNAL][-2:].ravel(), sopor.measures
    freqs, psd = signal.periodogram(epoch, 128, "hann")
    expected = {
        "alpha_power": psd[(freqs >= 8) & (freqs < 13)].sum() / 2,
        "spectral_edge": measures.spectral_edge(freqs, psd),
        "median_frequency": measures.spectral_edge(freqs, psd, share=0.5),
        "spectral_entropy": measures.spectral_entropy(freqs, psd),
        "permutation_entropy": measures.permutation_entropy(epoch),
        "beta_ratio": measures.beta_ratio(freqs, psd),
    }
    assert {name: columns[name][-1] for name in expected} == pytest.approx(expected, rel=1e-5)


def test_editing_one_push_leaves_the_next_alone():
    monitor, x = Monitor(128), steady(0.4, 2)
    first = monitor.push(x[:128])
    names = list(first)
    first.columns.name = "mine"
    first.insert(0, "extra", 1)
    second = monitor.push(x[128:])
    assert (list(second), second.columns.name) == (names, None)


def test_muscle_power_of_a_planted_sine():
    x = steady(0.6, 5, sfreq=500) + 10 * np.sin(2 * np.pi * 85 * np.arange(2500) / 500)
    assert Monitor(500).push(x)["muscle_power"].iloc[-1] == pytest.approx(50, rel=0.1)


@pytest.mark.parametrize("wild", [np.inf, np.nan, 1e300])
def test_one_wild_sample_does_not_spread(wild):
    x = steady(0.6, 90)
    clean = Monitor(128).push(x)
    x[30 * 128] = wild
    assert (Monitor(128).push(x)["index"] - clean["index"])[25:].abs().max(skipna=False) < 3


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Monitor(50), "60 Hz or more"),
        (lambda: Monitor(float("nan")), "60 Hz or more"),
        (lambda: Monitor(128, measures="higuci"), "did you mean 'higuchi'"),
        (lambda: Monitor(128, measures="higuchi:kmax=5,higuchi:kmax=6"), "twice"),
        (lambda: Monitor(128).push(np.zeros((2, 10))), "n_channels"),
        (lambda: Monitor(128).push(["a"]), "real numbers"),
    ],
)
def test_refusals(make, words):
    with pytest.raises(InputError, match=words):
        make()
