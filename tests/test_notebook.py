"""In a notebook, each kind of result is a small table, and a wrong type is an InputError."""

import re

import numpy as np
import pandas as pd
import pytest

import sopor
from sopor._output import notebook_html
from sopor.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::sopor.SoporWarning")

NOISE = np.random.default_rng(0).normal(0, 20, (2, 2560))
STAGES = pd.DataFrame({"onset_s": [0, 10], "duration_s": [10, 10], "label": ["<b>", "deep"]})
TRIALS = {"orientation_deg": [*range(0, 360, 30)], "count": [1, 2, 5, 9, 5, 2, 1, 1, 2, 3, 2, 1]}


def test_a_table_is_cut_and_text_stays_text():
    table = pd.DataFrame({"<i>": ["<b>", None] * 50, "x": [1234.56, np.nan] * 50, "y": 0.123456})
    shown = notebook_html("<u>", table, ["<s>"])
    assert not any(tag in shown.replace("<p><b>", "") for tag in ("<i>", "<b>", "<u>", "<s>", "nan", "None"))
    assert shown.count("<td>1,235</td>") == 12 and shown.count("<td>0.123</td>") == 24
    assert "24 of 100 rows" in shown


@pytest.mark.parametrize(
    ("make", "cell"),
    [
        (lambda: sopor.track_modes(NOISE, sfreq=128, labels=STAGES, jobs=1), "&lt;b&gt;"),
        (lambda: sopor.simulate(plant="fast", duration_s=60), "0.8"),
        (lambda: sopor.study.compare_channels(sopor.Recording(NOISE, 128, ["a", "b"]), measures=()), "b"),
        (lambda: sopor.study.compare_states({"x": range(6), "predicted": ["a", "b"] * 3}, "x"), "b"),
        (lambda: sopor.study.tuning_curves(TRIALS), "90"),
        (lambda: sopor.dynamics.ParameterMap("x", {"b": np.array([7.0])}, np.array([0.25])), "0.25"),
    ],
    ids=["modes", "simulation", "channels", "states", "tuning", "map"],
)
def test_a_result_shows_as_a_table(make, cell):
    assert f"<td>{cell}</td>" in make()._repr_html_()


def test_a_track_shows_its_medians():
    track = sopor.dynamics.track_jansen_rit(sopor.physiology.simulate_jansen_rit(0.5).y)
    assert f"<td>{np.median(track.B):.3g}</td>" in track._repr_html_()


def test_an_evaluation_shows_each_figure_beside_the_constant_within_80_columns(
    cli, simulated_files, tmp_path
):
    run = cli("evaluate", simulated_files / "cohort.csv", "--out", tmp_path, "--jobs", 1, "--no-report")
    lines, stored = run.out.splitlines()[1:-1], pd.read_csv(tmp_path / "methods.csv")
    assert max(map(len, lines)) <= 80
    table = {title: cells for title, *cells in (re.split(r"\s{2,}", line.strip()) for line in lines)}
    for title, column in (("Mean absolute error", "mean_error"), ("best constant", "constant_error")):
        assert table[title] == [f"{value:.1f}" for value in stored[column]]
    assert table["Within the 90% interval"][0] == f"{stored['interval_coverage'][0]:.1%}"
    shown = sopor.evaluate(simulated_files / "light-deep.csv", "higuchi", jobs=1)._repr_html_()
    assert "(simulated)" in shown and "<td>Balanced accuracy</td>" in shown and "<td>0.500</td>" in shown


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sopor.train("cohort.csv", ["svm"]), "a method must be a name"),
        (lambda: sopor.train("cohort.csv", "svm", credit=2020), "credit must be text"),
        (lambda: sopor.evaluate("cohort.csv", None), "methods must be a name"),
        (lambda: sopor.evaluate("cohort.csv", "svm", folds=2.5), "folds must be a whole number"),
        (lambda: sopor.track_modes(NOISE, jobs="2"), "jobs must be a number"),
        (lambda: sopor.track_modes(NOISE, settings={"window": 100}), "settings must be a ModeSettings"),
        (lambda: sopor.track_modes(NOISE, positions=NOISE), "positions must be a file"),
        (lambda: sopor.analyze_batch(STAGES, "out", sfreq="128"), "sfreq must be a rate"),
        (lambda: sopor.analyze_batch(STAGES, "out", channel=0.5), "channel must be a name"),
        (lambda: sopor.simulate(5), "scenario must be a name"),
        (lambda: sopor.simulate(plant="fast", controller=lambda _: None), "has no method command"),
        (lambda: sopor.load_batch(None), "must be a path"),
    ],
)
def test_a_wrong_type_is_named_as_an_argument(call, words):
    with pytest.raises(InputError, match=words) as caught:
        call()
    assert "--" not in str(caught.value)
