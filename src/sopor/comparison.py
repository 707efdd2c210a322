"""Comparing the subjects of a batch: between groups, between phases, or along a number such as age."""

import dataclasses
import os
from typing import TYPE_CHECKING, Any

import msgspec
import pandas as pd

from sopor._output import (
    as_place,
    notebook_html,
    read_json,
    staged_file,
    staged_folder,
    stamp,
    write_csv,
    write_json,
)
from sopor._output.text import read_csv
from sopor.errors import InputError, check_type, warn_each
from sopor.report.case.choice import FigureChoice
from sopor.report.comparison.methods import comparison_methods
from sopor.report.comparison.view import ComparisonView
from sopor.report.comparison.wording import paper_table, table_legend
from sopor.study.groups.cautions import cautions, phase_sources, simulated_share
from sopor.study.groups.design import Design, Names, chosen_names, plan, subject_values
from sopor.study.groups.results import choose, open_results
from sopor.study.groups.spectra import SPECTRA_COLUMNS, group_spectra
from sopor.study.groups.testing import ADJUSTMENTS, named_test, run_tests

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
_TABLES = {"table": "comparison", "pairs": "pairs", "subjects": "subjects", "spectra": "group_spectra"}
_TEXTS = ("phase", "measure", "test", "effect_kind", "note", "first", "second", "subject", "group")


class Comparison:
    """What `compare` found.

    Attributes:
        table: A row for each phase and measure, as comparison.csv.
        pairs: With more than two groups, a row for each pair of them too, as pairs.csv; else empty.
        subjects: The values that were tested, a row for each subject, phase and group, as subjects.csv.
        spectra: Each group's mean spectrum in dB re 1 µV²/Hz with its 95% band, as group_spectra.csv.
        notes: Who was left out, and what else the user should know before trusting the figures.
    """

    def __init__(self, view: ComparisonView, notes: list[str], methods: str) -> None:
        self._view, self._methods = view, methods
        self.table, self.pairs = view.table, view.pairs
        self.subjects, self.spectra = view.subjects, view.spectra
        self.notes = notes

    def __repr__(self) -> str:
        figures = self.summary()
        return (
            f"<Comparison by {self._view.design.by!r}: {figures['n_subjects']} subjects, "
            f"{figures['n_tests']} tests>"
        )

    def _repr_html_(self) -> str:
        title = self._view.title() + " (simulated)" * self._view.simulated
        return notebook_html(title, self.paper_table(), [table_legend(self._view), *self.notes])

    def summary(self) -> dict[str, Any]:
        """What was compared and how, as summary.json."""
        view = self._view
        return stamp("comparison", FORMAT_VERSION) | {
            "settings": dataclasses.asdict(view.design) | {"adjust": view.adjust},
            "test": named_test(view.design)[0],
            "n_subjects": view.subjects["subject"].nunique(),
            "n_tests": int(view.table["p"].count()),
            "simulated": view.simulated,
            "methods": self._methods,
            "notes": self.notes,
        }

    def paper_table(self) -> pd.DataFrame:
        """The table as text, rounded and with units, as table.csv."""
        return paper_table(self._view)

    def methods(self) -> str:
        """The methods paragraphs with their references, made from the settings that were used."""
        return self._methods

    def plot(
        self, phase: str | None = None, *, measures: Names = None, size_cm: tuple[float, float] | None = None
    ) -> "Figure":
        """The groups' spectra, and below them each subject's value of some measures.

        Args:
            phase: By default maintenance if it was compared, else the first.
            measures: Those to draw. By default all if there are up to six, else four usual ones.
            size_cm: Width and height in centimeters. By default 18 wide.

        Returns:
            A Matplotlib figure.
        """
        import matplotlib.pyplot as plt

        return self._figure(phase, measures, size_cm, plt.figure)

    def save_figure(
        self,
        path: str | os.PathLike[str],
        phase: str | None = None,
        *,
        measures: Names = None,
        size_cm: tuple[float, float] | None = None,
    ) -> None:
        """Write the figure of `plot`, with text that stays editable.

        Args:
            path: A file name that ends in .pdf, .svg or .png.
            phase, measures, size_cm: As for `plot`.
        """
        from matplotlib.figure import Figure

        from sopor.report.paper import write_figure

        with staged_file(path) as scratch:
            write_figure(self._figure(phase, measures, size_cm, Figure), scratch)

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        report: bool = True,
        figure: str | None = None,
        size_cm: tuple[float, float] | None = None,
    ) -> None:
        """Write the tables, summary.json and methods.txt: all or none.

        Args:
            folder: Where to. An earlier comparison there is replaced.
            report: Whether report.html is written too.
            figure: "pdf", "svg" or "png", to have the figure of `plot` too.
            size_cm: The figure's width and height in centimeters.
        """
        from sopor.report.comparison.page import write_comparison_page

        with staged_folder(folder) as stage:
            for name, stem in _TABLES.items():
                if len(table := getattr(self._view, name)):
                    write_csv(stage / f"{stem}.csv", table)
            # With its byte order mark, a spreadsheet shows the signs and Greek letters rightly.
            write_csv(stage / "table.csv", self.paper_table(), encoding="utf-8-sig")
            write_json(stage / "summary.json", self.summary())
            (stage / "methods.txt").write_text(self._methods, encoding="utf-8", errors="replace")
            if report:
                write_comparison_page(self._view, self.notes, self._methods, stage / "report.html")
            if figure:
                self.save_figure(stage / f"figure.{figure}", size_cm=size_cm)

    def _figure(self, phase: str | None, measures: Names, size_cm: Any, new_figure: Any) -> "Figure":
        from sopor.report.comparison.figure import draw_comparison

        check_type("phase", phase, str | None, "the name of one phase")
        FigureChoice(size_cm=size_cm)
        known, view = list(self.table["phase"].unique()), self._view
        usual = next((name for name in known if name.casefold() == "maintenance"), known[0])
        drawn = (
            view.measures_to_draw()
            if measures is None
            else chosen_names(measures, view.design.measures, "measure")
        )
        if not drawn and view.spectra.empty:
            raise InputError("there are no spectra, so the figure would be empty; name a measure")
        return draw_comparison(view, choose(phase or usual, known, "phase"), drawn, size_cm, new_figure)


