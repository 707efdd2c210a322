"""NumPy and MATLAB files, which share the search for the signal among their variables."""

import numpy as np
import pytest
import scipy.io

from sopor.errors import InputError
from tests.io.files import eeg, patch, read_quietly, save_matlab_5, save_matlab_73


@pytest.fixture(params=["npz", "matlab 5", "matlab 7.3"])
def saved(request, tmp_path):
    def save(**variables):
        path = tmp_path / ("a.npz" if request.param == "npz" else "a.mat")
        if request.param == "npz":
            np.savez(path, **variables)
        elif request.param == "matlab 5":
            scipy.io.savemat(path, variables)
        else:
            save_matlab_73(path, variables)
        return path

    return save


@pytest.mark.parametrize("turned", [False, True])
def test_rows_or_columns_may_be_channels(saved, turned):
    samples = eeg(900, 3)
    path = saved(
        y=samples.T if turned else samples, Fs=np.uint8(250), channels=["Cz", "ECG", "Fp1"], grid=np.eye(4)
    )
    recording = read_quietly(path)
    assert (recording.sfreq, recording.default_channel) == (250, "Fp1")
    np.testing.assert_array_equal(recording.pick([2, 0]).data, samples[[2, 0]])


def test_a_time_vector_gives_the_rate_and_the_gaps(saved):
    kept = np.r_[0:400, 500:900]
    recording = read_quietly(saved(ta=kept / 200 - 30, signal=eeg(900)[kept]))
    assert (recording.sfreq, recording.ch_names) == (200, ["signal"])
    np.testing.assert_array_equal(recording.data[0, kept], eeg(900)[kept])
    assert np.isnan(recording.data[0, 400:500]).all()


def test_the_eeg_is_found_beside_a_longer_ecg(saved):
    recording = read_quietly(saved(ecg=eeg(4000), eeg=eeg(900) / 1000, unit="mV"), sfreq=100)
    np.testing.assert_allclose(recording.data, [eeg(900)])


def test_a_rate_that_contradicts_the_times_is_refused(saved):
    with pytest.raises(InputError, match=r"states 128 Hz .* times give 200 Hz"):
        read_quietly(saved(time=np.arange(900) / 200, eeg=eeg(900), fs=128))


@pytest.mark.parametrize("save", [scipy.io.savemat, save_matlab_73])
def test_a_structure(tmp_path, save):
    labels = ["Cz", "Fp1"] if save is save_matlab_73 else np.array(["Cz", "Fp1"], dtype=object)
    save(
        tmp_path / "a.mat", {"EEG": {"data": eeg(900, 2), "srate": 128, "label": labels, "old": {"fs": 512}}}
    )
    recording = read_quietly(tmp_path / "a.mat")
    assert (recording.sfreq, recording.ch_names) == (128, ["Cz", "Fp1"])


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<f4", ">f8", "i2"])
def test_npy(tmp_path, order, dtype):
    samples = eeg(900, 3).astype(dtype)
    np.save(tmp_path / "a.npy", np.asarray(samples.T, order=order))
    np.testing.assert_array_equal(read_quietly(tmp_path / "a.npy", sfreq=100).data, samples)


@pytest.mark.parametrize("suffix", [".npy", ".npz"])
def test_nothing_is_unpickled(tmp_path, suffix):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    (np.save if suffix == ".npy" else np.savez)(tmp_path / f"a{suffix}", np.array([Trap()] * 9))
    with pytest.raises(InputError, match="never unpickles"):
        read_quietly(tmp_path / f"a{suffix}", sfreq=100)
    assert not (tmp_path / "sprung").exists()


def test_a_header_that_claims_more_than_the_file_holds(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
        )
    with pytest.raises(InputError, match="cut"):
        read_quietly(tmp_path / "a.npy", sfreq=100)


def test_a_structure_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("sopor.io.limits.MAX_UNPACKED_BYTES", 2**20)
    scipy.io.savemat(tmp_path / "a.mat", {"a": 1, "EEG": {"data": np.zeros(2**18)}}, do_compression=True)
    with pytest.raises(InputError, match="unpacks to more than"):
        read_quietly(tmp_path / "a.mat", sfreq=100)


@pytest.mark.parametrize(
    ("at", "byte"), [(176, b"\x63"), (176, b"\x0e"), (145, b"\x08")], ids=["type", "matrix", "complex"]
)
def test_a_damaged_tag_does_not_crash_the_interpreter(tmp_path, at, byte):
    scipy.io.savemat(tmp_path / "a.mat", {"eeg": eeg(900), "Fs": 100})
    with pytest.raises(InputError, match="damaged"):
        read_quietly(patch(tmp_path / "a.mat", at, byte))


def test_real_files(data):
    induction = read_quietly(data / "induction/propofol-induction.mat")
    stored = scipy.io.loadmat(data / "induction/propofol-induction.mat")
    at = np.round((stored["time"][0] - stored["time"][0, 0]) * 1024).astype(int)
    np.testing.assert_array_equal(induction.data[0, at], stored["timedomain"][:, 0])
    assert "46 gaps" in induction.notes[0]
    assert read_quietly(data / "propofol-64ch/awake.mat").data.shape == (64, 7500)
    assert read_quietly(data / "surgery/case1.mat", sfreq=125).ch_names == ["EEG"]


EEG, EMG = eeg(900), eeg(1800, seed=1)
EACH_ITS_OWN = {
    "structures": {"emg": {"data": EMG, "fs": 200}, "eeg": {"data": EEG / 1000, "fs": 100, "unit": "mV"}},
    "rates by name": {"EMG": EMG, "fs_emg": 200, "EEG": EEG, "EEG_rate": 100},
    "times": {"EMG": EMG, "t_emg": np.arange(1800) / 200, "EEG": EEG, "t_eeg": np.arange(900) / 100},
    "titles": {"a": {"x": EMG, "dt": 0.005, "label": "EMG"}, "b": {"x": EEG, "dt": 0.01, "label": "Cz"}},
    "cells": {"data": [EMG, EEG], "labels": ["EMG", "Cz"], "fs": np.array([200, 100])},
    "array of structures": {
        "chan": ({"name": "EMG", "signal": EMG, "rate": 200}, {"name": "Cz", "signal": EEG, "rate": 100})
    },
}


@pytest.mark.parametrize("save", [save_matlab_5, save_matlab_73])
@pytest.mark.parametrize("layout", EACH_ITS_OWN)
def test_every_signal_is_a_channel_with_its_own_rate_name_and_unit(tmp_path, save, layout):
    save(path := tmp_path / "a.mat", EACH_ITS_OWN[layout])
    default, other = read_quietly(path), read_quietly(path, channel="EMG")
    assert (default.sfreq, other.sfreq, default.notes) == (100, 200, [])
    np.testing.assert_allclose(default.data, [EEG])
    np.testing.assert_allclose(other.data, [EMG])


def test_one_rate_is_not_given_to_two_lengths(saved):
    path = saved(EMG=EMG, EEG=EEG, fs=100)
    assert "different lengths" in read_quietly(path).notes[0]
    with pytest.raises(InputError, match="--sfreq"):
        read_quietly(path, channel="EMG")


def test_counters_and_flags_are_not_the_default(saved):
    recording = read_quietly(saved(data=np.c_[np.arange(900) % 256, EEG > 30, EEG], fs=100))
    assert (recording.default_channel, recording.notes) == ("2", [])


def test_epochs_are_refused_rather_than_something_else_being_read(saved):
    with pytest.raises(InputError, match="epochs"):
        read_quietly(saved(erp=np.ones((3, 500, 20)), baseline=eeg(500), fs=100))
