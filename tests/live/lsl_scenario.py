"""What test_lsl.py runs inside a network namespace. LSL broadcasts, so it refuses to run anywhere else."""

import socket
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sopor
from sopor.live import lsl
from sopor.live.source import ReadOptions
from tests.live.support import SFREQ, eeg, monitor_process

NAME = "Bed 1's EEG"


def open_outlet(unit="volts", *, name=NAME, sfreq=SFREQ):
    import pylsl

    info = pylsl.StreamInfo(name, "EEG", 3, sfreq, "double64", "")
    info.set_channel_labels(["Fp1", "O1", "Fz"])
    info.set_channel_types(["EOG", "EEG", "EEG"])
    info.set_channel_units(unit)
    return pylsl.StreamOutlet(info)


def send(outlet, microvolts, start_s):
    assert outlet.wait_for_consumers(120)
    stamps = start_s + np.arange(len(microvolts)) / SFREQ
    outlet.push_chunk(np.outer(microvolts * 1e-6, [3, 2, 1]), stamps.tolist())


def a_stream_that_drops_samples_goes_away_and_returns(out):
    samples = eeg(30)
    first, second, third = np.split(samples, 3)
    outlet = open_outlet()
    with monitor_process(f"lsl:{NAME}", "--out", out) as monitor:
        send(outlet, first, 100)
        send(outlet, second, 112)
        monitor.status_when(lambda status: status["time_s"] == 22)
        del outlet
        monitor.status_when(lambda status: status["mode"] == "stalled")
        outlet = open_outlet("millivolts")
        monitor.status_when(lambda status: any("units differ" in note for note in status["notes"]))
        del outlet
        outlet = open_outlet()
        send(outlet, third, 127)
        monitor.status_when(lambda status: status["time_s"] == 37)
        assert monitor.interrupt()[0] == 0
    saved = sopor.read(out / "recording.sopor")
    assert saved.default_channel == "Fz"
    expected = np.concatenate([first, np.full(2 * SFREQ, np.nan), second, np.full(5 * SFREQ, np.nan), third])
    np.testing.assert_allclose(saved.data[2], expected, rtol=1e-14)
    np.testing.assert_array_equal(
        pd.read_csv(out / "trend.csv")["index"], sopor.analyze(saved).trend["index"]
    )


def counts_are_scaled_and_floats_are_not_scaled_again():
    import pylsl

    lsl._ANSWER_S = 0.3
    for form, expected in (("int16", 15), ("float32", 150)):
        info = pylsl.StreamInfo(form, "EEG", 2, SFREQ, form, "")
        channels = info.desc().append_child("channels")
        for label in ("Fp1", "Fp2"):
            channel = channels.append_child("channel").append_child_value("label", label)
            channel.append_child_value("unit", "microvolts").append_child_value("scaling_factor", "0.1")
        outlet, stop = pylsl.StreamOutlet(info), threading.Event()
        stream = lsl.LslStream(form, ReadOptions(channel="Fp1-Fp2"))
        stream.open(stop)
        outlet.push_sample([200, 50])
        assert next(chunk for chunk in stream.chunks(stop) if chunk.size).tolist() == [[expected]]


def streams_that_cannot_be_used_are_refused():
    outlets = [open_outlet(name="markers", sfreq=0), open_outlet(name="twin"), open_outlet(name="twin")]
    lsl._SEARCH_S = lsl._ANSWER_S = 3
    for name, words in (("markers", "no regular rate"), ("twin", "2 LSL streams"), ("typo", "markers, twin")):
        with pytest.raises(sopor.InputError, match=words):
            lsl.LslStream(name, ReadOptions()).open(threading.Event())
    outlets.clear()


if __name__ == "__main__":
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("not in a namespace with only loopback")
    a_stream_that_drops_samples_goes_away_and_returns(Path(sys.argv[1]))
    counts_are_scaled_and_floats_are_not_scaled_again()
    streams_that_cannot_be_used_are_refused()
