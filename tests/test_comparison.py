from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import sopor
from sopor.errors import InputError, SoporWarning
from sopor.report.comparison.wording import p_text, worded
from sopor.study.groups.design import Design
from sopor.study.groups.testing import run_tests
from tests.report.support import opened
from tests.study.groups.batches import FREQUENCIES, planted, write_batch

pytestmark = pytest.mark.filterwarnings("ignore::sopor.SoporWarning")
PHASES = planted()
MAINTENANCE = PHASES[PHASES["phase"] == "maintenance"]
A, B = (MAINTENANCE.loc[MAINTENANCE["group"] == group, "alpha_db"].to_numpy() for group in "AB")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return write_batch(tmp_path_factory.mktemp("batch"), PHASES)


def alpha(source, by="group", **options):
    options = {"phase": "maintenance", "measures": "alpha_db"} | options
    return sopor.compare(source, by, **options).table.iloc[0]


@pytest.mark.parametrize(("adjust", "method"), [("holm", "holm"), ("fdr", "fdr_bh")])
def test_two_groups_as_scipy_has_them(results, adjust, method):
    found = sopor.compare(results, "Group", adjust=adjust)
    table = found.table.set_index(["phase", "measure"])
    assert table.loc["awake"].index.tolist() == ["alpha_db", "delta_db", "beta_relative"]
    row = table.loc["maintenance", "alpha_db"]
    assert row[["n_A", "median_A", "q1_A", "q3_A"]].tolist() == pytest.approx(
        [10, *np.percentile(A, [50, 25, 75])]
    )
    assert row["p"] == pytest.approx(stats.mannwhitneyu(A, B).pvalue)
    assert row["effect_low"] < 5 < row["effect_high"] < row["effect_low"] + 3
    np.testing.assert_allclose(table["p_adjusted"], multipletests(table["p"], method=method)[1])
    assert table.index[table["p_adjusted"] < 0.05].tolist() == [("maintenance", "alpha_db")]
    assert ("Holm 1979" in found.methods()) == (adjust == "holm") and "over 6 tests" in found.methods()
    assert not found.notes


def test_group_spectra_have_students_interval(results):
    spectra = sopor.compare(results, "group", phase="Maintenance").spectra.query("group == 'B'")
    interval = stats.ttest_1samp(B, 0).confidence_interval()
    for column, level in (
        ("power_db", B.mean()),
        ("power_db_low", interval.low),
        ("power_db_high", interval.high),
    ):
        np.testing.assert_allclose(spectra[column], level - FREQUENCIES)


def test_more_recordings_of_a_subject_add_no_weight(results, tmp_path):
    again = [
        PHASES.assign(folder=PHASES["folder"] + x, alpha_db=PHASES["alpha_db"] + d)
        for x, d in (("a", 1), ("b", -1))
    ]
    twice, once = (
        sopor.compare(each, "group") for each in (write_batch(tmp_path, pd.concat(again)), results)
    )
    pd.testing.assert_frame_equal(twice.table, once.table)
    pd.testing.assert_frame_equal(twice.spectra, once.spectra)


def test_phases_are_paired_by_subject_whatever_the_order_of_rows():
    wide = PHASES.pivot(index="subject", columns="phase", values="delta_db").drop("s0")
    with pytest.warns(SoporWarning, match=r"1 subject left out \(s0\)"):
        row = alpha(PHASES[1:].sample(frac=1, random_state=0), "phase", phase=None, measures="delta_db")
    assert (row["phase"], row["test"], row["n"]) == ("awake vs maintenance", "Wilcoxon", 19)
    assert row["p"] == pytest.approx(stats.wilcoxon(wide["awake"], wide["maintenance"]).pvalue)
    assert alpha(PHASES, "phase", phase="maintenance,awake")["effect"] == pytest.approx(-12.5, abs=1)


def test_a_crossover_is_paired_and_a_stray_double_is_left_out():
    crossover = PHASES.assign(subject=[f"s{k // 4}" for k in range(40)])
    assert alpha(crossover)["p"] == pytest.approx(stats.wilcoxon(A, B).pvalue)
    with pytest.warns(SoporWarning, match=r"\(s0\): they are in several groups"):
        row = alpha(PHASES.replace({"subject": {"s1": "S0"}}).replace({"subject": {"S0": "s0"}}))
    assert row["p"] == pytest.approx(stats.mannwhitneyu(A[1:], B[1:]).pvalue)


