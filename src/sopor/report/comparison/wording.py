"""Measures and figures in the words and digits of a paper."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from sopor.report.comparison.view import ComparisonView
from sopor.study.groups.testing import named_test

_SHARE, _MINUTES = ("%", 100), ("min", 1 / 60)
_MEASURES: dict[str, tuple[str, str, float]] = {
    "duration_s": ("Duration", *_MINUTES),
    "usable_share": ("Usable signal", *_SHARE),
    "index_median": ("Median index", "", 1),
    "index_mean": ("Mean index", "", 1),
    "index_min": ("Lowest index", "", 1),
    "index_max": ("Highest index", "", 1),
    r"index_(below|above)_(\d+)_s": (r"Time with index \1 \2", *_MINUTES),
    "in_target_share": ("Index from 40 to 60", *_SHARE),
    "(awake|sedated)_s": (r"Time \1", *_MINUTES),
    "(general|deep)_s": (r"Time in \1 anesthesia", *_MINUTES),
    "burst_suppression_s": ("Time in burst suppression", *_MINUTES),
    "suppression_s": ("Suppression", "s", 1),
    "suppression_share": ("Suppression", "% of usable time", 100),
    "suppression_episodes": ("Episodes of suppression", "", 1),
    "suppression_ratio_max": ("Highest suppression ratio", "%", 1),
    "alpha_delta_ratio": ("Alpha over delta", "", 1),
    "(alpha_peak|spectral_edge)_hz": (r"\1", "Hz", 1),
    "coupling_index": ("Slow-alpha coupling", "× 10⁻³", 1000),
    "(.+)_slope_db_min": (r"Slope of \1 power", "dB/min", 1),
    "(.+)_db": (r"\1 power", "dB", 1),
    "(.+)_relative": (r"Relative \1 power", *_SHARE),
}
_EFFECTS = {"shift": "Difference", "rho": "Spearman's ρ", "eta_squared": "η²", "kendall_w": "Kendall's W"}
_NONE = "–"


class Wording(NamedTuple):
    """A measure's name with its unit, and the factor from its stored values to that unit."""

    label: str
    factor: float


def worded(measure: str) -> Wording:
    name, unit, factor = measure, "", 1.0
    for pattern, wording in _MEASURES.items():
        if match := re.fullmatch(pattern, measure):
            name, (unit, factor) = match.expand(wording[0]), wording[1:]
            break
    name = name.replace("_", " ")
    return Wording(name[:1].upper() + name[1:] + f" ({unit})" * bool(unit), factor)


def phase_title(phase: str) -> str:
    return "Whole recording" if phase == "whole" else phase[:1].upper() + phase[1:]


def p_text(p: float) -> str:
    if math.isnan(p):
        return _NONE
    return "<0.001" if p < 0.001 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}" if p <= 0.99 else ">0.99"


def paper_table(view: ComparisonView, phase: str | None = None) -> pd.DataFrame:
    """The text of each cell. Without a `phase` it has them all, with a column for it if there are several."""
    table, design = view.table, view.design
    rows = table if phase is None else table[table["phase"] == phase]
    suffixes = {group: f"_{group}" for group in design.groups} or {"All": ""}
    sizes = {group: int(rows[f"n{suffix}"].max()) for group, suffix in suffixes.items()}
    effect_kind = named_test(design)[1]
    lines = []
    for row in rows.to_dict("records"):
        label, factor = worded(row["measure"])
        scale = _Scale.of(row, factor)
        line = {"Phase": row["phase"], "Measure": label}
        for group, suffix in suffixes.items():
            fewer = f", n = {row[f'n{suffix}']:,}" * (row[f"n{suffix}"] < sizes[group])
            cell = scale.with_range(*(row[name + suffix] for name in ("median", "q1", "q3")))
            line[f"{group} (n = {sizes[group]:,})"] = cell + fewer
        lines.append(line | _outcome(row, scale if effect_kind == "shift" else _Scale(1, 2), effect_kind))
    return pd.DataFrame(lines).drop(columns=["Phase"] * (rows["phase"].nunique() == 1))


def pairs_table(view: ComparisonView, phase: str) -> pd.DataFrame:
    scales = {
        row["measure"]: _Scale.of(row, worded(row["measure"]).factor)
        for row in view.table[view.table["phase"] == phase].to_dict("records")
    }
    return pd.DataFrame(
        {"Measure": worded(row["measure"]).label, "Pair": f"{row['second']} − {row['first']}"}
        | {"n": str(row["n_first"]) + f" and {row['n_second']}" * (view.design.kind != "paired")}
        | _outcome(row, scales[row["measure"]], "shift")
        for row in view.pairs[view.pairs["phase"] == phase].to_dict("records")
    )


def table_legend(view: ComparisonView) -> str:
    design, (test, effect_kind) = view.design, named_test(view.design)
    effect = (
        f"{_EFFECTS[effect_kind]} is the share of the ranks' variance that {design.by} explains beyond "
        "chance. "
    )
    if effect_kind == "shift":
        effect = (
            f"The difference is {design.groups[1]} minus {design.groups[0]}, "
            "by Hodges and Lehmann's estimate. "
        )
    count = int(view.table["p"].count())
    adjustment = "Holm's method" if view.adjust == "holm" else "Benjamini and Hochberg's false discovery rate"
    return (
        f"Values are the median (first to third quartile) of the subjects. {effect * (effect_kind != 'rho')}"
        f"p is from the {test} test, and is adjusted for {count:,} test{'s' * (count != 1)} by {adjustment}."
        + " A dash stands where too few subjects have a value, or all have the same."
        * (count < len(view.table))
    )


class _Scale(NamedTuple):
    factor: float
    decimals: int

    @classmethod
    def of(cls, row: Mapping[Any, Any], factor: float) -> "_Scale":
        """Three digits for the largest quartile of a row, but decibels always to a tenth."""
        sizes = [abs(value) * factor for name, value in row.items() if name.startswith(("q1", "q3"))]
        largest = max((size for size in sizes if size > 0), default=1)
        decimals = min(max(2 - math.floor(math.log10(largest)), 0), 6)
        is_tenths = row["measure"].endswith(("_db", "_hz", "_s", "_episodes"))
        return cls(factor, min(decimals, 1) if is_tenths else decimals)

    def with_range(self, value: float, low: float, high: float) -> str:
        if math.isnan(value):
            return _NONE
        texts = [f"{each * self.factor:z.{self.decimals}f}".replace("-", "−") for each in (value, low, high)]
        return texts[0] + f" ({texts[1]} to {texts[2]})" * (not math.isnan(low))


def _outcome(row: Mapping[Any, Any], scale: _Scale, effect_kind: str) -> dict[str, str]:
    return {
        f"{_EFFECTS[effect_kind]} (95% CI)": scale.with_range(
            row["effect"], row["effect_low"], row["effect_high"]
        ),
        "p": p_text(row["p"]),
        "Adjusted p": p_text(row["p_adjusted"]),
    }
