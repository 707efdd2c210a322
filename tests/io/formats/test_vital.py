from datetime import timedelta

import numpy as np
import pytest

from sopor.errors import InputError
from sopor.io.labels.reading import read_labels
from sopor.io.labels.references import read_reference
from sopor.recording import Annotation
from tests.io.files import eeg, read_quietly, save_vital

pytest.importorskip("vitaldb")


@pytest.mark.parametrize("packed", [True, False])
def test_eeg_trends_and_events(tmp_path, packed):
    samples = eeg(30 * 128)
    recording = read_quietly(save_vital(tmp_path / "a.vital", samples, packed=packed))
    assert (recording.sfreq, recording.ch_names, recording.notes) == (128, ["BIS/EEG1_WAV"], [])
    np.testing.assert_allclose(recording.data[0], samples, atol=1e-4)
    kinds = {name: each.kind for name, each in recording.references.items()}
    assert kinds == {"BIS": "index", "BIS suppression ratio": "suppression", "Orchestra/PPF20_CE": "drug"}
    assert recording.references["BIS"].values[7] == 83
    assert recording.annotations == [Annotation(3, 0, "Case started")]


@pytest.mark.parametrize("packed", [True, False])
def test_gaps_are_nan(tmp_path, packed):
    samples = eeg(30 * 128)
    samples[1280:1920] = np.nan
    missing = np.flatnonzero(
        np.isnan(read_quietly(save_vital(tmp_path / "a.vital", samples, packed=packed)).data)
    )
    assert (missing[0], missing[-1]) == (1280, pytest.approx(1919, abs=4))


@pytest.mark.parametrize("packed", [True, False])
def test_a_cut_file_gives_what_is_whole_and_says_what_is_lost(tmp_path, packed):
    path = save_vital(tmp_path / "a.vital", eeg(60 * 128), packed=packed)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    recording = read_quietly(path)
    assert 20 < recording.duration_s < 36
    np.testing.assert_allclose(recording.data[0], eeg(60 * 128)[: recording.n_times], atol=1e-4)
    assert f"at least {60 - recording.duration_s:.3g} s are lost" in recording.notes[0]


def test_as_a_reference_it_is_aligned_by_the_clock(tmp_path):
    path = save_vital(tmp_path / "a.vital", eeg(10 * 128))
    earlier = read_quietly(path).start - timedelta(seconds=100)
    assert read_reference(path, start=earlier)["BIS"].time_s[0] == 100
    assert read_labels(path).at([2]).tolist() == [88]


def test_a_real_file_without_eeg_names_its_tracks(data):
    with pytest.raises(InputError, match=r"no EEG track.*Intellivue/ECG_II"):
        read_quietly(data / "formats/intellivue-no-eeg.vital")
