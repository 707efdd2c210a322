"""The page of a classifier evaluation."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from sopor._settings import option_text
from sopor.errors import first_few
from sopor.report.evaluation import classifier_charts as charts
from sopor.report.page import Page
from sopor.report.style import number_text
from sopor.training.scoring.classifiers import ClassifierEvaluation
from sopor.training.scoring.sensitivity import CONSTANT

_SETS = {"test": "new subjects", "training": "its training subjects"}
_BY_CLASS = {"sensitivity": "Sensitivity", "nearest_neighbor": "Nearest-neighbor sensitivity"}


def write_classifier_report(evaluation: ClassifierEvaluation, path: Path) -> None:
    """Write one HTML file that works offline."""
    tables, headline = evaluation.tables, evaluation.headline
    n_subjects = tables["subjects"]["subject"].nunique()
    design = f"{len(evaluation.folds)} folds by subject" if evaluation.folds else "a trained model"
    page = Page(
        "Classifier evaluation",
        subtitle=f"{n_subjects} subjects, {len(evaluation.classes)} classes, {design}",
        simulated=evaluation.simulated,
    )
    _overview(page, evaluation)
    _by_class(page, tables["sensitivity"], headline)
    page.heading("Confusion")
    page.figure(
        charts.confusion(evaluation),
        caption="A row is a true class. Numbers count labels, and the shade is their share of the row.",
    )
    page.heading("By subject")
    page.figure(
        charts.subjects(tables["subjects"].merge(headline[["method", "set"]])),
        caption="A dot is one subject's accuracy, and the tick joined to it is the share of that subject's "
        "most frequent class. Point at either for the name.",
    )
    if len(headline) > 1:
        _comparison(page, tables["anova"], tables["comparison"], headline)
    _correlations(page, evaluation)
    _settings(page, evaluation)
    page.write(path)


def _overview(page: Page, evaluation: ClassifierEvaluation) -> None:
    headline = evaluation.headline
    best = headline.loc[headline["balanced_accuracy"].fillna(-1).idxmax()]
    name, _, options = best["method"].partition(":")
    detail = ", ".join([*filter(None, options.split(":")), f"on {_SETS[best['set']]}"])
    tiles = [("Highest balanced accuracy" if len(headline) > 1 else "Method", name, detail)]
    for score, title in charts.titles(headline).items():
        interval = _span(best[f"{score}_low"], best[f"{score}_high"])
        details = [interval and f"95% interval {interval}", f"best constant {_constant(best, score)}"]
        tiles.append((title, _fixed(best[score]), "; ".join(filter(None, details))))
    tiles.append(("Answered", f"{best['answered']:.0%}", f"of {best['labels']:,} labels"))
    page.tiles(tiles)
    page.notes([*_no_better(headline), *evaluation.notes])

    page.heading("Methods")
    page.figure(
        charts.scores(evaluation),
        caption="Bars are 95% intervals with the subject as the unit. A method has shown something only "
        "where its bar lies to the right of the black tick.",
    )
    page.table(_methods_table(evaluation.tables["methods"]))
    page.text(
        "Accuracy is the share of answered labels that were classified right. Balanced accuracy is the mean "
        "of that share over the classes, so a rare class counts as much as a common one. Accuracy within one "
        "class, given for numbered scales, also accepts the adjacent class. The best constant is what always "
        "giving one class would score on the same labels. The papers and the CSV files call accuracy "
        "sensitivity, and accuracy within one class nearest-neighbor sensitivity."
    )


def _methods_table(methods: pd.DataFrame) -> pd.DataFrame:
    """Under each method's rows stands the best constant answer to the same labels."""
    table = _named(methods).assign(
        Subjects=methods["subjects"].astype(str),
        Answered=[f"{row.answered:.0%} of {row.labels:,}" for row in methods.itertuples()],
    )
    constants = pd.DataFrame({"Method": "best constant"}, index=methods.index)
    for score, title in charts.titles(methods).items():
        table[title] = _with_interval(methods, score)
        constants[title] = [_constant(row, score) for _, row in methods.iterrows()]
    parts = []
    for _, own in table.groupby("Method", sort=False):
        distinct = constants.loc[own.index].drop_duplicates()
        parts += [own, distinct.join(own["Scored on"]) if len(distinct) > 1 else distinct]
    return pd.concat(parts).fillna("")


def _no_better(headline: pd.DataFrame) -> Iterator[str]:
    for score, title in charts.titles(headline).items():
        lowest = headline[f"{score}_low"].fillna(headline[score])
        if methods := headline["method"][lowest <= headline[CONSTANT + score]].tolist():
            yield f"{title.lower()} is not clearly above the best constant answer's for {first_few(methods)}"


