import numpy as np
import pandas as pd
import pytest

from sopor.errors import InputError
from sopor.io.labels.references import with_references
from tests.io.files import eeg, read_quietly, save_text

TIMES = np.arange(400) / 125


def saved(tmp_path, columns, **options):
    pd.DataFrame(columns).to_csv(tmp_path / "a.csv", **{"index": False, **options})
    return tmp_path / "a.csv"


@pytest.mark.parametrize(
    ("time", "factor"),
    [("time", 1), ("Time (ms)", 1e3), ("t_us", 1e6), ("Time [min]", 1 / 60), ("Tiempo", 1)],
)
@pytest.mark.parametrize(("name", "gain"), [("EEG (mV)", 1e3), ("EEG[V]", 1e6), ("EEG_uV", 1)])
def test_units_in_column_names(tmp_path, time, factor, name, gain):
    recording = read_quietly(saved(tmp_path, {time: TIMES * factor, name: eeg(400) / gain}))
    assert (recording.sfreq, recording.ch_names, recording.notes) == (125, ["EEG"], [])
    np.testing.assert_allclose(recording.data[0], eeg(400))


@pytest.mark.parametrize("separator", ",;\t ")
@pytest.mark.parametrize("names", [["EEG"], ["Fp1", "Fp2"], ["time", "EEG"]])
def test_an_empty_cell_is_a_gap(tmp_path, separator, names):
    cells = np.column_stack([TIMES if name == "time" else eeg(400) for name in names]).astype(str)
    cells[[7, 300, 301], -1] = ""
    text = "\n".join(separator.join(row) for row in [names, *cells])
    recording = read_quietly(save_text(tmp_path / "a.csv", text), sfreq=125)
    assert recording.n_times == 400
    assert np.flatnonzero(np.isnan(recording.data[-1])).tolist() == [7, 300, 301]
    assert "gaps" in recording.notes[0]


def test_a_long_table_reads_like_a_short_one(tmp_path):
    samples = eeg(90_000)
    samples[[5, 80_000]] = np.nan
    path = saved(tmp_path, {"time": np.arange(90_000) / 125, "EEG": samples}, sep=";", decimal=",")
    assert path.stat().st_size > 2**20
    np.testing.assert_allclose(read_quietly(path).data[0], samples)


def test_missing_rows_are_gaps(tmp_path):
    kept = np.r_[0:100, 150:400]
    recording = read_quietly(saved(tmp_path, {"time_s": TIMES[kept], "EEG": eeg(400)[kept]}))
    np.testing.assert_array_equal(np.flatnonzero(np.isfinite(recording.data[0])), kept)
    assert recording.notes == ["a.csv has 1 gap, 0.4 s in all"]


def test_sfreq_that_contradicts_the_times_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"--sfreq 128 contradicts the 125 Hz .* time column"):
        read_quietly(saved(tmp_path, {"time": TIMES, "EEG": eeg(400)}), sfreq=128)


@pytest.mark.parametrize(
    ("columns", "index"),
    [
        (eeg(400), False),
        (eeg(400), True),
        ({"sample": np.arange(400), "time": TIMES, "EEG": eeg(400), "note": ["a b"] * 400}, True),
    ],
)
def test_row_numbers_and_text_are_not_channels(tmp_path, columns, index):
    recording = read_quietly(saved(tmp_path, columns, index=index), sfreq=125)
    np.testing.assert_array_equal(recording.data, [eeg(400)])


@pytest.mark.parametrize("n_channels", [1, 3])
def test_channels_in_rows(tmp_path, n_channels):
    np.savetxt(tmp_path / "a.csv", eeg(400, n_channels), delimiter=",", fmt="%.2f")
    np.testing.assert_array_equal(read_quietly(tmp_path / "a.csv", sfreq=125).data, eeg(400, n_channels))


def test_one_number_or_two_is_not_guessed(tmp_path):
    text = "\n".join(f"{a},{b}" for a, b in np.random.default_rng(0).integers(10, 99, (300, 2)))
    with pytest.raises(InputError, match="one number or two"):
        read_quietly(save_text(tmp_path / "a.csv", text), sfreq=100)
    assert read_quietly(save_text(tmp_path / "a.csv", "Fp1,Fp2\n" + text), sfreq=100).data.shape == (2, 300)


