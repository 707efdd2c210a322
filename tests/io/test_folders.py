import pytest

from sopor.errors import InputError
from sopor.io.folders import find_recordings, format_of, recording_files, recording_stem
from tests.io.files import eeg, save_text


def rows(form, step, count=300):
    return "".join(form.format(n * step, value) + "\n" for n, value in enumerate(eeg(count)))


def test_each_recording_is_listed_once_and_nothing_else(tmp_path):
    recordings = {
        "a.EDF": "damaged",
        "b.vhdr": "x",
        "bis/L1.r2a": "x",
        "big_raw.fif": "x",
        "timed.csv": "time_s,EEG\n" + rows("{},{}", 0.008),
        "ms.csv": "time,Fp1\n" + rows("{},{}", 8),
        "bare.txt": rows("{1}", 0),
        "long.csv": "time_s,EEG\n" + rows("{},{}", 0.008, 9000),
    }
    others = {
        **dict.fromkeys(["b.eeg", "b.vmrk", "bis/L1.spa", "bis/L1.t_a", "big_raw-1.fif", "._a.edf"], "x"),
        **dict.fromkeys(["sedline/EEG_240101_100000.edf", "sedline/EEG_240101_101000.edf"], "x"),
        **dict.fromkeys(
            ["monkey/Session1/ECoG_ch1.mat", "monkey/Session1/Condition.mat", "monkey/ChibiMap.mat"], "x"
        ),
        "labels.csv": "time_s,label\n" + rows("{},{}", 5),
        "trend.csv": "time,BIS,HR\n" + rows("{0}.5,{1},{1}", 30),
        "stretches.csv": "onset_s,duration_s,label\n" + rows("{},{},deep", 5),
        "cohort.csv": "subject,recording,sfreq\n" + rows("s{},a.edf,{}", 1),
        "out/trend.csv": "time_s,index,quality\n" + rows("{},{},good", 1),
        "README.txt": "Recorded in room 4, with care.\nSee the protocol.",
    }
    for name, text in (recordings | others).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        save_text(tmp_path / name, text)
    assert find_recordings(tmp_path) == sorted(tmp_path / name for name in [*recordings, "sedline", "monkey"])
    assert find_recordings(tmp_path / "sedline") == [tmp_path / "sedline"]
    counts = {"a.EDF": 1, "b.vhdr": 3, "bis/L1.r2a": 3, "big_raw.fif": 2, "sedline": 2, "monkey": 2}
    assert {name: len(recording_files(tmp_path / name)) for name in counts} == counts


def test_stems_lose_a_double_ending_only():
    assert [recording_stem(name) for name in ("a.csv.gz", "case.1.edf")] == ["a", "case.1"]


def test_a_recorder_s_folder_is_one_recording_and_parts_are_none(tmp_path):
    deep = "ephys/Record Node 101/experiment1/recording1"
    parts = ["lynx/CSC1.ncs", "lynx/CSC2.ncs", "lynx/Events.nev", "tank/block/a.tsq", "tank/block/a.tev"]
    parts += [f"{deep}/structure.oebin", f"{deep}/continuous/x/timestamps.npy", "a.mff/info.xml"]
    parts += ["w.dat", "v.hea", "stray.dat", "stray.raw", "moved-aside-1/old.edf"]
    files = ["lynx/export.edf", "w.hea", "v.mat"]
    for name in parts + files:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        save_text(tmp_path / name, "x")
    folders = {"lynx": 3, "tank/block": 2, "ephys": 2, "a.mff": 1}
    assert find_recordings(tmp_path) == sorted(tmp_path / name for name in [*files, *folders])
    assert {name: len(recording_files(tmp_path / name)) for name in folders} == folders


def test_a_bare_data_file_is_sent_only_to_a_header_that_is_there(tmp_path):
    path = save_text(tmp_path / "continuous.dat", "x")
    with pytest.raises(InputError, match="no header beside it"):
        format_of(path)
    save_text(tmp_path / "continuous.vhdr", "x")
    with pytest.raises(InputError, match=r"give its \.vhdr file"):
        format_of(path)
