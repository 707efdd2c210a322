import errno
import os
import time
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from sopor import InputError, SoporWarning, analyze
from sopor.engine.engine import Engine
from sopor.live import history
from sopor.live.alerts import Limits
from sopor.live.case import LiveCase
from sopor.live.screen import Cursor, Screen
from sopor.live.source import ReadOptions, StreamLayout
from sopor.live.terminal import status_text
from tests.live.support import SFREQ, eeg

pytestmark = pytest.mark.filterwarnings("ignore::sopor.SoporWarning")


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=1000.0)
    monkeypatch.setattr(time, "monotonic", lambda: clock.now)
    return clock


class Stream:
    """A case whose samples the test hands in, a second at a time."""

    name, speed, lag_s = "the stream", None, 0.0

    def __init__(self, clock, out=None, channel="Fp1"):
        self._clock, self.screen = clock, Screen(self, Limits(induction=0))
        recording = StreamLayout(self.name, [(channel, "", False)], SFREQ, ReadOptions()).recording
        self.case = LiveCase(self, recording, self.screen, model=None, measures=(), out=out)

    def feed(self, samples, *, pace=1):
        shown = []
        for second in samples.reshape(-1, 1, SFREQ):
            self._clock.now += 1 / pace
            self.case.feed(second)
            shown.append(self.screen.status())
        return shown


def test_a_stall_takes_the_number_away_within_three_seconds(clock):
    stream = Stream(clock)
    assert stream.screen.status().mode == "waiting"
    assert "awake" in status_text(stream.feed(eeg(12, 0))[-1])
    clock.now += 1.5
    assert stream.screen.status().mode == "live"
    clock.now += 1
    status = stream.screen.status()
    assert (status.mode, status.row, status.alerts) == ("stalled", None, ["signal"])
    assert status_text(status) == "0:00:12  SIGNAL LOST  the source has stalled for 2 s"


def test_rows_that_waited_too_long_are_not_shown_as_live(clock):
    stream = Stream(clock)
    stream.lag_s = 3
    status = stream.feed(eeg(12))[-1]
    assert (status.mode, status.row) == ("behind", None)


def test_a_held_index_says_so(clock):
    stream = Stream(clock)
    assert "(held 3 s)" in status_text(stream.feed(np.append(eeg(12), np.full(3 * SFREQ, np.nan)))[-1])


@pytest.mark.parametrize(
    ("samples", "fix"),
    [
        (eeg(12) * 1e-6, "--unit V"),
        (eeg(12) * 1e-3, "--unit mV"),
        (np.round(2048 + 16 * eeg(12)), "--scale"),
        (np.append(np.zeros(25 * SFREQ), eeg(12) * 1e3), "--scale"),
    ],
)
def test_values_that_cannot_be_microvolts_never_show_an_index(clock, samples, fix):
    stream = Stream(clock)
    with pytest.warns(SoporWarning, match=fix) as warned:
        shown = stream.feed(samples)
    assert len(warned) == 1
    assert all(status.row is None or status.row["index"] is None for status in shown)
    assert shown[-1].mode == "fault"
    with pytest.raises(InputError, match=fix):
        stream.case.result()


def test_whole_numbers_are_doubted_before_the_first_index(clock):
    shown = Stream(clock).feed(np.round(2 * eeg(12)))
    assert "--scale" in next(status for status in shown if status.row["index"] is not None).notes[0]


def test_putting_an_electrode_on_does_not_end_the_case(clock):
    shown = Stream(clock).feed(np.append(eeg(8) * 1e3, eeg(40)))
    assert (shown[7].mode, shown[-1].mode, shown[-1].notes) == ("fault", "live", [])


@pytest.mark.parametrize(("pace", "doubted"), [(1, False), (1.03, False), (2, True), (0.5, True)])
def test_a_wrong_rate_shows_in_the_pace(clock, pace, doubted):
    notes = Stream(clock).feed(eeg(round(25 * pace)), pace=pace)[-1].notes
    assert any(f"about {SFREQ * pace:.0f} samples a second" in note for note in notes) == doubted


