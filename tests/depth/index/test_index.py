import json
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

import sopor
from sopor.depth.index.model import SHIPPED_PATH
from sopor.depth.index.networks import Ensemble
from sopor.depth.index.recent import RecentEpochs
from sopor.depth.index.rules import AWAKE, DEPTH, MARGIN_LEVELS, N_READINGS, IndexRules, with_suppression
from sopor.tracks.index_input import (
    EDGINESS,
    FINE,
    FINE_HZ,
    N_COLUMNS,
    SPIKINESS,
    describe_epochs,
    epoch_spectra,
)
from tests.simulated import steady
from validation.index import other_devices, shifts


def epochs_with_gap():
    epochs = np.random.default_rng(0).normal(size=(150, N_COLUMNS)).round(1)  # with ties
    epochs[:, FINE:] = 1 + 9 * (FINE_HZ == 10)
    epochs[125:135] = np.nan
    return epochs


def test_recent_means_are_trimmed_means_of_the_usable_seconds():
    epochs = epochs_with_gap()
    means, _ = RecentEpochs().push(epochs)
    usable = np.sort(epochs[120:, :FINE][~np.isnan(epochs[120:, 0])], axis=0)
    np.testing.assert_allclose(means[-1, 0], usable[2:14].mean(axis=0), atol=1e-12)
    np.testing.assert_allclose(means[-1, 3], stats.trim1(usable, 0.75).mean(axis=0), atol=1e-12)
    assert np.isnan(means[:9]).all()
    assert np.isfinite(means[9:]).all()


def test_rhythms_are_the_spread_and_correlation_of_the_last_40_s():
    epochs = epochs_with_gap()
    rhythms = RecentEpochs().push(epochs)[1][-1]
    power = 10 ** (epochs[110:][~np.isnan(epochs[110:, 0])] / 10)
    groups = np.array(
        [10 * np.log10(power[:, a:b].sum(axis=1)) for a, b in [(0, 2), (2, 5), (5, 9), (10, 14)]]
    )
    np.testing.assert_allclose(rhythms[:4], groups.std(axis=1))
    np.testing.assert_allclose(rhythms[4:10], np.corrcoef(groups)[np.tril_indices(4, -1)])
    assert rhythms[10:] == pytest.approx([10 * np.log10(5.5), 10 * np.log10(5.5), 10], abs=0.15)


def test_the_waveform_tells_blinks_and_heartbeats_from_rhythms():
    time_s, noise = np.arange(20 * 128) / 128, np.random.default_rng(0).normal(size=20 * 128)

    def described(x):
        seconds = x.reshape(-1, 128)
        return np.median(describe_epochs(seconds, epoch_spectra(seconds)), axis=0)

    assert described(np.sin(2 * np.pi * 1.3 * time_s))[EDGINESS] == pytest.approx(10 * np.log10(1.5), abs=0.2)
    assert described(noise + 80 * np.exp(-0.5 * ((time_s % 2 - 0.5) / 0.08) ** 2))[EDGINESS] > 7
    beats = 20 * np.exp(-0.5 * ((time_s % 0.85 - 0.2) / 0.012) ** 2)
    assert described(noise + beats)[SPIKINESS] > described(noise)[SPIKINESS] + 5


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_networks_equal_matrix_products(dtype):
    rng = np.random.default_rng(0)
    nets = [[(rng.normal(size=shape), rng.normal(size=shape[1])) for shape in [(7, 5), (5, 1)]] for _ in "ab"]
    x = rng.normal(size=(6, 7)).astype(dtype)
    expected = np.hstack([np.maximum(x @ w + b, 0) @ v + c for (w, b), (v, c) in nets])
    np.testing.assert_allclose(Ensemble(nets)(x), expected, atol=1e-4)


def shown(depth, odds):
    readings = np.zeros((60, N_READINGS))
    readings[:, DEPTH], readings[:, AWAKE] = depth, odds
    rules = IndexRules(np.full((2, len(MARGIN_LEVELS)), 8.0), 15, 3.0)
    columns = rules.push(readings, np.zeros(60), np.ones(60, dtype=bool))
    return [columns[name][-1] for name in ("index_low", "index", "index_high", "state")]


def test_a_rise_shows_sooner_than_a_fall():
    step = np.where(np.arange(60) < 57, 0, 30)
    assert (shown(40 + step, -9)[1], shown(70 - step, -9)[1]) == (67, 64)


def test_open_evidence_of_wakefulness_gives_both_answers_and_no_state():
    assert shown(50, -6) == [42, 50, 58, "general"]
    assert shown(50, 0) == [42, 65, 85, None]
    assert shown(50, 6) == [77, 85, 93, "awake"]
    assert shown(50, np.where(np.arange(60) < 50, -6, 6))[3] == "general"  # it must last


