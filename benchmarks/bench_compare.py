"""`sopor compare` of 5,000 subjects.

The large batch is simulated: one analyzed case, with noise added to every figure of each copy.
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import sopor
from benchmarks.harness import best_time, run_sopor, show
from sopor._output import write_csv
from sopor.io.edf_writing import write_edf
from sopor.physiology.demo_case import demo_case

N_SUBJECTS = 5000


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


if __name__ == "__main__":
    main()
