import json
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sopor
from sopor.depth.index.features import BAND_HZ, RecentSpectra
from sopor.depth.index.model import SHIPPED_PATH
from sopor.depth.index.rules import with_suppression
from validation.index import index_in_lulls, other_devices, shifts


def test_recent_spectra_are_trimmed_means_of_the_usable_seconds():
    spectra = np.random.default_rng(0).normal(size=(80, len(BAND_HZ)))
    spectra[55:65] = np.nan
    recent = RecentSpectra().push(spectra)
    usable = np.sort(spectra[50:][~np.isnan(spectra[50:, 0])], axis=0)
    np.testing.assert_allclose(recent[-1, 0], usable[2:14].mean(axis=0))
    np.testing.assert_allclose(recent[-1, 3], stats.trim1(usable, 0.75).mean(axis=0))
    assert np.isnan(recent[:9]).all()
    assert np.isfinite(recent[9:]).all()


@given(st.floats(0, 100))
def test_more_suppression_never_raises_the_index(reading):
    values = [with_suppression(reading, ratio) for ratio in range(101)]
    assert (values[0], values[-1]) == (reading, 0)
    assert (np.diff(values) <= 1e-9).all()


def test_the_shipped_model_is_small_and_credits_its_data():
    provenance = sopor.load_model(SHIPPED_PATH).provenance
    assert SHIPPED_PATH.stat().st_size < 2_000_000
    assert (provenance.n_subjects, provenance.simulated) == (16, False)
    assert "CC BY 4.0" in provenance.credit


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda model: model.update(format_version=99), "upgrade sopor"),
        (lambda model: model.update(method="other"), "damaged"),
        (lambda model: model["parameters"]["wide"][0][1]["weights"].pop(), "damaged"),
        (lambda model: model["parameters"]["narrow"][0][2].update(biases=[None]), "damaged"),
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
    for what, value, target in other_devices(data):
        assert target.get("at_least", 0) <= value < target.get("at_most", 101), what


def test_weak_alpha_with_lulls_is_not_awake(data):
    assert index_in_lulls(data, "c").max() < 80


def test_a_changed_signal_gives_nearly_the_same_index(data):
    assert max(shifts(sopor.read(data / "suppression" / "b.npy", sfreq=128)).values()) <= 5


def test_a_training_recording_is_said_to_be_one(data):
    folder = data / "surgery"
    with warnings.catch_warnings(action="ignore"):
        result = sopor.analyze(folder / "case1.mat", 125, reference=folder / "labels" / "case1.bis.csv")
    assert any("trained on this recording" in note for note in result.notes)
