import gzip
import struct
import sys
from datetime import timedelta

import numpy as np
import pytest

from sopor.errors import InputError
from sopor.io.labels.reading import read_labels
from sopor.io.labels.references import read_reference
from sopor.recording import Annotation
from tests.io.files import eeg, read_quietly, save_vital

vitaldb = pytest.importorskip("vitaldb")
START = 1.7e9


def packet(kind, form, *fields):
    """A field that is text gets its length before it."""
    codes = iter(form)
    parts = (
        struct.pack("<L", len(each)) + each.encode()
        if isinstance(each, str)
        else each
        if isinstance(each, bytes)
        else struct.pack(f"<{next(codes)}", each)
        for each in fields
    )
    return struct.pack("<BL", kind, len(body := b"".join(parts))) + body


def track(number, name, form, *, kind=1, gain=1.0, offset=0.0, device=1):
    return packet(0, "HBBffLfddBL", number, kind, form, name, "uV", 0, 0, 0, 128, gain, offset, 0, device)


def wave(number, time_s, values):
    return packet(1, "HdHL", 10, START + time_s, number, len(values), values.tobytes())


def save_packets(path, *packets):
    header = b"VITA" + struct.pack("<LHhLL", 3, 10, 0, 0, 0)
    path.write_bytes(gzip.compress(b"".join([header, packet(9, "L", 1, "BIS", "BIS", "COM1"), *packets])))
    return path


@pytest.mark.parametrize("again", [1, 5], ids=["same number", "new number"])
def test_a_track_that_is_declared_again_keeps_all_its_records(tmp_path, again):
    first, second = eeg(1280, 2)
    path = save_packets(
        tmp_path / "a.vital",
        track(1, "EEG1_WAV", 1),
        track(2, "BIS", 1, kind=2),
        wave(1, 0, first.astype("<f4")),
        packet(1, "HdHf", 10, START + 1, 2, 40),
        packet(9, "L", 2, "BIS", "BIS", "COM2"),
        track(again, "EEG1_WAV", 5, gain=0.01, device=2),
        track(6, "BIS", 4, kind=2, device=2),
        wave(again, 15, (second * 100).round().astype("<i2")),
        packet(1, "HdHB", 10, START + 16, 6, 50),
        packet(6, "B", 6),
    )
    recording = read_quietly(path)
    np.testing.assert_allclose(recording.data, [np.r_[first, [np.nan] * 640, second]], atol=1e-4)
    assert recording.references["BIS"].values.tolist() == [40, 50]
    assert recording.notes == ["a.vital has 1 gap, 5 s in all"]


@pytest.mark.parametrize(("form", "dtype"), list(enumerate(["i1", "u1", "<i2", "<u2", "<i4", "<u4"], 3)))
def test_every_format_of_whole_numbers(tmp_path, form, dtype):
    zero = 120 * ("u" in dtype)
    counts = (eeg(1280).round() + zero).astype(dtype)
    path = save_packets(
        tmp_path / "a.vital", track(1, "EEG1_WAV", form, gain=0.5, offset=3), wave(1, 0, counts)
    )
    np.testing.assert_array_equal(read_quietly(path).data[0], counts * 0.5 + 3)


@pytest.mark.parametrize("block_bytes", [16, 999, 2**20])
def test_the_same_as_the_package_vitaldb_however_the_file_is_cut_into_blocks(
    tmp_path, monkeypatch, block_bytes
):
    monkeypatch.setattr("sopor.io.formats.vital_packets._BLOCK_BYTES", block_bytes)
    counts = (eeg(2560, 2) * 20).astype("<i2")
    records = [wave(row + 1, s, counts[row, 128 * s :][:128]) for s in range(20) for row in (0, 1)]
    tracks = track(1, "PLETH", 5), track(2, "EEG1_WAV", 5, gain=0.05, offset=-7)
    path = save_packets(tmp_path / "a.vital", *tracks, *records)
    oracle = vitaldb.VitalFile(str(path)).to_numpy(["BIS/EEG1_WAV"], 1 / 128)
    recording = read_quietly(path)
    np.testing.assert_allclose(recording.data, oracle.T, atol=1e-4)
    assert recording.notes == []


def test_a_wave_of_megabytes_is_read_without_the_package(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "vitaldb", None)
    samples = np.tile(eeg(1000).astype("<f4"), 300)
    path = save_packets(tmp_path / "a.vital", track(1, "EEG1_WAV", 1), wave(1, 0, samples))
    np.testing.assert_array_equal(read_quietly(path).data[0], samples)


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
