"""What a study needs of a batch: phases, exclusions and the cohort's own columns."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import sopor
from sopor.errors import InputError, SoporWarning
from tests.batch.cohorts import contents, write_case, write_cohort

pytestmark = [
    pytest.mark.usefixtures("analyzed"),
    pytest.mark.filterwarnings("ignore::sopor.errors.SoporWarning"),
]
FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture
def cohort(tmp_path, monkeypatch):
    monkeypatch.chdir(write_cohort(tmp_path, 2).parent)
    Path("marks.csv").write_text("time_s,label\n0,before\n45,after\n")
    Path("bad.csv").write_text("onset_s,duration_s\n50,10\n")
    columns = {"subject": ["a", "b"], "recording": ["case0.edf", "case1.edf"], "events": "marks.csv"}
    return pd.DataFrame(columns | {"exclude": ["bad.csv", None], "code": ["007", "=1"], "age": [61, None]})


def test_each_recordings_phases_stand_behind_its_columns(cohort):
    with pytest.warns(SoporWarning, match="status is called cohort_status"):
        batch = sopor.analyze_batch(cohort.assign(status="x"), "out", bands="slow=0.5-1.5", report=False)
    alone = sopor.analyze(
        "case0.edf", events="marks.csv", exclude="bad.csv", bands={"slow": (0.5, 1.5)}
    ).phases
    phases = batch.phases
    assert phases.columns[:7].tolist() == [
        "recording",
        "folder",
        "subject",
        "code",
        "age",
        "cohort_status",
        "phase",
    ]
    assert phases["code"].tolist() == ["007"] * 3 + ["=1"] * 3
    assert phases["slow_db"][:3].tolist() == pytest.approx(alone["slow_db"].tolist())
    assert phases.query("phase == 'after'")["usable_s"].tolist() == [25, 35]
    assert batch.table["age"][0] == 61 and "'=1" in Path("out/phases.csv").read_text()
    again = sopor.load_batch("out")
    assert again.summary() == batch.summary() and again._repr_html_() == batch._repr_html_()
    assert again.table["code"].tolist() == ["007", "=1"]


def test_only_what_shapes_a_result_has_it_made_again(cohort, analyzed):
    def redone(table=cohort, **options):
        analyzed.clear()
        sopor.analyze_batch(table, "out", report=False, **options)
        return sorted(analyzed)

    assert len(redone()) == 2
    assert redone(cohort.assign(group="new")) == []
    assert set(pd.read_csv("out/phases.csv")["group"]) == {"new"}
    Path("bad.csv").write_text("onset_s,duration_s\n50,5\n")
    assert redone() == ["case0.edf"]
    assert redone(exclude="bad.csv") == ["case1.edf"]
    assert len(redone(cohort.assign(events="auto"), exclude="bad.csv")) == 2
    assert len(redone(cohort.assign(events="auto"), exclude="bad.csv", bands="alpha=8-12")) == 2


def test_a_band_above_the_rate_and_events_outside_are_explained(cli, cohort):
    Path("late.csv").write_text("time_s,label\n5000,after\n")
    cohort.assign(events=["marks.csv", "late.csv"]).to_csv("list.csv", index=False)
    run = cli("batch", "list.csv", "--out", "out", "--no-report")
    assert run.status == 1 and "case1.edf" in run.err and "late.csv" in run.err
    run = cli("batch", ".", "--out", "high", "--no-report", "--bands", "fast=50-90")
    assert run.status == 1 and "case0.edf, case1.edf: the band fast=50-90 reaches above 64 Hz" in run.err
    with pytest.raises(InputError, match="a cohort must be a file, a DataFrame"):
        sopor.analyze_batch(["case0.edf"], "out")


def test_edits_outlive_a_second_batch_and_a_failure(cohort):
    sopor.analyze_batch(cohort, "out", report=False)
    table, trend = Path("out/cohort.csv"), Path("out/case0/trend.csv")
    pd.read_csv(table).assign(mine="kept").to_csv(table, index=False)
    trend.write_text("my trend")
    Path("case0.edf").write_bytes(b"junk" * 500)
    with pytest.warns(SoporWarning, match="moved cohort.csv to"):
        sopor.analyze_batch(cohort, "out", report=False)
    write_case(Path("case0.edf"))
    assert sopor.analyze_batch(cohort, "out", report=False).failures.empty
    assert pd.read_csv("out/moved-aside-1/cohort.csv")["mine"].tolist() == ["kept"] * 2
    assert Path("out/case0/moved-aside-1/trend.csv").read_text() == "my trend"


def test_an_exclude_file_may_lie_in_its_recordings_folder(cohort):
    sopor.analyze_batch(cohort, "out", report=False)
    shutil.copy("bad.csv", "out/case1/exclude.csv")
    batch = sopor.analyze_batch(
        cohort.assign(exclude=["bad.csv", "out/case1/exclude.csv"]), "out", report=False
    )
    assert batch.table["folder"].tolist() == ["case0", "case1"] and Path("out/case1/exclude.csv").exists()


def test_a_batch_of_0_1_goes_on_with_its_index_until_it_is_upgraded(cli, tmp_path, analyzed):
    folder = shutil.copytree(FIXTURES / "batch-v1", tmp_path / "batch")
    out, before = folder / "results", contents(folder / "results" / "one")
    two = write_case(folder / "recordings" / "two.edf")
    assert sopor.load_batch(out).table["index_median"].tolist() == [48.2]
    assert cli("compare", out, "--by", "phase", "--out", tmp_path / "c").refused("--upgrade")

    def batch(*options):
        analyzed.clear()
        return cli("batch", folder / "recordings", "--out", out, "--no-report", *options)

    def has_index_of(model):
        saved = pd.read_csv(out / "two" / "trend.csv")["index"]
        return saved.equals(sopor.analyze(two, model=model).trend["index"])

    assert "keeps their index, index-0.1; --upgrade" in batch().err
    assert analyzed == ["two.edf"] and has_index_of("index-0.1") and contents(out / "one") == before
    assert batch("--model", "index-0.1").status == 0 and not analyzed
    assert batch("--upgrade").status == 0 and "one.edf" in analyzed and has_index_of(None)
    assert contents(out / "one" / "moved-aside-1") == before
    assert set(pd.read_csv(out / "phases.csv")["folder"]) == {"one", "two"}
    assert "0.1" not in batch().err and not analyzed


def test_a_stored_batch_with_phases_opens_and_its_files_are_known_as_sopors(tmp_path):
    folder = shutil.copytree(FIXTURES / "batch-v2", tmp_path / "batch")
    stored = sopor.load_batch(folder / "results").phases
    assert stored[["group", "phase", "onset_s"]].to_numpy().tolist() == [
        ["007", "whole", 0],
        ["007", "maintenance", 10],
    ]
    again = sopor.analyze_batch(folder / "list.csv", folder / "results", bands="alpha=8-12", report=False)
    assert again.n_reused == 0 and again.failures.empty and not list(folder.rglob("moved-aside-*"))
