import contextlib
import json
import os
import shutil

import numpy as np
import pandas as pd
import pytest

import sopor
from sopor.analysis import RESULT_FILES
from sopor.batch import run, settings
from sopor.batch.job import outline
from sopor.batch.run import analyze_batch
from sopor.batch.store import Store
from sopor.depth.index.model import SHIPPED_PATH
from sopor.errors import InputError, SoporWarning
from tests.batch.cohorts import cohort_rows, contents, samples, write_case, write_cohort, write_labels

pytestmark = [
    pytest.mark.usefixtures("analyzed"),
    pytest.mark.filterwarnings("ignore::sopor.errors.SoporWarning"),
]


@pytest.fixture
def cohort(tmp_path):
    return write_cohort(tmp_path / "in", 2)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def again(cohort, out, analyzed):
    """After a first run, runs again and returns the recordings that were redone."""

    def redone(source=cohort, folder=out, **options):
        analyzed.clear()
        analyze_batch(source, folder, **{"report": False} | options)
        return sorted(analyzed)

    assert redone() == ["case0.edf", "case1.edf"]
    return redone


def test_the_table_holds_each_summary_and_the_labels_are_the_reference(cohort, out):
    result = analyze_batch(cohort, out, report=False)
    alone = sopor.analyze(cohort.with_name("case1.edf"))
    row = cohort_rows(out).loc["case1.edf"]
    index = alone.trend.set_index("time_s")["index"]
    labels = pd.read_csv(cohort.with_name("bis.csv"), index_col="time_s")["label"]
    assert (row["folder"], row["subject"], row["status"], row["duration_s"]) == ("case1", "s1", "ok", 80)
    assert row["index_median"] == pytest.approx(index.median())
    assert row["awake_s"] == (alone.trend["state"] == "awake").sum() > 0
    assert row["reference_mean_error"] == pytest.approx((index - labels).abs().mean())
    assert result.summary()["duration_s"] == 160
    assert repr(result) == "<BatchResult 'out': 2 recordings, 0 failed>"


def test_a_second_run_does_nothing_and_changes_nothing(again, out):
    before = contents(out)
    assert again() == []
    assert contents(out) == before


def test_moving_input_and_output_redoes_nothing(again, cohort, out, tmp_path):
    moved = shutil.copytree(cohort.parent, tmp_path / "moved", copy_function=shutil.copy)
    assert again(moved / "cohort.csv", shutil.copytree(out, tmp_path / "copy")) == []


def test_new_content_is_noticed_with_the_same_size_and_time(again, cohort):
    path = cohort.with_name("case0.edf")
    state, data = path.stat(), bytearray(path.read_bytes())
    data[1000] ^= 1
    path.write_bytes(data)
    os.utime(path, ns=(state.st_atime_ns, state.st_mtime_ns))
    assert again() == ["case0.edf"]
    assert again() == []


def test_changed_labels_and_cohort_rows_are_noticed(again, cohort, out):
    write_labels(cohort.with_name("bis.csv"), 90, 40)
    assert len(again()) == 2
    cohort.write_text("subject,recording,labels,scale\nrenamed,case0.edf,bis.csv,\ns1,case1.edf,bis.csv,2\n")
    assert again() == ["case1.edf"]
    assert cohort_rows(out).loc["case0.edf", "subject"] == "renamed"
    cohort.write_text("subject,recording,labels,scale\ns0,case0.edf,,\ns1,case1.edf,bis.csv,2\n")
    assert again() == ["case0.edf"]


def test_changed_settings_are_noticed(again, monkeypatch):
    assert len(again(measures="higuchi")) == 2
    assert again(measures=["Higuchi"]) == []
    assert len(again(measures="higuchi:kmax=5")) == 2
    assert len(again(channel="Fp1")) == 2
    monkeypatch.setattr(settings, "__version__", "99")
    assert len(again(channel="Fp1")) == 2


def test_a_model_counts_by_its_content(again, tmp_path):
    path = shutil.copy(SHIPPED_PATH, tmp_path / "model.json")
    assert again(model=path) == []
    document = json.loads(path.read_text(encoding="utf-8"))
    document["provenance"]["credit"] = "another"
    path.write_text(json.dumps(document))
    assert len(again(model=path)) == 2


@pytest.mark.parametrize(
    "damage",
    [
        lambda out: shutil.rmtree(out / "case0"),
        lambda out: (out / "case0" / "suppression.csv").unlink(),
        lambda out: (out / "case0" / "trend.csv").write_text("time_s\n"),
        lambda out: (out / ".sopor-batch" / "records" / "case0.json").write_text("{"),
    ],
)
def test_a_damaged_result_is_made_again(again, out, damage):
    before = contents(out)
    damage(out)
    assert again() == ["case0.edf"]
    now = contents(out)
    assert now.pop("case0/moved-aside-1/trend.csv", b"time_s\n") == b"time_s\n"
    assert now == before


def test_optional_files_are_made_when_first_wanted_and_never_stay_stale(again, out):
    pytest.importorskip("pyarrow")
    assert len(again(report=True, parquet=True)) == 2
    written = {path.name for path in (out / "case0").glob("[!.]*")}
    assert {"report.html", "trend.parquet", "chart.npz"} < written <= set(RESULT_FILES)
    assert again() == []
    assert not (out / "report.html").exists()
    (out / "case0" / "mine.txt").write_text("mine")
    assert len(again(measures="higuchi")) == 2
    left = {path.name for path in (out / "case0").glob("[!.]*")}
    assert left == {*written, "mine.txt"} - {"report.html", "trend.parquet", "chart.npz"}


