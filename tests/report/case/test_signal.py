import dataclasses
import pickle
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sopor import Recording
from sopor.report.case.signal import BLOCK, pack_signal


@given(st.integers(0, 2**32 - 1), st.integers(1, 700), st.floats(-1e5, 1e5), st.floats(0.1, 3000))
def test_samples_come_back_within_a_sliver_of_their_own_changes(seed, n_times, offset, size):
    rng = np.random.default_rng(seed)
    samples = offset + size * rng.standard_t(2, (2, n_times)).cumsum(axis=1)
    gaps = rng.random(samples.shape) < rng.choice([0, 0.05, 0.9])
    samples[gaps] = rng.choice([np.nan, np.inf], gaps.sum())
    time_s, back = pack_signal(Recording(samples, 100)).unpack(0, n_times / 100 - 1e-9)
    np.testing.assert_allclose(time_s, np.arange(n_times) / 100)
    assert (np.isnan(back) == gaps).all()
    for row, start in np.ndindex(2, -(-n_times // BLOCK)):
        block = np.s_[row, start * BLOCK : (start + 1) * BLOCK]
        if (present := samples[block][~gaps[block]]).size:
            changes = np.abs(np.diff(present, prepend=present[0]))
            allowed = max(changes.mean() / 11, changes.max() / 250, 1e-3) + 1e-7 * np.abs(present).max()
            assert np.abs(back[block][~gaps[block]] - present).max() <= allowed


def test_suppression_keeps_its_detail_next_to_a_large_artifact():
    samples = np.random.default_rng(0).normal(0, 1, 20 * 128)
    samples[5 * 128 : 10 * 128] *= 2000
    back = pickle.loads(pickle.dumps(pack_signal(Recording(samples, 128)))).unpack(10, 20)[1][0]
    assert np.abs(back - samples[10 * 128 :]).max() < 0.15


def test_coarser_steps_are_smaller_and_their_errors_do_not_add_up():
    samples = np.random.default_rng(0).normal(0, 3, 6400).cumsum()
    samples[1000:1010] = np.nan
    signal = pack_signal(Recording(samples, 128))
    coarse = signal.compressed(4)
    assert len(coarse) < 0.75 * len(signal.compressed())
    back = dataclasses.replace(signal, data=zlib.decompress(coarse)).unpack(0, 50)[1][0]
    np.testing.assert_allclose(back, samples, rtol=0, atol=1.3)


@pytest.mark.parametrize(("sfreq", "kept"), [(125, 125), (256, 256), (1000, 250), (178.3, 178.3)])
def test_a_wave_keeps_its_time_and_size_at_any_rate(sfreq, kept):
    wave = lambda time_s: 40 * np.sin(2 * np.pi * 3 * time_s)  # noqa: E731
    signal = pack_signal(Recording(wave(np.arange(round(700 * sfreq)) / sfreq), sfreq))
    time_s, (values,) = signal.unpack(690.3, 695)
    assert signal.sfreq == kept
    assert time_s[0] == pytest.approx(690.3, abs=1 / kept)
    np.testing.assert_allclose(values, wave(time_s), atol=1.5)
