"""Folders as a batch writes them, with planted figures."""

import numpy as np
import pandas as pd

from sopor._output import write_csv

FREQUENCIES = np.arange(1, 9) * 2.0


def planted(n_subjects=20, seed=0):
    """In maintenance, alpha is 10 dB above awake, and 5 dB more in group B; delta follows age."""
    random = np.random.default_rng(seed)
    rows = []
    for k in range(n_subjects):
        about = {"recording": f"{k:03}.edf", "folder": f"{k:03}", "subject": f"s{k}"}
        about |= {"group": "AB"[k % 2], "age": 20 + 3 * k}
        for phase, onset_s, alpha in (("awake", 0, 0), ("maintenance", 600, 10 + 5 * (k % 2))):
            row = {"phase": phase, "channel": "Fp1", "source": "events", "onset_s": onset_s}
            row |= {"alpha_db": random.normal(alpha), "delta_db": random.normal(-0.1 * about["age"])}
            rows.append(about | row | {"beta_relative": random.uniform(), "coupling_phase_deg": 10.0 * k})
    return pd.DataFrame(rows)


def write_batch(folder, phases):
    """Each spectrum falls by 1 dB a hertz from the row's alpha_db."""
    folder.mkdir(exist_ok=True)
    write_csv(folder / "phases.csv", phases)
    cohort = phases.iloc[:, : list(phases).index("phase")].drop_duplicates("folder")
    cohort.insert(3, "status", "ok")
    cohort.insert(4, "notes", "")
    write_csv(folder / "cohort.csv", cohort)
    for name, rows in phases.groupby("folder"):
        spectra = rows[["phase", "channel", "alpha_db"]].merge(
            pd.Series(FREQUENCIES, name="frequency_hz"), "cross"
        )
        (folder / name).mkdir(exist_ok=True)
        write_csv(
            folder / name / "spectra.csv",
            spectra.assign(power_db=spectra["alpha_db"] - spectra["frequency_hz"]),
        )
    return folder
