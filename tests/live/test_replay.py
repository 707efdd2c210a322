import threading
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sopor
from sopor.live.alerts import Limits
from sopor.live.case import LiveCase
from sopor.live.replay import Replay
from sopor.live.screen import Screen
from tests.live.support import SFREQ, eeg


class Player:
    """Pulls a replay's chunks, on a clock that only its sleeping moves."""

    def __init__(self, patch, recording, speed, *, feed=None, rewind=None):
        self.now, self.replay, self.samples = 0.0, Replay(recording, speed), []
        self.feed, self.rewind = feed or self.samples.extend, rewind or self.samples.clear
        patch.setattr(time, "monotonic", lambda: self.now)
        patch.setattr(time, "sleep", lambda seconds: setattr(self, "now", self.now + seconds))
        self._chunks = self.replay.chunks(threading.Event())

    def run(self, seconds):
        until = self.now + seconds
        while self.now < until:
            if (chunk := next(self._chunks, None)) is not None:
                self.feed(chunk.T)
            elif self.replay.is_rewound:
                self.rewind()
                self._chunks = self.replay.chunks(threading.Event())
            else:
                return


@given(st.lists(st.integers(0, 199), max_size=6), st.sampled_from([0.5, 1, 20, np.inf]))
def test_wherever_it_is_moved_while_paused_it_has_given_just_the_samples_up_to_there(times, speed):
    with pytest.MonkeyPatch.context() as patch:
        player = Player(patch, sopor.Recording(np.arange(2000), 10), speed)
        player.replay.pause(True)
        for time_s in times:
            player.replay.seek(time_s)
            player.run(1)
            assert np.ravel(player.samples).tolist() == list(range(10 * time_s))
            assert not player.replay.is_seeking


def test_play_goes_on_from_where_it_was_paused_or_moved(monkeypatch):
    player = Player(monkeypatch, sopor.Recording(np.arange(2000), 10), 2)
    for order, seconds, position_s in (
        (lambda: None, 5, 10),
        (lambda: player.replay.pause(True), 30, 10),
        (lambda: player.replay.pause(False), 5, 20),
        (lambda: player.replay.seek(3), 5, 13),
        (lambda: player.replay.seek(150), 5, 160),
    ):
        order()
        player.run(seconds)
        assert len(player.samples) / 10 == pytest.approx(position_s, abs=0.6)
    with pytest.raises(sopor.InputError, match="from 0 to 200"):
        player.replay.seek(201)


def test_going_back_shows_the_same_rows_and_saves_nothing_twice(monkeypatch, tmp_path):
    marks = [sopor.Annotation(5, 0, "start"), sopor.Annotation(20, 3, "BAD_cable")]
    recording = sopor.Recording(eeg(60), SFREQ, ["Fp1"], annotations=marks)
    expected = sopor.analyze(recording)
    player = Player(
        monkeypatch, recording, 1, feed=lambda chunk: case.feed(chunk.T), rewind=lambda: case.rewind()
    )
    screen = Screen(player.replay, Limits())
    case = LiveCase(player.replay, recording, screen, model=None, measures=(), out=tmp_path / "live")
    player.replay.pause(True)
    for time_s in (40.5, 22, 50):
        player.replay.seek(time_s)
        assert (screen.status().mode, screen.status().row) == ("seeking", None)
        player.run(10)
        status, row = screen.status(), expected.trend.iloc[int(time_s) - 1]
        assert (status.mode, status.row["index"], status.row["quality"]) == (
            "paused",
            *row[["index", "quality"]],
        )
    player.replay.seek(60)
    player.run(1)
    case.close()
    expected.save(tmp_path / "offline", report=False)
    assert (tmp_path / "live/trend.csv").read_bytes() == (tmp_path / "offline/trend.csv").read_bytes()
    saved = sopor.read(tmp_path / "live/recording.sopor")
    np.testing.assert_array_equal(saved.data, recording.data)
    assert saved.annotations == marks
