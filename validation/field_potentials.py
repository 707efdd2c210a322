"""The figures of docs/field-potentials.md: Table 1 of Shi 2013 by subject, and other devices."""

import warnings

import numpy as np
import pandas as pd

import sopor
from benchmarks.harness import data_folder, show
from sopor.errors import SoporWarning
from sopor.training.cases import load_cases
from sopor.training.contract import parse_method
from sopor.training.scoring.classifiers import evaluate_classifiers

KERNELS = ("linear", "polynomial", "rbf", "sigmoid")
METHODS = (
    "lz-threshold",
    *(f"svm:features={features}:kernel={kernel}" for features in ("wavelet", "all") for kernel in KERNELS),
    "svm:hold=1:carry_s=0",
    "svm:heed_range=false",
)
COLUMNS = [
    "balanced_accuracy",
    "balanced_accuracy_low",
    "balanced_accuracy_high",
    "light",
    "deep",
    "sensitivity",
    "constant_sensitivity",
    "answered",
]


def score(methods, cases, folds):
    evaluation = evaluate_classifiers([(parse_method(method), cases) for method in methods], folds=folds)
    table = evaluation.headline.set_index("method")
    by_class = evaluation.tables["sensitivity"].query("set == 'test'").set_index("method")
    for label in ("light", "deep"):
        table[label] = by_class.loc[by_class["class"] == label, "sensitivity"]
    print(table[[*COLUMNS, "labels"]].round(3).to_string(), flush=True)
    return table["balanced_accuracy"]


def other_devices():
    """Models of all of surgery/ on 12 operations, in the stretches that their source labels as anesthesia."""
    folder = data_folder()
    paths = sorted([*folder.glob("suppression/*.labels.csv"), *folder.glob("operations/*.labels.csv")])
    for method in ("svm", "arma", "higuchi"):
        model = sopor.train(folder / "surgery" / "light-deep.csv", method)
        for name in ("with the range", "without"):
            answers = {}
            for path in paths:
                samples = np.load(str(path).replace(".labels.csv", ".npy"))
                predicted = sopor.Monitor(128, model=model).push(samples)["predicted"].fillna("none")
                labeled = sopor.io.read_labels(path).at(np.arange(len(predicted)) + 0.5)
                answers[path.name[:-11]] = predicted[labeled != ""]
                if path.name == "c.labels.csv":
                    print(
                        method,
                        name,
                        "all of suppression/c:",
                        predicted.value_counts(normalize=True).round(3).to_dict(),
                    )
            shares = pd.DataFrame(
                {key: each.value_counts(normalize=True) for key, each in answers.items()}
            ).fillna(0)
            print(shares.assign(mean=shares.mean(axis=1)).round(2).to_string(), flush=True)
            model.training_range = None


def short_gaps():
    induction = sopor.read(data_folder() / "induction" / "propofol-induction.mat")
    for method in ("svm", "svm:bridge=0"):
        model = sopor.train(data_folder() / "surgery" / "light-deep.csv", method)
        answered = sopor.analyze(induction, model=model).trend["predicted"].notna().mean()
        show(f"The propofol induction, with 46 gaps: {method} answers", 100 * answered, "% of time")


def main() -> None:
    # The default SVM's features include those of every other variant.
    measures = parse_method("svm").measures()
    with warnings.catch_warnings(action="ignore", category=SoporWarning):
        cases = load_cases(data_folder() / "surgery" / "light-deep.csv", [measures])[0][measures]
        print("Light against deep in 16 operations, in four folds of subjects")
        score(METHODS, cases, folds=4)
        print("Leaving one subject out")
        show("Balanced accuracy of the default SVM", score(["svm"], cases, None)["svm"], "")
        other_devices()
        short_gaps()


if __name__ == "__main__":
    main()
