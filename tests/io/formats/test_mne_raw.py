import struct
import sys
from datetime import UTC, datetime

import mne
import numpy as np
import pytest

from sopor.errors import InputError, MissingExtraError
from sopor.io.reading import as_recording
from sopor.recording import Annotation
from tests.io.files import eeg, read_quietly, save_text


def make_raw(samples, types=("ecg", "eeg", "eeg")):
    info = mne.create_info(["X", "Fp1", "Fp2"], 100, list(types))
    return mne.io.RawArray(samples, info, first_samp=250, verbose="error")


def test_a_raw_is_converted_from_volts_once():
    raw = make_raw(eeg(900, 3) * 1e-6)
    raw.info["bads"] = ["Fp1"]
    raw.set_annotations(mne.Annotations([1, 5], [2, 1], ["awake", "BAD_ACQ_SKIP"]))
    with pytest.warns(UserWarning, match="1 gap"):
        recording = as_recording(raw)
    expected = eeg(900, 3)
    expected[:, 500:600] = np.nan
    np.testing.assert_allclose(recording.data, expected)
    assert (recording.brain_channels, recording.annotations) == (["Fp2"], [Annotation(1, 2, "awake")])


def test_a_raw_that_holds_microvolts_is_not_scaled_a_second_time():
    with pytest.raises(InputError, match="--unit uV"):
        as_recording(make_raw(eeg(900, 3)))
    with pytest.warns(UserWarning, match="states V"):
        np.testing.assert_allclose(as_recording(make_raw(eeg(900, 3)), unit="uV").data, eeg(900, 3))


def test_a_cut_fif_file_gives_what_is_whole(tmp_path):
    path = tmp_path / "a_raw.fif"
    make_raw(eeg(9000, 3) * 1e-6).save(path, verbose="error")
    path.write_bytes(path.read_bytes()[:50_000])
    recording = read_quietly(path)
    assert 3500 < recording.n_times < 4200
    np.testing.assert_allclose(recording.data, eeg(9000, 3)[:, : recording.n_times], atol=1e-4)
    assert "cut" in recording.notes[0]


def test_brainvision_in_millivolts_and_cut(tmp_path):
    header = """Brain Vision Data Exchange Header File Version 1.0
[Common Infos]\nDataFile=a.eeg\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=1
DataPoints=1000\nSamplingInterval=10000\nMarkerFile=a.vmrk\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32
[Channel Infos]\nCh1=Fp1,,1,mV\n"""
    save_text(tmp_path / "a.vmrk", "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n")
    path = save_text(tmp_path / "a.vhdr", header)
    with pytest.raises(InputError, match="can't open"):
        read_quietly(path)
    (eeg(700) / 1000).astype("<f4").tofile(tmp_path / "a.eeg")
    for unit in (None, "mV"):
        np.testing.assert_allclose(read_quietly(path, unit=unit).data[0], eeg(700), atol=1e-4)
    assert "3 s are lost" in read_quietly(path).notes[0]


def test_nsx_with_a_pause_and_a_cut(tmp_path):
    header = struct.pack(
        "<8s2BI16s256sII8HI", b"NEURALCD", 2, 3, 380, b"", b"", 30, 30_000, 2020, 1, 3, 1, *[0] * 4, 1
    )
    channel = struct.pack(
        "<2sH16s2B4h16sIIHIIH",
        b"CC",
        1,
        b"lfp",
        1,
        1,
        -4000,
        4000,
        -1000,
        1000,
        b"uV",
        0,
        0,
        0,
        250_000,
        0,
        0,
    )
    counts = (eeg(2000) * 4).astype("<i2")
    blocks = [
        struct.pack("<BII", 1, 30 * at, 1000) + part.tobytes()
        for at, part in ((0, counts[:1000]), (1500, counts[1000:]))
    ]
    (tmp_path / "a.ns2").write_bytes(b"".join([header, channel, *blocks])[:-600])
    recording = read_quietly(tmp_path / "a.ns2")
    np.testing.assert_allclose(recording.data[0], np.r_[counts[:1000], [np.nan] * 500, counts[1000:1700]] / 4)
    assert "0.3 s are lost" in recording.notes[-1]


def test_nsx_2_1_is_named(tmp_path):
    with pytest.raises(InputError, match=r"NSx 2\.1"):
        read_quietly(save_text(tmp_path / "a.ns2", "NEURALSG" + "\0" * 99))


@pytest.mark.parametrize(
    "name", ["test_NO.vhdr", "test_raw_2021.set", "bv_dig_raw.fif", "Test_anonymized.ns3"]
)
def test_real_files_give_mne_s_volts_as_microvolts(data, name):
    raw = mne.io.read_raw(data / "formats" / name, verbose="error")
    np.testing.assert_allclose(read_quietly(data / "formats" / name).data, raw.get_data() * 1e6)


