import json

import numpy as np
import pandas as pd
import pytest

import sopor
from sopor.errors import InputError, SoporWarning
from sopor.simulation import simulate

pytestmark = pytest.mark.filterwarnings("ignore::sopor.errors.SoporWarning")


@pytest.fixture(scope="module")
def population():
    return simulate("patient", patients=12, duration_s=3000)


@pytest.fixture(scope="module")
def saved(population, tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulation")
    population.save(folder)
    return folder


def test_every_output_is_marked_simulated(population, saved):
    for name in ("loop.csv", "population.csv", "population_targets.csv"):
        assert pd.read_csv(saved / name)["simulated"].all()
    assert json.loads((saved / "summary.json").read_text())["simulated"] is True
    assert "SIMULATED" in (saved / "report.html").read_text(encoding="utf-8")
    assert "simulated" in population.plot().get_suptitle()


def test_the_summary_agrees_with_the_tables(saved):
    summary, loop = json.loads((saved / "summary.json").read_text()), pd.read_csv(saved / "loop.csv")
    assert loop["time_s"].tolist() == list(range(1, 3001))
    assert summary["total_dose_mg"] == pytest.approx(loop["rate_mg_min"].sum() / 60)
    assert summary["reach_time_s"] == loop["time_s"][loop["actual"] >= 0.77].iloc[0]
    doses = pd.read_csv(saved / "population.csv")["total_dose_mg"]
    assert (len(doses), doses.nunique()) == (12, 12)
    assert summary["population"]["total_dose_mg"]["p50"] == pytest.approx(doses.median())


def test_the_stored_settings_repeat_the_run(population, saved):
    again = simulate(json.loads((saved / "summary.json").read_text())["settings"])
    pd.testing.assert_frame_equal(again.loop, population.loop)
    pd.testing.assert_frame_equal(again.population.patients, population.population.patients)


def test_the_page_draws_traces_spread_and_the_pids_bode_plot(browser, saved, tmp_path):
    assert "Gain margin" not in (saved / "report.html").read_text(encoding="utf-8")
    simulate("patient", controller="thesis", patients=3, duration_s=600).save(tmp_path)
    page, errors = browser.new_page(), []
    page.on("pageerror", lambda error: errors.append(error))
    page.goto((tmp_path / "report.html").as_uri(), timeout=120_000)
    page.wait_for_selector("body[data-drawn]", timeout=120_000)
    text = page.inner_text("main")
    page.close()
    assert not errors
    assert all(words in text for words in ("Rate (mg/min)", "5th to 95th percentile", "Magnitude (dB)"))


def test_a_target_out_of_reach_is_told():
    with pytest.warns(SoporWarning, match="0.2 from 0 s can't be reached"):
        result = simulate({"duration_s": 3000, "targets": 0.2, "patient": {"zeta": 1.07}}, plant="fast")
    assert result.summary()["targets"][0]["status"] == "target too light"


def test_an_overdose_without_signal_is_in_the_summary():
    loss = [{"kind": "signal_loss", "time_s": 0, "duration_s": 1500}]
    keys = {"duration_s": 1500, "targets": 0.7, "disturbances": loss, "patient": {"sensitivity": 1.4}}
    with pytest.warns(SoporWarning, match="far too deep"):
        result = simulate(keys, plant="fast", controller="tci")
    summary, actual = result.summary(), result.loop["actual"]
    assert summary["deepest"] == pytest.approx(actual.max(), abs=1e-4)
    assert summary["overshoot_percent"] == pytest.approx(100 * (actual.max() / 0.7 - 1), abs=0.01)
    assert summary["too_deep_s"] == (actual > 0.8).sum() > 0
    careful = simulate(keys, plant="fast")
    assert careful.loop["actual"].max() < 0.7
    assert "starts blind" in careful.notes[0]


def test_an_overdose_that_the_monitor_never_sees_is_in_the_summary():
    loss = [{"kind": "signal_loss", "time_s": 0, "duration_s": 200}]
    keys = {"duration_s": 200, "targets": 50, "measure": "index", "pump": {"time_constant_s": 1}}
    result = simulate(keys | {"disturbances": loss, "patient": {"sensitivity": 3}}, controller="tci")
    assert result.loop["actual"].isna().all()
    assert result.summary()["deepest"] == pytest.approx(93 / (1 + (3 * 0.923) ** 1.47), abs=0.5)


def test_waking_stops_any_controller_and_times_the_emergence(tmp_path):
    targets = [{"time_s": 0, "value": 0.5}, {"time_s": 900, "value": "Wake"}]
    keys = {"duration_s": 2400, "targets": targets, "population": {"patients": 2}}
    result = simulate(keys, controller=lambda briefing: _Steady())
    after = result.loop[900:]
    assert not after["rate_mg_min"].any()
    # Eleveld's curve reads 80 at this concentration in a patient of 53.
    awake = after["ce_ug_ml"] <= 2.747 * (13 / 80) ** (1 / 1.89)
    assert result.summary()["emergence_s"] == pytest.approx(awake.argmax() + 1, abs=1)
    result.save(tmp_path)
    result.plot()
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["population"]["targets"][1]["reached"] == 2
    assert sopor.control.load_scenario(summary["settings"]) == result.scenario
    assert "has not emerged" in simulate(keys, duration_s=905, patients=0, controller="tci").notes[-1]


def test_a_controller_of_ones_own():
    class Constant:
        def __init__(self, briefing):
            self.rate = 5 * briefing.models[0].cl1_l_min

        def command(self, measured, target):
            return self.rate

    class Careless(Constant):
        def command(self, measured, target):
            return target - measured

    result = simulate(controller=Constant, plant="fast", duration_s=25.0 * 60)
    assert result.summary()["controller"] == "custom"
    assert result.loop["rate_mg_min"].iloc[-1] == pytest.approx(5 * 1.787, rel=0.01)
    with pytest.raises(InputError, match="finite rate"):
        simulate(controller=Careless, plant="fast", duration_s=60)


def test_the_index_is_steered_through_the_monitor_and_its_eeg_is_kept(tmp_path):
    events = [{"kind": "signal_loss", "time_s": 600, "duration_s": 40}]
    keys = {"measure": "index", "pump": {"time_constant_s": 1}, "disturbances": events}
    result = simulate({"duration_s": 800, "targets": 50, **keys})
    measured = result.loop["measured"]
    assert measured[:60].max() > 80
    assert 40 < measured[500:].mean() < 60
    assert measured[601:640].isna().all()
    assert (result.loop["status"][615:640] == "no signal").all()
    result.save(tmp_path, report=False)
    recording = sopor.read(tmp_path / "eeg.edf")
    assert recording.simulated
    assert "signal loss" in [note.label for note in recording.annotations]
    assert np.nanmedian(np.abs(sopor.Monitor(128).push(recording.data[0])["index"] - measured)) < 0.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "steady"),
    [
        ("nominal", (0.827, 0.501, 0.196)),
        ("patient", (0.824, 0.501, 0.196)),
        ("neurological", (0.818, 0.502, 0.381)),
    ],
)
def test_the_thesis_scenarios(name, steady):
    targets = simulate(name, controller="thesis").summary()["targets"]
    assert [step["steady_value"] for step in targets] == pytest.approx(steady, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["nominal", "patient"])
