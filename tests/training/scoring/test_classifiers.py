import json
from dataclasses import replace

import numpy as np
import pytest
from sklearn import metrics

from sopor.depth.model import Provenance
from sopor.errors import InputError, SoporWarning
from sopor.io.labels.reading import Labels
from sopor.training.class_labels import label_each_second, scored_rows, training_rows
from sopor.training.contract import parse_method
from sopor.training.folds import subject_folds
from sopor.training.scoring.classifiers import evaluate_classifiers
from tests.training.planted_states import planted_case, planted_cohort

pytestmark = pytest.mark.filterwarnings("error")


def evaluate(cases, *variants, **options):
    return evaluate_classifiers([(parse_method(text), cases) for text in variants or ["higuchi"]], **options)


def relabeled(case, time_s, values, duration_s=None):
    durations = None if duration_s is None else np.array(duration_s, dtype=float)
    return replace(case, labels=Labels(np.array(time_s, dtype=float), np.array(values), durations))


@pytest.fixture(scope="module")
def noisy():
    cases = [planted_case(f"s{i}", [0, 1, 1, 1, 2, 3] * (2 + i), noise=0.3) for i in range(5)]
    return cases, evaluate(cases, "higuchi", "higuchi:classifier=median", "higuchi:bins=2")


def test_the_figures_follow_from_the_predictions(noisy):
    tables = noisy[1].tables
    for row in noisy[1].headline.itertuples():
        rows = tables["predictions"].query("method == @row.method")
        true, predicted = rows["label"].astype(int), rows["predicted"].astype(int)
        assert 0.3 < row.sensitivity < 0.95
        assert row.sensitivity == pytest.approx(metrics.accuracy_score(true, predicted))
        assert row.balanced_accuracy == pytest.approx(metrics.balanced_accuracy_score(true, predicted))
        assert row.nearest_neighbor == pytest.approx(((true - predicted).abs() <= 1).mean())
        assert row.balanced_accuracy_low < row.balanced_accuracy < row.balanced_accuracy_high
        tested = "method == @row.method and set == 'test'"
        counts = tables["confusion"].query(tested)["count"].to_numpy().reshape(4, 5)
        assert counts[:, :4].tolist() == metrics.confusion_matrix(true, predicted).tolist()
        by_class = tables["sensitivity"].query(tested)["sensitivity"][2:]
        np.testing.assert_allclose(by_class, metrics.recall_score(true, predicted, average=None))
    assert tables["methods"]["labels"].tolist() == [120] * 6
    assert len(tables["comparison"]) == 3 * 3
    assert (tables["comparison"]["p_adjusted"] >= tables["comparison"]["p"]).all()
    json.dumps(noisy[1].summary(), allow_nan=False)


def test_each_figure_has_that_of_the_best_constant_answer(noisy):
    tables = noisy[1].tables
    scorers = {
        "sensitivity": metrics.accuracy_score,
        "balanced_accuracy": metrics.balanced_accuracy_score,
        "nearest_neighbor": lambda true, predicted: np.mean(np.abs(true - predicted) <= 1),
    }
    rows = tables["predictions"].query("method == 'higuchi'").dropna()
    for figures, labels in [
        (noisy[1].headline.iloc[0], rows["label"]),
        (tables["subjects"].iloc[0], rows.query("subject == 's0'")["label"]),
    ]:
        true = labels.to_numpy(int)
        for name, scorer in scorers.items():
            best = max(scorer(true, np.full(true.size, constant)) for constant in range(4))
            assert figures[f"constant_{name}"] == pytest.approx(best)
    assert noisy[1].headline["constant_sensitivity_class"][0] == 1
    assert tables["sensitivity"]["constant_sensitivity"][2:6].tolist() == [0, 1, 0, 0]


def test_correlation_with_the_nearest_label(noisy):
    cases, evaluation = noisy
    labels = cases[0].labels.at(cases[0].trend["time_s"], within_s=60)
    expected = np.corrcoef(cases[0].trend["higuchi_fd"], labels)[0, 1]
    assert evaluation.tables["correlations_by_subject"]["r"][0] == pytest.approx(expected)


def test_no_subject_is_tested_on_its_own_training():
    """Each subject has its own code for the classes, so only a leak could score."""
    cases = [
        replace(
            planted_case(f"s{i}", [2 * i, 2 * i + 1] * 3, names=[i % 2, 1 - i % 2] * 4), name=f"{i}{part}"
        )
        for i in range(4)
        for part in "ab"
    ]
    with pytest.warns(SoporWarning, match="answers"):
        test, training = evaluate(cases).tables["methods"].itertuples()
    assert (test.subjects, test.labels, training.sensitivity) == (4, 48, 1)
    assert test.sensitivity * test.answered < 0.6


def test_folds_spread_a_rare_class():
    cases = [planted_case(f"s{i}", [0, 1, 2] if i in (0, 3, 6) else [0, 1]) for i in range(7)]
    folds = subject_folds(cases, 3)
    assert sorted(subject for fold in folds for subject in fold) == [case.subject for case in cases]
    assert [len({"s0", "s3", "s6"} & set(fold)) for fold in folds] == [1, 1, 1]


