import json

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from sopor import Monitor
from sopor.depth.classifiers.svm_model import SvmSettings
from sopor.depth.model_file import load_model
from sopor.errors import InputError, SoporWarning
from sopor.io.labels.reading import Labels
from sopor.physiology.field_potentials import simulate_field_potentials
from sopor.training.cases import Case
from sopor.training.contract import parse_method

FEATURES = list(SvmSettings().columns_at(500))


def planted(subject, *, classes=("deep", "light"), n=40, spread=1.0, sfreq=500, suppression=0.0):
    """A case whose segment k shows the class of segment k + 1, and these features and classes."""
    rng = np.random.default_rng(subject)
    y = rng.integers(len(classes), size=n)
    x = y[:, None] + spread * rng.normal(size=(n, len(FEATURES)))
    table = as_table(x)
    trend = table.set_axis(10 * np.arange(n) + 9).reindex(range(10 * n + 10)).ffill()
    labels = Labels(10.0 * np.arange(n) + 10, np.array(classes)[y], np.full(n, 10.0))
    trend = trend.assign(suppression_ratio=suppression)
    return Case(str(subject), "planted", sfreq, True, str(subject), labels, trend), x, labels.values


def as_table(x):
    table = pd.DataFrame(x, columns=FEATURES)
    return table.assign(lfp_delta_ratio=10 ** table["lfp_delta_ratio"])


def fit(method, n_subjects=3, **options):
    return parse_method(method).fit([planted(subject, **options)[0] for subject in range(n_subjects)])


@pytest.mark.parametrize("classes", [("deep", "light"), (0.0, 1.0, 2.0, 3.0)])
@pytest.mark.parametrize(
    ("kernel", "peer"),
    [
        ("linear", {"kernel": "linear"}),
        ("polynomial", {"kernel": "poly", "coef0": 1}),
        ("rbf", {"kernel": "rbf"}),
        ("sigmoid", {"kernel": "sigmoid"}),
    ],
)
def test_a_stored_model_predicts_what_scikit_learn_does(tmp_path, kernel, peer, classes):
    cases, x, y = zip(*(planted(subject, classes=classes, spread=2) for subject in range(3)), strict=True)
    parse_method(f"svm:kernel={kernel}:c=2:g=0.1").fit(cases).save(tmp_path / "model.json")
    pipeline = make_pipeline(StandardScaler(), SVC(C=2, gamma=0.1, class_weight="balanced", **peer))
    new = np.random.default_rng(9).normal(1, 2.5, size=(500, 9))
    expected = pipeline.fit(np.concatenate(x), np.concatenate(y)).predict(new)
    assert set(expected) == set(classes)
    assert load_model(tmp_path / "model.json").predict(as_table(new)).tolist() == expected.tolist()


@pytest.mark.parametrize("method", ["svm", "svm:features=wavelet:kernel=linear", "lz-threshold"])
@pytest.mark.parametrize("classes", [("deep", "light"), ("light", "deep")])
def test_features_are_paired_with_the_next_segments_label(tmp_path, method, classes):
    fit(method, spread=0.1, classes=classes).save(tmp_path / "model.json")
    _, x, y = planted(7, spread=0.1, classes=classes)
    assert load_model(tmp_path / "model.json").predict(as_table(x)).tolist() == y.tolist()


def test_the_search_finds_a_kernel_narrow_enough_for_a_shell():
    cases = []
    for subject in range(4):
        case, x, y = planted(subject, n=60)
        x = (x - (y == "light")[:, None]) * np.where(y == "light", 3, 1)[:, None]
        case.trend.loc[9:599:10, FEATURES] = as_table(x).to_numpy()
        cases.append(case)
    tuned, too_smooth = (parse_method(m).fit(cases[:3]) for m in ("svm", "svm:c=0.1:g=0.01"))
    assert np.mean(tuned.predict(as_table(x)) == y) > 0.9 > np.mean(too_smooth.predict(as_table(x)) == y)


def test_one_subject_is_tuned_on_blocks_of_time_with_a_warning():
    with pytest.warns(SoporWarning, match="blocks of time"):
        assert fit("svm:kernel=linear", n_subjects=1).classes == ("deep", "light")


def test_signals_that_pass_for_suppression_switch_the_guard_off():
    assert fit("lz-threshold").settings.heed_suppression
    with pytest.warns(SoporWarning, match="unit"):
        assert not fit("lz-threshold", suppression=90.0).settings.heed_suppression


