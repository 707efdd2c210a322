import numpy as np
import pytest

from tests.io.files import eeg, read_quietly, save_edf

NAME = "EEG L1(Fp1)"


def test_files_are_placed_by_their_names_with_gaps_and_overlaps(tmp_path):
    first, second, third = eeg(1780, 3)
    save_edf(tmp_path / "EEG_240131_235955.edf", {NAME: first}, 178)
    save_edf(tmp_path / "EEG_240201_000003.edf", {NAME: second / 1000}, 178, unit="mV")
    save_edf(tmp_path / "EEG_240201_000020.edf", {"EEG R1(Fp2)": first, NAME: third}, 178)
    (tmp_path / "EEG_240201_000030.edf").write_bytes(b"0 cut")
    recording = read_quietly(tmp_path)
    expected = np.r_[first, second[2 * 178 :], np.full(7 * 178, np.nan), third]
    np.testing.assert_allclose(recording.pick(NAME).data[0], expected, atol=0.01)
    assert np.isfinite(recording.pick("Fp2").data).sum() == 1780
    assert all(words in " ".join(recording.notes) for words in ("1 gap, 7 s", "overlap by 2 s", "left out"))


def test_a_change_of_rate_keeps_the_time_and_folds_nothing_back(tmp_path):
    def tone(sfreq, hertz):
        return 30 * np.sin(2 * np.pi * hertz * np.arange(10 * sfreq) / sfreq)

    save_edf(tmp_path / "EEG_240101_100000.edf", {NAME: tone(178, 10) + tone(178, 70)}, 178)
    save_edf(tmp_path / "EEG_240101_100010.edf", {NAME: tone(89, 10)}, 89)
    recording = read_quietly(tmp_path)
    assert (recording.sfreq, recording.duration_s) == (89, 20)
    assert np.quantile(np.abs(recording.data[0] - np.tile(tone(89, 10), 2)), 0.98) < 0.05
    assert np.hstack(list(recording.pieces(101))) == pytest.approx(recording.data)


@pytest.mark.parametrize(("before", "after"), [(1, 0.2), (0.2, 1), (1, 2.5)])
@pytest.mark.parametrize("whole_folder", [True, False])
def test_a_change_of_gain_is_said_and_undone(tmp_path, before, after, whole_folder):
    samples = eeg(60 * 178) / 2
    samples[30 * 178 : 31 * 178] = 0
    stored = samples * np.repeat([before, after], 30 * 178)
    path = save_edf(tmp_path / "EEG_240101_100000.edf", {NAME: stored}, 178)
    recording = read_quietly(tmp_path if whole_folder else path)
    assert "seems to change at 30 s" in recording.notes[0]
    np.testing.assert_allclose(recording.data[0], samples, atol=0.02)


@pytest.mark.parametrize("kind", ["no mark", "slow waves end", "nothing"])
def test_a_change_of_the_eeg_is_no_change_of_gain(tmp_path, kind):
    samples = eeg(60 * 178) / 2
    if kind == "no mark":
        samples[30 * 178 :] /= 5
    else:
        samples[: 30 * 178] += 70 * np.sin(np.arange(30 * 178) / 20) * (kind == "slow waves end")
        samples[30 * 178 : 31 * 178] = 0
    save_edf(tmp_path / "EEG_240101_100000.edf", {NAME: samples}, 178)
    recording = read_quietly(tmp_path)
    assert recording.notes == []
    np.testing.assert_allclose(recording.data[0], samples, atol=0.02)
