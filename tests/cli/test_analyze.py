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