def save_brainvision(folder, *markers):
    header = """Brain Vision Data Exchange Header File Version 1.0
[Common Infos]\nDataFile=a.eeg\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=1
SamplingInterval=10000\nMarkerFile=a.vmrk\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32
[Channel Infos]\nCh1=Fp1,,1,uV\n"""
    lines = [f"Mk{number}={marker}" for number, marker in enumerate(markers, 1)]
    title = "Brain Vision Data Exchange Marker File, Version 1.0"
    save_text(folder / "a.vmrk", "\r\n".join([title, "[Marker Infos]", *lines, ""]))
    eeg(900).astype("<f4").tofile(folder / "a.eeg")
    return save_text(folder / "a.vhdr", header)


def test_a_brainvision_pause_is_a_gap_and_moves_the_markers_after_it(tmp_path):
    path = save_brainvision(
        tmp_path,
        "New Segment,,1,1,0,20240305235958000000",
        "Comment,early,101,1,0",
        "New Segment,,301,1,0,20240306000011500000",
        "Comment,late,401,1,0",
        "New Segment,,601,1,0,00000000000000000000",
    )
    recording = read_quietly(path)
    np.testing.assert_allclose(recording.data[0], np.insert(eeg(900), 300, [np.nan] * 1050), atol=1e-4)
    onsets = {each.label: each.onset_s for each in recording.annotations}
    assert (onsets["Comment/early"], onsets["Comment/late"]) == (1, 14.5)


def test_a_marker_at_zero_is_no_sign_of_a_cut_but_one_past_the_end_is(tmp_path):
    recording = read_quietly(save_brainvision(tmp_path, "Marker,Impedance,0,1,0"))
    assert (recording.notes, recording.annotations) == ([], [Annotation(0, 0, "Marker/Impedance")])
    assert "cut" in read_quietly(save_brainvision(tmp_path, "Comment,end,2000,1,0")).notes[0]


def test_persyst_and_nicolet_by_their_headers(tmp_path):
    counts = (eeg(900, 2) * 10).astype("<i2")
    for name in ("a.dat", "b.data"):
        counts.T.tofile(tmp_path / name)
    lay = """[FileInfo]\nFile=a.dat\nFileType=Interleaved\nSamplingRate=100\nHeaderLength=0\nCalibration=0.1
WaveformCount=2\nDataType=0\n[Patient]\nTestDate=03/05/2024\nTestTime=09:30:00\nSex=f\nHand=r
BirthDate=01/01/70\n[ChannelMap]\nO1=1\nFp1=2\n"""
    head = """start_ts=2024-03-05 09:30:00.000\nnum_samples=900\nsample_freq=100\nconversion_factor=0.1
num_channels=2\nelec_names=[O1,Fp1]\npat_id=1\nadm_id=1\nrec_id=1\nduration_in_sec=9\nsample_bytes=2\n"""
    save_text(tmp_path / "b.head", head)
    for path in (save_text(tmp_path / "a.lay", lay), tmp_path / "b.data"):
        recording = read_quietly(path)
        assert (recording.sfreq, recording.default_channel.title()) == (100, "Fp1")
        np.testing.assert_allclose(recording.data, counts / 10, atol=1e-4)


def test_egi_s_folder_and_the_name_of_its_missing_package(tmp_path, monkeypatch):
    writer = pytest.importorskip("mffpy.writer")
    file = writer.Writer(str(tmp_path / "a.mff"))
    file.addxml("fileInfo", recordTime=datetime(2024, 3, 5, 9, 30, tzinfo=UTC))
    file.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    block = writer.BinWriter(sampling_rate=250, data_type="EEG")
    block.add_block(eeg(900, 33).astype("f4"))
    file.addbin(block)
    file.write()
    np.testing.assert_allclose(read_quietly(tmp_path / "a.mff").data, eeg(900, 33), atol=1e-3)
    monkeypatch.setitem(sys.modules, "mffpy", None)
    with pytest.raises(MissingExtraError, match=r"mffpy.*\[vendors\]"):
        read_quietly(tmp_path / "a.mff")


def test_real_nihon_kohden_and_gdf_files(data):
    own, exported = (
        read_quietly(data / "formats" / f"MB0400FU.{end}", channel="Fp1") for end in ("EEG", "EDF")
    )
    np.testing.assert_allclose(own.data, exported.data, atol=0.1)
    assert own.annotations[1] == exported.annotations[1] == Annotation(1.14, 0, "A1+A2 OFF")
    raw = mne.io.read_raw_gdf(data / "formats/test_1ch.gdf", verbose="error")
    np.testing.assert_allclose(
        read_quietly(data / "formats/test_1ch.gdf", channel=0).data, raw.get_data() * 1e6
    )
