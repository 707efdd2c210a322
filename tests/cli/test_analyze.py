import os
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import sopor
from tests.simulated import steady


def test_analyze_writes_everything_and_names_the_channel(cli, simulated_files, tmp_path):
    run = cli(
        "analyze", simulated_files / "case.edf", "--reference", simulated_files / "bis.csv", "--out", tmp_path
    )
    assert (run.status, run.err) == (0, "")
    assert "channel Fp1" in run.out
    written = {"report.html", "stretches.csv", "summary.json", "suppression.csv", "trend.csv"}
    written |= {"phases.csv", "spectra.csv", "methods.txt", "chart.npz"}
    assert {path.name for path in tmp_path.glob("[!.]*")} == written
    assert len(pd.read_csv(tmp_path / "trend.csv")) == 600
    (figures,) = sopor.load_summary(tmp_path / "summary.json")["references"].values()
    assert figures["r"] > 0.9


def test_an_earlier_report_never_stays_beside_a_new_trend(cli, simulated_files, tmp_path):
    cli("analyze", simulated_files / "case.edf", "--out", tmp_path)
    cli("analyze", simulated_files / "s1.edf", "--out", tmp_path, "--no-report")
    assert not (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("samples", "options", "words"),
    [
        (None, ["--sfreq", 128], ["case.npy"]),
        (steady(0, 10), [], ["--sfreq"]),
        (steady(0, 10), ["--sfreq", 40], ["60 Hz"]),
        (steady(0, 10), ["--sfreq", 128, "--channel", "Fz"], ["Fz"]),
        (steady(0, 10) * 1e-6, ["--sfreq", 128], ["--unit V"]),
        (steady(0, 1.5), ["--sfreq", 128], ["2 s"]),
        (steady(0, 10), ["--sfreq", 128, "--model", "none.json"], ["none.json"]),
        (steady(0, 10), ["--sfreq", 128, "--reference", "none.csv"], ["none.csv"]),
    ],
)
def test_bad_input_gets_one_line_and_no_output(cli, tmp_path, samples, options, words):
    if samples is not None:
        np.save(tmp_path / "case.npy", samples)
    assert cli("analyze", tmp_path / "case.npy", "--out", tmp_path / "out", *options).refused(*words)
    assert [path.name for path in tmp_path.iterdir() if path.name != "case.npy"] == []


def test_an_output_folder_that_is_a_file_is_refused(cli, simulated_files):
    assert cli("analyze", simulated_files / "case.edf", "--out", simulated_files / "bis.csv").refused(
        "a file"
    )


def test_the_demos_eeg_stays_marked_as_simulated(cli, tmp_path):
    assert "(simulated)" in cli("demo", "--out", tmp_path).out
    assert "SIMULATED" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert sopor.read(tmp_path / "simulated.edf").simulated


def test_methods_lists_each_with_its_options(cli):
    listed = cli("methods").out
    assert all(word in listed for word in ("index", "lz-threshold", "jansen-rit", "kmax=8"))


@pytest.mark.parametrize(
    ("command", "heavy"),
    [
        ("--help", {"numpy", "pandas", "numba"}),
        ("analyze case.edf --out {out}", {"scipy.signal", "scipy.stats", "sklearn", "mne", "matplotlib"}),
    ],
)
def test_commands_import_only_what_they_need(simulated_files, tmp_path, command, heavy):
    arguments = [sys.executable, "-X", "importtime", "-m", "sopor", *command.format(out=tmp_path).split()]
    run = subprocess.run(arguments, cwd=simulated_files, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "typer" in imported
    assert not heavy & imported


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
@pytest.mark.parametrize(("command", "source"), [("analyze", "case.edf"), ("modes", "array.edf")])
def test_a_name_that_the_output_cannot_encode_is_no_crash(simulated_files, tmp_path, command, source):
    path = shutil.copy(simulated_files / source, tmp_path / os.fsdecode("β".encode() + b"\xe9.edf"))
    arguments = [sys.executable, "-m", "sopor", command, path, "--out", tmp_path / "β"]
    run = subprocess.run(arguments, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert run.returncode == 0, run.stderr
    assert rb"\u03b2" in run.stdout


def test_repeated_options_are_all_used(cli, simulated_files, tmp_path):
    files = {
        "a.csv": "time_s,label\n0,first\n",
        "b.csv": "onset_s,duration_s,label\n20,20,second\n",
        "x.csv": "onset_s,duration_s\n2,3\n",
        "y.csv": "onset_s,duration_s\n8.5,1\n",
        "bis.csv": "time_s,BIS\n20,50\n30,40\n",
        "bis2.csv": "time_s,BIS\n20,70\n30,60\n",
    }
    options = []
    for (name, text), flag in zip(
        files.items(), np.repeat(["--events", "--exclude", "--reference"], 2), strict=True
    ):
        (tmp_path / name).write_text(text)
        options += [flag, tmp_path / name]
    options += [
        "--channel",
        "F3",
        "--channel",
        "Fp1-Fp2,O1",
        "--bands",
        "slow=0.1-1",
        "--bands",
        "alpha=8-12",
    ]
    run = cli("analyze", simulated_files / "array.edf", *options, "--no-report", "--out", tmp_path / "out")
    assert run.status == 0
    assert "second" in run.out
    phases, summary = (
        pd.read_csv(tmp_path / "out/phases.csv"),
        sopor.load_summary(tmp_path / "out/summary.json"),
    )
    assert phases["phase"].unique().tolist() == ["whole", "first", "second"]
    assert phases["channel"].unique().tolist() == ["F3", "Fp1-Fp2", "O1"]
    assert summary["settings"]["phases"]["bands"].items() >= {"slow": [0.1, 1], "alpha": [8, 12]}.items()
    assert list(summary["references"]) == ["BIS", "BIS (bis2.csv)"]
    assert pd.read_csv(tmp_path / "out/trend.csv").query("quality == 'excluded'")["time_s"].tolist() == [
        3,
        4,
        5,
        9,
        10,
    ]


def test_a_figure_is_part_of_the_result(cli, simulated_files, tmp_path):
    command = ("analyze", simulated_files / "s1.edf", "--no-report", "--out", tmp_path / "out")
    assert cli(*command, "--panels", "indx").refused("index")
    assert cli(*command, "--figure", "jpg").refused("pdf")
    assert not (tmp_path / "out").exists()
    assert (
        cli(
            *command, "--figure", "svg", "--stretch", "1:00-1:10", "--panels", "eeg", "--size", "4x2in"
        ).status
        == 0
    )
    assert 'width="288pt"' in (tmp_path / "out/figure.svg").read_text(encoding="utf-8")
    cli(*command)
    assert not (tmp_path / "out/figure.svg").exists()
