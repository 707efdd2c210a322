import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from sopor.dynamics.arma.broersen import fit_arma
from sopor.dynamics.arma.kalman import ArmaFilter, track_arma
from sopor.errors import InputError

MODELS = [
    ([-1.2, 0.6], [0.5]),
    ([-1.5, 0.7], [-0.9]),
    ([-0.9], [-0.5]),
    ([-0.5, 0.3], []),
    ([], [0.9, 0.5]),
    ([-1.0, 0.9, -0.5], [0.6, 0.5]),
]


def simulated(ar, ma, n_times, seed=0):
    return lfilter([1, *ma], [1, *ar], np.random.default_rng(seed).normal(scale=3, size=n_times))


def largest_root(coefficients):
    return max(np.abs(np.roots([1, *row])).max(initial=0) for row in coefficients)


def awkward_epochs(seed):
    rng = np.random.default_rng(seed)
    t, noise, w = np.arange(80.0), rng.normal(size=80), rng.uniform(0, np.pi)
    steps = [np.zeros(80), np.full(80, 0.1), t == rng.integers(80), t > rng.integers(79), (-1) ** t]
    smooth = [t, t**4, np.exp(t), np.sin(w * t), np.sin(w * t) + np.cos(1.1 * w * t), noise.cumsum().cumsum()]
    clipped = [np.clip(200 * np.sin(w * t) + noise, -60, 60), np.clip(noise, 1.5, 2), np.sign(noise)]
    return np.array([*steps, *smooth, *clipped, 1e100 * noise, 1e-100 * noise])


@pytest.mark.parametrize(("ar", "ma"), MODELS)
def test_recovers_known_coefficients(ar, ma):
    fit = fit_arma(simulated(ar, ma, 40_000) + 500, order=(len(ar), len(ma)))
    np.testing.assert_allclose([*fit.ar, *fit.ma], [*ar, *ma], atol=0.02)
    assert fit.sigma == pytest.approx(3, rel=0.02)


def test_one_second_epochs_center_on_the_truth():
    fit = fit_arma(simulated(*MODELS[0], 80 * 1000).reshape(-1, 80))
    np.testing.assert_allclose(np.median([*fit.ar.T, *fit.ma.T], axis=1), [-1.2, 0.6, 0.5], atol=0.1)
    assert np.median(fit.sigma) == pytest.approx(3, rel=0.05)


@pytest.mark.parametrize(("ar", "ma"), MODELS[:3])
def test_agrees_with_statsmodels_maximum_likelihood(ar, ma):
    from statsmodels.tsa.arima.estimators.innovations import innovations_mle

    z = simulated(ar, ma, 8000, seed=1)
    expected, _ = innovations_mle(z, order=(len(ar), 0, len(ma)))
    fit = fit_arma(z, order=(len(ar), len(ma)))
    np.testing.assert_allclose([*-fit.ar, *fit.ma], [*expected.ar_params, *expected.ma_params], atol=0.02)
    assert fit.sigma**2 == pytest.approx(expected.sigma2, rel=0.01)


def test_without_ma_part_it_is_burg():
    from statsmodels.regression.linear_model import burg

    z = simulated(*MODELS[0], 80)
    np.testing.assert_allclose(fit_arma(z, order=(6, 0)).ar, -burg(z, 6)[0], atol=1e-4)


def test_sigma_is_the_sd_over_the_root_of_the_power_gain():
    z = simulated(*MODELS[0], 80)
    fit = fit_arma(z, order=(3, 4))
    response = lfilter([1, *fit.ma], [1, *fit.ar], np.arange(5000) == 0)
    assert fit.sigma == pytest.approx(z.std(ddof=1) / np.linalg.norm(response))


@given(st.integers(0, 10), st.integers(1, 8), st.integers(0, 10_000))
def test_every_fit_is_stationary_and_invertible(p, q, seed):
    fit = fit_arma(awkward_epochs(seed), order=(p, q))
    assert largest_root(fit.ar) < 1
    assert largest_root(fit.ma) < 1
    assert fit.sigma[:2].tolist() == [0, 0]
    assert np.isfinite(fit.sigma).all()


