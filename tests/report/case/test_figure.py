import dataclasses
import re
import xml.etree.ElementTree as ET

import matplotlib.pyplot as plt
import numpy as np
import pytest

from sopor import InputError, Recording
from sopor.report.case.chart import case_chart
from sopor.report.case.choice import FigureChoice
from sopor.report.case.figure import plot_case, save_figure
from sopor.report.case.rows import Rows
from sopor.report.case.signal import pack_signal


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


@pytest.mark.parametrize(
    ("texts", "choice"),
    [
        (("", "", ""), FigureChoice()),
        (("0:10:00-1:40:30", "index", "18x12"), FigureChoice(600, 6030, "index", (18, 12))),
        ((" 90 – 2:30.5 ", "", "180 × 120 mm"), FigureChoice(90, 150.5, None, (18, 12))),
        (("600-", "", "10X5in"), FigureChoice(600, None, None, (25.4, 12.7))),
    ],
)
def test_what_is_typed_is_understood(texts, choice):
    assert FigureChoice.parse(*texts) == choice


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: FigureChoice.parse(stretch="10 min"), "0:10:00-0:40:00"),
        (lambda: FigureChoice.parse(stretch="0:61:00-2:00:00"), "0:10:00-0:40:00"),
        (lambda: FigureChoice.parse(size="180x120"), "centimeters must be from 4 to 120"),
        (lambda: FigureChoice(50, 20), "start and then its end"),
        (lambda: FigureChoice("0:10"), "start_s"),
        (lambda: FigureChoice(size_cm=18), "a width and a height"),
        (lambda: FigureChoice(panels=[1]), "names"),
        (lambda: FigureChoice(700), "ends at 0:10:00"),
        (lambda: FigureChoice(panels="indx"), "did you mean 'index'"),
        (lambda: FigureChoice(panels="eeg"), "no signal"),
        (lambda: FigureChoice(size_cm=(18, 4)), "fewer panels"),
    ],
)
def test_a_bad_choice_names_the_fix(view, make, words):
    with pytest.raises(InputError, match=words):
        plot_case(view, "", make())


def test_the_stretch_panels_and_size_are_those_asked_for(view):
    samples = np.zeros(600 * 128)
    samples[230 * 128] = 80
    view = dataclasses.replace(view, signal=pack_signal(Recording(samples + 500, 128, ["Fp1"])))
    figure = plot_case(view, "", FigureChoice(180, 300, ["alpha_power", "EEG", "index"], (12.7, 10.16)))
    power, eeg, index = figure.axes
    assert figure.get_size_inches() == pytest.approx((5, 4))
    assert [axis.get_title("left") for axis in figure.axes] == ["alpha_power", "Fp1 (µV)", "Index"]
    assert index.get_xlim() == (180, 300)
    assert "0:04:00" in [label.get_text() for label in index.get_xticklabels()]
    assert power.get_ylim() == pytest.approx((18, 30), abs=1)
    time_s, values = eeg.lines[0].get_data()
    assert (time_s[values.argmax()], values.max()) == pytest.approx((230, 80), abs=0.4)
    (band,) = index.collections[0].get_paths()
    assert band.contains_points([(230, 84), (230, 21), (190, 58)]).all()
    assert not band.contains_points([(230, 86), (190, 60), (280, 41)]).any()


def test_an_index_without_a_state_is_uncertain_and_no_index_is_blank(view):
    rows = {
        row.panel: {line.name: line.time_s[:2].tolist() for line in row.lines} for row in Rows(view).usual()
    }
    assert rows["state"] == {"general": [0, 200], "uncertain": [200, 260]}
    assert rows["quality"] == {"ok": [0, 500], "unplugged": [500, 600]}


def test_angles_near_the_wrap_are_not_averaged_to_zero(view):
    view = dataclasses.replace(view, trend=view.trend.assign(phase_deg=np.resize([179, -179], 600)))
    (row,) = FigureChoice(panels="phase_deg").rows(view)
    assert set(np.abs(row.lines[0].values)) == {179}


def test_a_model_without_an_interval_gets_no_band(view):
    def has_band(trend):
        chart = case_chart(Rows(dataclasses.replace(view, trend=trend)), [])
        return any(trace.get("name") == "90% interval" for trace in chart["data"])

    assert has_band(view.trend)
    assert not has_band(view.trend.assign(index_low=np.nan, index_high=np.nan))
    assert not has_band(view.trend.drop(columns=["index_low", "index_high"]))


def test_each_channel_has_its_spectrogram_and_colors_do_not_follow_the_case(view):
    images = [image for axis in plot_case(view, "").axes for image in axis.images]
    assert [(image.get_array().mean(), image.get_clim()) for image in images] == [
        (10, (-20, 35)),
        (-10, (-20, 35)),
    ]
    for heatmap, text in zip(
        (trace for trace in case_chart(Rows(view), [])["data"] if "z" in trace),
        ("10 dB", "−10 dB"),
        strict=True,
    ):
        bar = heatmap["colorbar"]
        assert (heatmap["z"] == bar["tickvals"][bar["ticktext"].index(text)]).all()


def test_files_have_the_size_and_text_that_can_be_edited(view, tmp_path):
    choice = FigureChoice(0, 300, "spectrogram,index", (12.7, 10.16))
    save_figure(view, "", tmp_path / "a.svg", choice)
    svg = ET.parse(tmp_path / "a.svg").getroot()
    assert (svg.get("width"), svg.get("height")) == ("360pt", "288pt")
    texts = {each.text for each in svg.iter("{http://www.w3.org/2000/svg}text")}
    assert {"$incision$", "90% interval", "0:02:00"} <= texts
    assert "closure" not in texts
    save_figure(view, "", tmp_path / "a.pdf", choice)
    pdf = (tmp_path / "a.pdf").read_bytes()
    assert re.search(rb"/MediaBox \[ 0 0 360 288 \]", pdf)
    assert b"/Type3" not in pdf
    assert b"CreationDate" not in pdf
