"""The figures of docs/comparing.md: false alarms when the groups are shuffled.

They are measured on real operations, whose measures have ties, gaps and skew, and go together.
"""

import tempfile
import warnings

import numpy as np
import pandas as pd

import sopor
from benchmarks.harness import data_folder, show
from sopor.study.groups.design import plan, subject_values
from sopor.study.groups.results import open_results
from sopor.study.groups.testing import run_tests

N_SHUFFLES = 400


def main() -> None:
    warnings.simplefilter("ignore", sopor.SoporWarning)
    surgery = data_folder() / "surgery"
    cohort = pd.read_csv(surgery / "bis.csv").drop(columns="labels")
    cohort = cohort.assign(recording=[surgery / name for name in cohort["recording"]], group=cohort.index % 2)
    with tempfile.TemporaryDirectory() as scratch:
        results = open_results(sopor.analyze_batch(cohort, scratch, report=False, progress=False))
        design, rows = plan(
            results, "group", phases="maintenance", measures=None, groups=None, channel=None, numeric=None
        )
    subjects, random = subject_values(design, rows), np.random.default_rng(0)
    shuffled = (subjects.assign(group=random.permutation(subjects["group"])) for _ in range(N_SHUFFLES))
    tables = pd.concat({k: run_tests(design, each, "holm")[0] for k, each in enumerate(shuffled)})
    alarms = (tables["p_adjusted"] < 0.05).groupby(level=0).any()
    print(f"{len(subjects)} operations, shuffled into two groups {N_SHUFFLES} times")
    show("tests with p below 0.05", 100 * (tables["p"].dropna() < 0.05).mean(), "%")
    show("shuffles with any adjusted p below 0.05", 100 * alarms.mean(), "%")


if __name__ == "__main__":
    main()