def test_numbers_are_correlated_unless_they_are_codes(results):
    found = sopor.compare(results, "age", phase="maintenance", measures=["delta_db"])
    expected = stats.spearmanr(MAINTENANCE["age"], MAINTENANCE["delta_db"])
    assert found.table.loc[0, ["effect", "p"]].tolist() == pytest.approx(list(expected))
    assert found.spectra["group"].unique().tolist() == ["age 20 to 47", "age 50 to 77"]
    arms = PHASES.assign(age=PHASES["age"] % 9)
    assert (alpha(arms, "age")["test"], alpha(arms, "age", numeric=True)["test"]) == (
        "Kruskal-Wallis",
        "Spearman",
    )
    pairs = sopor.compare(arms, "age", phase="awake", measures="alpha_db").pairs
    assert pairs[["first", "second"]].to_numpy().tolist() == [["2", "5"], ["2", "8"], ["5", "8"]]
    first, second = (arms.query(f"phase == 'awake' and age == {age}")["alpha_db"] for age in (2, 8))
    assert pairs["p"][1] == pytest.approx(stats.mannwhitneyu(first, second).pvalue)


def test_the_first_group_named_is_the_reference():
    assert alpha(PHASES, groups=["b", "a"])["effect"] == -alpha(PHASES)["effect"] < 0


def test_channels_are_not_pooled():
    both = pd.concat([PHASES, PHASES.assign(channel="Fp2", alpha_db=PHASES["alpha_db"] + 100)])
    assert alpha(both)["median_A"] == pytest.approx(np.median(A))
    assert alpha(both, channel="fp2")["median_A"] == pytest.approx(np.median(A) + 100)
    assert alpha(both, "channel")["effect"] == pytest.approx(100)


def test_shuffled_groups_give_five_percent_of_false_alarms():
    random, measures = np.random.default_rng(0), ["a", "b", "c", "d"]
    subjects = pd.DataFrame(random.lognormal(size=(40, 4)), columns=measures).assign(
        subject=range(40), phase="p"
    )
    design = Design("group", "independent", ["A", "B"], ["p"], measures)
    shuffled = (subjects.assign(group=random.permutation(["A", "B"] * 20)) for _ in range(300))
    tables = [run_tests(design, each, "holm")[0] for each in shuffled]
    assert np.mean([table["p"] < 0.05 for table in tables]) == pytest.approx(0.05, abs=0.015)
    assert np.mean([(table["p_adjusted"] < 0.05).any() for table in tables]) == pytest.approx(0.05, abs=0.03)


def test_a_column_added_in_a_spreadsheet_counts_and_so_do_deleted_rows(tmp_path):
    path = write_batch(tmp_path, PHASES) / "cohort.csv"
    cohort = pd.read_csv(path).assign(dose=np.arange(20) / 8)[1:]
    cohort.loc[1, "group"] = "a"
    cohort[::-1].to_csv(path, sep=";", decimal=",", index=False, encoding="utf-8-sig")
    expected = stats.spearmanr(cohort["dose"], MAINTENANCE["alpha_db"][1:])
    assert alpha(tmp_path, "dose")["effect"] == pytest.approx(expected.statistic)
    found = sopor.compare(tmp_path, "group")
    assert found.table.loc[0, ["n_A", "n_B"]].tolist() == [10, 9]
    assert "(000): they were taken out" in found.notes[0] and "differs between" in found.notes[1]


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({}, {"by": "grup"}, "no column 'grup' .did you mean 'group'"),
        ({}, {"phase": "maint"}, "no phase 'maint'.*awake, maintenance"),
        ({}, {"measures": "coupling_phase_deg"}, "no measure"),
        ({}, {"groups": "A,C"}, "'C'.*A, B"),
        ({}, {"by": ["group"]}, "by must be the name"),
        ({}, {"by": "subject"}, "20 values"),
        ({}, {"adjust": "none"}, "holm or fdr"),
        ({"group": ["B"] * 2 + ["A"] * 38}, {}, "'B' has only one subject; add subjects"),
        ({"group": "A"}, {}, "there is only 'A'"),
        ({"group": None}, {}, "is empty"),
        ({"age": [">89", *range(39)]}, {"by": "age", "phase": "awake"}, "'>89', which is not a number"),
    ],
)
def test_refusals_name_the_cause_and_the_fix(changes, options, words):
    with pytest.raises(InputError, match=words):
        alpha(PHASES.assign(**changes), **options)