def test_the_trend_as_written_live_is_that_of_analyze(clock, tmp_path):
    samples = np.concatenate([eeg(20), np.full(SFREQ, np.nan), eeg(20, 0.9)])
    stream = Stream(clock, tmp_path / "live")
    stream.feed(samples)
    analyze(samples, SFREQ).save(tmp_path / "offline", report=False)
    assert (tmp_path / "live/trend.csv").read_bytes() == (tmp_path / "offline/trend.csv").read_bytes()
    stream.case.close()


def test_a_mark_in_a_stall_is_timed_by_the_clock(clock):
    stream = Stream(clock)
    stream.feed(eeg(3))
    clock.now += 20
    stream.screen.marks.put("cable out")
    stream.case.feed(np.empty((1, 0)))
    assert stream.screen.update(Cursor())["events"][0]["onset_s"] == 23


def test_a_corrected_mark_changes_the_file_and_its_time_of_day(clock, tmp_path):
    stream = Stream(clock, tmp_path)
    for note in ("incison", "by mistake"):
        stream.screen.marks.put(note)
        stream.feed(eeg(5))
    stream.screen.correct_mark(0, 3.5, "incision")
    stream.screen.events.correct(1, None)
    stream.screen.marks.put("closure")
    stream.feed(eeg(1))
    stream.case.close()
    assert pd.read_csv(tmp_path / "events.csv").to_numpy().tolist() == [
        [3.5, 0, "incision"],
        [11, 0, "closure"],
    ]
    made, _, moved, removed, _ = stream.screen.update(Cursor())["events"]
    assert moved["epoch_s"] - made["epoch_s"] == pytest.approx(2.5, abs=1e-3)
    assert removed == {"id": 1, "removed": True}
    for event_id, onset_s, words in ((0, 13, "to 0:00:11"), (1, 2, "removed"), (9, 2, "no mark")):
        with pytest.raises(InputError, match=words):
            stream.screen.correct_mark(event_id, onset_s, "x")


def test_an_alert_is_acknowledged_only_while_it_lasts(clock):
    stream, gap = Stream(clock), np.full(10 * SFREQ, np.nan)
    stream.screen.acknowledge("signal")
    assert "SIGNAL LOST" in status_text(stream.feed(np.append(eeg(15), gap))[-1])
    stream.screen.acknowledge("signal")
    assert "signal lost (acknowledged)" in status_text(stream.feed(gap)[-1])
    # In one chunk, as in a fast replay, nobody sees it clear before it is raised again.
    stream.case.feed(np.append(eeg(30), gap)[None])
    status = stream.screen.status()
    assert (status.alerts, status.acknowledged) == (["signal"], [])


def test_an_index_without_a_state_is_shown_as_uncertain(clock):
    stream = Stream(clock)
    columns = Engine(SFREQ).push(eeg(30, 0))
    unsure = {"state": None, "index": 70.0, "index_low": 35.5, "index_high": 95.0}
    stream.screen.show(np.zeros(1), columns | {name: np.full(30, value) for name, value in unsure.items()})
    assert status_text(stream.screen.status()).startswith("0:00:30  index 70 (35-95) uncertain")


def test_a_full_disk_stops_the_saving_loudly_but_not_the_monitoring(clock, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    stream = Stream(clock, tmp_path)
    assert stream.feed(eeg(5))[-1].saving
    with monkeypatch.context() as patch:
        patch.setattr(os, "write", full)
        stream.feed(eeg(1))
    status = stream.feed(eeg(5))[-1]
    stream.case.close()
    assert (status.time_s, status.saving, len(pd.read_csv(tmp_path / "trend.csv"))) == (11, False, 5)
    assert "No space" in status.notes[0]
    with pytest.raises(InputError, match="No space"):
        stream.case.result()


def test_the_history_keeps_the_latest_rows_in_order():
    ring = history.Ring(5, 1, "<f4")
    for rows in np.split(np.arange(23)[:, None], [3, 4, 16]):
        ring.extend(rows)
    first, rows = ring.since(2, 4)
    assert (first, rows.ravel().tolist()) == (18, [18, 19, 20, 21])


def test_field_potentials_get_no_state_and_no_depth_alert(clock):
    awake = eeg(30, 0)
    assert Stream(clock).feed(awake)[-1].alerts == ["light"]
    shown = Stream(clock, channel="ECoG1").feed(awake)
    assert not any(status.alerts or status.row["state"] for status in shown)
    assert "not made for this signal" in status_text(shown[-1])
