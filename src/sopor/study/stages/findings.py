"""What differs between stages, in words, for the terminal and the head of the report."""

from typing import NamedTuple

import pandas as pd

SIGNIFICANT = 0.05
_MOST_TOLD = 4
# With more stages than this, only those that follow each other are told.
_MOST_STAGES = 4
# For each measure: its name in a sentence, the words for a fall and a rise, and the form of a value.
_WORDS = {
    "rhythm_share": ("the rhythm is found", "less often", "more often", "{:.0%}"),
    "rhythm_front": ("the rhythm moves", "backward", "forward", "place {:+z.2f}"),
    "rhythm_hz": ("the rhythm", "slows", "quickens", "{:.1f} Hz"),
    "rhythm_power": ("the rhythm's power", "falls", "rises", "{:,.1f} µV²"),
    "rhythm_damping": ("the rhythm's damping", "falls", "rises", "{:.1f}/s"),
    "criticality": ("criticality", "falls", "rises", "{:.1%}"),
    "mean_abs_imag": ("mean |Im λ|", "falls", "rises", "{:.3g}"),
    "stability": ("mean |λ|", "falls", "rises", "{:.3f}"),
    "density": ("the matrix's density", "falls", "rises", "{:.1%}"),
    "frequency": ("the eigenvalues' frequency", "falls", "rises", "{:.2f} Hz"),
    "slow_stability": ("the slow cluster's |λ|", "falls", "rises", "{:.3f}"),
    "slow_frequency": ("the slow cluster's frequency", "falls", "rises", "{:.2f} Hz"),
    "fast_stability": ("the fast cluster's |λ|", "falls", "rises", "{:.3f}"),
    "fast_frequency": ("the fast cluster's frequency", "falls", "rises", "{:.2f} Hz"),
}


class Finding(NamedTuple):
    """What changes from the `first` stage to the `second`."""

    first: str
    second: str
    text: str


def findings(comparisons: pd.DataFrame, stages: list[str]) -> list[Finding]:
    """For each pair, the measures that differ after Holm's correction, with both stages' means."""
    told = []
    for (first, second), tests in comparisons.groupby(["stage_a", "stage_b"], sort=False):
        first, second = str(first), str(second)
        if len(stages) > _MOST_STAGES and stages.index(second) - stages.index(first) != 1:
            continue
        differing = tests[tests["permutation_p_holm"] < SIGNIFICANT].set_index("measure")
        changes = [_change(name, differing.loc[name]) for name in _WORDS if name in differing.index]
        if more := changes[_MOST_TOLD:]:
            changes[_MOST_TOLD:] = [f"and {len(more)} more of the {len(tests)} measures"]
        told.append(Finding(first, second, "; ".join(changes) or f"none of {len(tests)} measures differs"))
    return told


def _change(measure: str, test: "pd.Series | pd.DataFrame") -> str:
    name, falls, rises, form = _WORDS[measure]
    before, after = form.format(test["mean_a"]), form.format(test["mean_b"])
    if before == after:
        return f"{name} differs in its spread, around {before}"
    return f"{name} {rises if test['mean_b'] > test['mean_a'] else falls} ({before} → {after})"
