"""Simulated cases whose trends hold a planted Higuchi column, so that no signal need be processed."""

import numpy as np
import pandas as pd

from sopor.io.labels.reading import Labels
from sopor.training.cases import Case


def planted_case(subject, levels, *, names=None, noise=0.02, sfreq=128.0, seed=0):
    """Each of `levels` lasts 30 s, and is labeled at its end, by its entry in `names` if given."""
    rng = np.random.default_rng([seed, *subject.encode()])
    fd = 1.1 + 0.1 * np.repeat(levels, 30) + rng.normal(scale=noise, size=30 * len(levels))
    trend = pd.DataFrame({"time_s": np.arange(len(fd)) + 1, "higuchi_fd": fd, "higuchi_artifact": None})
    trend["suppression_ratio"] = 0.0
    values = np.array(levels, dtype=float) if names is None else np.array(names)[levels]
    labels = Labels(30.0 * (1 + np.arange(len(levels))), values)
    return Case(subject, f"{subject}.edf", sfreq, True, f"content of {subject}", labels, trend)


def planted_cohort(n_subjects=4, **options):
    return [planted_case(f"s{i}", [0, 1, 2, 3] * 3, **options) for i in range(n_subjects)]
