import dataclasses
import shutil

import matplotlib
import numpy as np
import pandas as pd
import pytest

import sopor
from sopor.depth.index.model import SHIPPED_PATH
from sopor.training.methods.index import Trainer
from tests.simulated import operation, planted_index, steady

matplotlib.use("Agg")

QUICK = "index:networks=1:rounds=4"


@pytest.fixture
def folder(simulated_files, tmp_path):
    return shutil.copytree(simulated_files, tmp_path / "cohort")


def test_a_trained_index_learns_the_users_own_scale(cli, folder):
    for path in folder.glob("s?.cohort.csv"):
        pd.read_csv(path).eval("label = 115 - label").to_csv(path, index=False)
    method = "index:networks=1:rounds=8:any_device=false"
    assert (
        cli(
            "train", folder / "cohort.csv", "--method", method, "--out", folder / "m.json", "--jobs", 1
        ).status
        == 0
    )
    samples, depths = operation(99)
    with pytest.warns(sopor.SoporWarning, match="trained on simulated data"):
        index = sopor.analyze(samples, 128, model=folder / "m.json").trend["index"]
    ends = [95, 195, 295, 395]
    np.testing.assert_allclose(index[ends], [115 - planted_index(depths[t]) for t in ends], atol=14)


def test_stretches_labeled_awake_train_beside_values_and_are_scored_apart(folder):
    rows = []
    for seed in (11, 12):
        np.save(folder / f"{seed}.npy", steady(0, 60, seed=seed))
        rows.append({"subject": seed, "recording": f"{seed}.npy", "labels": "awake.csv", "sfreq": 128})
    (folder / "awake.csv").write_text("onset_s,duration_s,label\n0,60,Awake\n")
    pd.concat([pd.read_csv(folder / "cohort.csv"), pd.DataFrame(rows)]).to_csv(
        folder / "all.csv", index=False
    )
    evaluation = sopor.evaluate(folder / "all.csv", "index:networks=2:rounds=4", folds=2, jobs=1)
    subjects = evaluation.tables["subjects"].set_index("subject")
    assert (subjects.loc[["11", "12"], "awake_median"] > 75).all()
    assert subjects.loc[["11", "12"], "mean_error"].isna().all()
    pooled = evaluation.headline.iloc[-1]
    assert pooled["mean_error"] < pooled["constant_error"] / 2
    assert 0.75 < pooled["interval_coverage"] <= 1
    evaluation.save(folder / "out")
    assert "Labeled awake, read below 60" in (folder / "out" / "report.html").read_text(encoding="utf-8")


def test_no_fold_trains_on_its_test_subject(folder, monkeypatch):
    cohort = pd.read_csv(folder / "cohort.csv").assign(subject=["a", "b", "a", "c"])
    cohort.to_csv(folder / "cohort.csv", index=False)
    trained_on, fit = [], Trainer.fit

    def spy(self, cases):
        trained_on.append(sorted(case.name for case in cases))
        return fit(self, cases)

    monkeypatch.setattr(Trainer, "fit", spy)
    evaluation = sopor.evaluate(folder / "cohort.csv", QUICK, jobs=1)
    assert sorted(trained_on) == [
        ["s1.edf", "s2.edf", "s3.edf"],
        ["s1.edf", "s3.edf", "s4.edf"],
        ["s2.edf", "s4.edf"],
    ]
    assert evaluation.tables["subjects"]["subject"].tolist() == ["a", "b", "c"]
    assert (evaluation.headline[["r", "pk"]] > 0.9).all(axis=None)


def test_scoring_a_model_gives_the_index_of_analyze_and_sets_training_subjects_apart(folder):
    entries = sopor.io.read_cohort(folder / "cohort.csv")
    model = sopor.train(entries[:2], QUICK, jobs=1)
    with pytest.warns(sopor.SoporWarning):
        evaluation = sopor.evaluate(entries, model=model, jobs=1)
        trend = sopor.analyze(folder / "s4.edf", model=model).trend.set_index("time_s")
    assert evaluation.tables["subjects"]["set"].tolist() == ["training", "training", "test", "test"]
    own = evaluation.tables["predictions"].query("subject == 's4'")
    np.testing.assert_array_equal(own["index"], trend["index"][own["time_s"]])
    assert len(evaluation.plot().axes) == 4


def test_one_bad_recording_does_not_lose_the_others(cli, folder):
    (folder / "s2.edf").write_bytes(b"junk")
    run = cli("evaluate", folder / "cohort.csv", "--out", folder / "out", "--jobs", 1)
    assert run.status == 0
    assert "s2.edf (subject s2) is left out" in run.err
    assert pd.read_csv(folder / "out" / "subjects.csv")["subject"].tolist() == ["s1", "s3", "s4"]
    assert "is left out" in (folder / "out" / "report.html").read_text(encoding="utf-8")


def test_subjects_stay_text_in_tables_and_the_page(folder):
    entries = sopor.io.read_cohort(folder / "cohort.csv")
    sopor.evaluate([dataclasses.replace(entries[0], subject="=1+<b>")], jobs=1).save(folder / "out")
    assert pd.read_csv(folder / "out" / "subjects.csv")["subject"].item() == "'=1+<b>"
    assert "=1+<b>" not in (folder / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("cohort", "methods", "words"),
    [
        ("scores.csv", [QUICK], ["from 0 to 3", "--method arma"]),
        ("scores.csv", [], ["from 0 to 3"]),
        ("light-deep.csv", [QUICK], ["are text"]),
        ("cohort.csv", ["index", "svm"], ["apart"]),
        ("cohort.csv", ["indx"], ["did you mean 'index'"]),
        ("cohort.csv", ["index:rounds=0"], ["rounds"]),
    ],
)
def test_refusals(cli, simulated_files, tmp_path, cohort, methods, words):
    options = [word for method in methods for word in ("--method", method)]
    assert cli("evaluate", simulated_files / cohort, *options, "--out", tmp_path / "o", "--jobs", 1).refused(
        *words
    )
    assert not (tmp_path / "o").exists()


def test_labels_that_never_change_train_no_index(folder):
    for path in folder.glob("s?.cohort.csv"):
        pd.read_csv(path).assign(label=50).to_csv(path, index=False)
    with pytest.raises(sopor.InputError, match="every label is 50"):
        sopor.train(folder / "cohort.csv", QUICK, jobs=1)


def test_one_subject_is_refused(folder):
    with pytest.raises(sopor.InputError, match="one subject"):
        sopor.evaluate(sopor.io.read_cohort(folder / "cohort.csv")[:1], QUICK)


@pytest.mark.filterwarnings("ignore::sopor.SoporWarning")
def test_a_model_and_a_method_of_the_same_name_are_scored_apart(folder, monkeypatch):
    entries = sopor.io.read_cohort(folder / "cohort.csv")[:2]
    model = sopor.load_model(SHIPPED_PATH)
    alone = sopor.evaluate(entries, model=model, jobs=1).headline
    monkeypatch.setattr(Trainer, "fit", lambda self, cases: model)
    both = sopor.evaluate(entries, "index", model=model, jobs=1).headline
    assert both["method"].unique().tolist() == ["index", "index (trained model)"]
    assert both["labels"].tolist() == 2 * alone["labels"].tolist()
