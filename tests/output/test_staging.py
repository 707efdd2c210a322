import json
import os
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sopor._output import note_input, staged_file, staged_folder, stamp, write_json
from sopor._output.ownership import RECORD, digest
from sopor.errors import InputError, SoporWarning

pytestmark = pytest.mark.filterwarnings("error")


def save(folder, run, names=("trend.csv", "report.html"), kind="summary"):
    with staged_folder(folder) as stage:
        write_json(stage / "summary.json", stamp(kind, 1) | {"run": run})
        for name in names:
            (stage / name).parent.mkdir(exist_ok=True)
            (stage / name).write_text(f"{name} of run {run}")


def save_file(path, text):
    with staged_file(path) as scratch:
        scratch.write_text(text)


def entries(folder):
    return sorted(path.name for path in folder.iterdir())


def texts(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != RECORD)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_a_second_run_replaces_the_whole_of_the_first_in_silence(tmp_path):
    save(tmp_path / "a", 1, ["trend.csv", "report.html", "parts/1.js"])
    save(tmp_path / "a", 2, ["trend.csv"])
    save(tmp_path / "b", 2, ["trend.csv"])
    assert texts(tmp_path / "a") == texts(tmp_path / "b")
    assert entries(tmp_path / "a") == [RECORD, "summary.json", "trend.csv"]


def test_a_foreign_file_is_moved_aside_if_it_is_in_the_way_and_else_left(tmp_path):
    for name in ("trend.csv", "report.html"):
        (tmp_path / name).write_text("mine")
    with pytest.warns(SoporWarning, match="didn't write.*moved trend.csv to .*moved-aside-1"):
        save(tmp_path, 1, ["trend.csv"])
    save(tmp_path, 2, ["trend.csv"])
    assert [name for name, text in sorted(texts(tmp_path).items()) if text == "mine"] == [
        "moved-aside-1/trend.csv",
        "report.html",
    ]


def test_each_edit_is_kept_even_with_the_same_size_and_time(tmp_path):
    save(tmp_path, 0)
    for run in (1, 2):
        path = tmp_path / "report.html"
        state = path.stat()
        path.write_text(str(run) * state.st_size)
        os.utime(path, ns=(state.st_atime_ns, state.st_mtime_ns))
        with pytest.warns(SoporWarning, match="edited"):
            save(tmp_path, run, ["trend.csv", "report.html"][: 3 - run])
    assert [texts(tmp_path)[f"moved-aside-{run}/report.html"][0] for run in (1, 2)] == ["1", "2"]
    assert not (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("kind", "record", "reason"),
    [("modes", None, "sopor analyze"), ("modes", "", "sopor analyze"), ("summary", "{", "earlier version")],
)
def test_another_commands_result_or_one_without_a_record_is_kept_whole(tmp_path, kind, record, reason):
    save(tmp_path, 1)
    if record is not None:
        (tmp_path / RECORD).write_text(record)
    before = texts(tmp_path)
    with pytest.warns(SoporWarning, match=reason):
        save(tmp_path, 2, ["modes.csv"], kind)
    assert texts(tmp_path / "moved-aside-1") == before
    assert entries(tmp_path) == [RECORD, "modes.csv", "moved-aside-1", "summary.json"]


@pytest.mark.parametrize("has_attributes", [True, False])
def test_single_files_live_beside_a_result(tmp_path, monkeypatch, has_attributes):
    if not has_attributes:
        monkeypatch.delattr(os, "setxattr", raising=False)
    save_file(tmp_path / "model.json", "first")
    save(tmp_path, 1)
    save_file(tmp_path / "model.json", "second")
    save(tmp_path, 2)
    assert texts(tmp_path)["model.json"] == "second"
    (tmp_path / "model.json").write_text("mine")
    with pytest.warns(SoporWarning):
        save_file(tmp_path / "model.json", "third")
    assert texts(tmp_path)["moved-aside-1/model.json"] == "mine"


def test_a_result_and_a_single_file_of_the_same_name_do_not_delete_each_other(tmp_path):
    save_file(tmp_path / "eeg.edf", "a converted recording")
    with pytest.warns(SoporWarning, match="for another purpose; moved eeg.edf"):
        save(tmp_path, 1, ["eeg.edf"], "simulation")
    with pytest.warns(SoporWarning, match="for another purpose; moved eeg.edf"):
        save_file(tmp_path / "eeg.edf", "another")
    kept = [texts(tmp_path)[f"{place}eeg.edf"] for place in ("moved-aside-1/", "moved-aside-2/", "")]
    assert kept == ["a converted recording", "eeg.edf of run 1", "another"]