def test_a_measure_that_a_group_lacks_has_no_test_and_costs_no_power():
    table = sopor.compare(
        PHASES.assign(delta_db=PHASES["delta_db"].where(PHASES["group"] == "A")), "group"
    ).table
    assert table["note"][1] == "fewer than two subjects have a value in B"
    assert table["p_adjusted"].min() == pytest.approx(4 * table["p"].min())


def test_a_subject_without_values_is_named_and_not_counted():
    phases = PHASES.assign(alpha_db=PHASES["alpha_db"].where(PHASES["subject"] != "s3"))
    found = sopor.compare(phases, "group", measures="alpha_db")
    assert "1 subject left out (s3)" in found.notes[0] and "(n = 19)" in found.methods()


def test_the_papers_table():
    phases = PHASES[:16].assign(beta_relative=np.arange(16) / 100)
    phases.loc[1, "beta_relative"] = np.nan
    table = sopor.compare(phases, "group", phase="maintenance", measures="beta_relative").paper_table()
    assert table.iloc[0].to_dict() == {
        "Measure": "Relative beta power (%)",
        "A (n = 3)": "9.0 (7.0 to 11.0)",
        "B (n = 4)": "9.0 (6.0 to 12.0)",
        "Difference (95% CI)": "0.0",
        "p": ">0.99",
        "Adjusted p": ">0.99",
    }
    assert [p_text(p) for p in (0.0004, 0.0496, 0.234)] == ["<0.001", "0.050", "0.23"]
    assert worded("low_beta_slope_db_min").label == "Slope of low beta power (dB/min)"


@pytest.mark.parametrize("by", ["group", "age", "phase"])
def test_a_saved_comparison_opens_whole(tmp_path, by):
    names = {"group": {"A": "007", "B": "=NA"}, "phase": {"awake": "+1 min"}}
    found = sopor.compare(write_batch(tmp_path / "in", PHASES.replace(names)), by)
    found.save(tmp_path / "out", report=False)
    again = sopor.load_comparison(tmp_path / "out")
    for name in ("table", "subjects", "spectra"):
        pd.testing.assert_frame_equal(getattr(again, name), getattr(found, name), check_dtype=False)
    assert (again.summary(), again._repr_html_()) == (found.summary(), found._repr_html_())
    assert found.spectra["phase"].nunique() == 2
    figure = again.plot(measures="alpha_db", size_cm=(9, 10))
    assert len(figure.axes[1].collections[0].get_offsets()) == (40 if by == "phase" else 20)
    plt.close(figure)


def test_the_command_and_its_page_keep_names_as_text(cli, browser, tmp_path):
    name = "<img src=x onerror=alert(1)> $a_$"
    results, out = write_batch(tmp_path / "in", PHASES.replace({"group": {"B": name}})), tmp_path / "out"
    options = ("--by", "group", "--phase", "maintenance", "--figure", "svg", "--size", "7x5in")
    run = cli("compare", results, *options, "--out", out)
    assert run.status == 0 and "below 0.05 in 1 of 3" in run.out
    assert all(
        text in (out / "figure.svg").read_text("utf-8") for text in ('width="504pt"', "$a_$ (n = 10)</text>")
    )
    with opened(browser, out / "report.html") as page:
        assert page.locator("main .card").first.locator("th").nth(1).inner_text() == f"{name} (n = 10)"
        assert not page.locator("main img").count() and page.locator(".chart .point").count() == 60
    assert cli("compare", results, "--by", "group", "--by", "age", "--out", out).refused("--by")
    assert cli("compare", results / "000", "--by", "group", "--out", out).refused("not the result of a batch")


def test_a_stored_comparison_opens_whole():
    folder = Path(__file__).parent / "fixtures" / "comparison-v1"
    found = sopor.load_comparison(folder)
    assert found.paper_table().equals(pd.read_csv(folder / "table.csv", dtype=str))
    assert found.methods() == (folder / "methods.txt").read_text(encoding="utf-8")
    assert (len(found.subjects), found.spectra["n"].max()) == (12, 6)


def test_groups_that_were_lost_to_empty_cells_are_named_in_the_error():
    phases = pd.DataFrame(
        {"subject": [*"abcd"], "site": ["EU", "EU", "NA", "NA"], "phase": "whole", "x": 1.0}
    )
    with pytest.raises(InputError, match=r"only 'EU'.*2 recordings left out \(c, d\).*NA"):
        sopor.compare(phases, "site")
