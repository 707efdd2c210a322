"""The tests of a design, as the rows of comparison.csv and pairs.csv."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from sopor._types import Floats
from sopor.statistics.multiple_tests import benjamini_hochberg, holm
from sopor.statistics.rank_tests import Finding, between_groups, rank_correlation, within_subjects
from sopor.study.groups.design import Design

ADJUSTMENTS: dict[str, Callable[[Floats], Floats]] = {"holm": holm, "fdr": benjamini_hochberg}
_QUARTILES = {"median": 50, "q1": 25, "q3": 75}
_TESTS = {
    ("independent", False): ("Mann-Whitney", "shift"),
    ("independent", True): ("Kruskal-Wallis", "eta_squared"),
    ("paired", False): ("Wilcoxon", "shift"),
    ("paired", True): ("Friedman", "kendall_w"),
    ("correlation", False): ("Spearman", "rho"),
}

Row = dict[str, Any]


def named_test(design: Design) -> tuple[str, str]:
    """The test, and its kind of effect."""
    return _TESTS[design.kind, len(design.groups) > 2]


def run_tests(design: Design, subjects: pd.DataFrame, adjust: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each phase and measure; and with more than two groups, one for each pair of them too.

    Each table's p is adjusted over all of its rows.
    """
    rows, pairs = [], []
    test, effect_kind = named_test(design)
    for phase, block in design.blocks(subjects):
        subject_numbers = pd.factorize(block["subject"])[0]
        group_numbers = pd.Index(design.groups).get_indexer(block["group"])
        for measure in design.measures:
            head, values = {"phase": phase, "measure": measure}, block[measure].to_numpy(float)
            if design.kind == "correlation":
                figures = _correlated(block["group"].to_numpy(float), values)
            else:
                grid = np.full((len(design.groups), subject_numbers.max(initial=-1) + 1), np.nan)
                grid[group_numbers, subject_numbers] = values
                figures = _compared(design, grid)
                pairs += [head | pair for pair in _pairs(design, grid)]
            rows.append(head | figures | {"test": test, "effect_kind": effect_kind})
    return _adjusted(rows, adjust), _adjusted(pairs, adjust)


def _correlated(numbers: Floats, values: Floats) -> Row:
    known = np.isfinite(values)
    figures = {"n": int(known.sum())} | _described(values[known], "")
    if known.sum() < 3:
        return figures | _outcome(Finding(), "fewer than three subjects have a value")
    return figures | _outcome(rank_correlation(numbers[known], values[known]))


def _compared(design: Design, grid: Floats) -> Row:
    """`grid` is (n_groups, n_subjects), with NaN where a subject has no value."""
    samples = _samples(design, grid)
    figures: Row = {"n": len(samples[0]) if design.kind == "paired" else sum(map(len, samples))}
    for group, sample in zip(design.groups, samples, strict=True):
        figures |= {f"n_{group}": len(sample)} | _described(sample, f"_{group}")
    return figures | _tested(design, design.groups, samples)


def _pairs(design: Design, grid: Floats) -> list[Row]:
    if len(design.groups) < 3:
        return []
    found = []
    for both in itertools.combinations(range(len(design.groups)), 2):
        groups, samples = [design.groups[k] for k in both], _samples(design, grid[list(both)])
        sizes = {"n_first": len(samples[0]), "n_second": len(samples[1])}
        found.append({"first": groups[0], "second": groups[1]} | sizes | _tested(design, groups, samples))
    return found


def _samples(design: Design, grid: Floats) -> list[Floats]:
    known = np.isfinite(grid)
    if design.kind == "paired":
        return list(grid[:, known.all(axis=0)])
    return [values[has] for values, has in zip(grid, known, strict=True)]


def _tested(design: Design, groups: list[str], samples: list[Floats]) -> Row:
    is_paired = design.kind == "paired"
    if small := [group for group, sample in zip(groups, samples, strict=True) if len(sample) < 2]:
        where = "in every group" if is_paired else f"in {', '.join(small)}"
        return _outcome(Finding(), f"fewer than two subjects have a value {where}")
    return _outcome((within_subjects if is_paired else between_groups)(samples))


def _described(sample: Floats, suffix: str) -> Row:
    found = np.percentile(sample, list(_QUARTILES.values())) if len(sample) else [np.nan] * 3
    return {name + suffix: _tidy(value) for name, value in zip(_QUARTILES, found, strict=True)}


def _outcome(finding: Finding, note: str = "") -> Row:
    if not note and np.isnan(finding.p):
        note = "the values don't vary"
    elif not note and np.isnan(finding.low):
        note = "too few subjects for an interval"
    effect = {
        "effect": _tidy(finding.effect),
        "effect_low": _tidy(finding.low),
        "effect_high": _tidy(finding.high),
    }
    return effect | {"p": finding.p, "p_adjusted": np.nan, "note": note}


def _tidy(value: float) -> float:
    """Without the last bits, which would print 0.3 as 0.30000000000000004."""
    return float(f"{value:.12g}")


def _adjusted(rows: list[Row], adjust: str) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    if rows:
        table["p_adjusted"] = ADJUSTMENTS[adjust](table["p"].to_numpy(float))
        table["note"] = table.pop("note")
    return table
