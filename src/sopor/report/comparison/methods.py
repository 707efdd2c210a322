"""The methods paragraph of a comparison: that of its recordings, and then the statistics."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sopor.report.case.methods import methods_parts
from sopor.report.comparison.view import ComparisonView
from sopor.study.groups.testing import named_test

_REFERENCES = {
    "Benjamini and Hochberg 1995": "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: "
    "a practical and powerful approach to multiple testing. J R Stat Soc Series B 57:289-300.",
    "Bonett and Wright 2000": "Bonett DG, Wright TA (2000). Sample size requirements for estimating Pearson, "
    "Kendall and Spearman correlations. Psychometrika 65:23-28.",
    "Hodges and Lehmann 1963": "Hodges JL, Lehmann EL (1963). Estimates of location based on rank tests. "
    "Ann Math Stat 34:598-611.",
    "Holm 1979": "Holm S (1979). A simple sequentially rejective multiple test procedure. "
    "Scand J Stat 6:65-70.",
}
_SHIFT = "the median shift with its 95% confidence interval (Hodges and Lehmann 1963)"
_SOURCES = {
    "automatic": "found from the index",
    "events": "taken from events",
    "annotations": "taken from annotations",
}


def comparison_methods(
    view: ComparisonView, case: Mapping[str, Any] | None, sources: Mapping[str, int]
) -> str:
    """`case` is the summary of one recording, and `sources` counts the recordings by their phases' source."""
    paragraphs: list[str] = []
    references: list[str] = []
    if case is not None:
        general = copy.deepcopy(dict(case))
        general["recording"]["simulated"] = view.simulated
        if len(sources) != 1:
            general["settings"]["phases"]["source"] = None
        paragraph, references = methods_parts(general, general=True)
        paragraphs.append(" ".join([paragraph, *_mixed(sources)]))
    paragraphs.append(" ".join(_statistics(view)))
    references += [text for name, text in _REFERENCES.items() if name in paragraphs[-1]]
    return "\n\n".join([*paragraphs, "\n".join(["References", *sorted(references), ""])])


def _mixed(sources: Mapping[str, int]) -> Sequence[str]:
    counts = [f"{_SOURCES.get(source, source)} in {count:,}" for source, count in sources.items()]
    return [f"Phases were {' and '.join(counts)} of the recordings."] * (len(sources) > 1)


def _statistics(view: ComparisonView) -> Iterator[str]:
    design, (test, effect_kind) = view.design, named_test(view.design)
    n_subjects, count = view.subjects["subject"].nunique(), int(view.table["p"].count())
    yield (
        f"The unit of analysis was the subject (n = {n_subjects:,}); where a subject had several recordings, "
        "their mean was used. Values are given as medians with quartiles."
    )
    which = f"the phase{'s' * (len(design.phases) > 1)} {', '.join(design.phases)}"
    if design.kind == "correlation":
        yield (
            f"In {which}, each measure was related to {design.by} by Spearman's rank correlation, with a 95% "
            "confidence interval (Bonett and Wright 2000)."
        )
    else:
        groups = f"In {which}, the groups ({design.by}: {', '.join(design.groups)})"
        within = " within the subjects that had a value in each," * (design.kind == "paired")
        tests = f"the {'Wilcoxon signed-rank' if test == 'Wilcoxon' else test} test"
        compared = which[0].upper() + which[1:] if design.by == "phase" else groups
        yield f"{compared} were compared{within} by {tests}."
        if effect_kind == "shift":
            yield f"The effect was {_SHIFT}."
        else:
            pair_test = "Wilcoxon signed-rank" if design.kind == "paired" else "Mann-Whitney"
            yield (
                "The effect was the share of the ranks' variance explained beyond chance, with a 95% "
                "confidence interval from the noncentral χ² distribution. Each pair was compared by the "
                f"{pair_test} test and {_SHIFT}; these {int(view.pairs['p'].count()):,} tests were "
                "adjusted among themselves."
            )
    controlled = "the chance of any false finding (Holm 1979)"
    if view.adjust == "fdr":
        controlled = "the false discovery rate (Benjamini and Hochberg 1995)"
    yield (
        "P values were two-sided"
        + f", and were adjusted over {count:,} tests to control {controlled}" * (count > 1)
        + "."
    )
    if len(view.spectra):
        yield (
            "Group spectra are the mean of the subjects' spectra in dB, "
            "with pointwise 95% confidence intervals by Student's t."
        )