@pytest.mark.parametrize(
    ("method", "options", "words"),
    [
        ("svm", {"classes": ("deep",)}, "two or more classes"),
        ("lz-threshold", {"classes": ("deep",)}, "two or more classes"),
        ("lz-threshold", {"classes": ("a", "b", "c")}, "use the method svm"),
        ("svm", {"n": 2}, "training needs 4"),
        ("svm", {"spread": np.nan}, "0 labeled segments"),
        ("svm:kernel=cubic", {}, "sigmoid"),
        ("svm:c=0", {}, "above 0"),
        ("svm:hold=0", {}, "hold"),
    ],
)
def test_refusals(method, options, words):
    with pytest.raises(InputError, match=words):
        fit(method, **options)


def test_mixed_rates_need_a_common_one():
    cases = [planted(0, sfreq=2000)[0], planted(1, sfreq=250)[0]]
    with pytest.raises(InputError, match="svm:rate=250"):
        parse_method("svm").fit(cases)
    assert parse_method("svm:rate=250:c=1:g=0.1").fit(cases).settings.rate == 250


def test_the_file_records_the_bands_left_out_and_damage_is_found(tmp_path):
    path = tmp_path / "model.json"
    fit("svm:c=1:g=0.1", sfreq=125).save(path)
    document = json.loads(path.read_text())
    assert document["parameters"]["bands_left_out"] == ["gamma2"]
    for name, value in document["parameters"].items():
        if name != "bands_left_out":
            cut = value | {"low": value["low"][1:]} if name == "range" else value[1:]
            path.write_text(json.dumps(document | {"parameters": document["parameters"] | {name: cut}}))
            with pytest.raises(InputError, match="damaged"):
                load_model(path)


@pytest.mark.filterwarnings("ignore::sopor.errors.SoporWarning")
@pytest.mark.parametrize("method", ["svm:c=1:g=0.1", "lz-threshold"])
def test_a_model_from_500_hz_follows_a_large_signal_at_2_khz(method):
    depth = np.repeat([0.0, 1.0], 80)
    labels = Labels(np.array([0.0, 90.0]), np.array(["light", "deep"]), np.array([80.0, 70.0]))
    trainer, cases = parse_method(method), []
    for seed in range(3):
        x = simulate_field_potentials(depth, sfreq=500, n_channels=1, seed=seed).data
        trend = Monitor(500, measures=trainer.measures()).push(x)
        cases.append(Case(str(seed), "simulated", 500, True, str(seed), labels, trend))
    x = 5 * simulate_field_potentials(depth, n_channels=1, seed=9).data[0]
    x[260_000:270_000] = 0
    trend = Monitor(2000, model=trainer.fit(cases)).push(x)
    assert (trend["quality"] != "ok").mean() > 0.5
    expected = [None] * 10 + ["light"] * 90 + ["deep"] * 30 + [None] * 5 + ["deep"] * 25
    assert trend["predicted"].tolist() == expected


@pytest.mark.parametrize("method", ["svm:c=1:g=0.1", "lz-threshold"])
def test_a_departure_from_training_is_withheld_if_it_lasts_or_is_large(tmp_path, method):
    """Deep is 0 and light is 1 in training."""
    fit(method, spread=0.1).save(tmp_path / "model.json")
    x = np.repeat([1.0, 1, 1, 2, 1, 1, 9, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 1, 1, 1, 1, 1], 10)
    columns = {name: values.to_numpy() for name, values in as_table(np.tile(x, (9, 1)).T).items()}
    columns |= {
        "time_s": np.arange(250) + 10,
        "suppression_ratio": np.zeros(250),
        "lfp_quality": np.full(250, "ok"),
    }
    predict = load_model(tmp_path / "model.json").start_predictor()
    rows = pd.DataFrame(predict(columns))[5::10]
    assert "".join(rows["predicted"].fillna("-").str[0]) == "llllll-lllllllll-------ll"
    assert rows["predicted"].isna().equals(rows["withheld"] == "unfamiliar")
    assert "first at 61 s, where lempel_ziv is 9" in predict.notes[0]


@pytest.mark.slow
def test_another_device_is_withheld_and_short_gaps_are_not(data):
    import sopor

    model = sopor.train(data / "surgery" / "light-deep.csv", "svm")
    deep = Monitor(128, model=model).push(np.load(data / "suppression" / "c.npy"))
    assert (deep["predicted"] == "light").mean() < 0.15
    induction = sopor.read(data / "induction" / "propofol-induction.mat")
    assert Monitor(induction.sfreq, model=model).push(induction.data)["predicted"].notna().mean() >= 0.85


@pytest.mark.slow
def test_light_and_deep_in_real_operations(data):
    from sopor.evaluation import evaluate

    (row,) = evaluate(data / "surgery" / "light-deep.csv", "svm", folds=4).headline.to_dict("records")
    assert row["balanced_accuracy"] >= 0.9
    assert row["answered"] >= 0.9