def test_a_gap_spoils_its_own_epoch_only():
    epochs = simulated(*MODELS[0], 480).reshape(2, 3, 80)
    epochs[0, 1, 7], epochs[0, 2, 0] = np.nan, np.inf
    fit = fit_arma(epochs)
    assert (fit.ar.shape, fit.ma.shape) == ((2, 3, 2), (2, 3, 1))
    assert np.isnan([*fit.ar[0, 1:].ravel(), *fit.ma[0, 1:].ravel(), *fit.sigma[0, 1:]]).all()
    assert fit.ar[1, 0].tolist() == fit_arma(epochs[1, 0]).ar.tolist()


@pytest.mark.parametrize("order", [(0, 0), (-1, 2), (2,), 2, (2.5, 1), (30, 20)])
def test_refuses_bad_orders(order):
    with pytest.raises(InputError, match="order"):
        fit_arma(np.ones(80), order=order)


def test_the_filter_equals_filterpy_with_fading_memory():
    from filterpy.kalman import KalmanFilter

    z = simulated([-0.5, 0.3], [0.3], 1200)
    ours, first = ArmaFilter(80, order=(2, 1), fading=1.005, drift=3e-6), 400
    ours.push(z[:first])  # by then no step needs shortening
    peer = KalmanFilter(3, 1)
    peer.x, peer.P, peer.Q, peer.alpha = ours._theta.copy(), ours._P.copy(), 3e-6 * np.eye(3), 1.005
    squared, residual = np.roll(ours._squared_errors, -first).tolist(), ours._H[2]
    fit = ours.push(z[first:])
    for t in range(first, len(z)):
        H = np.array([-z[t - 1], -z[t - 2], residual])
        squared.append((z[t] - H @ peer.x) ** 2)
        peer.predict()
        peer.update(z[t], R=np.mean(squared[-160:]), H=H[None])
        residual = z[t] - H @ peer.x
        np.testing.assert_allclose([*fit.ar[t - first], *fit.ma[t - first]], peer.x, atol=1e-9)


def test_the_filter_follows_a_change_and_fading_makes_it_faster():
    z = np.concatenate([simulated([-1.2, 0.6], [0.5], 8000), 2 * simulated([-0.4, 0.5], [0.5], 8000)])
    standard, fading = (track_arma(z, 80, fading=alpha) for alpha in (1, 1.01))
    for part, truth in [(slice(4000, 8000), [-1.2, 0.6, 0.5, 3]), (slice(12_000, None), [-0.4, 0.5, 0.5, 6])]:
        found = [*standard.ar[part].mean(axis=0), standard.ma[part].mean(), standard.sigma[part].mean()]
        np.testing.assert_allclose(found, truth, atol=0.05, rtol=0.03)
    assert abs(fading.ar[8150:8250, 0].mean() + 0.4) < abs(standard.ar[8150:8250, 0].mean() + 0.4) / 2


def test_the_filter_carries_its_state_over_gaps():
    z = simulated(*MODELS[0], 800)
    holed = track_arma(np.insert(z, 400, np.full(80, np.nan)), 80)
    assert np.isnan(holed.ar[400:480]).all()
    assert np.array_equal(holed.ar[480:], track_arma(z, 80).ar[400:])


@pytest.mark.parametrize("order", [(2, 1), (8, 5)])
def test_the_filter_survives_flat_and_clipped_signal(order):
    z = np.concatenate(
        [np.zeros(40_000), *awkward_epochs(0)[:-2].clip(-1e4, 1e4), simulated(*MODELS[0], 8000)]
    )
    fit = track_arma(z, 80, order=order, fading=1.02)
    assert largest_root(fit.ar[40_000::23]) < 1
    assert largest_root(fit.ma[40_000::23]) < 1
    assert np.median(fit.sigma[-2000:]) == pytest.approx(3, rel=0.25)
