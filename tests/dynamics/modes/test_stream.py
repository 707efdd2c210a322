import tracemalloc

import numpy as np
import pytest
from scipy.linalg import block_diag

from benchmarks.var_signals import correlated_window, planted_matrix, run_system
from sopor.dynamics.modes.state_matrix import ModeSettings
from sopor.dynamics.modes.stream import ModeStream
from sopor.errors import InputError, SoporWarning

SAMPLES = run_system(planted_matrix(8), 1000)


def test_a_row_describes_the_planted_system():
    slow, fast = 0.99 * np.exp(0.3j), 0.4 * np.exp(1j)
    truth = block_diag(*([[z.real, -z.imag], [z.imag, z.real]] for z in (slow, fast)))
    (window,) = ModeStream(200, 4, settings=ModeSettings(window=20_000)).push(run_system(truth, 20_000))
    expected = {
        "time_s": 100,
        "criticality": 0.5,
        "criticality_least_squares": 0.5,
        "mean_abs_imag": (slow.imag + fast.imag) / 2,
        "mean_stability": 0.695,
        "slow_frequency_hz": 0.3 * 200 / (2 * np.pi),
        "fast_frequency_hz": 200 / (2 * np.pi),
        "slow_stability": 0.99,
        "fast_stability": 0.4,
        "error": 100,
    }
    assert {name: window.row[name] for name in expected} == pytest.approx(expected, rel=0.06)
    np.testing.assert_allclose(np.abs(window.vectors), [[1, 1, 0, 0], [0, 0, 1, 1]], atol=0.08)


@pytest.mark.parametrize(
    ("extra", "quality"),
    [(np.full(1000, 3.0), "flat"), (np.full(1000, np.nan), "gap"), (5 - 2 * SAMPLES[0], "duplicate")],
)
def test_a_useless_channel_is_left_out_with_one_warning(extra, quality):
    with pytest.warns(SoporWarning, match="channel 3 ") as caught:
        windows = ModeStream(250, 9).push(np.insert(SAMPLES, 3, extra, axis=0))
    assert len(caught) == 1
    for window, clean in zip(windows, ModeStream(250, 8).push(SAMPLES), strict=True):
        assert window.row == {**clean.row, "quality": quality}
        assert np.isnan([window.matrix[3], window.matrix[:, 3]]).all()
        np.testing.assert_array_equal(window.matrix[window.used][:, window.used], clean.matrix)
        np.testing.assert_array_equal(np.delete(window.vectors, 3, axis=1), clean.vectors)


@pytest.mark.parametrize(
    ("samples", "quality", "words"),
    [
        (SAMPLES[:1, :500], "single-channel", "single channel"),
        (SAMPLES[:, :500] - SAMPLES[:, :500].mean(axis=0), "rank-deficient", "rank-deficient"),
        (correlated_window(48, 40), "few-samples", "fewer samples"),
    ],
)
def test_a_degenerate_window_gets_a_sound_fit_and_a_warning(samples, quality, words):
    stream = ModeStream(250, len(samples), settings=ModeSettings(window=samples.shape[1]))
    with pytest.warns(SoporWarning, match=words):
        (window,) = stream.push(samples)
    assert window.row["quality"] == quality
    assert 0.3 < window.row["max_stability"] < 1.1
    assert window.row["error"] < 1.01 * window.row["error_least_squares"]


def test_a_sparsity_out_of_reach_is_reported():
    stream = ModeStream(250, 48, settings=ModeSettings(window=24, sparsity=0.1))
    with pytest.warns(SoporWarning) as caught:
        stream.push(correlated_window(48, 24))
    assert any("missed the target sparsity" in str(each.message) for each in caught)


def test_a_fit_that_cannot_be_certified_is_reported():
    stream = ModeStream(250, 48, settings=ModeSettings(window=24, beta=1e-12))
    with pytest.warns(SoporWarning) as caught:
        (window,) = stream.push(correlated_window(48, 24))
    assert "not-converged" in window.row["quality"]
    assert any("did not converge" in str(each.message) for each in caught)


def test_a_window_without_signal_has_no_numbers():
    with pytest.warns(SoporWarning, match="missing samples"):
        (window,) = ModeStream(250, 2).push(np.full((2, 500), np.nan))
    assert (window.row["quality"], window.row["n_channels"]) == ("gap", 0)
    assert np.isnan([window.row["criticality"], window.row["beta"], *window.matrix.ravel()]).all()


def test_memory_does_not_grow():
    stream = ModeStream(250, 8)
    stream.push(SAMPLES)
    tracemalloc.start()
    for _ in range(20):
        stream.push(SAMPLES[:, :730])
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 2 * SAMPLES.nbytes


def test_a_chunk_of_another_shape_is_refused():
    with pytest.raises(InputError, match=r"\(8, n\)"):
        ModeStream(250, 8).push(SAMPLES.T)