def test_adaptive_control_of_the_neural_model(name):
    summary = simulate(name).summary()
    assert summary["overshoot_percent"] <= 3
    assert summary["steady_error"] <= 0.01
    assert summary["reach_time_s"] <= 2000


@pytest.mark.slow
def test_two_hundred_patients():
    targets = simulate("patient", patients=200).population.targets
    past = targets[targets["reachable"]][["overshoot_percent", "undershoot_percent"]]
    assert (past.quantile(0.95) <= 6).all()


@pytest.mark.slow
def test_the_index_stays_in_band_through_surgery():
    assert simulate("surgery").summary()["in_band_percent"] >= 90


def test_a_controller_far_from_its_target_for_long_is_not_tracking():
    result = simulate("nominal", controller=lambda briefing: _NoDrug(), duration_s=600)
    assert result.loop["status"].tolist() == ["tracking"] * 300 + ["off target"] * 300


class _Steady:
    def command(self, measured, target):
        return 20 + target


class _NoDrug:
    def command(self, measured, target):
        return np.zeros(len(measured))


def test_the_score_of_a_shortened_benchmark_says_that_it_is_short():
    with pytest.warns(SoporWarning, match="summed over only 120 s"):
        simulate("benchmark", controller="pid", patients=2, duration_s=120)


def test_the_deepest_level_counts_also_when_it_comes_after_the_drug_is_stopped():
    targets = [{"time_s": 0, "value": 50}, {"time_s": 30, "value": "wake"}]
    scenario = {"duration_s": 300, "measure": "index", "plant": "bis", "pump": {"time_constant_s": 1}}
    result = simulate(scenario | {"targets": targets}, controller="tci")
    actual = result.loop["actual"]
    assert result.summary()["deepest"] == pytest.approx(actual.min(), abs=1e-3)
    assert actual.min() < actual[:30].min() - 10
