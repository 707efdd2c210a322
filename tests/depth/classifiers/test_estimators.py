import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import jensenshannon
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.utils.estimator_checks import check_estimator

from sopor.depth.classifiers.estimators import DistributionClassifier, MedianClassifier
from sopor.errors import InputError


def windows(seed, n_parameters, *, shift=1.0, widen=0.0):
    rng = np.random.default_rng(seed)
    y = np.arange(60) % 3
    X = rng.normal(size=(60, 30, n_parameters)) * (1 + widen * y[:, None, None]) + shift * y[:, None, None]
    X[rng.random((60, 30)) < 0.2] = np.nan
    return X, y


@given(st.integers(0, 1000), st.integers(1, 3), st.integers(2, 7), st.sampled_from([0, 1, 10]))
def test_distances_equal_those_of_dense_histograms(seed, n_parameters, bins, trim):
    X, y = windows(seed, n_parameters)
    edges = []
    for low, high in np.nanpercentile(X, [trim, 100 - trim], axis=(0, 1)).T:
        width = (high - low) / (bins - 1)
        edges.append([-np.inf, *(low + width * (np.arange(bins - 1) + 0.5)), np.inf])

    def histogram(part):
        epochs = part.reshape(-1, n_parameters)
        counts = np.histogramdd(epochs[~np.isnan(epochs[:, 0])], edges)[0].ravel()
        return counts / counts.sum()

    new = 1.5 * windows(seed + 1, n_parameters)[0][:4]
    pairs = [(histogram(window), histogram(X[y == label])) for window in new for label in range(3)]
    for distance, oracle in [
        ("tv", lambda p, q: np.abs(p - q).sum() / 2),
        ("js", lambda p, q: jensenshannon(p, q, base=2) ** 2),
    ]:
        found = DistributionClassifier(bins=bins, distance=distance, trim=trim).fit(X, y).distances(new)
        np.testing.assert_allclose(found.ravel(), [oracle(*pair) for pair in pairs], atol=1e-12)


def test_median_distances_are_the_papers():
    X, y = windows(0, 3)
    X *= [1, 100, -0.01]
    medians = np.array([np.nanmedian(X[y == label], axis=(0, 1)) for label in range(3)])
    offsets = (np.nanmedian(X, axis=1)[:, None] - medians) / np.nanmax(np.abs(X), axis=(0, 1))
    np.testing.assert_allclose(
        MedianClassifier(trim=0).fit(X, y).distances(X), np.linalg.norm(offsets, axis=2)
    )


def test_distributions_see_spread_where_medians_cannot():
    train, test = (windows(seed, 2, shift=0, widen=1.5) for seed in (0, 1))
    assert DistributionClassifier(bins=7).fit(*train).score(*test) > 0.85
    assert MedianClassifier().fit(*train).score(*test) < 0.6


def test_trimming_saves_the_bins_from_outliers():
    (X, y), test = windows(0, 1, shift=2), windows(1, 1, shift=2)
    X[0, 0] = 1e6
    assert DistributionClassifier().fit(X, y).score(*test) == 1
    assert np.ptp(DistributionClassifier(trim=0).fit(X, y).distances(test[0])) < 0.01


def test_more_cells_than_an_integer_can_count_fall_back_on_medians():
    classifier = DistributionClassifier(bins=300).fit(*windows(0, 14))
    X, y = windows(1, 14)
    assert (classifier.distances(X) == 1).all()
    assert classifier.score(X, y) == 1
    assert (classifier.distances(windows(0, 14)[0]).min(axis=1) < 1).all()


def test_works_in_a_grouped_grid_search_and_on_other_window_lengths():
    X, y = windows(0, 2)
    y = np.array(["awake", "deep", "light"])[y]
    search = GridSearchCV(DistributionClassifier(), {"bins": [3, 5]}, cv=GroupKFold(3))
    assert search.fit(X, y, groups=np.arange(60) // 10).best_score_ > 0.9
    assert search.score(X[:, :20], y) > 0.9


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("classifier", [DistributionClassifier(bins=8), MedianClassifier()])
def test_passes_scikit_learns_checks(classifier):
    check_estimator(classifier)


def test_refusals():
    X, y = windows(0, 2)
    with pytest.raises(InputError, match="bins"):
        DistributionClassifier(bins=1).fit(X, y)
    classifier = MedianClassifier().fit(X, y)
    with pytest.raises(InputError, match="1 parameters"):
        classifier.predict(X[..., :1])
    X[3] = np.nan
    with pytest.raises(InputError, match="window 3"):
        classifier.predict(X)
