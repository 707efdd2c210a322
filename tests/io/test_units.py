import numpy as np
import pytest

from sopor import Recording, analyze
from sopor.errors import InputError, SoporWarning
from sopor.io import units
from sopor.io.reading import as_recording, read
from tests.io.files import eeg, read_quietly

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("rms", [3, 20, 150])
@pytest.mark.parametrize(
    ("factor", "fix"), [(1e-6, "--unit V"), (1e-3, "--unit mV"), (1e3, "--unit"), (1e6, "twice")]
)
def test_other_units_never_pass_as_microvolts(rms, factor, fix):
    with pytest.raises(InputError, match=fix):
        as_recording(eeg(4000) * rms / 20 * factor, sfreq=128)


@pytest.mark.parametrize("unit", ["V", "mV"])
def test_microvolts_converted_again_are_refused(unit):
    with pytest.raises(InputError, match="too large"):
        as_recording(eeg(4000), sfreq=128, unit=unit)


@pytest.mark.parametrize(
    "samples",
    [
        eeg(40_000) / 15,
        eeg(40_000) * 25.01,
        eeg(40_000) + 150_000 + np.arange(40_000) * 30,
        eeg(40_000).round() + 1500,
        np.r_[np.zeros(30_000), eeg(10_000)],
        np.r_[eeg(26_000) / 200, eeg(14_000)],
        np.r_[eeg(26_000) * 500, eeg(14_000)],
        np.zeros(1000),
    ],
    ids=["low voltage", "LFP", "drift", "offset", "dropout", "suppression", "cautery", "flat"],
)
def test_real_amplitudes_pass_in_silence(samples):
    assert as_recording(samples, sfreq=128).notes == []


def test_unsigned_counts_need_a_scale():
    counts = (eeg(4000) * 6 + 2048).astype(np.uint16)
    with pytest.raises(InputError, match=r"converter counts.*--scale"):
        as_recording(counts, sfreq=128)
    with pytest.warns(SoporWarning, match="converter counts"):
        as_recording(counts, sfreq=128, scale=1)
    np.testing.assert_allclose(as_recording(counts, sfreq=128, scale=0.06).data[0], counts * 0.06)


def test_signed_counts_are_doubted_once():
    with pytest.warns(SoporWarning, match="--scale") as caught:
        recording = as_recording(as_recording((eeg(4000) * 15).astype(np.int16), sfreq=128))
    assert len(caught) == len(recording.notes) == 1


def test_real_converter_counts(data):
    with pytest.raises(InputError, match="--scale"):
        read(data / "surgery/case24.mat", sfreq=125)
    assert read(data / "surgery/case24.mat", sfreq=125, scale=0.06105).notes == []


@pytest.mark.parametrize(
    ("name", "sfreq"),
    [
        ("suppression/sedline.edf", None),
        ("suppression/a.npy", 128),
        ("suppression/d.npy", 128),
        ("surgery/case5.mat", 125),
        ("formats/test_bdf_stim_channel.bdf", None),
        ("neurotycho/Session3", None),
        ("propofol-64ch/high-dose.mat", None),
    ],
)
def test_real_recordings_raise_no_doubt(data, name, sfreq):
    assert not [note for note in read_quietly(data / name, sfreq=sfreq).notes if "--" in note]


def test_an_analysis_probes_once_and_sees_an_array_that_has_changed(monkeypatch):
    probed, probe = [], units._probe
    monkeypatch.setattr(units, "_probe", lambda recording: probed.append(1) or probe(recording))
    samples = eeg(1000)
    recording = Recording(samples, 128, ["Fp1"])
    with pytest.warns(SoporWarning, match="index"):
        analyze(recording)
    assert len(probed) == 1
    samples *= 1e-6
    with pytest.raises(InputError, match="too small"):
        analyze(recording)
