import datetime
import tracemalloc

import edfio
import numpy as np
import pytest

from sopor.errors import InputError, SoporWarning
from sopor.io.reading import read
from sopor.recording import Annotation
from tests.io.files import eeg, patch, read_quietly, save_edf

RECORD_COUNT, RESERVED = 236, 192


@pytest.fixture
def path(tmp_path):
    return save_edf(tmp_path / "a.edf", {"Fp1": eeg(1000)}, 100)


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
@pytest.mark.parametrize(("sfreq", "record_s"), [(128, 1), (250, 0.2), (3781 / 60, 60), (100, 2.5)])
def test_rate_when_records_are_not_a_second_long(tmp_path, suffix, sfreq, record_s):
    samples = eeg(round(60 * sfreq), 2)
    channels = dict(zip(["Fp1", "Fp2"], samples, strict=True))
    recording = read(save_edf(tmp_path / f"a{suffix}", channels, sfreq, data_record_duration=record_s))
    assert recording.sfreq == pytest.approx(sfreq)
    np.testing.assert_allclose(recording.data, samples, atol=0.01)
    np.testing.assert_array_equal(np.hstack(list(recording.pieces(333))), recording.data)


@pytest.mark.parametrize(
    ("unit", "gain"), [(b"mV", 1e3), (b"V ", 1e6), (b"\xb5V", 1), ("µV".encode(), 1), (b"  ", 1)]
)
def test_the_header_unit_is_converted_once(tmp_path, unit, gain):
    path = patch(save_edf(tmp_path / "a.edf", {"Fp1": eeg(1000) / gain}, 100), 256 + 96, unit)
    np.testing.assert_allclose(read(path).data[0], eeg(1000), atol=0.01)
    np.testing.assert_allclose(read(path, scale=1).data[0], eeg(1000), atol=0.01)
    same = {1e3: "mV", 1e6: "V", 1: "uV"}[gain]
    np.testing.assert_allclose(read(path, unit=same).data[0], eeg(1000), atol=0.01)


def test_a_wrong_header_unit_is_refused_and_can_be_overridden(tmp_path):
    path = save_edf(tmp_path / "a.edf", {"Fp1": eeg(1000)}, 100, unit="mV")
    with pytest.raises(InputError, match="--unit uV"):
        read(path)
    with pytest.warns(SoporWarning, match="states mV"):
        np.testing.assert_allclose(read(path, unit="uV").data[0], eeg(1000), atol=0.01)


def test_channels_keep_their_own_rates(tmp_path):
    channels = {"ECG": eeg(5000), "Fp1": eeg(1000), "Cz": eeg(2000)}
    path = save_edf(tmp_path / "a.edf", channels, [500, 100, 200])
    assert (read(path).ch_names, read(path).sfreq) == (["Fp1"], 100)
    np.testing.assert_allclose(read(path, channel=2).data[0], channels["Cz"], atol=0.01)
    with pytest.raises(InputError, match="share a rate"):
        read(path, channel=["Fp1", "Cz"])


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_annotations_count_from_the_first_sample(tmp_path, suffix):
    marks = [edfio.EdfAnnotation(1.5, None, "bolus 2 µg"), edfio.EdfAnnotation(4, 2, "<b>")]
    start = datetime.time(8, 30, 0, 250_000)
    path = save_edf(tmp_path / f"a{suffix}", {"Fp1": eeg(1000)}, 100, annotations=marks, starttime=start)
    assert read(path).annotations == [Annotation(1.5, 0, "bolus 2 µg"), Annotation(4, 2, "<b>")]
    assert read(path).start.time() == start


def discontinuous(tmp_path, onsets):
    padding = [edfio.EdfAnnotation(0, None, "room for longer times")]
    path = save_edf(tmp_path / "a.edf", {"Fp1": eeg(100 * len(onsets))}, 100, annotations=padding)
    size = (path.stat().st_size - 768) // len(onsets)
    for record, onset in enumerate(onsets):
        patch(path, 768 + record * size + 200, f"+{onset}\x14\x14".encode().ljust(size - 200, b"\0"))
    return patch(path, RESERVED, b"EDF+D")


def test_the_gaps_of_edf_plus_d_are_nan(tmp_path):
    with pytest.warns(SoporWarning, match="2 gaps, 4.5 s"):
        recording = read(discontinuous(tmp_path, [0, 1, 4.5, 5.5, 8.5]))
    expected = np.full(950, np.nan)
    expected[np.r_[0:200, 450:650, 850:950]] = eeg(500)
    np.testing.assert_allclose(recording.data[0], expected, atol=0.01)


@pytest.mark.parametrize(("onsets", "words"), [([0, 1, 99999999], "years"), ([0, 5, 2], "backward")])
def test_impossible_record_times(tmp_path, onsets, words):
    with pytest.raises(InputError, match=words):
        read(discontinuous(tmp_path, onsets))


def test_a_cut_file_gives_its_whole_records_and_says_what_is_lost(path):
    path.write_bytes(path.read_bytes()[:-650])
    with pytest.warns(SoporWarning, match="holds 6 s of the 10 s .* 4 s are lost"):
        np.testing.assert_allclose(read(path).data[0], eeg(1000)[:600], atol=0.01)


def test_a_record_count_of_minus_one(path):
    with pytest.warns(SoporWarning, match="crash"):
        assert read(patch(path, RECORD_COUNT, b"-1      ")).duration_s == 10


def test_a_header_that_claims_years_is_refused(path):
    with pytest.raises(InputError, match=r"header .* years"):
        read(patch(path, RECORD_COUNT, b"99999999"))


def test_only_the_chosen_channel_and_piece_are_held(tmp_path):
    path = save_edf(tmp_path / "a.edf", {f"E{n}": eeg(200_000) for n in range(16)}, 1000)
    tracemalloc.start()
    total = sum(piece.size for piece in read(path, channel="E3").pieces(10_000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == 200_000
    assert peak < path.stat().st_size / 2


@pytest.mark.parametrize(
    "name",
    [
        "suppression/sedline.edf",
        "formats/chtypes_edf.edf",
        "formats/test_reduced.edf",
        "formats/test_bdf_stim_channel.bdf",
    ],
)
def test_real_files_agree_with_mne(data, name):
    import mne

    recording = read_quietly(data / name)
    names = recording.brain_channels[:3]
    raw = mne.io.read_raw(data / name, include=names, preload=True, verbose="error")
    assert recording.sfreq == pytest.approx(raw.info["sfreq"])
    np.testing.assert_allclose(recording.pick(names).data, raw.get_data() * 1e6, atol=1e-6)
    assert {each.label for each in recording.annotations} == set(raw.annotations.description)


def test_an_odd_version_field_and_annotations_that_run_on(tmp_path):
    marks = [edfio.EdfAnnotation(1.25, None, "LOC"), edfio.EdfAnnotation(2.5, None, "+3")]
    path = save_edf(tmp_path / "a.edf", {"Fp1": eeg(1280)}, 128, annotations=marks)
    content = path.read_bytes()
    joined = b"\x14\x00+1.25\x14LOC\x14"
    assert content.count(joined) == 1
    path.write_bytes(b"0\xa0" + content[2:].replace(joined, b"\x14+1.25\x14LOC\x14\x00"))
    assert [(each.onset_s, each.label) for each in read(path).annotations] == [(1.25, "LOC"), (2.5, "+3")]
