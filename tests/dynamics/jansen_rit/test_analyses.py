import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from scipy.integrate import solve_ivp

from sopor.dynamics.jansen_rit.filter import JansenRitFilterSettings
from sopor.dynamics.jansen_rit.monotonicity import monotonicity_index, monotonicity_map, resting_control
from sopor.dynamics.jansen_rit.observability import (
    observability_index,
    observability_map,
    observability_matrices,
    parameter_error_map,
    singular_value_ratio,
)
from sopor.dynamics.jansen_rit.spectra import best_state_map, state_spectra
from sopor.dynamics.jansen_rit.tracking import track_jansen_rit
from sopor.errors import InputError, SoporWarning
from sopor.physiology.jansen_rit import JansenRit, simulate_jansen_rit
from sopor.recording import Annotation

CREEPING = JansenRitFilterSettings(drift=(0, 0, 0), start_sd=0.003)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def as_eeg(duration_s, **options):
    return 10 * simulate_jansen_rit(duration_s, sfreq=250, **options).y


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=2, max_size=40))
def test_monotonicity_equals_equation_19(pairs):
    B, b = np.array(pairs).T
    terms = [((B[:k] < B[k - 1]).sum() + (b[:k] > b[k - 1]).sum()) / k for k in range(1, len(B) + 1)]
    assert monotonicity_index(B, b) == pytest.approx(0.5 * np.mean(terms))
    assert monotonicity_index([np.nan, *B], [0, *b]) == monotonicity_index(B, b)


def test_monotonicity_map_holds_the_index_of_each_points_track():
    eeg = as_eeg(30)
    options = {"settings": CREEPING, "artifacts": "off"}
    result = monotonicity_map(eeg, 250, grid={"B": [18, 26]}, **options)
    for B, value in zip(result.axes["B"], result.values, strict=True):
        track = track_jansen_rit(eeg, 250, rescale=True, model=JansenRit(B=B), **options)
        seconds = (x[97:-153].reshape(-1, 250).mean(axis=1) for x in (track.B, track.b))
        assert value == pytest.approx(monotonicity_index(*seconds), abs=0.03)
    assert np.ptp(result.values) > 0.1
    assert result.plot().axes[0].get_xlabel() == "B (mV)"


def test_resting_control_exposes_a_filter_that_creeps_from_a_wrong_start():
    induction, rest = as_eeg(20, varying={"B": [22, 26]}), as_eeg(40, seed=1)
    control = resting_control(induction, rest, 250, model=JansenRit(b=70), settings=CREEPING, artifacts="off")
    assert "b" in control.drifting
    assert control.table().loc["rest", "b_change"] < 0
    assert "drift in" in control.plot().axes[1].get_title()
    assert resting_control(induction, rest, 250, artifacts="off").drifting == ()


def test_error_is_small_at_the_standard_model_and_large_where_it_saturates():
    grid = {"A": [3.25], "a": [25, 100], "b": [50, 60]}
    errors = parameter_error_map(grid=grid, duration_s=8)
    assert errors.values[0, 1, 0] < 0.01 < errors.values[0, 0, 0]
    np.testing.assert_array_equal(errors.values, parameter_error_map(grid=grid, duration_s=8, jobs=1).values)
    assert errors.table().iloc[2].tolist() == [3.25, 100, 50, errors.values[0, 1, 0]]


def test_error_of_a_filter_that_cannot_learn_is_its_offset():
    frozen = JansenRitFilterSettings(drift=(0, 0, 0), start_sd=1e-9)
    options = {"grid": {"b": [50]}, "settings": frozen, "duration_s": 1}
    assert parameter_error_map(**options).values[0] == pytest.approx(0.2**2, rel=1e-3)
    plain = np.mean((0.2 * np.array([22, 50, 220])) ** 2)
    assert parameter_error_map(relative=False, **options).values[0] == pytest.approx(plain, rel=1e-3)


