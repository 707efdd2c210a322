"""`sopor compare` of 5,000 subjects, and its false alarms when groups are shuffled.

The large batch is simulated: one analyzed case, with noise added to every figure of each copy.
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import sopor
from benchmarks.harness import best_time, data_folder, run_sopor, show
from sopor._output import write_csv
from sopor.io.edf_writing import write_edf
from sopor.physiology.demo_case import demo_case
from sopor.study.groups.design import plan, subject_values
from sopor.study.groups.results import open_results
from sopor.study.groups.testing import run_tests

N_SUBJECTS, N_SHUFFLES = 5000, 400


def large_batch(scratch: Path) -> Path:
    write_edf(scratch / "case.edf", demo_case())
    cohort = {"subject": ["s"], "recording": [scratch / "case.edf"], "group": ["A"], "age": [50]}
    batch = sopor.analyze_batch(cohort, scratch / "results", report=False, progress=False)
    random, folder, names = np.random.default_rng(0), batch.folder, [f"s{k}" for k in range(N_SUBJECTS)]
    about = {"recording": names, "folder": names, "subject": names}
    about |= {"group": random.choice(["A", "B"], N_SUBJECTS), "age": random.integers(18, 90, N_SUBJECTS)}
    for file, one in (("cohort.csv", batch.table), ("phases.csv", batch.phases)):
        many = one.iloc[np.tile(np.arange(len(one)), N_SUBJECTS)].reset_index(drop=True)
        figures = many.select_dtypes(float).columns.drop(["sfreq"], errors="ignore")
        many[figures] = (many[figures] + random.normal(size=(len(many), len(figures)))).round(5)
        write_csv(
            folder / file, many.assign(**{key: np.repeat(each, len(one)) for key, each in about.items()})
        )
    for name in names:
        (folder / name).mkdir()
        for file in ("spectra.csv", "summary.json"):
            (folder / name / file).write_bytes((folder / "case" / file).read_bytes())
    return folder


def false_alarms(scratch: Path) -> None:
    """On real operations, whose measures have ties, gaps and skew, and go together."""
    surgery = data_folder() / "surgery"
    if not surgery.is_dir():
        print("  the false alarms need the real recordings")
        return
    cohort = pd.read_csv(surgery / "bis.csv").drop(columns="labels")
    cohort = cohort.assign(recording=[surgery / name for name in cohort["recording"]], group=cohort.index % 2)
    results = open_results(sopor.analyze_batch(cohort, scratch / "surgery", report=False, progress=False))
    design, rows = plan(
        results, "group", phases="maintenance", measures=None, groups=None, channel=None, numeric=None
    )
    subjects, random = subject_values(design, rows), np.random.default_rng(0)
    shuffled = (subjects.assign(group=random.permutation(subjects["group"])) for _ in range(N_SHUFFLES))
    tables = pd.concat({k: run_tests(design, each, "holm")[0] for k, each in enumerate(shuffled)})
    what = f"{len(subjects)} operations in shuffled groups"
    show(f"{what}: tests with p below 0.05", 100 * (tables["p"].dropna() < 0.05).mean(), "%")
    alarms = (tables["p_adjusted"] < 0.05).groupby(level=0).any()
    show(f"the same: shuffles with any adjusted p below 0.05, of {N_SHUFFLES}", 100 * alarms.mean(), "%")


def main() -> None:
    warnings.simplefilter("ignore", sopor.SoporWarning)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        folder = large_batch(scratch)
        files = [folder / "phases.csv", *folder.glob("s*/spectra.csv")]
        reading_s = best_time(lambda: [len(pd.read_csv(file)) for file in files], repeat=1, warm=False)
        for by in ("group", "age", "phase"):
            use = run_sopor("compare", folder, "--by", by, "--out", scratch / by)
            what = f"{N_SUBJECTS:,} subjects by {by}, every phase and measure, with the page"
            show(what, use.wall_s, "s")
            show("  its CPU time", use.cpu_s, "s")
            show("  against only reading its files with pandas", use.wall_s / reading_s, "times")
            show("  its peak memory", use.peak_mb, "MB")
        false_alarms(scratch)


if __name__ == "__main__":
    main()