def _by_class(page: Page, sensitivity: pd.DataFrame, headline: pd.DataFrame) -> None:
    classes = sensitivity[sensitivity.groupby(["method", "set"]).cumcount() >= 2]
    for score in (name for name in _BY_CLASS if name in classes):
        page.heading(f"{_BY_CLASS[score]} by class")
        cells = _named(classes).assign(
            cell=_with_interval(classes, score), name=classes["class"].map("Class {}".format)
        )
        first = classes.merge(headline.loc[[0], ["method", "set"]])
        constant = _named(first).assign(
            Method=f"always {headline[f'{CONSTANT}{score}_class'][0]}",
            cell=first[CONSTANT + score].map(_fixed),
            name=first["class"].map("Class {}".format),
        )
        wide = pd.concat([cells, constant]).pivot_table(
            "cell", ["Method", "Scored on"], "name", aggfunc="first", sort=False
        )
        page.table(wide.reset_index())


def _named(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({"Method": table["method"], "Scored on": table["set"].map(_SETS)})


def _constant(row: pd.Series, score: str) -> str:
    """For balanced accuracy every class does equally well."""
    label = row.get(f"{CONSTANT}{score}_class")
    return _fixed(row[CONSTANT + score]) + ("" if label is None else f" (always {label})")


def _comparison(page: Page, anova: pd.DataFrame, pairs: pd.DataFrame, headline: pd.DataFrame) -> None:
    page.heading("Do the methods differ?")
    if pairs.empty:
        page.text("Too few subjects were answered by more than one method to compare them.")
        return
    titles = charts.titles(headline)
    page.text(
        "Repeated-measures analysis of each subject's test score, with Greenhouse and Geisser's correction. "
        "η² is the partial effect size. Power is the chance of finding such an effect with these subjects."
    )
    page.table(
        pd.DataFrame(
            {
                "Score": anova["score"].map(titles),
                "Subjects": anova["subjects"],
                **_test_cells(anova),
                "Power": anova["power"].map(_fixed),
                "Subjects for power 0.8": anova["subjects_needed"],
            }
        )
    )
    page.text(
        "The method with the highest mean against each other one. The adjusted p is corrected by Benjamini "
        "and Hochberg's procedure for all pairs of methods, which comparison.csv lists."
    )
    shown = pairs[pairs["method"] == pairs.groupby("score")["method"].transform("first")]
    page.table(
        pd.DataFrame(
            {
                "Score": shown["score"].map(titles),
                "Method": shown["method"],
                "Against": shown["against"],
                "Difference": _with_interval(shown, "difference"),
                **_test_cells(shown),
                "Adjusted p": shown["p_adjusted"].map(_p_value),
                "Differs": shown["significant"].map({True: "yes", False: "no evidence"}),
            }
        )
    )


def _correlations(page: Page, evaluation: ClassifierEvaluation) -> None:
    page.heading("Correlation of each parameter with the label")
    table = evaluation.tables["correlations"]
    if table.empty:
        page.text("A correlation needs classes with an order: number them, or use two.")
        return
    first, second, *_ = evaluation.classes
    coding = f" Here {first} is 0 and {second} is 1." if isinstance(second, str) else ""
    page.text(
        "Pearson's r between a parameter and the nearest label, second by second. Methods that share a "
        f"measure are listed once.{coding}"
    )
    page.table(
        pd.DataFrame(
            {
                "Method": table["method"],
                "Parameter": table["parameter"],
                "r, subjects pooled": table["r_pooled"].map(_fixed),
                "r, median subject": table["r_median"].map(_fixed),
                "Range over subjects": list(map(_span, table["r_lowest"], table["r_highest"])),
                "Subjects": table["subjects"],
            }
        )
    )


def _settings(page: Page, evaluation: ClassifierEvaluation) -> None:
    page.heading("Settings")
    lines = [_as_options(settings) for settings in evaluation.settings.values()]
    page.table(pd.DataFrame({"Method": list(evaluation.settings), "Settings": lines}))
    if evaluation.folds:
        page.text("Test subjects of each fold: " + "; ".join(map(", ".join, evaluation.folds)) + ".")


def _as_options(settings: dict[str, Any]) -> str:
    """As they would be typed after the method's name, without those left to the method."""
    return ", ".join(f"{key}={text}" for key, value in settings.items() if (text := option_text(value)))


def _test_cells(tests: pd.DataFrame) -> dict[str, pd.Series]:
    return {"F": tests["f"], "p": tests["p"].map(_p_value), "η²": tests["partial_eta_squared"].map(_fixed)}


def _with_interval(table: pd.DataFrame, name: str) -> list[str]:
    spans = map(_span, table[f"{name}_low"], table[f"{name}_high"])
    return [_fixed(value) + (span and f" ({span})") for value, span in zip(table[name], spans, strict=True)]


def _span(low: float, high: float) -> str:
    return "" if pd.isna(low) else f"{_fixed(low)} to {_fixed(high)}"


def _fixed(value: float) -> str:
    return number_text(value, ".2f").replace("-", "−")


def _p_value(p: float) -> str:
    return "–" if pd.isna(p) else "< 0.001" if p < 0.001 else f"{p:.3f}"
