"""The figures of docs/field-potentials.md: Table 1 of Shi 2013 on real operations, by subject."""

import warnings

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
)
COLUMNS = [
    "balanced_accuracy",
    "balanced_accuracy_low",
    "balanced_accuracy_high",
    "light",
    "deep",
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


def main() -> None:
    # The default SVM's features include those of every other variant.
    measures = parse_method("svm").measures()
    with warnings.catch_warnings(action="ignore", category=SoporWarning):
        cases = load_cases(data_folder() / "surgery" / "light-deep.csv", [measures])[0][measures]
        print("Light against deep in 16 operations, in four folds of subjects")
        score(METHODS, cases, folds=4)
        print("Leaving one subject out")
        show("Balanced accuracy of the default SVM", score(["svm"], cases, None)["svm"], "", at_least=0.9)


if __name__ == "__main__":
    main()
