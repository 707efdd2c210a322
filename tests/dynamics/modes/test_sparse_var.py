import warnings
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import loadmat

from benchmarks.var_signals import (
    correlated_window,
    falling_betas,
    ill_conditioned_window,
    objectives,
    sklearn_path,
)
from sopor.dynamics.modes.sparse_var import Regression, sparse_var_path
from sopor.errors import InputError, SoporWarning

BASE = correlated_window(12, 200)
AWKWARD = {
    "correlated": BASE,
    "condition 1e4": ill_conditioned_window(12, 200, 1e4),
    "condition 1e10": ill_conditioned_window(12, 200, 1e10),
    "duplicates": np.vstack([BASE, BASE[:3], -BASE[3:4]]),
    "average reference": BASE - BASE.mean(axis=0),
    "flat": np.vstack([BASE, np.zeros(200)]),
    "few samples": correlated_window(16, 10),
    "one channel": BASE[:1],
    "unequal gains": BASE * np.geomspace(0.01, 100, 12)[:, None],
    "volts": BASE * 1e-6,
    "ties": np.tile(np.eye(6), 5) + 1,
}


def converged_path(window, betas):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.filterwarnings("error", ".*did not converge")
        return sparse_var_path(window, betas)


@pytest.mark.parametrize("name", AWKWARD)
def test_objective_equals_scikit_learns(name):
    window = AWKWARD[name]
    betas = falling_betas(window, 6, 1e-4)
    ours = objectives(window, betas, converged_path(window, betas))
    np.testing.assert_allclose(ours, objectives(window, betas, sklearn_path(window, betas)), rtol=1e-6)


@given(st.integers(1, 14), st.integers(3, 40), st.integers(0, 10_000), st.booleans())
def test_optimality_conditions_hold(n_channels, n_times, seed, coarse):
    window = np.random.default_rng(seed).normal(size=(n_channels, n_times)).cumsum(axis=0)
    window = window.round() if coarse else window
    betas = np.geomspace(50, 0.005, 5)
    for beta, matrix in zip(betas, converged_path(window, betas), strict=True):
        pull = 2 * (window[:, 1:] - matrix @ window[:, :-1]) @ window[:, :-1].T
        assert np.abs(pull).max() <= beta * (1 + 1e-6)
        clear = np.abs(matrix) > 1e-9
        np.testing.assert_allclose(pull[clear], beta * np.sign(matrix[clear]), rtol=1e-6)


def test_a_tiny_beta_on_ill_conditioned_data_matches_the_best_of_all_sign_patterns():
    window = ill_conditioned_window(6, 100, 1e3)
    beta = falling_betas(window, 2, 1e-7)[-1]
    present, target = window[:, :-1], window[0, 1:]

    def objective(signs):
        used = present[signs != 0]
        weights = np.linalg.solve(used @ used.T, used @ target - beta * signs[signs != 0] / 2)
        return np.sum((weights @ used - target) ** 2) + beta * np.abs(weights).sum()

    best = min(objective(np.array(signs)) for signs in product((-1, 0, 1), repeat=6))
    assert objectives(window, [beta], converged_path(window, [beta]))[0, 0] == pytest.approx(best, rel=1e-6)


def test_betas_in_any_order_and_zero_is_least_squares():
    matrices = sparse_var_path(BASE, [500, 0, 1e12, 500, 20])
    np.testing.assert_allclose(matrices[1], BASE[:, 1:] @ np.linalg.pinv(BASE[:, :-1]), atol=1e-9)
    assert not matrices[2].any()
    np.testing.assert_allclose(matrices[[0, 3, 4]], sklearn_path(BASE, [500, 20])[[0, 0, 1]], atol=1e-4)


def test_a_vanishing_beta_converges_to_least_squares():
    tiny, zero = converged_path(BASE, [1e-12, 0])
    np.testing.assert_allclose(tiny, zero, atol=1e-8)


@pytest.mark.parametrize("max_knots", [1, 3, 6])
def test_the_gap_bounds_the_true_excess_and_a_cut_path_says_so(max_knots):
    betas = falling_betas(BASE, 4, 1e-4)
    matrices, gaps = Regression(BASE).path(betas, max_knots=max_knots)
    excess = 1 - objectives(BASE, betas, sklearn_path(BASE, betas)) / objectives(BASE, betas, matrices)
    assert excess.max() > 1e-3
    assert (excess.max(axis=1) <= gaps + 1e-9).all()
    with pytest.warns(SoporWarning, match="did not converge"):
        sparse_var_path(BASE, betas, max_iter=max_knots)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("flat", "flat"),
        ("duplicates", "rank 12"),
        ("average reference", "rank 11"),
        ("few samples", "10 samples"),
    ],
)
def test_degenerate_windows_warn(name, words):
    with pytest.warns(SoporWarning, match=words):
        assert np.isfinite(sparse_var_path(AWKWARD[name], [0, 10])).all()


@pytest.mark.parametrize(
    ("window", "betas", "words"),
    [
        (np.vstack([BASE, np.full(200, np.nan)]), [1], "channel 12"),
        (BASE[:, :1], [1], "at least 2 samples"),
        (BASE[None], [1], "shaped"),
        (BASE * 1j, [1], "real numbers"),
        (BASE, [-1], "from 0 up"),
        (BASE, [np.nan], "finite"),
        (BASE, [], "one or more"),
    ],
)
def test_refusals(window, betas, words):
    with pytest.raises(InputError, match=words):
        sparse_var_path(window, betas)


@pytest.mark.slow
def test_rank_deficient_real_eeg(data):
    window = loadmat(data / "propofol-64ch" / "awake.mat")["y"][:500].T
    betas, rows = falling_betas(window, 5, 1e-4), slice(0, None, 16)
    ours = objectives(window, betas, converged_path(window, betas)[:, rows], rows)
    peer = objectives(window, betas, sklearn_path(window, betas, rows, tol=1e-8), rows)
    np.testing.assert_allclose(ours, peer, rtol=1e-5)
