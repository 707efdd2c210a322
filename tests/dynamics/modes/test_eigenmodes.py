import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag
from sklearn.cluster import KMeans

from sopor.dynamics.modes.eigenmodes import find_eigenmodes
from sopor.errors import InputError


def oscillator(stability, hertz, sfreq=200):
    mode = stability * np.exp(2j * np.pi * hertz / sfreq)
    return [[mode.real, -mode.imag], [mode.imag, mode.real]]


def test_planted_oscillators():
    planted = [(0.3, 30), (0.99, 8), (0.2, 35), (0.95, 10), (0.1, 40), (0.91, 12)]
    modes = find_eigenmodes(block_diag(*(oscillator(*each) for each in planted)), sfreq=200)
    np.testing.assert_allclose(modes.frequency, np.repeat([8, 10, 12, 30, 35, 40], 2))
    np.testing.assert_allclose(modes.stability, np.repeat([0.99, 0.95, 0.91, 0.3, 0.2, 0.1], 2))
    assert modes.cluster.tolist() == [0] * 6 + [1] * 6
    np.testing.assert_allclose(np.abs(modes.representatives), [0.95, 0.2])
    np.testing.assert_allclose(np.abs(modes.vectors), np.repeat(np.eye(6)[[3, 2]], 2, axis=1), atol=1e-12)


@given(st.integers(5, 40), st.integers(0, 1000))
def test_clusters_are_as_tight_as_kmeans_and_vectors_are_eigenvectors(n, seed):
    matrix = np.random.default_rng(seed).normal(size=(n, n)) / np.sqrt(n)
    modes = find_eigenmodes(matrix, sfreq=100)
    upper = modes.eigenvalues.imag >= 0
    points = modes.eigenvalues[upper]
    peer = KMeans(2, n_init=5, random_state=0).fit(np.c_[points.real, points.imag])
    assert np.sum(np.abs(points - modes.centroids[modes.cluster[upper]]) ** 2) <= peer.inertia_ + 1e-9
    np.testing.assert_allclose(matrix @ modes.vectors.T, modes.vectors.T * modes.representatives, atol=1e-9)
    np.testing.assert_allclose(np.abs(modes.vectors).max(axis=1), 1)


def test_one_eigenvalue_leaves_the_fast_cluster_empty():
    modes = find_eigenmodes([[0.8]], sfreq=100)
    assert modes.representatives[0] == 0.8
    assert np.isnan(modes.vectors[1]).all()


def test_an_empty_matrix_has_no_eigenvector_to_show():
    assert np.isnan(find_eigenmodes(np.zeros((4, 4)), sfreq=100).vectors).all()


@pytest.mark.parametrize("matrix", [np.ones((2, 3)), [[np.nan]], np.empty((0, 0))])
def test_refusals(matrix):
    with pytest.raises(InputError, match="square"):
        find_eigenmodes(matrix, sfreq=100)