def test_observability_matrix_holds_the_derivatives_of_the_outputs_sensitivity():
    p = JansenRit()

    def S(v):
        return 2 * p.e0 / (1 + np.exp(p.r * (p.v0 - v)))

    def flow(_, x, direction):
        x1, x2, x3, x4, x5, x6, B, b, mu = x.reshape(9, -1)
        dx4 = p.A * p.a * S(x2 - x3) - 2 * p.a * x4 - p.a**2 * x1
        dx5 = p.A * p.a * (mu + p.c2 * S(p.c1 * x1)) - 2 * p.a * x5 - p.a**2 * x2
        dx6 = B * b * p.c4 * S(p.c3 * x1) - 2 * b * x6 - b**2 * x3
        return direction * np.concatenate([x4, x5, x6, dx4, dx5, dx6, 0 * B, 0 * b, 0 * mu])

    # Cauchy's formula: integrating out to a circle in complex time gives every derivative at its center.
    state = np.array([0.09, 23, 16, 1, 50, -80, p.B, p.b, p.mu])
    steps, radius = np.diag(1e-4 * np.abs(state)), 4e-3
    starts = (state[:, None] + np.hstack([steps, -steps])).ravel().astype(complex)
    sensitivity = []
    for direction in radius * np.exp(2j * np.pi * np.arange(24) / 24):
        end = solve_ivp(flow, (0, 1), starts, "DOP853", args=(direction,), rtol=1e-12).y[:, -1].reshape(9, -1)
        plus, minus = np.split(end[1] - end[2], 2)
        sensitivity.append((plus - minus) / (2 * steps.diagonal()))
    expected = np.fft.fft(sensitivity, axis=0).real[:9] / 24
    scale = np.array([radius**k / math.factorial(k) for k in range(9)])[:, None]
    found = observability_matrices(p, state[:6, None])[0] * scale
    np.testing.assert_allclose(found, expected, rtol=1e-3, atol=2e-10)


def test_singular_value_ratio_equals_that_of_exact_arithmetic():
    matrix = observability_matrices(JansenRit(), simulate_jansen_rit(0.001).states)[0]
    work = np.array([[Fraction(value) for value in row] for row in np.hstack([matrix, np.eye(9)])])
    for k in range(9):
        pivot = k + np.abs(work[k:, k]).argmax()
        work[[k, pivot]] = work[[pivot, k]]
        row = work[k] / work[k, k]
        work -= np.outer(work[:, k], row)
        work[k] = row
    exact = 1 / np.linalg.norm(work[:, 9:].astype(float), 2) / np.linalg.norm(matrix, 2)
    assert singular_value_ratio(matrix[None])[0] == pytest.approx(exact, rel=1e-5, abs=0)


def test_a_model_without_inhibition_is_unobservable():
    result = observability_map(grid={"B": [0, 22]}, duration_s=1)
    assert result.values[0] == 0 < result.values[1] == observability_index(duration_s=1) <= 1
    assert result.plot().axes[-1].get_ylabel() == "Observability index (gray: 0)"


@pytest.fixture(scope="module")
def spectra():
    fast, slow = (simulate_jansen_rit(20, JansenRit(B=B, b=b), seed=1).y for B, b in ((22, 50), (22, 35)))
    states = [Annotation(5, 15, "fast"), Annotation(25, 15, "slow $x^$"), Annotation(500, 0, "beyond")]
    with pytest.warns(SoporWarning, match="'beyond'"):
        return state_spectra(track_jansen_rit(np.concatenate([fast, slow])), states, duration_s=30)


def test_forward_simulation_matches_the_spectrum_of_the_models_own_data(spectra):
    np.testing.assert_allclose(spectra.table()["b"], [50, 35], rtol=0.08)
    for curves in (spectra.estimate, spectra.simulated):
        assert np.median(np.abs(np.log(curves / spectra.data))) < 0.25
    assert spectra.freqs[spectra.data[0].argmax()] > spectra.freqs[spectra.data[1].argmax()]
    spectra.plot().canvas.draw()


@pytest.mark.parametrize("extension", ["feedback", "kernel"])
def test_best_state_map_finds_the_states_that_made_the_data(spectra, extension):
    result = best_state_map(spectra, extension, grid={"c5": [0, 0.1], "b": [35, 50]}, duration_s=10)
    assert result.table()["value"].tolist() == ["slow $x^$", "fast"] * 2
    result.plot().canvas.draw()


def test_a_score_covers_the_30_s_before_it():
    track = track_jansen_rit(simulate_jansen_rit(40, varying={"B": [20, 28]}).y)
    scored = state_spectra(track, [Annotation(35, 0, "3")], duration_s=1)
    assert pytest.approx(track.B[5000:35_000].mean()) == scored.models[0].B


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda s: monotonicity_index([1, 2], [1]), "one length"),
        (lambda s: monotonicity_index([1, np.nan], [1, 2]), "two or more"),
        (lambda s: observability_map(grid={}), "grid must"),
        (lambda s: observability_map(grid={"bb": [1]}), "did you mean 'b'"),
        (lambda s: observability_map(grid={"b": [50, -1]}), "above 0"),
        (lambda s: parameter_error_map(offset=20), "share"),
        (lambda s: best_state_map(s, "none"), "feedback, kernel"),
        (lambda s: state_spectra(track_jansen_rit(simulate_jansen_rit(1).y), []), "no labeled state"),
    ],
)
def test_bad_input(spectra, call, words):
    with pytest.raises(InputError, match=words):
        call(spectra)
