import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from benchmarks.var_signals import correlated_window, planted_matrix, run_system, sklearn_path
from sopor.dynamics.modes.state_matrix import ModeSettings, fit_state_matrix
from sopor.errors import InputError

TRUTH = planted_matrix(32)
SAMPLES, FRESH = np.split(run_system(TRUTH, 3000), [500], axis=1)


def fit(samples=SAMPLES, **options):
    return fit_state_matrix(samples, ModeSettings(**options))


def test_planted_support_and_eigenvalues_are_recovered():
    matrix = fit().matrix
    np.testing.assert_array_equal(np.abs(matrix) > 0.1, TRUTH != 0)
    assert np.mean(matrix[TRUTH == 0] != 0) < 0.3
    distances = np.abs(np.linalg.eigvals(matrix)[:, None] - np.linalg.eigvals(TRUTH))
    assert distances[linear_sum_assignment(distances)].mean() < 0.07


def test_the_chosen_beta_beats_least_squares_on_fresh_samples():
    result = fit()
    sparse, dense = (np.var(FRESH[:, 1:] - m @ FRESH[:, :-1]) for m in (result.matrix, result.least_squares))
    assert sparse < 0.97 * dense
    assert result.betas[-1] < result.beta < result.betas[0]


def test_errors_come_from_samples_outside_the_fit():
    betas = (30_000.0, 3000.0, 300.0)
    result = fit(betas=betas)
    shifted = SAMPLES - SAMPLES[:, :400].mean(axis=1, keepdims=True)
    errors = [
        np.mean((shifted[:, 400:] - m @ shifted[:, 399:-1]) ** 2)
        for m in sklearn_path(shifted[:, :400], betas)
    ]
    np.testing.assert_allclose(result.errors, errors, rtol=1e-6)
    assert (result.beta, result.error) == (betas[np.argmin(errors)], pytest.approx(min(errors)))
    dense = shifted[:, 1:400] @ np.linalg.pinv(shifted[:, :399])
    assert result.error_least_squares == pytest.approx(
        np.mean((shifted[:, 400:] - dense @ shifted[:, 399:-1]) ** 2)
    )


def test_a_fixed_beta_is_fitted_to_the_whole_centered_window():
    result = fit(SAMPLES + 5000, beta=4000)
    expected = sklearn_path(SAMPLES - SAMPLES.mean(axis=1, keepdims=True), [4000])[0]
    np.testing.assert_allclose(result.matrix, expected, atol=1e-6)
    assert result.error == pytest.approx(fit(betas=[4000]).error)


def test_the_unit_does_not_matter():
    np.testing.assert_allclose(fit(SAMPLES * 1e-6).matrix, fit().matrix, atol=1e-9)


@pytest.mark.parametrize("method", ["lasso", "threshold"])
@pytest.mark.parametrize("sparsity", [0, 0.3, 0.9, 0.99])
def test_target_sparsity(method, sparsity):
    matrix = fit(correlated_window(24, 500), method=method, sparsity=sparsity).matrix
    assert np.mean(matrix == 0) == pytest.approx(sparsity, abs=0.005)


def test_thresholding_keeps_the_large_least_squares_entries():
    result = fit(method="threshold", threshold=1.2)
    np.testing.assert_array_equal(result.matrix != 0, TRUTH != 0)
    np.testing.assert_array_equal(result.matrix[TRUTH != 0], result.least_squares[TRUTH != 0])
    assert np.isnan(result.beta)


@pytest.mark.parametrize(
    "options",
    [
        {"window": 5},
        {"window": 100.5},
        {"beta": -1},
        {"beta": float("nan")},
        {"betas": ()},
        {"sparsity": 1},
        {"beta": 1, "sparsity": 0.5},
        {"method": "ridge"},
        {"method": "threshold", "beta": 1},
        {"threshold": 1},
        {"band": (30, 5)},
        {"notch": 0},
    ],
)
def test_bad_settings_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        ModeSettings(**options)