def test_commas_in_both_roles_are_refused(tmp_path):
    text = "".join(f"{time:.3f},{value:.2f}\n" for time, value in zip(TIMES, eeg(400), strict=True))
    with pytest.raises(InputError, match="semicolons"):
        read_quietly(save_text(tmp_path / "a.csv", "time,EEG\n" + text.replace(".", ",")), sfreq=125)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("'Elapsed time','EEG'\n'hh:mm:ss.mmm','mV'", "'0:{0:06.3f}',{2}"),
        ("   Time (s)   EEG Fp1 (mV)", "{0:9.3f}  {2:12.5f}"),
        ("# time eeg", "{0:.18e} {1:.18e}"),
        ("Subject,12\nRate,125\n\nid,time,value", "7,{0},{1}"),
    ],
)
def test_what_other_programs_write(tmp_path, header, row):
    rows = [row.format(time, value, value / 1000) for time, value in zip(TIMES, eeg(400), strict=True)]
    recording = read_quietly(save_text(tmp_path / "a.csv", "\n".join([header, *rows])))
    assert recording.sfreq == 125
    np.testing.assert_allclose(recording.pick(recording.default_channel).data[0], eeg(400))


def test_a_title_never_becomes_a_channel_name(tmp_path):
    path = save_text(tmp_path / "a.csv", "Patient: Secret\n" + "\n".join(map(str, eeg(400))))
    assert read_quietly(path, sfreq=125).ch_names == ["0"]


EMG, COUNTER = eeg(400, seed=1) * 3, np.arange(400) % 256


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time,EMG,EEG,Marker,Note", "{0},{1},{2}"),
        ("Time,EMG,EEG\nfloat,float,float", "{0},{1},{2}"),
        ("Time;EMG;EEG\nRange=;500 uV;500 uV", "{0};{1};{2}"),
        ("Name,EMG,EEG\nUnit,uV,mV\nRange,500 uV,1 mV", "{0},{1},{4}"),
        ("EMG\tEEG", "{0}\t{1}\t{2}"),
        ("Sample rate: 125 Hz\nChannels: EMG, EEG\nGain: 1", "{1}\t{2}"),
        ("# fs = 125\n# columns: n EMG EEG", "{3} {1} {2}"),
        ("pkt,ch1,time", "{3},{2},{0}"),
        ("", "{3},{2},{5},0,0"),
        ("time,Pressure (mmHg),ch2", "{0},{1},{2}"),
        ("time,Alpha_Fp1,CQ.Fp1,O1", "{0},{1},{6},{2}"),
    ],
)
def test_the_eeg_is_found_in_layouts_that_nobody_listed(tmp_path, header, row):
    columns = TIMES, EMG, eeg(400), COUNTER, eeg(400) / 1000, 1.7e9 + TIMES, COUNTER // 100
    rows = [row.format(*cells) for cells in zip(*columns, strict=True)]
    recording = read_quietly(save_text(tmp_path / "a.csv", "\n".join([header, *rows])))
    assert (recording.sfreq, recording.notes) == (125, [])
    np.testing.assert_allclose(recording.pick(recording.default_channel).data[0], eeg(400))


def test_a_header_that_is_too_short_is_refused_rather_than_dropped(tmp_path):
    rows = [f"{t},{m},{e},{m}" for t, m, e in zip(TIMES, EMG, eeg(400), strict=True)]
    with pytest.raises(InputError, match="more cells"):
        read_quietly(save_text(tmp_path / "a.csv", "\n".join(["time,EMG,EEG", *rows])))


def test_texts_become_annotations_in_their_place_after_a_gap(tmp_path):
    kept = np.r_[0:100, 150:400]
    marks = np.where(kept == 250, "incision", np.where(kept == 300, "7", ""))
    recording = read_quietly(saved(tmp_path, {"time": TIMES[kept], "EEG": eeg(400)[kept], "Marker": marks}))
    assert [(each.onset_s, each.label) for each in recording.annotations] == [(2, "incision"), (2.4, "7")]


@pytest.mark.parametrize("day", ["05-03-2024", "05/03/2024", "03.05.2024"])
def test_a_date_with_two_readings_is_said_and_aligned_either_way(tmp_path, day):
    rows = [f"{day} 09:30:0{n // 100},{value}," for n, value in enumerate(eeg(900))]
    recording = read_quietly(save_text(tmp_path / "a.csv", "\n".join(rows)))
    assert "day or the month" in recording.notes[0]
    bis = {"time": ["2024-03-05 09:30:02", "2024-03-05 09:30:07"], "BIS": [40, 50]}
    assert with_references(recording, bis).references["BIS"].time_s.tolist() == [2, 7]
