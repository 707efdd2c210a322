"""Against a server on loopback that stands in for VitalDB. No test may use the default address."""

import gzip
import threading
import time
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest

import sopor
from sopor.fetch import download
from sopor.fetch.vitaldb_tables import case_ranges
from tests.batch.cohorts import HALF_S, samples

vitaldb = pytest.importorskip("vitaldb")
pytestmark = pytest.mark.filterwarnings("ignore::sopor.SoporWarning")

CASES = """\
caseid,subjectid,anestart,aneend,opstart,opend,age,sex,dx,recording
1,501,-552,9000,30,70,>89,F,"Cancer, gastric",/etc/passwd
2,502,5,-3690000000,20,60,45.5,M,=1+1,
3,501,,,,,89,F,,
4,504,0,80,20,60,60,M,,
5,505,0,80,20,60,61,F,,
"""


def write_vital(path, seed, *, wave="BIS/EEG1_WAV"):
    """Simulated EEG, with a BIS of 95 and then 45 whose SQI is too low from 10 to 19 s."""
    file, start, seconds = vitaldb.VitalFile(), 4.1e9, range(2 * HALF_S)
    file.dtstart, file.dtend = start, start + len(seconds)
    file.add_track(wave, [{"dt": start, "val": samples(seed).astype("f4")}], srate=128, unit="uV")
    file.add_track("BIS/BIS", [{"dt": start + s, "val": 95.0 if s < HALF_S else 45.0} for s in seconds])
    file.add_track("BIS/SQI", [{"dt": start + s, "val": 79.9 if s == 10 else 80.0} for s in seconds[::10]])
    file.to_vital(str(path))
    return path.read_bytes()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Case 4 has no EEG, and case 5 is listed but not there."""
    scratch = tmp_path_factory.mktemp("vital") / "case.vital"
    cases = {f"/1.0.1/{case}.vital": write_vital(scratch, case % 2) for case in (1, 2, 3)}
    no_eeg = write_vital(scratch, 0, wave="SNUADC/ECG_II")
    return cases | {"/1.0.1/4.vital": no_eeg, "/cases": gzip.compress(CASES.encode("utf-8-sig"))}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, asked = self.server, self.headers.get("Range", "")
        server.asked.append((self.path, asked))
        fault = server.faults[self.path].pop(0) if server.faults[self.path] else ""
        data, start = server.files.get(self.path), int(asked[6:-1] or 0) * (fault != "no ranges")
        if data is None or fault.isdigit() or start >= len(data):
            return self.send_error(int(fault) if fault.isdigit() else 404 if data is None else 416)
        body = {"page": b"<html>Log in</html>", "flipped": data[:-9] + bytes(9)}.get(fault, data)[start:]
        self.send_response(206 if start else 200)
        if start:
            self.send_header("Content-Range", f"bytes {start}-{len(data) - 1}/{len(data)}")
        if fault != "cut, no length":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        body = body[: len(data) // 10] if fault.startswith(("cut", "stall")) else body
        for piece in np.array_split(np.frombuffer(body, "u1"), 5):
            self.wfile.write(piece.tobytes())
            time.sleep(0.03 * (fault == "slow"))
        if fault == "stall":
            self.rfile.read(1)
        return None

    def log_message(self, *_):
        pass


@pytest.fixture
def server(files, monkeypatch):
    monkeypatch.setattr(download, "PAUSES_S", (0, 0))
    monkeypatch.setenv("no_proxy", "*")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.faults, server.asked = dict(files), defaultdict(list), []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def fetch(server, cli, tmp_path):
    return lambda *options: cli("fetch", "vitaldb", "--url", server.url, "--out", tmp_path / "db", *options)


def test_the_cohort_has_subjects_demographics_events_and_sound_labels(fetch, tmp_path):
    run, folder = fetch(), tmp_path / "db"
    assert run.status == 1 and "CC BY-NC-SA" in run.out and "4 downloaded, 1 left out, 1 failed" in run.out
    assert "case 5: can't get" in run.err and "404" in run.err
    assert "no EEG" in (folder / "left_out.csv").read_text()
    cohort = pd.read_csv(folder / "cohort.csv", keep_default_na=False)
    assert cohort[["subject", "recording", "age", "dx"]].to_numpy().tolist() == [
        [501, "1.vital", 90, "Cancer, gastric"],
        [502, "2.vital", 45.5, "'=1+1"],
        [501, "3.vital", 89, ""],
    ]
    labels = pd.read_csv(folder / cohort["labels"][0])
    assert labels["time_s"].tolist() == [*range(10), *range(20, 80)]
    assert labels["label"].tolist() == [95] * 30 + [45] * 40
    assert [len(entry.read_labels()) for entry in sopor.io.read_cohort(folder / "cohort.csv")] == [70] * 3
    first, second = (pd.read_csv(folder / name).to_numpy().tolist() for name in cohort["events"][:2])
    assert first == [[0, 30, "induction"], [30, 40, "maintenance"], [70, 10, "emergence"]]
    assert (second, cohort["events"][2]) == ([[5, 15, "induction"], [20, 40, "maintenance"]], "")


def test_cases_may_be_given_twice_and_a_notebook_shows_them(server, fetch, tmp_path):
    assert "2 downloaded" in fetch("--cases", "1", "--cases", "2").out
    shown = sopor.fetch_vitaldb(tmp_path / "db", "4-5", url=server.url)._repr_html_()
    assert "<td>45.5</td>" in shown and "Left out: case 4" in shown and "Failed: case 5" in shown


def test_the_folder_of_a_batch_is_refused(server, fetch, tmp_path):
    (tmp_path / "db" / ".sopor-batch" / "records").mkdir(parents=True)
    (tmp_path / "db" / ".sopor-batch" / "records" / "case.json").touch()
    assert fetch().refused("holds the results of sopor batch") and not server.asked


@pytest.mark.slow
def test_batch_train_and_evaluate_take_the_cohort_as_it_is(server, tmp_path):
    path = sopor.fetch_vitaldb(tmp_path / "db", [1, 2, 3], url=server.url).path
    batch = sopor.analyze_batch(path, tmp_path / "out", report=False, jobs=1)
    assert batch.table["reference"].tolist() == ["BIS"] * 3
    maintenance = batch.phases.query("phase == 'maintenance' and source == 'events'")
    assert maintenance[["sex", "onset_s", "duration_s"]].to_numpy().tolist() == [["F", 30, 40], ["M", 20, 40]]
    assert len(sopor.evaluate(path, jobs=1).tables["subjects"]) == 2
    assert sopor.train(path, "index", jobs=1).provenance.n_subjects == 2


@pytest.mark.parametrize(
    "faults",
    [
        ["cut"] * 6,
        ["cut, no length"],
        ["cut", "no ranges"],
        ["stall"],
        ["slow"],
        ["503", "429"],
        ["page"],
        ["cut", "flipped"],
    ],
    ids=" then ".join,
)
def test_a_file_comes_whole_through_bad_replies(server, fetch, tmp_path, monkeypatch, faults):
    if faults == ["stall"]:
        monkeypatch.setattr(download, "TIMEOUT_S", 0.5)
    server.faults.update({"/1.0.1/1.vital": list(faults), "/cases": ["500", "cut"]})
    assert fetch("--cases", "1").status == 0
    assert (tmp_path / "db" / "1.vital").read_bytes() == server.files["/1.0.1/1.vital"]
    assert not server.faults["/1.0.1/1.vital"]


def test_a_second_run_resumes_and_keeps_cases_and_corrections(server, fetch, tmp_path):
    server.faults["/1.0.1/2.vital"] = ["cut", "500", "500"]
    assert fetch("--cases", "1-2").status == 1
    assert not (tmp_path / "db" / "2.vital").exists()
    events, cohort = tmp_path / "db" / "events" / "1.csv", tmp_path / "db" / "cohort.csv"
    events.write_text("time_s,label\n0,corrected\n")
    cohort.write_text(edited := cohort.read_text().replace("subject", "group,subject"))
    server.asked.clear()
    run = fetch("--cases", "2")
    assert server.asked[1:] == [("/1.0.1/2.vital", f"bytes={len(server.files['/1.0.1/2.vital']) // 10}-")]
    assert run.status == 0 and pd.read_csv(cohort)["caseid"].tolist() == [1, 2]
    assert "corrected" in events.read_text()
    assert (tmp_path / "db" / "moved-aside-1" / "cohort.csv").read_text() == edited


def test_a_case_that_was_cut_on_disk_is_fetched_again(server, fetch, tmp_path):
    fetch("--cases", "1")
    path = tmp_path / "db" / "1.vital"
    path.write_bytes(path.read_bytes()[:1000])
    assert "1 downloaded" in fetch("--cases", "1").out
    assert path.read_bytes() == server.files["/1.0.1/1.vital"]


def test_an_outage_ends_the_run_early(server, fetch):
    server.faults.update({f"/1.0.1/{case}.vital": ["503"] * 9 for case in range(1, 6)})
    run = fetch()
    assert run.status == 1 and "case 4: not tried" in run.err
    assert len(server.asked) == 1 + 3 * 3


@pytest.mark.parametrize(
    ("options", "faults", "words"),
    [
        (["--cases", "9-3"], [], "such as 1-100"),
        (["--cases", "7000"], [], "it lists 5 from 1 to 5"),
        (["--url", "file:///tmp"], [], "no address"),
        ([], ["page"], "not VitalDB's list"),
        ([], ["500"] * 3, "check the connection"),
    ],
)
def test_refusals_leave_nothing(server, fetch, tmp_path, options, faults, words):
    server.faults["/cases"] = faults
    assert fetch(*options).refused(words)
    assert not list(tmp_path.iterdir())


def test_cases_as_people_type_them():
    assert case_ranges("1 – 3, 7;9,") == [range(1, 4), range(7, 8), range(9, 10)]
    assert case_ranges(np.array([4])) == case_ranges(4) == [range(4, 5)]