def test_points_and_stretches_find_their_rows():
    case = planted_case("s", [0] * 5)
    points = relabeled(case, [-5, 10.6, 60, 150.4, 400], [9.0, 1.0, 2.0, 3.0, 9.0])
    assert [part.tolist() for part in scored_rows(points)] == [[9, 59, 149], [1, 2, 3]]
    assert training_rows(points, window_s=30, lag_s=4)[0].tolist() == [
        *range(10),
        *range(30, 60),
        *range(120, 150),
    ]
    stretches = relabeled(case, [-50, 0, 70, 100, 200], list("zabcz"), [20, 70, 10, 500, 30])
    assert [part.tolist() for part in scored_rows(stretches)] == [[29, 59, 79, 129], list("aabc")]
    assert training_rows(stretches, window_s=30, lag_s=4)[0].tolist() == [
        *range(4, 70),
        *range(74, 80),
        *range(104, 150),
    ]
    assert label_each_second(stretches)[[69, 70, 90]].tolist() == ["a", "b", None]


def test_named_classes_have_no_neighbors():
    evaluation = evaluate(planted_cohort(names=list("abcd")))
    assert evaluation.headline["sensitivity"][0] == 1
    assert "nearest_neighbor" not in evaluation.headline
    assert evaluation.tables["correlations"].empty


def test_a_class_missing_from_a_fold_is_named_and_counts_as_wrong():
    cases = [planted_case("a", [0, 1, 2]), planted_case("b", [0, 1]), planted_case("c", [0, 1])]
    with pytest.warns(SoporWarning) as caught:
        evaluation = evaluate(cases, "higuchi:classifier=median")
    assert "class 2 is missing from the training subjects of fold 1 (testing a)" in str(caught[0].message)
    assert evaluation.headline["balanced_accuracy"][0] == pytest.approx(2 / 3)


def test_a_failed_case_fold_or_method_loses_no_other():
    good = planted_cohort(3)
    cases = [*good, relabeled(planted_case("late", [0, 1]), [900, 930], [0.0, 1.0])]
    rejected = [
        replace(c, trend=c.trend.assign(higuchi_fd=np.nan, higuchi_artifact="muscle low")) for c in good
    ]
    with pytest.warns(SoporWarning):
        evaluation = evaluate_classifiers(
            [(parse_method("higuchi:bins=9"), rejected), (parse_method("higuchi"), cases)]
        )
    assert evaluation.headline[["method", "subjects", "sensitivity"]].values.tolist() == [["higuchi", 3, 1]]
    assert "muscle=false" in evaluation.notes[0]
    assert "late.edf is left out" in evaluation.notes[1]

    with pytest.warns(SoporWarning):
        evaluation = evaluate([planted_case("both", [0, 1]), planted_case("one", [0, 0])])
    assert "training on one subject" in evaluation.notes[0]
    assert "can't be trained in fold 1 (testing both): all training labels are 0" in evaluation.notes[1]
    assert evaluation.headline[["answered", "balanced_accuracy"]].values.tolist() == [[0.5, 0.5]]


def test_a_model_on_its_own_subjects_is_not_called_tested():
    cases = planted_cohort()
    model = parse_method("higuchi").fit(cases[:2])
    model.provenance = Provenance(2, tuple(case.fingerprint for case in cases[:2]))
    with pytest.warns(SoporWarning, match="trained on 2 of these 4"):
        subjects = evaluate_classifiers([(model, cases)]).tables["subjects"]
    assert subjects.query("set == 'test'")["subject"].tolist() == ["s2", "s3"]
    assert evaluate_classifiers([(model, cases[3:])]).headline["sensitivity"][0] == 1
    with pytest.raises(InputError, match="the model gives the classes"):
        evaluate_classifiers([(model, planted_cohort(names=list("abcd")))])


@pytest.mark.parametrize(
    ("cases", "options", "words"),
    [
        (planted_cohort(1), {}, "one subject"),
        (planted_cohort(3), {"folds": 4}, "folds must be from 2"),
        ([replace(case, fingerprint="same") for case in planted_cohort(2)], {}, "same recording"),
        ([relabeled(case, [30_000], [1.0]) for case in planted_cohort(2)], {}, "outside its recording"),
        (
            [relabeled(case, range(1, 99), range(98)) for case in planted_cohort(2)],
            {},
            "too many for classes",
        ),
        ([planted_case("a", [0]), planted_case("b", [1])], {}, "two or more classes"),
    ],
)
def test_refusals(cases, options, words):
    with pytest.raises(InputError, match=words):
        evaluate(cases, **options)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("arma:parameters=a1+a3", "unknown arma parameter 'a3'"),
        ("arma:parameters=a1+a1", "twice"),
        ("arma:fading=1.01", "estimator=kalman"),
        ("higuchi:window_s=3:min_epochs=4", "min_epochs"),
        ("arma:calibration_share=1", "add calibrate_s"),
        ("arma:calibrate_s=3", "calibrate_s must be from 10"),
        ("higuchi:trim=50", "percentile"),
    ],
)
def test_bad_variants_are_refused_before_any_work(text, words):
    with pytest.raises(InputError, match=words):
        parse_method(text)
