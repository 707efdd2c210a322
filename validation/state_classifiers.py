"""Every variant of the model-based classifiers on the surgery recordings, beside the papers' figures.

It prints the tables of docs/state-classifiers.md, and takes about ten CPU-minutes. With a folder as its
argument it also saves the evaluation there.
"""

import sys

import numpy as np
import pandas as pd

import sopor
from benchmarks.harness import data_folder, show
from sopor.training.cases import load_cases
from sopor.training.class_labels import label_each_second
from sopor.training.contract import parse_method

_LOW = "parameters=a1+a2+b1"
_KALMAN = f"{_LOW}+sigma:estimator=kalman"
CALIBRATED = ("arma:calibrate_s=60", "arma:calibrate_s=60:calibration_share=1")

# Test sensitivity and nearest-neighbor sensitivity on six OAA/S scores: Kuhlmann et al. 2017, Table IV and
# section III-D, and for jansen-rit 2016, Table 4.
PAPERS = {
    "arma": (0.59, 0.87),
    f"arma:{_LOW}+sigma": (0.55, 0.90),
    **dict.fromkeys([*CALIBRATED, "arma:heed_range=false"], (None, None)),
    "arma:bins=3": (0.51, None),
    "arma:bins=7": (0.58, None),
    "arma:distance=js": (0.58, None),
    "arma:classifier=median": (0.56, None),
    "arma:trim=0": (None, None),
    "arma:window_s=60": (None, None),
    "arma:window_s=60:distance=js": (None, None),
    f"arma:{_KALMAN}": (0.52, 0.86),
    f"arma:{_KALMAN}:fading=1.01": (0.52, 0.83),
    f"arma:{_KALMAN}:fading=1.02": (0.53, 0.90),
    f"arma:order=6+3:{_LOW}": (0.53, 0.86),
    "arma:order=8+5:parameters=a1+a2+a3+b1+b2+sigma": (0.49, 0.83),
    f"arma:order=8+5:{_LOW}+sigma": (0.46, 0.82),
    f"arma:order=8+5:{_LOW}": (0.49, 0.88),
    f"arma:order=8+5:{_KALMAN}:fading=1.02": (0.54, 0.81),
    "arma:order=8+5:parameters=all": (None, None),
    "higuchi": (0.51, 0.88),
    "higuchi:calibrate_s=60": (None, None),
    "higuchi:rate=400": (None, None),
    "jansen-rit": (0.41, 0.71),
    "jansen-rit:parameters=B+b": (0.42, 0.69),
    "jansen-rit:parameters=B": (0.43, 0.69),
    "jansen-rit:parameters=b": (0.41, 0.68),
    "jansen-rit:artifacts=1000hz": (0.49, 0.77),
    "jansen-rit:artifacts=1000hz:parameters=B+b": (0.51, 0.75),
}


def print_table(headline):
    print("| `--method` | Answered | Balanced (95%) | Accuracy | Within one | Paper: accuracy | within one |")
    print("|---|---|---|---|---|---|---|")
    for method, row in headline.iterrows():
        balanced = "{:.2f} ({:.2f}-{:.2f})".format(*row.filter(regex="^balanced_accuracy"))
        figures = (row["sensitivity"], row["nearest_neighbor"], *PAPERS[method])
        cells = " | ".join("" if figure is None else f"{figure:.2f}" for figure in figures)
        print(f"| `{method}` | {row['answered']:.0%} | {balanced} | {cells} |")
    print(headline.filter(like="constant").astype(float).round(2).drop_duplicates().to_string())


def print_calibration(predictions):
    """Each subject's balanced accuracy, on the labels that are answered with and without calibration."""
    methods = ["arma", *CALIBRATED]
    wide = predictions.pivot(index=["subject", "time_s", "label"], columns="method", values="predicted")
    answers = wide[methods].dropna()
    right = answers.eq(answers.index.get_level_values("label"), axis=0)
    subjects = right.groupby(["subject", "label"]).mean().groupby("subject").mean()
    subjects.loc["pooled"] = right.groupby("label").mean().mean()
    print(subjects.round(3).T.to_string())


def print_rest_against_anesthesia(cohort):
    """How well a patient's coefficients in the first 60 s foretell those in each band."""
    need = parse_method("arma").measures()
    medians = {}
    for case in load_cases(cohort, [need])[0][need]:
        values = case.trend[["arma_a1", "arma_a2", "arma_b1"]]
        medians[case.subject] = values[60:].groupby(label_each_second(case)[60:]).median()
        medians[case.subject].loc["rest"] = values[:60].median()
    table = pd.concat(medians).swaplevel()
    for band in range(4):
        print(
            f"r of the rest with band {band}:", table.loc[band].corrwith(table.loc["rest"]).round(2).to_dict()
        )


def main(out=None):
    cohort = data_folder() / "surgery" / "bands.csv"
    evaluation = sopor.evaluate(cohort, list(PAPERS))
    if out is not None:
        evaluation.save(out)
    print_table(evaluation.headline.set_index("method"))
    print_calibration(evaluation.tables["predictions"])
    print_rest_against_anesthesia(cohort)

    tested = "method == 'arma' and set == 'test'"
    for _, row in evaluation.tables["sensitivity"].query(tested)[2:].iterrows():
        show(f"arma: sensitivity for band {row['class']}", row["sensitivity"], "")
    training = evaluation.tables["methods"].query("method == 'arma' and set == 'training'")
    show("arma: mean sensitivity over classes, training subjects", training["balanced_accuracy"].item(), "")
    answers = evaluation.tables["predictions"].query(tested).dropna()
    offsets = (answers["predicted"] - answers["label"]).astype(np.float64).groupby(answers["subject"]).mean()
    show("arma: lowest mean error of a subject", offsets.min(), "bands")
    show("arma: highest mean error of a subject", offsets.max(), "bands")


if __name__ == "__main__":
    main(*sys.argv[1:2])
