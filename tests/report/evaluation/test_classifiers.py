import html

import matplotlib
import pytest

from sopor.report.evaluation.classifier_charts import plot_classifiers
from sopor.report.evaluation.classifiers import write_classifier_report
from sopor.training.contract import parse_method
from sopor.training.scoring.classifiers import evaluate_classifiers
from tests.training.planted_states import planted_case, planted_cohort

MARKUP = "<img src=x>$\\x$"


@pytest.fixture(scope="module")
def evaluation():
    cases = planted_cohort(noise=0.15, names=[MARKUP, MARKUP, "light", "light"])
    return evaluate_classifiers([(parse_method(text), cases) for text in ("higuchi", "higuchi:bins=2")])


def test_the_page_draws_and_keeps_labels_as_text(evaluation, browser, tmp_path):
    write_classifier_report(evaluation, tmp_path / "report.html")
    page, errors = browser.new_page(), []
    page.on("pageerror", lambda error: errors.append(error))
    page.goto((tmp_path / "report.html").as_uri())
    page.wait_for_selector(".main-svg")
    text = page.inner_text("body")
    assert not errors
    assert page.locator("img").count() == 0
    assert f"Class {MARKUP}" in text
    assert f"{evaluation.headline['balanced_accuracy'].max():.2f}" in text
    assert "0.50 (always" in text
    assert "simulated" in text.lower()


def test_one_model_on_one_subject_still_gives_a_page(tmp_path):
    cases = planted_cohort(3)
    evaluation = evaluate_classifiers([(parse_method("higuchi").fit(cases[:2]), cases[2:])])
    write_classifier_report(evaluation, tmp_path / "report.html")
    assert "Nearest-neighbor sensitivity by class" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_page_says_where_a_method_is_no_better_than_a_constant(tmp_path):
    cases = [planted_case(subject, [0, 1, 2] * 4) for subject in "abc"]
    write_classifier_report(
        evaluate_classifiers([(parse_method("higuchi"), cases)]), tmp_path / "report.html"
    )
    text = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert text.count("is not clearly above") == text.count("within one class is not clearly above") == 1


def test_the_figure_shows_the_scores(evaluation):
    matplotlib.use("agg")
    figure = plot_classifiers(evaluation)
    figure.canvas.draw()
    assert list(figure.axes[0].lines[0].get_xdata()) == evaluation.headline["sensitivity"].tolist()
