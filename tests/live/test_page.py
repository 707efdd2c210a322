"""The page in headless Chromium, on a real `sopor monitor` process."""

import re
import signal
import sys
import threading
from contextlib import contextmanager
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest

import sopor
from sopor.engine.engine import Engine
from sopor.live.access import Access, listen
from sopor.live.alerts import Limits
from sopor.live.case import LiveCase
from sopor.live.replay import Replay
from sopor.live.screen import Screen
from sopor.live.server import make_app, serving
from tests.live.support import PATIENCE_S, SFREQ, eeg, eventually, monitor_process

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=1000 * PATIENCE_S)
NOTE = '<img src=x onerror="window.obeyed=1"><b>5 µg</b>, "%{x}"'
OVERFLOWING = """() => {
  for (const alert of document.querySelectorAll(".alert")) alert.classList.add("raised");
  const parts = [...document.querySelectorAll("html, header, .card:not(.chart), .alert > *, output, #state")];
  const tooWide = parts.filter((part) => part.scrollWidth > part.clientWidth + 1);
  const belowTheFold = [$("course")].filter((part) => part.getBoundingClientRect().bottom > innerHeight);
  return [...tooWide, ...belowTheFold].map((part) => part.id || part.outerHTML.slice(0, 60));
}"""


@pytest.fixture
def page(browser):
    """Any script error, and any request that leaves the server, fails the test."""
    page, problems = browser.new_page(viewport={"width": 1280, "height": 720}), []
    page.set_default_timeout(1000 * PATIENCE_S)
    page.on("pageerror", problems.append)
    page.on("console", lambda line: "Content Security Policy" in line.text and problems.append(line.text))
    local = ("http://127.0.0.1:", "data:", "blob:")
    page.on("request", lambda request: request.url.startswith(local) or problems.append(request.url))
    yield page
    page.close()
    assert not problems


