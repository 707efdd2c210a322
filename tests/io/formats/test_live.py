import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sopor import Annotation, InputError, SoporWarning, read
from sopor.io.folders import find_recordings, recording_files

VERSION_1 = Path(__file__).parents[2] / "fixtures" / "recording-v1"
"""Simulated, written by `sopor monitor`. Never write it again: every later version must open it as it is."""


def planted():
    k = np.arange(192)
    samples = np.array([(k * 37 % 41 - 20) / 3, k % 64 * 0.25])
    samples[:, 100:110] = np.nan
    return samples


@pytest.fixture
def path(tmp_path):
    return shutil.copytree(VERSION_1, tmp_path / "case") / "recording.sopor"


def test_version_1_opens():
    recording = read(VERSION_1 / "recording.sopor")
    np.testing.assert_array_equal(recording.data, planted())
    assert (recording.sfreq, recording.ch_names, recording.brain_channels) == (64, ["Fp1", "X"], ["Fp1"])
    assert recording.simulated
    assert recording.annotations == [Annotation(1, 0, '-5 µg, "slowly"'), Annotation(1.5, 1, "'quoted'")]


@given(st.integers(1, 500))
def test_a_file_that_is_cut_keeps_its_whole_instants(path, n_bytes):
    path.write_bytes((VERSION_1 / path.name).read_bytes()[:-n_bytes])
    np.testing.assert_array_equal(read(path).data, planted()[:, : (192 * 16 - n_bytes) // 16])


def test_damaged_or_missing_events_do_not_cost_the_samples(path):
    events = path.with_name("events.csv")
    events.write_bytes(events.read_bytes() + b"2.")
    with pytest.warns(SoporWarning, match="first 2 events"):
        assert len(read(path).annotations) == 2
    events.unlink()
    assert read(path).n_times == 192


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b'"format_version": 1', b'"format_version": 2', "upgrade sopor"),
        (b"sopor-recording", b"sopor-model", "damaged"),
        (b'"sfreq": 64.0', b'"sfreq": "fast"', "damaged"),
        (b'["Fp1", "X"]', b"[]", "damaged"),
        (b"{", b"", "damaged"),
    ],
)
def test_other_headers_are_refused(path, old, new, words):
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    with pytest.raises(InputError, match=words):
        read(path)


def test_a_folder_of_cases_finds_it_once(path):
    assert find_recordings(path.parents[1]) == [path]
    assert recording_files(path) == [path, path.with_name("events.csv")]
