from datetime import datetime

import numpy as np
import pytest
import scipy.io

from sopor.errors import InputError
from sopor.io.reading import as_recording
from sopor.recording import Annotation
from tests.io.files import eeg, read_quietly, save_matlab_5, save_matlab_73, save_text

# Long enough to stay in a file of version 7.3 until it is read.
EEG, EMG = eeg(20_000), eeg(40_000, seed=1)


@pytest.fixture(params=[save_matlab_5, save_matlab_73])
def saved(request, tmp_path):
    def save(**variables):
        request.param(tmp_path / "a.mat", variables)
        return tmp_path / "a.mat"

    return save


def check(path, expected, sfreq=250, **options):
    recording = read_quietly(path, **options)
    assert recording.sfreq == sfreq
    np.testing.assert_allclose(recording.pick(recording.default_channel).data[0], expected, atol=0.011)
    return recording


@pytest.mark.parametrize("as_counts", [False, True])
def test_spike2(saved, as_counts):
    values = ((EEG / 1000 - 0.01) / 2e-5).round().astype("i2") if as_counts else EEG / 1000
    wave = {"scale": 2e-5, "offset": 0.01, "units": "mV"}
    path = saved(
        rat_Ch1={"title": "EMG", "interval": 0.002, "start": 60, "values": EMG / 1000, **wave},
        rat_Ch2={"title": "Ctx", "interval": 0.004, "start": 61, "values": values, **wave},
        rat_Ch3={"title": "unit", "interval": 0.004, "start": 60, "values": (EEG > 50).astype("u1")},
        rat_Ch31={"title": "Keyboard", "times": np.array([63, 65]), "codes": np.array([[105, 0], [1, 0]])},
    )
    recording = check(path, np.r_[[np.nan] * 250, EEG])
    assert recording.annotations == [Annotation(3, 0, "Keyboard i"), Annotation(5, 0, "Keyboard 1")]
    check(path, EMG, 500, channel="EMG")


@pytest.mark.parametrize("as_counts", [False, True])
def test_labchart_with_two_blocks_of_which_one_lacks_a_channel(saved, as_counts):
    data = np.r_[EMG / 1e3, EEG / 1e6, EEG[:500] / 1e3]
    steps = np.array([[1e-5, 0], [1e-8, 1e-5]])
    counts = np.r_[EMG, EEG, EEG[:500]] * 100 - 7
    scales = {"data": counts.round().astype("i2"), "scaleunits": steps, "scaleoffset": np.full((2, 2), 7.0)}
    path = saved(
        **(scales if as_counts else {"data": data}),
        datastart=np.array([[1, -1], [40_001, 60_001]]),
        dataend=np.array([[40_000, -1], [60_000, 60_500]]),
        samplerate=np.array([[500, 0], [250, 250]]),
        titles=["EMG", "EEG"],
        unittext=["mV", "V"],
        unittextmap=np.array([[1, -1], [2, 1]]),
        blocktimes=739_316.5 + np.array([0, 100]) / 86_400,
        tickrate=np.array([500, 250]),
        com=np.array([[-1, 2, 250, 1, 1]]),
        comtext="pinch",
    )
    recording = check(path, np.r_[EEG, [np.nan] * 5000, EEG[:500]])
    assert recording.start == datetime(2024, 3, 5, 12)
    assert recording.annotations == [Annotation(pytest.approx(101, abs=1e-3), 0, "pinch")]
    check(path, EMG, 500, channel="EMG")


def test_labchart_s_older_export(saved):
    block = {"titles": ["EMG", "EEG"], "units": ["V", "mV"], "ticktimes": np.arange(20_000) / 250}
    block["data"] = np.array([EMG[:20_000] / 1e6, EEG / 1e3])
    path = saved(**{f"{name}_block{n}": value for name, value in block.items() for n in (1, 2)})
    assert "pauses" in check(path, np.r_[EEG, [np.nan] * 250, EEG]).notes[0]


def test_acqknowledge_has_a_unit_for_each_channel(saved):
    data = np.c_[90 + EMG[:20_000], EEG / 1000]
    path = saved(data=data, isi=4, isi_units="ms", labels=["BP", "Ch 2"], units=["mmHg", "mV"])
    assert check(path, EEG).notes == []


def test_tdt(saved):
    streams = {
        "EMG1": {"data": EMG / 1e6, "fs": 500},
        "Wav1": {"data": np.array([EEG, -EEG]) / 1e6, "fs": 250},
    }
    epocs = {
        "Tick": {"onset": np.arange(9)},
        "Puff": {"onset": np.array([2, 6]), "offset": np.array([3, np.inf])},
    }
    path = saved(block={"streams": streams, "epocs": epocs})
    assert check(path, EEG).annotations == [Annotation(2, 1, "Puff"), Annotation(6, 0, "Puff")]
    check(path, -EEG, channel="Wav1 2")


def test_tdt_s_stores_that_were_converted_to_microvolts(saved):
    check(saved(block={"streams": {"Wav1": {"data": EEG, "fs": 250}}}), EEG)