def compare(
    results: Any,
    by: str,
    *,
    phase: Names = None,
    measures: Names = None,
    groups: Names = None,
    channel: str | None = None,
    numeric: bool | None = None,
    adjust: str = "holm",
    progress: bool = True,
) -> Comparison:
    """Compare the measures of phases.csv between subjects by rank tests, each subject counting once.

    Groups of different subjects get the Mann-Whitney or Kruskal-Wallis test, and groups that most subjects
    share get Wilcoxon's or Friedman's. A column of numbers gets Spearman's correlation. The effect between
    two groups is Hodges and Lehmann's (1963) shift, in the measure's unit.

    Args:
        results: The folder of a batch, its `BatchResult`, or a DataFrame like its phases.csv (no spectra).
        by: A column of the cohort, one that was added to the batch's cohort.csv, or "phase".
        phase: One phase or several. By default each; with `by="phase"`, all but the whole recording.
        measures: Columns of phases.csv. By default all, which costs power, as p is adjusted over every test.
        groups: The values of `by` to take, in order: an effect is the later minus the earlier.
            By default all, sorted.
        channel: By default each recording's first.
        numeric: Whether the numbers in `by` are a quantity or name groups. By default they name groups if
            there are two, or up to five that subjects share.
        adjust: "holm" bounds the chance of any false finding, and "fdr" their share (Benjamini and Hochberg).
        progress: Whether long work shows a bar.

    Returns:
        The tests, the subjects' values and the groups' spectra.
    """
    check_type("by", by, str, "the name of one column, such as 'group'")
    if not isinstance(adjust, str) or (adjust := adjust.lower()) not in ADJUSTMENTS:
        raise InputError(f"p can't be adjusted by {adjust!r}; choose holm or fdr")
    opened = open_results(results)
    design, rows = plan(
        opened, by, phases=phase, measures=measures, groups=groups, channel=channel, numeric=numeric
    )
    subjects = subject_values(design, rows)
    table, pairs = run_tests(design, subjects, adjust)
    spectra = group_spectra(opened.folder, design, rows, opened.notes, progress=progress)
    view = ComparisonView(
        design, adjust, table, pairs, subjects, spectra, bool(simulated_share(opened, rows) == 1)
    )
    notes = warn_each([*opened.notes, *cautions(opened, design, rows, table)])
    case = opened.case_summary(rows["folder"])
    return Comparison(view, notes, comparison_methods(view, case, phase_sources(rows)))


def load_comparison(folder: str | os.PathLike[str]) -> Comparison:
    """Open what `sopor compare` or `Comparison.save` wrote. The batch is not needed.

    Args:
        folder: The folder that holds comparison.csv.

    Returns:
        The comparison, which can be drawn and saved again.
    """
    folder = as_place(folder)
    summary = read_json(folder / "summary.json", "comparison", FORMAT_VERSION)
    try:
        design = msgspec.convert(summary["settings"], Design)
        tables = {"pairs": pd.DataFrame(), "spectra": pd.DataFrame(columns=SPECTRA_COLUMNS)}
        for name, stem in _TABLES.items():
            if (path := folder / f"{stem}.csv").exists() or name not in tables:
                tables[name] = read_csv(path, texts=_TEXTS)
        if design.kind == "correlation":
            tables["subjects"] = tables["subjects"].astype({"group": float})
        view = ComparisonView(design, summary["settings"]["adjust"], simulated=summary["simulated"], **tables)
        paper_table(view)
        return Comparison(view, summary["notes"], summary["methods"])
    except (OSError, LookupError, ValueError, TypeError, msgspec.ValidationError) as error:
        raise InputError(f"the comparison in {folder} is damaged ({error}); compare again") from error
