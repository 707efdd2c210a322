import numpy as np
import pandas as pd
import pytest

from sopor.errors import InputError, SoporWarning
from sopor.io.reading import as_recording, read
from sopor.recording import Recording
from tests.io.files import eeg, read_quietly, save_edf, save_text

A, B, C = eeg(1280, 3)


@pytest.mark.parametrize(
    ("names", "asked"),
    [
        (("Fp1", "Fp2", "Cz"), "Fp1-Fp2"),
        (("Fp1", "Fp2", "Cz"), "fp1 − FP2"),
        (("EEG Fp1-Ref", "EEG Fp2-Ref", "EEG Cz-Fp2"), "Fp1-Fp2"),
        (("EEG L1(Fp1)", "EEG R1(Fp2)", "EEG L2(F7)"), "Fp1-Fp2"),
        (("A-1", "A-2", "A-3"), "A-1-A-2"),
    ],
)
def test_a_derivation_is_one_channel_minus_another(tmp_path, names, asked):
    path = save_edf(tmp_path / "a.edf", dict(zip(names, (A, B, C), strict=True)), 128)
    for source in (path, Recording([A, B, C], 128, names)):
        recording = as_recording(source, channel=[asked, names[2]])
        assert recording.ch_names == [asked, names[2]]
        np.testing.assert_allclose(recording.data, [A - B, C], atol=0.01)


def test_a_stored_derivation_comes_first_with_its_sign_and_units_may_differ(tmp_path):
    rows = "\n".join(f"{a},{b / 1000},{c}" for a, b, c in zip(A, B, C, strict=True))
    path = save_text(tmp_path / "a.csv", "Fp1 (uV),Fp2 (mV),Fp2-Fp1 (uV)\n" + rows)
    np.testing.assert_allclose(read(path, sfreq=128, channel="0-1").data[0], A - B, atol=1e-9)
    np.testing.assert_allclose(read(path, sfreq=128, channel=["Fp1-Fp2", "Fp2-Fp1"]).data, [-C, C], atol=1e-9)


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ("Fp1-Fp2", "different references"),
        ("Fp1-Fp1", "from itself"),
        ("Fp1-O1", "share a rate"),
        ("Fp1-T9", "unknown channel"),
        ([], "empty"),
    ],
)
def test_impossible_derivations_are_refused(tmp_path, asked, words):
    path = save_edf(tmp_path / "a.edf", {"Fp1-F7": A, "Fp2-F8": B, "O1": C[:640]}, [128, 128, 64])
    with pytest.raises(InputError, match=words):
        read(path, channel=asked)


@pytest.mark.parametrize(
    ("names", "default", "unsure"),
    [
        (("Ch1", "Ch2"), "Ch1", True),
        (("Ch1", "O1"), "O1", True),
        (("0", "1"), "0", True),
        (("Frontalis", "Ch2"), "Ch2", False),
        (("O1", "Ch2"), "O1", False),
        (("Cz", "Forehead"), "Forehead", False),
        (("Ch1", "EEG"), "EEG", False),
        (("EMG", "Ch2"), "Ch2", False),
    ],
)
def test_a_default_that_no_name_vouches_for_is_said(tmp_path, names, default, unsure):
    path = save_edf(tmp_path / "a.edf", dict(zip(names, (A, B), strict=True)), 128)
    recording = read_quietly(path)
    assert ["--channel" in note for note in recording.notes] == [True] * unsure
    assert recording.default_channel == default
    assert read(path, channel=1).notes == as_recording(path, all_channels=True).notes == []


def test_amplitudes_are_checked_for_the_channel_in_use(tmp_path):
    path = save_edf(tmp_path / "a.edf", {"Fp1": A * 1e4, "O1": B, "O2": C}, 128)
    with pytest.raises(InputError, match=r"'Fp1' .* too large.*--channel"):
        as_recording(path)
    with pytest.warns(SoporWarning, match="'Fp1'"):
        assert len(read(path).ch_names) == 3
    assert read(save_edf(path, {"Fp1": A, "X": B / 1e6, "Y": C / 1e6}, 128)).notes == []


def test_a_figure_that_is_derived_from_the_eeg_is_not_the_default():
    table = pd.DataFrame({"EEG RMS": np.abs(A), "EEG": A})
    assert as_recording(table, sfreq=128).default_channel == "EEG"


@pytest.mark.parametrize(
    ("argument", "value"), [("path", 5), ("sfreq", "x"), ("channel", 1.5), ("unit", 3), ("scale", "3")]
)
def test_reading_refuses_a_wrong_type_by_the_argument_s_name(tmp_path, argument, value):
    path = save_edf(tmp_path / "a.edf", {"Fp1": A}, 128)
    with pytest.raises(InputError, match=f"^{argument} must be"):
        read(**{"path": path, argument: value})
    with pytest.raises(InputError, match=r"^channel must be"):
        read(path).pick(None)