@pytest.mark.filterwarnings("ignore::sopor.SoporWarning")
def test_a_signal_unlike_any_eeg_gets_a_wide_interval_and_no_state():
    time_s = np.arange(60 * 128) / 128
    sweep = 20 * signal.chirp(time_s % 10, 1, 10, 30) + np.random.default_rng(0).normal(size=time_s.size)
    result = sopor.analyze(np.concatenate([steady(0.5, 60), sweep]), 128)
    width = result.trend["index_high"] - result.trend["index_low"]
    assert width[30:60].max() < 30 and width[100:].min() > 35
    assert result.trend["state"][100:].isna().mean() > 0.5
    assert 10 <= result.summary()["uncertain_s"] <= result.summary()["wide_interval_s"] <= 60
    assert any("unsure" in note for note in result.notes)


@pytest.mark.parametrize("hertz", [0.9, 1.5])
def test_giant_slow_waves_are_not_awake(hertz):
    noise = np.random.default_rng(0).normal(size=90 * 128)
    waves = signal.sosfilt(signal.butter(2, [0.6 * hertz, 1.4 * hertz], "band", fs=128, output="sos"), noise)
    assert sopor.Monitor(128).push(steady(0.4, 90) + 55 * waves / waves.std())["index"][30:].max() < 60


@given(st.floats(0, 100))
def test_more_suppression_never_raises_the_index(reading):
    values = [with_suppression(reading, reading, ratio) for ratio in np.arange(101.0)]
    assert (values[0], values[-1]) == (reading, 0)
    assert (np.diff(values) <= 1e-9).all()


def test_the_shipped_model_is_small_and_credits_its_data():
    provenance = sopor.load_model(SHIPPED_PATH).provenance
    assert SHIPPED_PATH.stat().st_size < 2_000_000
    assert (provenance.n_subjects, provenance.simulated) == (40, False)
    assert "CC BY 4.0" in provenance.credit and "ODC-By" in provenance.credit


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda model: model.update(format_version=99), "upgrade sopor"),
        (lambda model: model.update(method="other"), "damaged"),
        (lambda model: model["parameters"]["depth"][0][1]["weights"].pop(), "damaged"),
        (lambda model: model["parameters"]["awake"][0][2].update(biases=[None]), "damaged"),
        (lambda model: model["parameters"]["margins"].pop(), "damaged"),
    ],
)
def test_a_damaged_or_newer_model_is_refused(tmp_path, damage, words):
    model = json.loads(SHIPPED_PATH.read_text())
    damage(model)
    (tmp_path / "model.json").write_text(json.dumps(model))
    with pytest.raises(sopor.InputError, match=words):
        sopor.load_model(tmp_path / "model.json")


@pytest.mark.filterwarnings("ignore::sopor.SoporWarning")
def test_awake_and_anesthetized_on_other_devices(data):
    figures = {(data_set, what): value for data_set, what, value in other_devices(data)}
    for name, (least, most) in {
        ("operations", "labeled anesthesia read 60 or more, %"): (0, 3),
        ("operations", "awake start of op1-3, lowest"): (75, 100),
        ("operations", "unplugged seconds called ok, %"): (0, 0),
        ("operations", "unplugged seconds with an index after the hold"): (0, 0),
        ("emergence", "first 10 min, highest median"): (0, 59.9),
        ("awake, Muse and OpenBCI", "people with an index, of 8"): (7, 8),
        ("awake, Muse and OpenBCI", "lowest median"): (75, 100),
        ("induction", "sevoflurane, highest from 220 to 420 s"): (0, 59.9),
        ("induction", "propofol, median while awake"): (80, 100),
        ("induction", "propofol, highest of the last 10 s"): (0, 59.9),
        ("propofol-64ch", "awake, last value of a frontal channel"): (75, 100),
        ("propofol-64ch", "low-dose, last value of a frontal channel"): (0, 59.9),
        ("suppression", "labeled lulls read 60 or more, %"): (0, 5),
    }.items():
        assert least <= figures[name] <= most, name


def test_a_changed_signal_gives_nearly_the_same_index(data):
    assert max(shifts(sopor.read(data / "suppression" / "b.npy", sfreq=128)).values()) <= 5


def test_a_training_recording_is_said_to_be_one(data):
    folder = data / "surgery"
    with warnings.catch_warnings(action="ignore"):
        result = sopor.analyze(folder / "case1.mat", 125, reference=folder / "labels" / "case1.bis.csv")
    assert any("trained on this recording" in note for note in result.notes)
