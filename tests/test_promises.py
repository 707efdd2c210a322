"""Programs written against a release keep working, and what they stored keeps opening.

Lines of public_surface.txt and files under fixtures/ are only ever added, never changed or removed.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import sopor
from tests.public_surface import pinned, surface
from tests.simulated import operation

FIXTURES = Path(__file__).parent / "fixtures"


def test_nothing_public_is_gone_and_nothing_new_is_unpinned():
    now = surface()
    kept = now | {f"{line} required" for line in now}
    assert sorted(pinned() - kept) == []
    assert sorted(now - pinned()) == [], "if these are meant to be public: python -m tests.public_surface"


@pytest.mark.filterwarnings("ignore::sopor.SoporWarning")
@pytest.mark.parametrize("path", sorted(FIXTURES.glob("models-v*/*.json")), ids=lambda path: path.stem)
def test_a_stored_model_opens_whole_and_still_tells_awake_from_deep(path, tmp_path):
    model = sopor.load_model(path)
    model.save(tmp_path / "again.json")
    before, after = (json.loads(each.read_text()) for each in (path, tmp_path / "again.json"))
    for part in ("settings", "provenance", "parameters"):
        assert after[part] == after[part] | before[part]
    trend = sopor.Monitor(128, model=model).push(operation(seed=50)[0])
    if model.method == "index":
        assert trend["index"][[95, 395]].tolist() == pytest.approx([95, 27], abs=8)
    else:
        assert trend["predicted"][[95, 395]].tolist() == ["light", "deep"]


def keys(document, prefix=""):
    nested = (keys(value, f"{prefix}{key}.") for key, value in document.items() if isinstance(value, dict))
    return {prefix + key for key in document}.union(*nested)


def test_a_stored_summary_opens_whole_and_new_ones_keep_its_keys(simulated_files):
    path = FIXTURES / "result-v1" / "summary.json"
    stored = sopor.load_summary(path)
    assert stored == stored | json.loads(path.read_text())
    new = sopor.analyze(simulated_files / "case.edf", reference=simulated_files / "bis.csv").summary()
    assert keys(stored) <= keys(new)


@pytest.mark.filterwarnings("ignore::sopor.SoporWarning")
def test_a_stored_scenario_opens_whole():
    scenario = sopor.control.load_scenario(FIXTURES / "scenario-v1.toml")
    assert (scenario.patient.weight_kg, scenario.patient.pk_error.cl1, scenario.pid.kp) == (64, 1.1, 1.5)
    assert [each.kind for each in scenario.disturbances] == ["stimulation", "signal_loss"]
    assert len(sopor.simulate(scenario).loop) == 600


IMPORTS_SHOWN_BY_0_1 = """
from sopor import dynamics
from sopor.control import Briefing, LinearLoop, Noise, Patient, Scenario, Target
from sopor.control import sweep_pump, target_effect_site, ziegler_nichols
from sopor.depth import DistributionClassifier, MedianClassifier
from sopor.dynamics import find_eigenmodes, fit_arma, sparse_var_path, track_arma, track_jansen_rit
from sopor.io import read_labels, write_edf
from sopor.measures import approximate_entropy, channel_correlation, higuchi_fd, lempel_ziv, wavelet_bands
from sopor.physiology import Body, CorticalColumns, JansenRit, VirtualPatient, eleveld, frame_suppression
from sopor.physiology import simulate_field_potentials, simulate_jansen_rit, sweep_suppression
from sopor.recording import Annotation
from sopor.study import compare_channels, compare_stages, compare_states, labels_from_signs, tuning_curves
from sopor.tracks._base import BaseTracker, Panel
"""


def test_the_imports_that_a_release_showed_still_work():
    from sopor.tracks import contract

    names = {}
    exec(IMPORTS_SHOWN_BY_0_1, names)
    assert names["Annotation"] is sopor.Annotation
    assert (names["BaseTracker"], names["Panel"]) == (contract.BaseTracker, contract.Panel)


def test_a_stored_batch_resumes_without_analyzing_again(cli, tmp_path):
    folder = shutil.copytree(FIXTURES / "batch-v1", tmp_path / "batch")
    trend = folder / "results" / "one" / "trend.csv"
    before = trend.stat().st_ino, trend.read_bytes()
    run = cli("batch", folder / "recordings", "--out", folder / "results", "--no-report")
    assert run.status == 0
    assert "index-0.1" in run.err and "--upgrade" in run.err
    assert (trend.stat().st_ino, trend.read_bytes()) == before
    assert sopor.load_summary(trend.with_name("summary.json"))["recording"]["duration_s"] == 40


@pytest.mark.filterwarnings("ignore::sopor.SoporWarning")
@pytest.mark.parametrize(
    ("model", "answers"), [("index-0.1", "shipped"), (FIXTURES / "models-v1" / "index.json", "trained")]
)
def test_an_index_of_0_1_gives_the_values_that_it_gave_then(model, answers):
    """The fixture holds simulated EEG, and what version 0.1 made of it."""
    stored = np.load(FIXTURES / "index-answers-v1.npz")
    result = sopor.analyze(stored["signal"] / 20, 250, model=model)
    np.testing.assert_array_equal(result.trend["index"], stored[answers])
    assert result.trend["index_low"].isna().all()
    assert result.summary()["settings"]["models"][0]["name"] == getattr(model, "name", model)
