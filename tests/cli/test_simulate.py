import json

import pandas as pd
import pytest

QUICK = ("--plant", "fast", "--duration", 2500, "--no-report")


def test_a_run_prints_its_figures_and_replaces_an_earlier_one(cli, tmp_path):
    assert "3 simulated patients" in cli("simulate", "--out", tmp_path, "--patients", 3, *QUICK).out
    run = cli("simulate", "--out", tmp_path, "--controller", "thesis", *QUICK)
    assert run.status == 0
    assert run.out.startswith("Simulated: thesis controller")
    assert "warning: the target 0.8 from 0 s is not held" in run.err
    assert {path.name for path in tmp_path.glob("[!.]*")} == {"loop.csv", "summary.json"}
    design = json.loads((tmp_path / "summary.json").read_text())["design"]
    assert design["gain_margin_db"] == pytest.approx(27, abs=0.5)


def test_the_benchmark_prints_its_score_and_stores_each_patients(cli, tmp_path):
    run = cli("simulate", "benchmark", "--patients", 5, "--controller", "pid", "--out", tmp_path)
    table = pd.read_csv(tmp_path / "population.csv")
    assert table[["induction_error", "below_60_s", "nadir", "maintenance_error"]].count().tolist() == [5] * 4
    assert f"Induction error: {table['induction_error'].mean():,.0f}" in run.out
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Patients below 40" in page
    assert "Gain margin" not in page


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["nomnal"], ["did you mean 'nominal'"]),
        (["absent.toml"], ["can't open absent.toml"]),
        (["--controller", "mpc"], ["controller", "adaptive, thesis, tci, pid"]),
        (["--controller", "pid"], ["pid", 'needs measure = "index"']),
        (["--plant", "bis"], ["no suppression ratio"]),
        (["surgery", "--plant", "fast"], ["no index"]),
        (["--patients", -3], ["patients", "from 0"]),
        (["--duration", 0], ["duration_s", "from 60"]),
    ],
)
def test_bad_input_is_refused_without_output(cli, tmp_path, args, words):
    assert cli("simulate", *args, "--out", tmp_path / "out").refused(*words)
    assert not list(tmp_path.iterdir())