def test_the_result_of_a_file_that_now_fails_is_set_aside(again, cohort, out):
    before = contents(out)
    cohort.with_name("case0.edf").write_bytes(b"junk" * 500)
    assert again() == again() == ["case0.edf"]
    row = cohort_rows(out).loc["case0.edf"]
    assert row["status"] == "failed" and row.dropna().index.tolist() == ["subject", "status", "error"]
    assert {path.suffix for path in (out / "case0").glob("[!.]*")} == {".outdated"}
    assert (out / "case0" / "trend.csv.outdated").read_bytes() == before["case0/trend.csv"]
    write_case(cohort.with_name("case0.edf"), 0)
    assert again() == ["case0.edf"]
    assert contents(out) == before


def test_a_recording_that_left_the_input_is_named_and_not_counted(again, cohort, out):
    cohort.write_text("subject,recording,labels\ns1,case1.edf,bis.csv\n")
    with pytest.warns(SoporWarning, match="case0: left from recordings that are no longer in the input"):
        assert again() == []
    assert cohort_rows(out).index.tolist() == ["case1.edf"]
    assert (out / "case0" / "trend.csv").exists()


def test_a_companion_file_is_part_of_the_input(tmp_path, out, analyzed):
    (tmp_path / "case.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=case.eeg\n"
        "MarkerFile=case.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=1\n"
        "SamplingInterval=7812.5\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\nCh1=Fp1,,1\n"
    )
    (tmp_path / "case.vmrk").write_text(
        "Brain Vision Data Exchange Marker File Version 1.0\n[Marker Infos]\n"
    )
    for seed in (0, 0, 1):
        samples(seed).astype("<f4").tofile(tmp_path / "case.eeg")
        assert analyze_batch(tmp_path, out, report=False).failures.empty
    assert analyzed == ["case.vhdr"] * 2


def test_an_interrupted_run_says_what_is_pending(again, cohort, out, monkeypatch):
    whole_run = run.run_each

    def interrupted(*args, **options):
        with contextlib.closing(whole_run(*args, **options)) as outcomes:
            yield next(outcomes)
        # Were the run killed now, the old table must not vouch for results of two kinds.
        assert not (out / "cohort.csv").exists()
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(run, "run_each", interrupted)
        again(measures="higuchi")
    assert sorted(cohort_rows(out)["status"]) == ["ok", "pending"]
    assert len(again(measures="higuchi")) == 1


def test_namesakes_each_get_their_own_result(tmp_path, out, analyzed):
    folder = tmp_path / "in"
    write_case(folder / "y" / "case.edf", 0)
    analyze_batch(folder, out, report=False)
    write_case(folder / "x" / "case.edf", 1)
    write_case(folder / "cohort.csv.edf", 2)
    table = analyze_batch(folder, out, report=False).table
    assert len(analyzed) == 3
    assert table["folder"].tolist() == ["cohort_csv_edf", "x_case", "case"]
    for recording, name in table[["recording", "folder"]].to_numpy():
        saved = pd.read_csv(out / name / "trend.csv")["index"]
        np.testing.assert_array_equal(saved, sopor.analyze(folder / recording).trend["index"])


@pytest.mark.parametrize("inside", ["results", "."])
def test_output_inside_the_input_is_never_taken_for_input(tmp_path, analyzed, inside):
    write_case(tmp_path / "a.edf")
    write_case(tmp_path / "b" / "b.edf")
    for _ in range(2):
        table = analyze_batch(tmp_path, tmp_path / inside, report=False).table
    assert sorted(analyzed) == table["recording"].str[-5:].tolist() == ["a.edf", "b.edf"]
    assert [path.name for path in (tmp_path / "b").glob("[!.]*")] == ["b.edf"]


def test_options_fill_in_only_where_a_row_is_silent(tmp_path, out):
    np.save(tmp_path / "volts.npy", samples(0) * 1e-6)
    np.save(tmp_path / "counts.npy", samples(0) * 4)
    cohort = tmp_path / "list.csv"
    cohort.write_text(
        "subject,recording,sfreq,scale\na,volts.npy,,\nb,counts.npy,160,0.25\nb,counts.npy,,0.25\n"
    )
    table = analyze_batch(cohort, out, sfreq=128, unit="V", report=False).table
    assert table["folder"].tolist() == ["volts", "counts-1", "counts-2"]
    assert table["sfreq"].tolist() == [128, 160, 128]
    assert table["index_median"][0] == pytest.approx(table["index_median"][2])


def test_a_users_cohort_file_is_never_overwritten(cohort, out):
    before = contents(cohort.parent)
    for source in (cohort, cohort.parent):
        with pytest.raises(InputError, match="would overwrite your"):
            analyze_batch(source, cohort.parent)
    assert contents(cohort.parent) == before


@pytest.mark.skipif(os.name != "posix", reason="no lock on Windows")
def test_two_runs_cannot_share_a_folder(cohort, out):
    first = Store(out)
    with first.opened():
        with pytest.raises(InputError, match="another batch"):
            analyze_batch(cohort, out)
        assert first.stage.exists()


def test_outline():
    index = pd.Series([np.nan] * 16 + [80.0] * 484 + [20.0, 40.0] * 250)
    assert outline(index) == [None, None] + [80] * 48 + [30] * 50
    assert outline(pd.Series([np.nan, 50.0])) == [None] * 50 + [50] * 50
