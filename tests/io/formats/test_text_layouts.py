from datetime import datetime, timedelta

import numpy as np
import pytest

from sopor.errors import InputError
from sopor.io.folders import find_recordings
from sopor.recording import Annotation
from tests.io.files import eeg, read_quietly, save_text

EEG, EMG = eeg(2500, 2)
START = datetime(2024, 3, 5, 9, 30)
NUMBERS = np.arange(2500)
# Packets of ten samples at 250 Hz, each stamped when it came.
CAME_S = (NUMBERS // 10 + 1) / 25 + np.repeat(np.random.default_rng(0).exponential(0.003, 250), 10)


def default(recording):
    return recording.pick(recording.default_channel).data[0]


def stamp(seconds):
    return (START + timedelta(seconds=seconds)).isoformat(" ", "milliseconds")


def labchart_block(minute, *, before="{0}\t", comment="", unit="µV", gain=1):
    header = [
        "Interval=\t4 ms",
        f"ExcelDateTime=\t{45356 + (9.5 + minute / 60) / 24:.4f}\t03/05/24 09:3{minute}:00.000",
        "TimeFormat=\tStartOfBlock",
        "DateFormat=\t",
        "ChannelTitle=\tEMG\tPressure\tRat 1",
        f"Range=\t500.0 µV\t10.00 V\t500.0 {unit}",
        "UnitName=\t*\tmmHg\t*",
    ]
    rows = [f"{before.format(n / 250)}{EMG[n]}\t{90 + EMG[n]}\t{EEG[n] / gain}" for n in NUMBERS]
    rows[500] += comment
    return "\r\n".join([*header, *rows, ""])


@pytest.mark.parametrize("before", ["{0}\t", "", "3/5/2024\t{0}\t"])
@pytest.mark.parametrize("decimal", ".,")
def test_labchart_with_blocks_units_and_comments(tmp_path, before, decimal):
    comments = '\t#* iso "2%" \t#3 pinch '
    text = labchart_block(0, before=before) + labchart_block(
        1, before=before, comment=comments, unit="mV", gain=1e3
    )
    (path := tmp_path / "a.txt").write_bytes(text.replace(".", decimal).encode("cp1252"))
    recording = read_quietly(path)
    assert (recording.sfreq, recording.brain_channels, recording.start) == (250, ["Rat 1"], START)
    np.testing.assert_allclose(default(recording), np.r_[EEG, [np.nan] * 12_500, EEG])
    assert recording.annotations == [Annotation(62, 0, "iso '2%'"), Annotation(62, 0, "pinch")]
    assert find_recordings(tmp_path) == [path]


def test_labchart_names_the_line_of_a_bad_cell_in_a_later_block(tmp_path):
    text = labchart_block(0) + labchart_block(1, comment="x")
    with pytest.raises(InputError, match="line 3015, column 'Rat 1'"):
        read_quietly(save_text(tmp_path / "a.txt", text))


@pytest.mark.parametrize(
    ("titles", "row"), [("min\tCH1\tCH2\t\n\t2500\t2500\t\n", "{0}\t{1}\t{2}\t"), ("CH1,CH2,\n", "{1},{2},")]
)
def test_acqknowledge(tmp_path, titles, row):
    header = "rat.acq\n4 msec/sample\n2 channels\nEMG100C\nmV\nEEG100C\nmV\n" + titles
    rows = [row.format(n / 15_000, EMG[n] / 1000, EEG[n] / 1000) for n in NUMBERS]
    recording = read_quietly(save_text(tmp_path / "a.txt", header + "\n".join(rows)))
    assert (recording.sfreq, recording.default_channel) == (250, "EEG100C")
    np.testing.assert_allclose(default(recording), EEG)


OPENBCI = "%OpenBCI Raw EEG Data\n%Number of channels = 1\n%Sample Rate = 250 Hz\n"
NAMES = "Sample Index, EXG Channel 0, Accel Channel 0, Other, Other, Timestamp, Timestamp (Formatted)\n"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (OPENBCI + "%First Column = SampleIndex\n", "{0}, {1}, {2}, {5}"),
        (OPENBCI + "0.0,0.0,0.0\n", "{0}, {1}, {2}, {5}, {3:.0f}"),
        (OPENBCI + NAMES + "0.0, " * 6 + "1970-01-01 01:00:00.000\n", "{0}.0, {1}, {2}, 192, 0, {3}, {4}"),
        ("", "{0}.0\t{1}\t0.0\t{3:.6f}\t0.0"),
    ],
    ids=["old", "row of zeros", "with names", "BrainFlow"],
)
def test_openbci_and_brainflow_with_short_and_long_losses(tmp_path, header, row):
    expected = EEG + 6000
    expected[np.r_[303:305, 1000:1600]] = np.nan
    rows = [
        row.format(n % 256, expected[n], EMG[n], 1.7e9 + CAME_S[n], stamp(CAME_S[n]), stamp(CAME_S[n])[11:])
        for n in np.flatnonzero(np.isfinite(expected))
    ]
    recording = read_quietly(save_text(tmp_path / "a.txt", header + "\n".join(rows)))
    assert (recording.sfreq, len(recording.brain_channels)) == (250, 1)
    np.testing.assert_allclose(default(recording), expected)


def mind_monitor(tmp_path, times_s):
    rows = [f"{stamp(time)},{EMG[n]},{800 + EMG[n]},{800 + EEG[n]}," for n, time in enumerate(times_s)]
    rows.insert(500, f"{stamp(times_s[500])},,,,/muse/elements/blink")
    return save_text(tmp_path / "a.csv", "\n".join(["TimeStamp,Delta_AF7,RAW_TP9,RAW_AF7,Elements", *rows]))


def test_muse_has_its_events_between_the_samples(tmp_path):
    recording = read_quietly(mind_monitor(tmp_path, CAME_S * 250 / 256))
    assert (recording.sfreq, recording.default_channel, recording.notes) == (256, "RAW_AF7", [])
    np.testing.assert_allclose(default(recording), 800 + EEG)
    assert recording.annotations == [Annotation(500 / 256, 0, "/muse/elements/blink")]


def test_muse_at_a_row_a_second_is_refused(tmp_path):
    with pytest.raises(InputError, match="recording interval"):
        read_quietly(mind_monitor(tmp_path, NUMBERS * 1.0))
