import json
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sopor.depth.classifiers.estimators import DistributionClassifier
from sopor.depth.model_file import load_model
from sopor.errors import InputError, SoporWarning
from sopor.training.contract import parse_method
from tests.training.planted_states import planted_case, planted_cohort

VARIANTS = ["higuchi", "higuchi:distance=js", "higuchi:classifier=median"]


def trained(variant="higuchi", **options):
    return parse_method(variant).fit(planted_cohort(**options))


def track(model, fd, cuts=(), suppression=0.0):
    predict = model.start_predictor()
    edges = sorted({0, *cuts, len(fd)})
    ratio = np.broadcast_to(suppression, fd.shape)
    parts = [predict({"higuchi_fd": fd[a:b], "suppression_ratio": ratio[a:b]}) for a, b in pairwise(edges)]
    return pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def new_values(levels=(3, 3, 0, 0, 0)):
    return planted_case("new", list(levels)).trend["higuchi_fd"].to_numpy().copy()


@pytest.mark.parametrize("variant", VARIANTS)
def test_tracks_a_new_subject_and_smooths_over_30_s(variant):
    rows = track(trained(variant), new_values())
    assert rows["predicted"][:4].isna().all()
    assert set(rows["predicted"][4:70]) == {3}
    assert set(rows["predicted"][80:]) == {0}
    expected = rows["predicted"].astype(float).rolling(30, min_periods=1).mean()
    np.testing.assert_allclose(rows["predicted_smoothed"], expected)


def test_its_distances_are_the_estimators():
    cases = planted_cohort()
    X = np.concatenate([case.trend["higuchi_fd"].to_numpy().reshape(-1, 30, 1) for case in cases])
    estimator = DistributionClassifier(bins=20).fit(X, np.concatenate([case.labels.values for case in cases]))
    found = track(trained(), new_values()).filter(like="distance_")[29::30]
    np.testing.assert_allclose(found, estimator.distances(new_values().reshape(-1, 30, 1)))


@pytest.mark.parametrize("variant", VARIANTS)
@given(st.lists(st.integers(0, 150), max_size=10))
def test_rows_are_independent_of_chunks(variant, cuts):
    model, fd = trained(variant, n_subjects=2), new_values()
    fd[np.random.default_rng(0).random(150) < 0.4] = np.nan
    pd.testing.assert_frame_equal(track(model, fd, cuts), track(model, fd), check_exact=True)


@pytest.mark.parametrize("variant", VARIANTS)
def test_falls_silent_without_signal(variant):
    fd = new_values([1] * 5)
    fd[50:100] = np.nan
    silent = track(trained(variant), fd).drop(columns="withheld").isna()
    assert silent[59:104].all(axis=None)
    assert not silent[4:59].any(axis=None)
    assert not silent[104:].any(axis=None)


def test_falls_silent_in_burst_suppression():
    ratio = np.repeat([0.0, 5.0, 40.0, 5.0, 0.0], 30)
    rows = track(trained(), new_values(), suppression=ratio)[4:]
    assert rows["predicted"].isna().tolist() == (ratio[4:] == 40).tolist()
    assert rows["predicted"].isna().equals(rows["withheld"] == "suppression")
    rows = track(trained("higuchi:heed_suppression=false"), new_values(), suppression=ratio)[4:]
    assert rows["predicted"].notna().all()


def test_gives_no_class_to_what_it_never_saw():
    model = parse_method("higuchi").fit([planted_case(subject, [0, 6] * 4) for subject in "ab"])
    rows = track(model, new_values([3, 3]))
    assert rows["predicted"].isna().all()
    assert set(rows["withheld"][4:]) == {"unfamiliar"}


@pytest.mark.parametrize("variant", VARIANTS)
def test_withholds_beyond_the_training_range_and_says_where(variant):
    """The outer bins are endless, so a level of 8 would pass for the class 3."""
    fd = new_values([3, 3, 8, 8, 3, 3])
    assert set(track(trained(f"{variant}:heed_range=false"), fd)["predicted"][4:]) == {3}
    predict = trained(variant).start_predictor()
    predict({"higuchi_fd": fd[:60], "suppression_ratio": np.zeros(60)})
    assert not predict.notes
    rows = pd.DataFrame(predict({"higuchi_fd": fd[60:], "suppression_ratio": np.zeros(120)}))
    assert rows.index[rows["predicted"].isna()].tolist() == list(range(14, 75))
    assert rows["predicted"].isna().equals(rows["withheld"] == "unfamiliar")
    assert "first at 75 s, where higuchi_fd is 1.6" in predict.notes[0]


def test_the_range_keeps_a_rare_class_and_widens_where_subjects_differ():
    rare = [planted_case(subject, [0] * 200 + [6]) for subject in "ab"]
    assert set(track(parse_method("higuchi").fit(rare), new_values([6, 6]))["predicted"][4:]) == {6}
    alike = planted_cohort(3) * 5
    odd = planted_case("odd", [0, 1, 2, 3] * 3)
    odd.trend["higuchi_fd"] += 0.25
    margins = [
        1.1 - parse_method("higuchi").fit(cases).training_range.low[0] for cases in (alike, [*alike, odd])
    ]
    assert margins[1] > 0.2 > 0.1 > margins[0]


def test_named_classes():
    rows = track(trained(names=["Deep (0)", "-1", "very light", "awake"]), new_values())
    assert list(rows)[2:6] == ["distance_minus_1", "distance_deep_0", "distance_awake", "distance_very_light"]
    assert (rows["predicted"][80], rows["predicted_smoothed"][80]) == ("Deep (0)", "awake")
    assert (
        len(track(trained(names=["a b", "A-b", "+", "c"]), new_values()).filter(like="distance_").columns)
        == 4
    )


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_saved_model_predicts_the_same(variant, tmp_path):
    model = trained(variant)
    model.save(tmp_path / "model.json")
    loaded = load_model(tmp_path / "model.json")
    assert loaded.needed_measures() == model.needed_measures()
    pd.testing.assert_frame_equal(track(loaded, new_values()), track(model, new_values()), check_exact=True)


@pytest.mark.parametrize(
    "damage",
    [
        lambda d: d["parameters"]["counts"].pop(),
        lambda d: d["parameters"]["cells"].reverse(),
        lambda d: d["parameters"]["edges"][0].reverse(),
        lambda d: d["parameters"].update(classes=[0, 0, 1, 2]),
        lambda d: d["parameters"]["range"].update(low=[9]),
        lambda d: d["parameters"]["range"].update(columns=["other"]),
        lambda d: d["parameters"]["range"].update(window_s=1e9),
        lambda d: d["settings"].update(calibrate_s=30),
        lambda d: d["settings"].update(columns=["other"]),
    ],
)
def test_a_damaged_file_is_refused_on_loading(damage, tmp_path):
    path = tmp_path / "model.json"
    trained().save(path)
    document = json.loads(path.read_text())
    damage(document)
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="damaged"):
        load_model(path)


def test_rates():
    with pytest.raises(InputError, match="100 Hz or more"):
        trained().check_rate(90)
    with pytest.warns(SoporWarning, match="screened for muscle"):
        trained(sfreq=400).check_rate(128)
    assert trained(sfreq=128).needed_measures()[0].settings.muscle_test(400) == "none"


def test_predicting_needs_no_scikit_learn():
    code = "import sys, sopor.depth.classifiers.state_model; sys.exit('sklearn' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
