from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sopor.depth.classifiers.calibration import Calibration, Calibrator
from sopor.depth.model_file import load_model
from sopor.errors import InputError, SoporWarning
from sopor.training.contract import parse_method
from sopor.training.scoring.classifiers import evaluate_classifiers
from tests.depth.classifiers.test_state_model import track
from tests.training.planted_states import planted_case

CALIBRATED = "higuchi:calibrate_s=30"
LEVELS = [3, *[3, 2, 1, 0] * 3]


def cohort(*, lasting=1.0, n_subjects=8):
    """Each subject's rest is off by up to two classes, and the share `lasting` of that stays afterward."""
    cases = [planted_case(f"s{i}", LEVELS) for i in range(n_subjects)]
    for case, offset in zip(cases, np.linspace(-0.2, 0.2, n_subjects), strict=True):
        case.trend["higuchi_fd"] += offset * np.where(case.trend["time_s"] <= 30, 1, lasting)
    return cases


@pytest.fixture(scope="module")
def model():
    return parse_method(CALIBRATED).fit(cohort())


@pytest.mark.filterwarnings("ignore::sopor.errors.SoporWarning")
def test_it_removes_a_planted_difference_between_subjects():
    cases = cohort()
    evaluation = evaluate_classifiers([(parse_method(text), cases) for text in ("higuchi", CALIBRATED)])
    plain, calibrated = evaluation.headline["balanced_accuracy"]
    assert plain < 0.5
    assert calibrated == 1


@pytest.mark.parametrize("lasting", [0.0, 0.5, 1.0])
def test_the_share_is_that_which_was_planted(lasting):
    share = parse_method(CALIBRATED).fit(cohort(lasting=lasting)).calibration.share
    assert share == pytest.approx([lasting], abs=0.03)
    assert parse_method(f"{CALIBRATED}:calibration_share=0.7").fit(cohort()).calibration.share == [0.7]


def test_an_amplitude_is_calibrated_by_ratio():
    calibrator = Calibrator(Calibration(np.array([-1.0, 1.0]), np.ones(2)), ["arma_a1", "arma_sigma"], 10)
    epochs = calibrator.push(np.array([[-0.8, 40.0]] * 10 + [[-1.3, 20.0]]))
    np.testing.assert_allclose(epochs[-1], [-1.5, 5])


@given(st.lists(st.integers(0, 120), max_size=8), st.integers(1, 120))
def test_rows_are_causal_and_independent_of_chunks(model, cuts, stop):
    fd = cohort()[1].trend["higuchi_fd"].to_numpy()[:120]
    early, whole = track(model, fd[:stop], [cut for cut in cuts if cut < stop]), track(model, fd)[:stop]
    pd.testing.assert_frame_equal(
        early.filter(like="distance"), whole.filter(like="distance"), check_exact=True
    )


def test_a_stored_model_is_silent_while_it_calibrates(model, tmp_path):
    model.save(tmp_path / "model.json")
    rows = track(
        load_model(tmp_path / "model.json"), planted_case("new", LEVELS).trend["higuchi_fd"].to_numpy() + 0.5
    )
    assert set(rows["withheld"][:30]) == {"calibrating"}
    assert rows["predicted"][29::30].tolist() == [None, *LEVELS[1:]]


def test_without_clean_rest_it_answers_uncalibrated_and_says_so(model):
    fd = planted_case("new", LEVELS).trend["higuchi_fd"].to_numpy().copy()
    fd[:27] = np.nan
    predict = model.start_predictor()
    rows = predict({"higuchi_fd": fd, "suppression_ratio": np.zeros(fd.size)})
    assert rows["predicted"][59::30].tolist() == LEVELS[1:]
    assert "not calibrated" in predict.notes[1]


def test_training_names_the_recordings_that_do_not_start_at_rest():
    cases = cohort()
    with pytest.warns(SoporWarning, match="don't start in class 3: deep.edf"):
        parse_method(CALIBRATED).fit([*cases, planted_case("deep", [0, 1, 2, 3])])
    noisy = [replace(c, trend=c.trend.assign(higuchi_fd=c.trend["higuchi_fd"][28:])) for c in cases]
    with pytest.warns(SoporWarning, match="not calibrated: s0.edf"):
        parse_method(CALIBRATED).fit([noisy[0], *cases[1:]])
    with pytest.raises(InputError, match="raise calibrate_s"):
        parse_method(CALIBRATED).fit(noisy)