def test_an_input_is_not_replaced_under_any_name(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "trend.csv").write_text("my labels")
    (tmp_path / "link").symlink_to(tmp_path / "out")
    note_input(tmp_path / "link" / "trend.csv")
    with pytest.raises(InputError, match=r"trend\.csv, which is one of its inputs"):
        save(tmp_path / "out", 1)
    assert texts(tmp_path / "out") == {"trend.csv": "my labels"}


def test_a_program_may_open_its_result_and_save_another(tmp_path):
    save(tmp_path, 1)
    note_input(tmp_path / "trend.csv")
    with pytest.warns(SoporWarning, match="may have been made from; moved trend.csv to"):
        save(tmp_path, 2)
    assert texts(tmp_path)["trend.csv"] == "trend.csv of run 2"
    assert texts(tmp_path)["moved-aside-1/trend.csv"] == "trend.csv of run 1"


def test_a_folder_with_a_results_name_is_refused(tmp_path):
    (tmp_path / "trend.csv").mkdir()
    with pytest.raises(InputError, match="a folder has that name"):
        save(tmp_path, 1)
    assert entries(tmp_path) == ["trend.csv"]


@pytest.mark.parametrize("failing", range(6))
def test_whichever_move_fails_the_folder_is_as_before(tmp_path, monkeypatch, failing):
    save(tmp_path, 1)
    (tmp_path / "trend.csv").write_text("edited")
    before, listing = texts(tmp_path), entries(tmp_path)
    replace, calls = Path.replace, iter(range(100))

    def locked(source, target):
        if next(calls) == failing:
            raise PermissionError(13, "Permission denied", str(source), None, str(target))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match=r"can't write to \S+\.(csv|html|json): Permission denied"):
        save(tmp_path, 2)
    assert (texts(tmp_path), entries(tmp_path)) == (before, listing)


def test_a_record_does_not_reach_out_of_its_folder(tmp_path):
    outside = tmp_path / "mine.txt"
    outside.write_text("mine")
    save(tmp_path / "out", 1)
    record = json.loads((tmp_path / "out" / RECORD).read_text())
    record["result"] |= dict.fromkeys(["../mine.txt", str(outside)], digest(outside))
    write_json(tmp_path / "out" / RECORD, record)
    save(tmp_path / "out", 2)
    assert outside.read_text() == "mine"


KILLED = """
import os, sys
from sopor._output import staged_folder
with staged_folder(sys.argv[1]) as stage:
    (stage / "trend.csv").write_text("half")
    os.kill(os.getpid(), 9)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs locks on folders")
def test_a_killed_runs_scratch_is_cleared_and_a_living_ones_is_not(tmp_path):
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path / "out"]).returncode == -signal.SIGKILL
    for folder, name in ((".sopor-x1y2z3_4", "trend.csv"), (".sopor-settings", "mine.txt")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / name).touch()
    assert len(entries(tmp_path)) == 3
    with staged_file(tmp_path / "other" / "model.json") as living:
        living.write_text("whole")
        save(tmp_path / "out", 1)
    assert entries(tmp_path) == [".sopor-settings", "other", "out"]
    assert texts(tmp_path / "other") == {"model.json": "whole"}


NAMES = st.sampled_from(["trend.csv", "report.html", "modes.csv", "summary.json", RECORD])
ACTS = st.tuples(st.sampled_from(["summary", "modes", "single", "user"]), st.sets(NAMES, min_size=1))


@given(st.lists(ACTS, max_size=10))
def test_no_order_of_runs_and_edits_loses_what_the_user_wrote(tmp_path_factory, acts):
    folder, mine = tmp_path_factory.mktemp("acts"), set()
    for run, (actor, names) in enumerate(acts):
        if actor == "user":
            for name in names:
                mine.discard(texts(folder).get(name))
                (folder / name).write_text(f"my {name} {run}")
            mine |= {f"my {name} {run}" for name in names - {RECORD}}
            continue
        with warnings.catch_warnings(action="ignore"):
            if actor == "single":
                save_file(folder / min(names - {RECORD}, default="model.json"), f"single {run}")
            else:
                save(folder, run, names - {RECORD, "summary.json"}, actor)
        assert mine <= set(texts(folder).values())
