import json

import matplotlib
import mne
import numpy as np
import pandas as pd
import pytest

import sopor
from sopor.physiology import demo_case
from tests.simulated import steady

matplotlib.use("Agg")

HOSTILE = "</script><img src=x onerror=\"document.title='run'\"> $x^$ %{y}"


@pytest.fixture(scope="module")
def demo():
    return sopor.analyze(demo_case())


def test_the_demo_passes_through_every_state_and_is_marked_simulated(demo):
    summary = demo.summary()
    assert summary["recording"]["simulated"]
    assert min(summary["state_s"].values()) > 30
    assert demo.trend["state"].iloc[[100, 1300, -1]].tolist() == ["awake", "burst suppression", "awake"]
    assert summary["quality_s"]["flat"] == pytest.approx(75, abs=2)
    assert sum(summary["quality_s"].values()) == len(demo.trend)


def test_saved_files_read_back_as_they_were(demo, tmp_path):
    demo.save(tmp_path, report=False, parquet=True)
    for read in (pd.read_csv(tmp_path / "trend.csv"), pd.read_parquet(tmp_path / "trend.parquet")):
        pd.testing.assert_frame_equal(
            read, demo.trend.astype({"state": "str", "quality": "str"}), check_dtype=False, rtol=1e-12
        )
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "suppression.csv"), demo.suppression)
    assert sopor.load_summary(tmp_path / "summary.json") == demo.summary()


def test_stretches_add_up_to_the_time_in_each_state(demo):
    assert demo.stretches().groupby("label")["duration_s"].sum().to_dict() == demo.summary()["state_s"]


def test_an_mne_raw_goes_in_and_annotations_come_out():
    x = steady(0.5, 60)
    x[30 * 128 : 35 * 128] = 0
    raw = mne.io.RawArray(1e-6 * x[None], mne.create_info(["Fp1"], 128, "eeg"), verbose=False)
    result = sopor.analyze(raw)
    np.testing.assert_allclose(result.trend["index"], sopor.analyze(x, sfreq=128).trend["index"], atol=0.11)
    marks = {each["description"]: each for each in raw.set_annotations(result.to_annotations()).annotations}
    assert marks["BAD_flat"]["onset"] == 30
    assert "state/general" in marks


def test_the_figure_draws_the_trend(demo):
    figure = demo.plot()
    figure.canvas.draw()
    drawn = {line.get_label(): line.get_ydata() for axis in figure.axes for line in axis.lines}
    np.testing.assert_array_equal(drawn["index"], demo.trend["index"])
    assert "simulated" in figure.get_suptitle()


def test_the_spectrogram_shows_a_planted_rhythm_where_and_when_it_was():
    x = steady(0, 60)
    x[30 * 128 :] += 30 * np.sin(2 * np.pi * 23 * np.arange(30 * 128) / 128)
    overview = sopor.analyze(x, sfreq=128)._view().spectrograms["0"]
    assert overview.freqs[overview.db[:, 45].argmax()] == pytest.approx(23, abs=0.5)
    half_power = overview.db[45, 45] - 4
    assert np.argmax(overview.db[45] > half_power) == pytest.approx(30, abs=1)


@pytest.mark.filterwarnings("ignore::sopor.SoporWarning")
def test_the_report_works_offline_zooms_as_one_and_keeps_text_as_text(browser, tmp_path):
    reference = sopor.Reference(np.arange(5.0, 90, 5), np.full(17, 45.0))
    recording = sopor.Recording(
        steady(0.5, 90),
        128,
        [HOSTILE],
        name=HOSTILE,
        annotations=[sopor.Annotation(10, 5, HOSTILE)],
        references={HOSTILE: reference},
    )
    result = sopor.analyze(recording, measures="higuchi")
    result.save(tmp_path)
    result.plot().canvas.draw()
    page, trouble = browser.new_page(), []
    page.on("pageerror", trouble.append)
    page.on("request", lambda request: request.url.startswith("http") and trouble.append(request.url))
    page.goto((tmp_path / "report.html").as_uri(), timeout=120_000)
    page.wait_for_selector("body[data-drawn]", timeout=120_000)
    assert page.inner_text("h1") == HOSTILE
    assert page.locator("img").count() == 0
    assert "Higuchi" in page.locator(".chart").first.text_content()
    axes = page.evaluate("document.querySelector('.chart')._fullData.map(trace => trace.xaxis)")
    assert set(axes) == {"x"}
    assert not trouble
    page.close()


@pytest.mark.parametrize("x", [np.zeros(60 * 128), steady(0, 3)], ids=len)
def test_a_case_without_an_index_says_why_and_still_has_a_report(x, tmp_path):
    with pytest.warns(sopor.SoporWarning, match="usable"):
        result = sopor.analyze(x, sfreq=128)
    result.save(tmp_path)
    figure = result.plot()
    figure.canvas.draw()
    assert figure.axes[0].get_position().height > 0.2
    assert json.loads((tmp_path / "summary.json").read_text())["index"]["median"] is None


@pytest.mark.parametrize(
    ("name", "gain", "words"), [("O1", 1, "frontal"), ("Fp1", 25, "ECoG"), ("LFP 3", 1, "LFP")]
)
def test_signals_that_the_index_is_not_made_for_get_a_warning(name, gain, words):
    with pytest.warns(sopor.SoporWarning, match=words):
        result = sopor.analyze(sopor.Recording(gain * steady(0.5, 30), 128, [name]))
    titles = {axis.get_title("left") for axis in result.plot().axes}
    assert result.summary()["index"]["applies"] == ("State" in titles) == (name == "O1")


@pytest.mark.parametrize(
    ("rows", "n_labels", "mean_label"), [("20,90,20\n110,10,80", 22, 28), ("30,0,20\n60,0,80", 2, 50)]
)
def test_each_stretch_of_a_reference_counts_by_its_length(tmp_path, rows, n_labels, mean_label):
    (tmp_path / "reference.csv").write_text(f"onset_s,duration_s,label\n{rows}")
    result = sopor.analyze(steady(0.5, 120), 128, reference=tmp_path / "reference.csv")
    figures = result.summary()["references"]["reference"]
    assert figures["labels"] == n_labels
    assert figures["bias"] == pytest.approx(result.trend["index"][20:].mean() - mean_label, abs=2)
