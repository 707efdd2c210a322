"""The tables of a classifier evaluation that compare methods and relate parameters to labels."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, fields
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from sopor.depth.model import Label
from sopor.statistics.agreement import pearson
from sopor.statistics.multiple_tests import benjamini_hochberg
from sopor.statistics.repeated_measures import LEVEL, FTest, mean_interval, repeated_measures
from sopor.tracks.contract import Measure, Stream
from sopor.training.cases import Case
from sopor.training.class_labels import label_each_second

SCORES = ("sensitivity", "balanced_accuracy", "nearest_neighbor")

_TEST_COLUMNS = [field.name for field in fields(FTest)]


def method_tests(subjects: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """From each method's test scores by subject: the test of all methods at once, and of each pair.

    The paper contrasts its best method with the others. Since the best is known only afterward, we test
    every pair and correct for all of them, within each score.
    """
    overall, pairs = [], []
    for score in (name for name in SCORES if name in subjects):
        wide = subjects.pivot(index="subject", columns="method", values=score).dropna(axis=1, how="all")
        wide = wide[wide.mean().sort_values(ascending=False, kind="stable").index]
        whole = wide.dropna()
        if min(whole.shape) >= 2:
            test = asdict(repeated_measures(whole.to_numpy()))
            overall.append({"score": score, "methods": whole.shape[1], "subjects": len(whole), **test})
        rows = list(_contrasts(wide))
        adjusted = benjamini_hochberg(np.array([row["p"] for row in rows]))
        for row, p in zip(rows, adjusted, strict=True):
            pairs.append({"score": score, **row, "p_adjusted": p, "significant": bool(p < LEVEL)})
    first = ["score", "method", "against", "subjects", "difference", "difference_low", "difference_high"]
    return (
        pd.DataFrame(overall, columns=["score", "methods", "subjects", *_TEST_COLUMNS]),
        pd.DataFrame(pairs, columns=[*first, *_TEST_COLUMNS, "p_adjusted", "significant"]),
    )


def _contrasts(wide: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for method, against in combinations(wide.columns, 2):
        both = wide[[method, against]].dropna().to_numpy()
        if len(both) >= 2:
            mean, low, high = mean_interval(both[:, 0] - both[:, 1])
            names = {"method": method, "against": against, "subjects": len(both)}
            difference = {"difference": mean, "difference_low": low, "difference_high": high}
            yield names | difference | asdict(repeated_measures(both))


def label_numbers(classes: Sequence[Label]) -> dict[Label, float]:
    """The number that stands for each class: itself, or 0 and 1 for two names. More names have no order."""
    if not any(isinstance(label, str) for label in classes):
        return {label: float(label) for label in classes}
    return {label: float(i) for i, label in enumerate(classes)} if len(classes) == 2 else {}


def correlations(
    measures: Mapping[Measure, tuple[str, Sequence[Case]]], numbers: Mapping[Label, float]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Pearson's r of each measure's parameters with the label, second by second (section III-B).

    `measures` gives each one's first method and its cases. Returns a row a parameter, and a row a parameter
    and subject.
    """
    summary, by_subject = [], []
    for measure, (method, cases) in measures.items() if numbers else ():
        parts = []
        for case in cases:
            panels = measure.start(Stream(case.sfreq)).panels
            columns = [name for panel in panels for name in panel.columns if name in case.trend]
            label = pd.Series(label_each_second(case)).map(numbers).to_numpy(dtype=np.float64)
            parts.append(case.trend[columns].assign(label=label, subject=case.subject))
        seconds = pd.concat(parts)
        subjects = list(seconds.groupby("subject", sort=False))
        for parameter in seconds.columns.drop(["label", "subject"]):
            names = {"method": method, "parameter": parameter}
            each = pd.Series({subject: pearson(part[parameter], part["label"]) for subject, part in subjects})
            each = each.dropna()
            by_subject += [names | {"subject": subject, "r": r} for subject, r in each.items()]
            pooled = pearson(seconds[parameter], seconds["label"])
            spread = {"r_median": each.median(), "r_lowest": each.min(), "r_highest": each.max()}
            summary.append(names | {"r_pooled": pooled, "subjects": len(each)} | spread)
    figures = ["r_pooled", "subjects", "r_median", "r_lowest", "r_highest"]
    return (
        pd.DataFrame(summary, columns=["method", "parameter", *figures]),
        pd.DataFrame(by_subject, columns=["method", "parameter", "subject", "r"]),
    )
