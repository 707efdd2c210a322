"""Statistics on one score for each subject and method (Kuhlmann et al. 2017, section II-I)."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from scipy import stats

from sopor._types import Floats

LEVEL = 0.05
_WANTED_POWER = 0.8
_MOST_SUBJECTS = 100_000


@dataclass(frozen=True)
class FTest:
    """A repeated-measures F test.

    `partial_eta_squared` is the effect size. `power` is the chance of finding an effect of that size at the
    0.05 level with these subjects, and `subjects_needed` brings it to 0.8 (NaN beyond 100,000). With more
    than two methods the degrees of freedom are multiplied by Greenhouse and Geisser's `epsilon`.
    """

    f: float
    df_effect: float
    df_error: float
    epsilon: float
    p: float
    partial_eta_squared: float
    power: float
    subjects_needed: float


def mean_interval(values: Floats) -> tuple[float, float, float]:
    """The mean of two or more values, and its 95% confidence interval by Student's t."""
    mean = float(values.mean())
    margin = float(stats.t.isf(LEVEL / 2, len(values) - 1) * values.std(ddof=1) / np.sqrt(len(values)))
    return mean, mean - margin, mean + margin


def repeated_measures(scores: Floats) -> FTest:
    """Do the methods differ? `scores` is (n_subjects, n_methods), two or more of each.

    With two methods this is the paper's simple contrast, the square of a paired t test. Where every subject
    has the same difference there is no error to test against, and the result is NaN, unless it is 0.
    """
    n, k = scores.shape
    within = scores - scores.mean(axis=1, keepdims=True)
    effect = within.mean(axis=0)
    residual = within - effect
    ss_effect, ss_error = n * float(np.sum(effect**2)), float(np.sum(residual**2))
    if ss_error < 1e-20:
        f, p, size = (0.0, 1.0, 0.0) if ss_effect < 1e-20 else (np.nan, np.nan, np.nan)
        return FTest(f, k - 1, (k - 1) * (n - 1), 1.0, p, size, np.nan, np.nan)
    epsilon = ss_error**2 / ((k - 1) * float(np.sum((residual.T @ residual) ** 2))) if k > 2 else 1.0
    f = (n - 1) * ss_effect / ss_error
    df = epsilon * (k - 1)

    def power(subjects: int) -> float:
        critical = stats.f.isf(LEVEL, df, df * (subjects - 1))
        noncentrality = np.clip(f * df * subjects / n, 1e-12, 1e6)
        return float(stats.ncf.sf(critical, df, df * (subjects - 1), noncentrality))

    needed = 2 + bisect_left(range(2, _MOST_SUBJECTS), _WANTED_POWER, key=power)
    return FTest(
        f=f,
        df_effect=df,
        df_error=df * (n - 1),
        epsilon=epsilon,
        p=float(stats.f.sf(f, df, df * (n - 1))),
        partial_eta_squared=ss_effect / (ss_effect + ss_error),
        power=power(n),
        subjects_needed=needed if needed < _MOST_SUBJECTS else np.nan,
    )
