import shutil
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest

import sopor
from sopor import Annotation, InputError, Recording
from sopor.analysis import load_result
from tests.simulated import operation

matplotlib.use("Agg")
pytestmark = pytest.mark.filterwarnings("ignore::sopor.SoporWarning")
FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def result():
    samples = [operation(seed, seconds=200)[0] for seed in range(2)]
    marks = [
        Annotation(0, 0, "NA"),
        Annotation(60, 0, "=1+1"),
        Annotation(120, 0, "007"),
        Annotation(199, 1, "<b>"),
    ]
    return sopor.analyze(
        Recording(samples, 128, ["1", "2"], annotations=marks, name="<i>", simulated=True),
        channel=[0, 1],
        model=next(FIXTURES.glob("models-v1/higuchi*.json")),
        reference=pd.DataFrame({"time_s": np.arange(5, 200, 5), "BIS": np.linspace(90, 30, 39)}),
        bands="slow=0.1-1",
    )


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    result.save(folder := tmp_path_factory.mktemp("result"))
    return folder


def test_a_saved_result_loads_as_it_was(result, folder):
    loaded = load_result(folder)
    for name in ("trend", "suppression", "phases", "spectra"):
        ours, theirs = getattr(loaded, name), getattr(result, name)
        assert list(ours) == list(theirs)
        pd.testing.assert_frame_equal(
            *(each.dropna(axis=1, how="all") for each in (ours, theirs)), rtol=1e-12
        )
    pd.testing.assert_frame_equal(loaded.stretches(), result.stretches())
    assert (loaded.summary(), loaded.methods()) == (
        result.summary(),
        (folder / "methods.txt").read_text("utf-8"),
    )
    ours, theirs = loaded._view(), result._view()
    np.testing.assert_allclose(ours.spectrograms["2"].db, theirs.spectrograms["2"].db, atol=0.04)
    np.testing.assert_array_equal(ours.references["BIS"].values, theirs.references["BIS"].values)
    assert (ours.annotations, ours.panels) == (theirs.annotations, theirs.panels)


def test_a_stretch_has_the_figures_of_a_phase_there(result, folder):
    stretch, row = result.summary(60, 120), result.phases.query("phase == '=1+1'").iloc[0]
    for name, value in row.drop(["phase", "source"]).items():
        assert stretch[name] == (None if pd.isna(value) else value), name
    assert stretch.keys() >= result.summary().keys()
    assert stretch["index"]["median"] == pytest.approx(row["index_median"])
    index, bis = result.trend["index"][64:120:5], np.linspace(90, 30, 39)[12:24]
    assert stretch["references"]["BIS"]["bias"] == pytest.approx(np.mean(index - bis))
    loaded = load_result(folder).summary(60, 120)
    assert (loaded["index_median"], loaded["alpha_db"]) == (row["index_median"], None)
    assert "not saved" in loaded["note"]


@pytest.mark.parametrize(
    ("stretch", "words"),
    [((200, 300), "200 s"), ((50, 40), "after"), (("0", 9), "number"), ((3, 3.2), "widen")],
)
def test_stretches_that_are_refused(result, stretch, words):
    with pytest.raises(InputError, match=words):
        result.summary(*stretch)


def test_a_notebook_shows_the_phases_with_text_as_text(result):
    shown = result._repr_html_()
    assert all(text in shown for text in ("&lt;i&gt; (simulated)", "<td>&lt;b&gt;</td>", "is empty"))
    assert f"<td>{result.phases['alpha_db'][0]:.1f}</td>" in shown
    assert "<i>" not in shown


def test_a_result_from_before_there_were_phases_gets_them_from_its_trend(tmp_path):
    old = FIXTURES / "batch-v1" / "results" / "one"
    loaded = load_result(old)
    assert loaded.summary() == sopor.load_summary(old / "summary.json")
    assert loaded.phases["index_median"][0] == pytest.approx(loaded.summary()["index"]["median"])
    loaded.save(tmp_path)
    assert (tmp_path / "trend.csv").read_bytes().splitlines() == (old / "trend.csv").read_bytes().splitlines()


def test_a_stored_result_with_phases_opens_whole():
    stored = FIXTURES / "result-with-phases-v1"
    loaded = load_result(stored)
    assert loaded.phases["alpha_db"].tolist() == pd.read_csv(stored / "phases.csv")["alpha_db"].tolist()
    view = loaded._view()
    assert (view.spectrograms["Fp1"].db.shape, view.annotations) == ((90, 40), [Annotation(10, 20, "early")])
    assert view.references["BIS"].values.tolist() == [50, 45]
    assert len(loaded.plot(panels="spectrogram,westover_ratio").axes) >= 2


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("summary.json", None),
        ("phases.csv", None),
        ("trend.csv", b"a;b\n1;2\n"),
        ("chart.npz", b"PK"),
        ("spectra.csv", b""),
    ],
)
def test_a_damaged_folder_names_the_file(tmp_path, name, content):
    copied = shutil.copytree(FIXTURES / "result-with-phases-v1", tmp_path / "copy")
    (copied / name).unlink() if content is None else (copied / name).write_bytes(content)
    with pytest.raises(InputError, match=name):
        load_result(copied)


def test_a_figure_for_a_paper_has_the_chosen_size_and_not_the_recordings_name(result, tmp_path):
    result.save_figure(tmp_path / "one.svg", 60, 120, panels=["index"], size_cm=(2 * 2.54, 2 * 2.54))
    text = (tmp_path / "one.svg").read_text(encoding="utf-8")
    assert ('width="144pt"' in text, "Simulated" in text, "&lt;i&gt;" in text) == (True, True, False)
    with pytest.raises(InputError, match="must end in"):
        result.save_figure(tmp_path / "one.jpg")


def test_the_signal_can_be_left_out():
    with pytest.raises(InputError, match="no signal"):
        sopor.analyze(operation(0, seconds=20)[0], 128, signal=False).plot(panels="eeg")


def test_a_loaded_result_says_that_the_report_it_replaces_loses_its_eeg(tmp_path):
    sopor.analyze(np.random.default_rng(0).normal(0, 20, 640), 128).save(tmp_path)
    with pytest.warns(sopor.SoporWarning, match="no raw EEG"):
        sopor.load_result(tmp_path).save(tmp_path)
