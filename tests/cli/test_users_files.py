"""Every command and every `save` keeps what the user has in the output folder."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sopor
from sopor._output.ownership import KINDS, RECORD, owned_in
from sopor.errors import InputError, SoporWarning
from tests.batch.cohorts import contents, samples, write_cohort
from tests.study.groups.batches import planted, write_batch

COMMANDS = {
    "analyze": ("analyze case0.edf", "trend.csv"),
    "evaluate": ("evaluate cohort.csv --jobs 1", "subjects.csv"),
    "simulate": ("simulate --plant fast --duration 60", "loop.csv"),
    "modes": ("modes array.npy --sfreq 128 --jobs 1", "modes.csv"),
    "compare": ("compare batch --by group", "comparison.csv"),
}


@pytest.fixture(autouse=True)
def run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(write_cohort(tmp_path, 2).parent)
    np.save("array.npy", [samples(0)[:2000], samples(1)[:2000]])
    return lambda words: cli(*words.split())


@pytest.mark.parametrize(("words", "table"), COMMANDS.values(), ids=COMMANDS)
def test_a_command_moves_aside_only_what_is_not_its_own(run, words, table):
    write_batch(Path("batch"), planted(4))
    out, words = Path("out"), f"{words} --out out --no-report"
    out.mkdir()
    for name in (table, "report.html"):
        (out / name).write_text("mine")
    first, second = run(words), run(words)
    assert (first.status, second.status) == (0, 0)
    assert f"moved {table} to" in first.err and "moved" not in second.err
    assert sorted(name for name, data in contents(out).items() if data == b"mine") == [
        f"moved-aside-1/{table}",
        "report.html",
    ]
    owned = owned_in(out)
    assert KINDS[owned.kind].command == words.split()[0] and set(owned.result) <= KINDS[owned.kind].files


@pytest.mark.parametrize(
    ("source", "copy", "words"),
    [
        ("cohort.csv", "subjects.csv", "evaluate subjects.csv --out ."),
        ("bis.csv", "suppression.csv", "analyze case0.edf --reference suppression.csv --out ."),
        ("bis.csv", "phases.csv", "analyze case0.edf --events ./phases.csv --out ."),
        ("bis.csv", "modes.csv", "modes array.npy --sfreq 128 --labels modes.csv --out ."),
        ("cohort.csv", "phases.csv", "batch phases.csv --out ."),
        ("cohort.csv", "list.csv", "train list.csv --method index --out list.csv"),
        ("cohort.csv", "list.csv", "train list.csv --method index --out case1.edf"),
        ("cohort.csv", "list.csv", "train list.csv --method index --out bis.csv"),
    ],
)
def test_a_run_that_would_replace_its_input_is_refused_before_it_starts(
    run, monkeypatch, source, copy, words
):
    shutil.copy(source, copy)
    before = contents(Path())
    monkeypatch.setattr("sopor.engine.engine.Engine.__init__", lambda *_, **__: pytest.fail("it started"))
    assert run(words).refused("one of its inputs", "choose another")
    assert contents(Path()) == before


def test_a_result_is_neither_replaced_nor_moved_while_it_is_an_input(run):
    run("analyze case0.edf --out out --no-report")
    assert run("analyze case0.edf --events out/stretches.csv --out out").refused("stretches.csv")
    assert run("modes array.npy --sfreq 128 --labels out/stretches.csv --out out").refused("stretches.csv")


def test_a_comparison_does_not_take_the_place_of_a_result_that_it_reads(run):
    write_batch(Path("batch"), planted(4))
    run("analyze case0.edf --out out --no-report")
    case = next(Path("batch").glob("*/spectra.csv")).parent
    shutil.copytree("out", case, dirs_exist_ok=True)
    assert run(f"compare batch --by group --out {case}").refused("spectra.csv", "one of its inputs")


@pytest.mark.filterwarnings("ignore::sopor.SoporWarning")
def test_a_save_refuses_too():
    shutil.copy("bis.csv", "suppression.csv")
    with pytest.raises(InputError, match="one of its inputs"):
        sopor.analyze("case0.edf", reference="suppression.csv").save(".", report=False)
    assert not Path("trend.csv").exists()


def test_a_model_replaces_its_own_file_and_no_other():
    model = sopor.load_model(Path(__file__).parents[1] / "fixtures" / "models-v1" / "svm.json")
    Path("model.json").write_text("mine")
    with pytest.warns(SoporWarning, match="moved model.json"):
        model.save("model.json")
    model.provenance = type(model.provenance)(credit="another")
    model.save("model.json")
    assert [path.read_text() for path in Path().glob("moved-aside-*/*")] == ["mine"]


def test_a_recording_that_is_cut_and_written_over_itself_is_kept():
    whole = Path("case0.edf").read_bytes()
    with pytest.warns(SoporWarning, match="may have been made from; moved case0.edf"):
        sopor.io.write_edf("case0.edf", sopor.read("case0.edf").crop(0, 10))
    assert Path("moved-aside-1/case0.edf").read_bytes() == whole


@pytest.mark.filterwarnings("ignore::sopor.SoporWarning")
def test_a_tilde_is_the_home_folder(run, monkeypatch):
    monkeypatch.setenv("HOME", str(Path("home").absolute()))
    write_batch(Path("batch"), planted(4))
    sopor.compare("batch", "group").save("~/compared", report=False)
    assert sopor.load_comparison("~/compared").summary()["n_subjects"]
    assert run("batch cohort.csv --out ~/results --no-report --jobs 1").status == 0
    assert len(sopor.load_batch("~/results").table) == 2
    assert sorted(path.name for path in Path("home").iterdir()) == ["compared", "results"]
    assert not Path("~").exists()


def test_an_option_that_is_given_twice_is_not_dropped_in_silence(run):
    done = run("modes array.npy --sfreq 1 --sfreq 128 --jobs 1 --no-report --no-report --out out")
    assert done.status == 0 and done.err.count("only the last is used") == 1
    assert "--sfreq is given 2 times" in done.err


def test_a_batch_shares_its_folder_with_no_other_result(run):
    run("analyze case0.edf --out out --no-report")
    before = contents(Path("out"))
    del before[RECORD]
    assert "held the result of sopor analyze" in run("batch cohort.csv --out out --no-report --jobs 1").err
    assert contents(Path("out/moved-aside-1")) == before and not Path("out/trend.csv").exists()
    assert run("analyze case0.edf --out out").refused("holds the results of sopor batch")


def test_a_live_recording_keeps_its_folder_to_itself(run):
    done = run("monitor case0.edf --speed 1000 --port 0 --no-browser --exit-when-done --out live")
    assert done.status == 0 and "moved" not in done.err
    assert run("analyze case1.edf --out live").refused("live recording")
    again = run("analyze live/recording.sopor --out live --no-report")
    assert again.status == 0 and "moved" not in again.err
    assert len(pd.read_csv("live/trend.csv")) == 80 and Path("live/events.csv").exists()
