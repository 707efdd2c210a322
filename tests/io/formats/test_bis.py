import struct
from datetime import datetime, timedelta

import numpy as np
import pytest

from sopor.errors import InputError, SoporWarning
from sopor.io.labels.references import read_reference
from tests.io.files import eeg, read_quietly, save_text

UV, ZERO = 0.05, -3234
START = datetime(2022, 5, 3, 23, 59, 50)


def export(folder, counts, *, ratio=0.0):
    """The trends begin 5 s after the EEG; only the combined block has the true BIS."""
    (counts.T + ZERO).astype("<i2").tofile(folder / f"L05.r{len(counts)}a")
    save_text(folder / "L05.t_a", f"{START:%m/%d/%Y %H:%M:%S}\r\n")
    lines = ["S_HDR3 |Ch 1 |    |Ch12 |    |", "Time |DB13U01 |SR12 |SR12 |DB13U01 |"]
    for second, bis in enumerate([-3276.8, 90, -327.7, *range(80, 50, -1)]):
        lines.append(f"{START + timedelta(seconds=5 + second):%m/%d/%Y %H:%M:%S}| 11| 99| {ratio}| {bis}|")
    save_text(folder / "L05.spa", "\r\n".join(lines))
    return folder / f"L05.r{len(counts)}a"


@pytest.mark.parametrize("n_channels", [2, 4])
def test_channels_scale_and_trends_by_the_clock(tmp_path, n_channels):
    counts = (eeg(40 * 128, n_channels) / UV).round()
    recording = read_quietly(export(tmp_path, counts))
    assert (recording.sfreq, recording.notes) == (128, [])
    np.testing.assert_allclose(recording.data, counts * UV, atol=1e-9)
    for bis in (recording.references["BIS"], read_reference(tmp_path / "L05.spa")["BIS"]):
        assert bis.time_s[:4].tolist() == [5, 6, 7, 8]
        np.testing.assert_array_equal(bis.values[:4], [np.nan, 90, np.nan, 80])


@pytest.mark.parametrize(("ratio", "is_gap"), [(0.0, True), (6.0, False)])
def test_a_ground_check_is_a_gap_and_suppression_is_not(tmp_path, ratio, is_gap):
    counts = (eeg(40 * 128, 2) / UV).round()
    counts[:, 1300:1800] //= 50
    missing = np.isnan(read_quietly(export(tmp_path, counts, ratio=ratio)).data)
    assert missing[:, 1300:1800].all() == missing.any() == is_gap


def test_without_a_start_time_the_alignment_is_said(tmp_path):
    path = export(tmp_path, eeg(40 * 128, 2) / UV)
    (tmp_path / "L05.t_a").unlink()
    recording = read_quietly(path)
    assert recording.references["BIS"].time_s[0] == 0
    assert ".t_a" in recording.notes[0]


def test_the_header_gives_each_channel_s_scale_and_lost_packets_are_gaps(tmp_path):
    gains, zeros = np.array([0.1, 0.025]), np.array([-1000, 500])
    header = bytearray(2048)
    header[186:190] = struct.pack("<i", 256)
    header[702:710], header[766:774] = struct.pack("<2f", *gains), struct.pack("<2f", *zeros)
    (tmp_path / "a.h_a").write_bytes(header)
    expected = eeg(5120, 2)
    counts = (expected.T / gains + zeros).round()
    counts[[7, *range(1000, 1016)]], expected[:, 1000:1016], expected[:, 7] = 0, np.nan, -zeros * gains
    counts.astype("<i2").tofile(tmp_path / "a.r2a")
    recording = read_quietly(tmp_path / "a.r2a")
    assert (recording.sfreq, recording.notes) == (256, ["a.r2a has 1 gap, 0.0625 s in all"])
    np.testing.assert_allclose(recording.data, expected, atol=0.051)
    (tmp_path / "a.h_a").write_bytes(header[:300])
    assert "a.h_a is damaged" in read_quietly(tmp_path / "a.r2a").notes[0]


def test_both_sides_of_a_bilateral_sensor(tmp_path):
    lines = ["S_HDR3|Ch 1| |Ch 2| |Ch 3| |Ch 4| |", "Time" + "|SR12|DB13U01" * 4 + "|"]
    lines += [f"05/03/2022 23:59:5{n}| 1| 4{n}| 0|-3276.8| 9| 6{n}| 0|-3276.8|" for n in range(3)]
    trends = read_reference(save_text(tmp_path / "a.spa", "\n".join(lines)), start=START)
    assert {name: each.values[2] for name, each in trends.items()} == {
        "BIS": 42,
        "BIS right": 62,
        "BIS suppression ratio": 1,
        "BIS suppression ratio right": 9,
    }


def test_real_trend_files(data):
    with pytest.warns(SoporWarning, match="first row"):
        long, short = (read_reference(data / f"formats/trend-{size}.spa") for size in "ls")
    assert long["BIS"].values[:3].tolist() == [95.1, 95.1, 95.3]
    assert np.isnan(short["BIS"].values[0])
    assert short["BIS EMG"].values[0] == 53.1
    with pytest.raises(InputError, match="no rows"):
        read_reference(data / "formats/header-only.spa")