@contextmanager
def feeding(monitor, samples):
    """Send these samples over and over, four times as fast as real time."""
    stop = threading.Event()

    def feed():
        pieces = np.split(samples, len(samples) // 32)
        while not stop.wait(1 / 16):
            pieces.append(pieces.pop(0))
            monitor.send(pieces[-1])

    thread = threading.Thread(target=feed)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def drawn_index(page):
    """The index line, once it is drawn."""
    return eventually(lambda: page.evaluate("$('trends').data?.findLast((line) => line.yaxis === 'y2').y"))


def expect_no_number(page, badge):
    expect(page.locator("#mode")).to_have_text(badge)
    assert page.locator("#index, #suppression, #quality").all_inner_texts() == ["–"] * 3


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_case_from_the_first_sample_to_the_report(page, tmp_path):
    with monitor_process("-", "--sfreq", SFREQ, "--out", tmp_path, "--measures", "higuchi") as monitor:
        page.goto(monitor.url)
        expect_no_number(page, "WAITING")

        monitor.send(eeg(40))
        with feeding(monitor, eeg(60)):
            expect(page.locator("#mode")).to_have_text("LIVE")
            expect(page.locator("#state")).to_have_text("General")
            expect(page.locator("#trends")).to_contain_text("Higuchi")
            expect(page.locator(".raised")).to_have_count(0)

            limit = page.locator("[name=deep]")
            limit.fill("70")
            limit.press("Enter")
            expect(page.locator("#refusal")).to_contain_text("deep below light")
            expect(limit).to_have_value("40")
            limit.fill("59.5")
            limit.press("Enter")
            expect(page.locator(".raised strong")).to_have_text(["Too deep"])

            page.fill("#note", NOTE)
            page.click("text=Mark")
            expect(page.locator("#events span")).to_have_text([NOTE])
            expect(page.locator("#trends")).to_contain_text(NOTE[:24])
            page.click("#alert-deep .acknowledge")
            expect(page.locator(".acknowledged strong")).to_have_text(["Too deep"])
            expect(page.locator(".raised")).to_have_count(0)
            assert page.evaluate("[window.obeyed, document.images.length]") == [None, 0]

        expect_no_number(page, "STALLED")
        expect(page.locator(".raised strong")).to_have_text(["Signal lost"])
        page.reload()
        expect_no_number(page, "STALLED")
        expect(page.locator("#events span")).to_have_text([NOTE])
        expect(limit).to_have_value("59.5")
        written = pd.read_csv(tmp_path / "trend.csv")["index"]
        np.testing.assert_allclose(np.array(drawn_index(page), dtype=float), written, rtol=1e-6)

        with feeding(monitor, eeg(60)):
            expect(page.locator("#mode")).to_have_text("LIVE")
            # A server that hangs closes no socket, so only the page's own clock can tell.
            monitor.process.send_signal(signal.SIGSTOP)
            try:
                expect_no_number(page, "DISCONNECTED")
            finally:
                monitor.process.send_signal(signal.SIGCONT)
            expect(page.locator("#mode")).to_have_text("LIVE")
        page.once("dialog", lambda dialog: dialog.accept())
        page.click("#end")
        expect_no_number(page, "ENDED")
        expect(page.locator("#report")).to_be_visible()
        status, _, errors = monitor.interrupt()
        assert (status, "sender" in errors) == (0, False)
        expect(page.locator("#saving")).to_contain_text("report.html")

    quality = pd.read_csv(tmp_path / "trend.csv")["quality"]
    assert list(quality[len(written) + 1 :][:1]) == ["gap"]
    assert [event.label for event in sopor.read(tmp_path / "recording.sopor").annotations] == [NOTE]
    assert "<img src=x" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_sender_that_dies_is_no_orderly_end_and_marks_can_still_be_corrected(page, tmp_path):
    with monitor_process("-", "--sfreq", SFREQ, "--out", tmp_path) as monitor:
        page.goto(monitor.url)
        monitor.send(eeg(30, depth=0))
        expect(page.locator("#clock")).to_have_text("0:00:30")
        expect(page.locator("#arm")).to_be_visible()
        expect(page.locator("#day")).to_have_text(re.compile(r"\d\d:\d\d"))
        page.fill("#note", "incison")
        page.click("text=Mark")
        page.click("#events button")
        monitor.process.stdin.close()
        expect_no_number(page, "SOURCE LOST")
        expect(page.locator(".raised strong")).to_have_text(["Signal lost"])

        expect(page.locator("#report")).to_be_visible()
        page.fill("#new-time", "0:00:12")
        page.fill("#new-label", "incision")
        page.keyboard.press("Enter")
        expect(page.locator("#events li")).to_contain_text(re.compile("0:00:12.*incision"))
        eventually(lambda: "incision" in (tmp_path / "report.html").read_text(encoding="utf-8"))
        page.goto(page.locator("#report").evaluate("link => link.href"))
        page.wait_for_selector("body[data-drawn]")
        expect(page.locator(".notes")).to_contain_text("ended at 0:00:30")
        status, _, errors = monitor.interrupt()
    assert (status, "its sender has failed" in errors) == (0, True)
    assert sopor.read(tmp_path / "recording.sopor").annotations == [sopor.Annotation(12, 0, "incision")]
    assert not list(tmp_path.glob("moved-aside*"))


@pytest.mark.slow
def test_a_replay_is_paused_and_moved_and_saves_every_sample_once(page, tmp_path):
    samples = np.append(eeg(60, depth=0), eeg(140))
    np.save(tmp_path / "case.npy", samples)
    expected = sopor.Monitor(SFREQ).push(samples).set_index("time_s")["index"]
    with monitor_process(tmp_path / "case.npy", "--sfreq", SFREQ, "--out", tmp_path / "out") as monitor:
        page.goto(monitor.url)
        page.click("#pause")
        expect(page.locator("#mode")).to_have_text("PAUSED")

        def expect_at(time_s):
            expect(page.locator("#clock")).to_have_text(f"0:{time_s // 60:02}:{time_s % 60:02}")
            expect(page.locator("#mode")).to_have_text("PAUSED")
            expect(page.locator("#index")).to_have_text(str(int(expected[time_s])))

        page.fill("#seek", "170")
        expect_at(170)
        page.click("text=−1 min")
        expect_at(110)
        page.fill("#seek", "200")
        expect_no_number(page, "ENDED")
        expect(page.locator("#report")).to_be_visible()
        page.fill("#seek", "40")
        expect_at(40)
        eventually(lambda: len(drawn_index(page)) == 40)
        page.click("#pause")
        expect(page.locator("#clock")).not_to_have_text("0:00:40")
        assert monitor.interrupt()[0] == 0
    np.testing.assert_array_equal(sopor.read(tmp_path / "out/recording.sopor").data[0], samples)


@contextmanager
def shown(samples, port):
    """A replay so slow that its last row stays live, behind a token though on loopback."""
    recording = sopor.Recording(samples, SFREQ, ["Fp1"], name="<i>case</i>", simulated=True)
    source, access = Replay(recording, 0.001), Access("127.0.0.1", frozenset(), token="secret")
    screen = Screen(source, Limits())
    LiveCase(source, recording, screen, model=None, measures=(), out=None).feed(recording.data)
    with listen("127.0.0.1", port) as listener:
        url = access.url(listener.getsockname()[1])
        with serving(make_app(screen, access), listener):
            yield url, screen


def test_a_held_index_a_lost_server_and_the_next_case(page):
    samples = np.append(eeg(20, depth=0), np.zeros(4 * SFREQ))
    last = sopor.Monitor(SFREQ).push(samples).iloc[-1]
    with shown(samples, 0) as (url, screen):
        page.goto(url)
        expect(page.locator("#index")).to_have_text(str(int(last["index"])))
        expect(page.locator("#reason")).to_have_text("Held for 4 s: flat")
        expect(page.locator("#depth")).to_have_class("card held")
        expect(page.locator("#name")).to_have_text("<i>case</i>")
        expect(page.locator("#simulated")).to_be_visible()
        for width, height in ((1280, 720), (1024, 768), (768, 1024), (820, 1180)):
            page.set_viewport_size({"width": width, "height": height})
            assert page.evaluate(OVERFLOWING) == [], (width, height)

        unsure = {"time_s": 25, "state": None, "index": 70.0, "index_low": 35.5, "index_high": 94.5}
        row = Engine(SFREQ).push(eeg(1)) | {name: np.array([value]) for name, value in unsure.items()}
        screen.show(np.zeros(SFREQ), row)
        expect(page.locator("#state")).to_have_text("Uncertain")
        expect(page.locator("#interval")).to_have_text("90%: 35 to 95")
        expect(page.locator("#depth")).to_have_class("card uncertain")
        expect(page.locator("#trends")).to_contain_text("90% interval")
        page.evaluate("setText('reason', WITHOUT_ROW.lost()[2])")
        assert page.evaluate("$('depth').scrollHeight <= $('depth').clientHeight")
    expect_no_number(page, "DISCONNECTED")
    with shown(eeg(15, depth=0), urlsplit(url).port):
        expect(page.locator("#state")).to_have_text("Awake")
        assert len(drawn_index(page)) == 15