def wave(title, values, **more):
    return {"title": title, "interval": 0.004, "values": values, "units": "uV", **more}


@pytest.mark.parametrize(
    ("variables", "asked"),
    [
        ({"r_Ch1": wave("EEG", -EEG), "r_Ch2": wave("Ctx", EEG)}, ["r_Ch2.values", "ch2", 1]),
        ({"r_Ch1": wave("EEG", EEG[:900]), "r_Ch2": wave("Ctx", EEG)}, [0]),
        (
            {
                "b": {
                    "streams": {
                        n: {"data": np.array([-EEG, s * EEG]), "fs": 250} for n, s in [("A", 2), ("B", 1)]
                    }
                }
            },
            ["b.streams.B.data:1"],
        ),
        ({"one": {"name": "L", "x": -EEG}, "two": {"name": "R", "x": EEG}, "fs": 250}, ["two.x", "R"]),
        ({"EEG": {"data": EEG, "srate": 250, "nbchan": 1, "chanlocs": {"labels": "Cz"}}}, ["EEG.data"]),
    ],
)
def test_the_names_and_numbers_of_version_0_1_select_their_channel(saved, variables, asked):
    path = saved(**variables)
    whole = read_quietly(path)
    for channel in asked:
        check(path, EEG, channel=channel)
        for picked in (whole.pick(channel), as_recording(whole, channel=channel)):
            np.testing.assert_allclose(picked.data[0], EEG)


def test_a_given_scale_is_per_stored_count_and_replaces_the_file_s(saved):
    counts = (EEG * 50).round().astype("i2")
    check(saved(r_Ch1=wave("EEG", counts, scale=0.3)), EEG, scale=0.02)
    path = saved(val=counts)
    save_text(path.with_suffix(".hea"), "a 1 250 20000\na.mat 16+24 3/uV 16 0 0 0 0 F3")
    check(path, EEG, scale=0.02, channel="val")


def test_fieldtrip_s_trials_are_put_in_a_row_or_refused(saved):
    trials = np.split(np.array([EMG[:20_000], EEG]), 2, axis=1)
    times = np.arange(10_000) / 250
    data = {"label": ["ECG", "Fp1"], "fsample": 250, "trial": trials, "time": [times, times]}
    with pytest.raises(InputError, match="epochs"):
        read_quietly(saved(data=data))
    check(saved(data=data | {"time": [times, times + 40]}), EEG)
    placed = data | {"sampleinfo": np.array([[1, 10_000], [10_251, 20_250]])}
    check(saved(data=placed), np.insert(EEG, 10_000, [np.nan] * 250))
    check(saved(data=data | {"trial": trials[:1], "time": [times]}), EEG[:10_000])


@pytest.mark.parametrize("own_file", [False, True])
@pytest.mark.parametrize("nested", [False, True])
def test_eeglab_of_version_7_3(tmp_path, own_file, nested):
    data = np.array([EMG[:20_000], EEG], dtype="f4")
    data.T.tofile(tmp_path / "a.fdt")
    fields = {
        "data": "before renaming.fdt" if own_file else data,
        **{"srate": 250, "nbchan": 2, "pnts": 20_000, "trials": 1},
        "chanlocs": ({"labels": "Fp1", "type": "EMG"}, {"labels": "Cz", "type": "EEG"}),
        "event": (
            {"type": "LOC", "latency": 251, "duration": 500},
            {"type": 7, "latency": 751, "duration": 1},
        ),
    }
    save_matlab_73(path := tmp_path / "a.set", {"EEG": fields} if nested else fields)
    assert check(path, EEG).annotations == [Annotation(1, 2, "LOC"), Annotation(3, 0, "7")]
    save_matlab_73(path, fields | {"trials": 4})
    with pytest.raises(InputError, match="epochs"):
        read_quietly(path)


def test_physionet_s_header_gives_the_rate_gain_and_baseline(tmp_path):
    counts = np.array([EMG[:20_000], EEG * 50 + 900]).round().astype("i2")
    counts[1, 7] = -32768
    scipy.io.savemat(tmp_path / "a.mat", {"val": counts}, format="4")
    lines = [
        "# a remark",
        "a 2 250/1000 20000",
        "a.mat 16+24 200 16 0 0 0 0 ECG II",
        "a.mat 16+24 5e4(900)/mV 16 0 0 0 0 F3",
    ]
    for path in (save_text(tmp_path / "a.hea", "\n".join(lines)), tmp_path / "a.mat"):
        assert check(path, np.where(np.arange(20_000) == 7, np.nan, EEG)).ch_names == ["ECG II", "F3"]


def test_a_real_spike2_export(data):
    stored = scipy.io.loadmat(data / "formats/spike2-export.mat", simplify_cells=True)["EEG"]
    assert check(data / "formats/spike2-export.mat", stored["values"] * 1000, 17_000).brain_channels == [
        "EEG"
    ]
