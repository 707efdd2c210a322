import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from benchmarks.var_signals import run_system
from sopor.dynamics.modes.state_matrix import ModeSettings
from sopor.dynamics.modes.stream import ModeStream
from sopor.errors import InputError, SoporWarning
from sopor.modes import track_modes
from sopor.recording import Annotation, Recording

NAMES = ["Fp1", "Fp2", "C3", "C4", "O1", "O2"]
HOSTILE = "=<img src=x onerror=alert(1)>$"


def rhythm(hertz, first, seed):
    """One slowly decaying rhythm on two channels, from `first`, among fast decaying noise."""
    matrix, mode = 0.2 * np.eye(6), 0.97 * np.exp(2j * np.pi * hertz / 250)
    matrix[first : first + 2, first : first + 2] = [[mode.real, -mode.imag], [mode.imag, mode.real]]
    return run_system(matrix, 4000, seed=seed)


AWAKE, DEEP = rhythm(20, 4, seed=0), rhythm(10, 0, seed=1)


def recording(*annotations):
    return Recording(np.hstack([AWAKE, DEEP]), 250, NAMES, annotations=[Annotation(*a) for a in annotations])


@pytest.fixture(scope="module")
def result():
    return track_modes(recording((0, 16, "awake"), (16, 16, HOSTILE)))


def test_planted_stages_differ_and_their_channels_are_found(result):
    assert result.table.groupby("stage", sort=False).slow_frequency_hz.median().tolist() == pytest.approx(
        [20, 10], abs=0.5
    )
    test = result.comparisons.set_index("measure").loc["slow_frequency"]
    assert (test.mean_a, test.mean_b) == pytest.approx((20, 10), abs=0.5)
    assert test.permutation_p < 0.005
    slow = result.participation.query("cluster == 'slow'")
    assert slow.share.tolist() == [0, 0, 0, 0, 1, 1, 1, 1, 0, 0, 0, 0]
    np.testing.assert_allclose(slow.magnitude, slow.share, atol=0.1)


def test_a_stream_and_any_number_of_cores_give_the_same():
    settings = ModeSettings(notch=50, band=(1, 100))
    stream = ModeStream(250, NAMES, settings=settings)
    windows = [w for chunk in np.array_split(recording().data, 37, axis=1) for w in stream.push(chunk)]
    for jobs in (1, 3):
        tracked = track_modes(recording(), settings=settings, jobs=jobs)
        np.testing.assert_array_equal(tracked.arrays["matrices"], [w.matrix for w in windows])
        assert tracked.table.drop(columns=["stage", "recording"]).equals(pd.DataFrame(w.row for w in windows))


def test_saved_files_agree_with_each_other(result, tmp_path):
    result.save(tmp_path, report=False)
    table, arrays = pd.read_csv(tmp_path / "modes.csv"), np.load(tmp_path / "modes.npz")
    assert table.time_s.tolist() == arrays["time_s"].tolist() == list(range(2, 34, 2))
    assert table.stage.iloc[-1] == f"'{HOSTILE}"
    assert arrays["stage"][-1] == HOSTILE
    np.testing.assert_allclose(table.density, np.mean(arrays["matrices"] != 0, axis=(1, 2)))
    np.testing.assert_allclose(
        table.mean_abs_imag, np.abs(np.linalg.eigvals(arrays["matrices"]).imag).mean(axis=1)
    )
    np.testing.assert_allclose(table.error, arrays["errors"].min(axis=1))
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary == result.summary()
    assert ModeSettings(**summary["settings"]) == result.settings


@pytest.mark.slow
def test_the_report_draws_and_keeps_text_as_text(result, tmp_path, browser):
    result.save(tmp_path)
    page, trouble = browser.new_page(), []
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.goto((tmp_path / "report.html").as_uri())
    page.wait_for_selector("body[data-drawn]", timeout=120_000)
    assert page.locator(".js-plotly-plot").count() == 8
    assert HOSTILE in page.locator(".annotation-text").all_text_contents()
    assert not trouble
    page.close()


def test_the_figure_has_a_circle_for_each_stage(result):
    figure = result.plot()
    figure.draw_without_rendering()
    assert [axes.get_title() for axes in figure.axes[:2]] == ["awake", HOSTILE]
    plt.close(figure)


def test_recordings_are_one_stage_each_whatever_the_order_of_their_channels(result):
    tracked = track_modes({"a": Recording(AWAKE, 250, NAMES), "b": Recording(DEEP[::-1], 250, NAMES[::-1])})
    assert tracked.table.stage.tolist() == ["a"] * 8 + ["b"] * 8
    np.testing.assert_array_equal(tracked.arrays["matrices"], result.arrays["matrices"])


def test_a_labels_file_replaces_the_annotations(tmp_path):
    (tmp_path / "labels.csv").write_text("time_s,label\n4,5\n10,5\n17,0\n")
    tracked = track_modes(recording((0, 32, "other")), labels=tmp_path / "labels.csv")
    assert "".join(tracked.table.stage.fillna(".")) == "..555555.0000000"


def test_channels_that_are_not_brain_signal_are_left_out_unless_chosen():
    mixed = Recording(AWAKE, 250, [*NAMES[:5], "ECG"])
    with pytest.warns(SoporWarning, match="ECG"):
        assert track_modes(mixed).ch_names == NAMES[:5]
    assert track_modes(mixed, channel=["Fp1", "ECG"]).ch_names == ["Fp1", "ECG"]


def test_stages_with_unequal_channels_or_few_windows_are_flagged():
    damaged = DEEP[:, :1500].copy()
    damaged[2:4] = 0
    with pytest.warns(SoporWarning):
        notes = " ".join(track_modes({"a": AWAKE, "b": damaged}, sfreq=250).notes)
    assert "channels 2, 3 went flat and left the fit in 3 of 11 windows" in notes
    assert "'b' has 3 usable windows" in notes
    assert "'b' has 4 usable channels" in notes


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (Recording(AWAKE, 250), {"settings": ModeSettings(window=5000)}, "fewer than one window"),
        ([Recording(AWAKE, 250), Recording(DEEP, 200)], {}, "200 Hz"),
        ([Recording(AWAKE, 250), Recording(DEEP[:5], 250)], {}, "don't share"),
        ([Recording(AWAKE, 250)] * 2, {"stages": ["a"]}, "one each"),
        ([Recording(AWAKE, 250)] * 2, {"labels": "labels.csv"}, "no labels file"),
        (recording((0, 16, "awake")), {"stages": ["awak"]}, "did you mean"),
        (recording((100, 16, "awake")), {"stages": ["awake"]}, "no whole window"),
        (Recording(np.where(np.arange(4000) % 400, AWAKE, np.nan), 250), {}, "every window"),
        ([], {}, "no recording"),
    ],
)
def test_refusals(source, options, words):
    with pytest.raises(InputError, match=words):
        track_modes(source, **options)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sopor.errors.SoporWarning")
def test_eigenvalues_near_the_real_axis_as_propofol_deepens(data):
    tracked = track_modes(
        [data / "propofol-64ch" / f"{name}.mat" for name in ("awake", "low-dose", "high-dose")]
    )
    assert tracked.stages.mean_abs_imag.is_monotonic_decreasing
    assert (tracked.stages.error_ratio < 1).all()
    assert not tracked.table.quality.str.contains("not-converged").any()
