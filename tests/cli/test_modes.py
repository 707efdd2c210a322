import json

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from benchmarks.rhythm_signals import background, rhythm
from benchmarks.var_signals import planted_matrix, run_system


@pytest.fixture
def files(tmp_path):
    paths = [tmp_path / "awake.npy", tmp_path / "deep.npy"]
    for seed, path in enumerate(paths):
        np.save(path, run_system(planted_matrix(6, seed=seed), 2500, seed=seed))
    return paths


def test_several_files_are_one_stage_each(cli, files, tmp_path):
    options = ("--betas", "100, 1e4", "--notch", 50, "--band", 1, 100, "--channel", "0,1", "--channel", 4)
    run = cli("modes", *files, "--sfreq", 250, "--out", tmp_path / "out", "--no-report", *options)
    assert (run.status, run.err) == (0, "")
    assert "awake against deep" in run.out
    table = pd.read_csv(tmp_path / "out" / "modes.csv")
    assert table.stage.tolist() == ["awake"] * 5 + ["deep"] * 5
    assert table.beta.isin([100, 1e4]).all()
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (summary["channels"], summary["settings"]["band"]) == (["0", "1", "4"], [1, 100])


def test_thresholding_with_a_positions_file_and_no_stages(cli, files, tmp_path):
    (tmp_path / "places.csv").write_text("name,x,y\n" + "".join(f"{i},{i},{i % 2}\n" for i in range(5)))
    options = ("--method", "threshold", "--sparsity", 0.5, "--positions", tmp_path / "places.csv")
    assert cli("modes", files[0], "--sfreq", 250, "--out", tmp_path / "out", *options).status == 0
    assert (pd.read_csv(tmp_path / "out" / "modes.csv").density == 0.5).all()
    assert "lack of a position: 1 of 6" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "word"),
    [
        (("--beta", 1, "--sparsity", 0.5), "only one"),
        (("--betas", "1,x"), "betas"),
        (("--method", "laso"), "lasso"),
        (("--band", 5, 500), "half the rate"),
        (("--rhythm", 5, 500), "half the rate"),
        (("--rhythm", 13, 8), "lower and a higher"),
        (("--facing", "up"), "--positions"),
        (("--window", 10**12), "--window"),
        (("--labels", "missing.csv"), "missing.csv"),
    ],
)
def test_bad_options_leave_nothing_behind(cli, files, tmp_path, options, word):
    assert cli("modes", files[0], "--sfreq", 250, "--out", tmp_path / "out", *options).refused(word)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("pole", "words"), [(0.995, "criticality (p = "), (0.0, ": none of ")])
def test_the_measures_that_differ_are_named(cli, tmp_path, pole, words):
    noise = np.random.default_rng(0).normal(0, 10, (3, 8000))
    paths = [tmp_path / "a.npy", tmp_path / "b.npy"]
    np.save(paths[0], noise)
    np.save(paths[1], lfilter([1], [1, -pole], noise))
    assert words in cli("modes", *paths, "--sfreq", 250, "--out", tmp_path / "out", "--no-report").out


def test_a_rhythm_in_phase_on_all_channels(cli, tmp_path):
    rng = np.random.default_rng(0)
    np.save(tmp_path / "a.npy", background("1/f²", 4, 10, 250, rng) + 20 * rhythm(9, 0, 10, 250, rng))
    (tmp_path / "places.csv").write_text("name,x,y\n0,0,0\n1,1,0\n2,0,1\n3,1,1\n")
    options = ("--rhythm", 7, 14, "--positions", tmp_path / "places.csv", "--facing", "left", "--no-report")
    run = cli("modes", tmp_path / "a.npy", "--sfreq", 250, "--out", tmp_path / "out", *options)
    assert (run.status, run.err) == (0, "")
    assert "The rhythm at 7-14 Hz" in run.out
    assert pd.read_csv(tmp_path / "out" / "modes.csv").rhythm_hz.tolist() == pytest.approx([9] * 5, abs=0.1)
