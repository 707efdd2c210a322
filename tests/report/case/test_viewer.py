"""The report's raw EEG and marks, in Chromium."""

import numpy as np
import pandas as pd
import pytest

import sopor
from sopor.report.case import viewer
from sopor.report.case.signal import SIGNAL_FILE
from tests.live.support import eeg
from tests.report.support import opened

pytestmark = pytest.mark.filterwarnings("ignore::sopor.SoporWarning")
LAPTOP = {"width": 1366, "height": 768}
NAME = '=<b>µ</b>, "cut"'
TINT = """(time) => {
  const canvas = $("eeg"), density = canvas.width / canvas.clientWidth;
  const x = EEG_MARGIN.left + (time - viewer.start) / viewer.seconds * (canvas.clientWidth - 52);
  return canvas.getContext("2d").getImageData(x * density, 24 * density, 1, 1).data[3];
}"""


@pytest.fixture(scope="module")
def recording():
    """Five simulated minutes with a gap from 150 to 153 s."""
    samples = np.array([eeg(300), eeg(300, seed=1) + 900])
    samples[:, 150 * 128 : 153 * 128] = np.nan
    return sopor.Recording(samples, 128, ["Fp1", "Fp2"], simulated=True)


@pytest.fixture(scope="module")
def result(recording):
    return sopor.analyze(recording, channel="Fp1,Fp2", exclude=[sopor.Annotation(20, 4, "cable")])


def point_at(page, time_s):
    """Where the spectrogram's own picture, not the page's idea of it, has this time."""
    box = page.locator("#overview .hm image").first.bounding_box()
    return box["x"] + box["width"] * time_s / 300, box["y"] + 20


def shown_samples(page, channel, start, stop):
    return np.array(page.evaluate(f"[...viewer.signal.read({channel}, {start}, {stop})]"), dtype=float)


def saved(page, button, path):
    with page.expect_download() as download:
        page.click(button)
    download.value.save_as(path)
    return path


def test_a_click_shows_the_signal_there_and_marks_go_back_into_the_analysis(
    browser, recording, result, tmp_path
):
    result.save(tmp_path)
    with opened(browser, tmp_path / "report.html", viewport=LAPTOP) as page:
        assert "0:04:00" in page.locator("#overview .xtick").all_text_contents()
        zoom_from, zoom_to = point_at(page, 60), point_at(page, 120)
        page.mouse.move(*zoom_from)
        page.mouse.down()
        page.mouse.move(*zoom_to, steps=2)
        page.mouse.up()
        page.wait_for_selector("#overview .xtick :text('0:01:15')")
        assert (page.input_value("#from"), page.input_value("#to")) == ("0:01:00", "0:02:00")
        page.mouse.dblclick(*zoom_from)
        page.wait_for_selector("#overview .xtick :text('0:04:00')")
        page.wait_for_timeout(400)  # or the next click is a part of the double one
        page.mouse.click(*point_at(page, 100))
        assert page.input_value("#at") == "0:01:35"
        box = page.locator("#eeg").bounding_box()
        assert 0 < box["y"] < LAPTOP["height"] - box["height"]
        for keys, at in (("ArrowRight", "0:01:45"), ("Shift+ArrowLeft", "0:01:44"), ("n", "0:02:25")):
            page.keyboard.press(keys)
            assert page.input_value("#at") == at
        assert [page.evaluate(TINT, time_s) > 0 for time_s in (148.5, 151.5)] == [False, True]
        np.testing.assert_allclose(
            shown_samples(page, 1, 18_001, 20_000), recording.data[1, 18_001:20_000], atol=1
        )

        left, per_second = box["x"] + 44, (box["width"] - 52) / 10
        page.mouse.move(left + per_second, box["y"] + 60)
        page.mouse.down()
        page.mouse.move(left + 3 * per_second, box["y"] + 60)
        page.mouse.up()
        page.keyboard.press("x")
        page.fill("#from", "4:00")
        page.fill("#to", "9:00")
        page.fill("#label", NAME)
        page.click("#add-event")
        assert page.inner_text("#trouble") == "The recording ends at 0:05:00."
        page.fill("#to", "0:04:50")
        page.click("#add-event")
        exclude = saved(page, "#save-exclude", tmp_path / "exclude.csv")
        events = saved(page, "#save-event", tmp_path / "events.csv")

    assert pd.read_csv(exclude).to_numpy().tolist() == [[20, 4, "cable"], [146, 2, "artifact"]]
    assert pd.read_csv(events)["label"].tolist() == [f"'{NAME}"]
    again = sopor.analyze(recording, exclude=exclude, events=events)
    assert again.trend.query("quality == 'excluded'")["time_s"].tolist() == [21, 22, 23, 24, 147, 148]
    assert again.phases[["phase", "onset_s", "duration_s"]].iloc[-1].tolist() == [NAME, 240, 50]


def test_a_long_case_keeps_its_signal_beside_it_and_a_tablet_shows_it(
    browser, recording, result, tmp_path, monkeypatch
):
    monkeypatch.setattr(viewer, "_LARGEST_PAGE", 0)
    result.save(tmp_path)
    beside = tmp_path / SIGNAL_FILE
    tablet = {"viewport": {"width": 820, "height": 1180}, "has_touch": True, "is_mobile": True}
    with opened(browser, tmp_path / "report.html", may_load=[beside], **tablet) as page:
        page.touchscreen.tap(*point_at(page, 200))
        page.wait_for_selector("#viewer.docked")
        assert page.input_value("#at") == "0:03:15"
        assert page.evaluate("document.documentElement.scrollWidth") == 820
        np.testing.assert_allclose(shown_samples(page, 0, 0, 500), recording.data[0, :500], atol=0.7)

        beside.write_text(beside.read_text().replace("check: ", "check: 1"))
        page.reload()
        assert "Put that file beside this report" in page.inner_text("#viewer p")


def test_the_signal_can_be_left_out(recording, tmp_path):
    sopor.analyze(recording, channel="Fp1,Fp2", signal=False).save(tmp_path)
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "saved without the raw EEG" in text
    assert '"signal":null' in text


@pytest.mark.slow
@pytest.mark.parametrize(("sfreq", "n_channels"), [(128, 1), (256, 1), (250, 2), (128, 4)])
def test_six_hours_are_one_file_under_15_mb(sfreq, n_channels, tmp_path):
    samples = np.tile(eeg(600, sfreq=sfreq), (n_channels, 36))
    samples += np.random.default_rng(0).normal(0, 2, samples.shape)
    sopor.analyze(samples, sfreq, channel=list(range(n_channels)), measures="higuchi").save(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 15e6
    assert not (tmp_path / SIGNAL_FILE).exists()
