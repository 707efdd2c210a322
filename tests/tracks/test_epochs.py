from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from sopor.dynamics.arma.broersen import fit_arma
from sopor.errors import InputError
from sopor.measures.higuchi import higuchi_fd
from sopor.preprocessing.seconds import SecondCutter
from sopor.tracks.contract import Measure, Stream

MEASURES = ["arma", "arma:order=8+5:artifacts=1000hz", "arma-kalman:fading=1.01", "higuchi"]


def run(measure, x, sfreq, cuts=(), unusable=()):
    tracker, cutter = Measure.parse(measure).start(Stream(sfreq)), SecondCutter(sfreq, 1)
    blocks = [block for a, b in pairwise([0, *sorted(cuts), len(x)]) for block in cutter.push(x[None, a:b])]
    usable = ~np.isin(np.arange(len(x)), unusable)
    parts = [tracker.update(block, usable[block.elapsed_s :][: len(block)]) for block in blocks]
    return pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def arma_at_80_hz(duration_s):
    noise = np.random.default_rng(0).normal(scale=8, size=80 * duration_s)
    return signal.lfilter([1, 0.3], [1, -1.0, 0.5], noise)


@pytest.mark.parametrize("measure", MEASURES)
@settings(max_examples=6)
@given(st.sampled_from([125, 256, 333.3]), st.lists(st.integers(0, 3000), max_size=12), st.integers(6, 20))
def test_rows_are_causal_and_independent_of_chunks(measure, sfreq, cuts, cut_s):
    x = np.random.default_rng(0).normal(scale=25, size=round(25 * sfreq))
    x[:40] = x[1500:1600] = np.nan
    whole = run(measure, x, sfreq, unusable=[9])
    pd.testing.assert_frame_equal(run(measure, x, sfreq, cuts, unusable=[9]), whole, check_exact=True)
    early = run(measure, x[: int(np.ceil(cut_s * sfreq))], sfreq, unusable=[9])
    pd.testing.assert_frame_equal(early, whole[:cut_s], check_exact=True, check_dtype=False)


@pytest.mark.parametrize("sfreq", [128, 400])
def test_the_tracks_find_a_planted_model_at_any_rate(sfreq):
    z = arma_at_80_hz(240)
    x = signal.resample(z, 240 * sfreq) + 900
    direct = fit_arma(z.reshape(-1, 80))
    found = run("arma:muscle=false", x, sfreq).median(numeric_only=True)
    expected = np.median([*direct.ar.T, *direct.ma.T, direct.sigma], axis=1)
    np.testing.assert_allclose(found, expected, atol=0.06, rtol=0.03)
    found = run("arma-kalman:muscle=false", x, sfreq).median(numeric_only=True)
    np.testing.assert_allclose(found, [-1.0, 0.5, 0.3, 8], atol=0.06, rtol=0.03)

    band = signal.firwin(2001, [5.75, 47.25], pass_zero=False, fs=400)
    filtered = signal.fftconvolve(signal.resample(z, 240 * 400), band, "same")
    found = run("higuchi:muscle=false", x, sfreq)["higuchi_fd"].median()
    assert found == pytest.approx(np.median(higuchi_fd(filtered[::2].reshape(-1, 200))), abs=0.01)


def test_the_kalman_filter_never_sees_a_rejected_epoch():
    x = signal.resample(arma_at_80_hz(60), 60 * 128)
    spoiled = x.copy()
    spoiled[30 * 128 : 33 * 128] += 3000 * np.sin(2 * np.pi * 30 * np.arange(3 * 128) / 128)
    clean, kept, let_in = (
        run(f"arma-kalman:artifacts={rule}", samples, 128)
        for rule, samples in [("80hz", x), ("80hz", spoiled), ("off", spoiled)]
    )
    assert kept["arma_kalman_a1"][31:34].isna().all()
    assert (kept["arma_kalman_a1"] - clean["arma_kalman_a1"])[35:38].abs().max() < 0.1
    assert (let_in["arma_kalman_a1"] - clean["arma_kalman_a1"])[35:38].abs().max() > 0.2


def test_the_engines_verdict_rejects_both_epochs_that_touch_its_second():
    rows = run("arma", signal.resample(arma_at_80_hz(20), 20 * 128), 128, unusable=[10])
    assert rows.index[rows["arma_artifact"] == "quality"].tolist() == [10, 11]
    assert rows["arma_a1"].isna().equals(rows["arma_artifact"].notna())


@pytest.mark.parametrize(
    "text",
    ["arma:order=0+0", "arma:order=40+10", "arma:artifacts=x", "arma-kalman:fading=0.9", "higuchi:kmax=1"],
)
def test_refuses_bad_settings(text):
    with pytest.raises(InputError):
        Measure.parse(text)
