"""The figures of docs/benchmark.md, as parts of validation.simulation. Seeds 1 to 3 were used for tuning."""

import dataclasses

import numpy as np

from benchmarks.harness import show
from sopor.control import Disturbance, Noise, Remifentanil, load_scenario
from sopor.simulation import simulate

BENCHMARK = load_scenario("benchmark")
CONTROLLERS = ("adaptive", "pid", "tci")


def _score(scenario, controller, **options):
    return simulate(scenario, controller=controller, **options).summary()["score"]


def benchmark():
    for controller in CONTROLLERS:
        scores = [_score(BENCHMARK, controller, seed=seed) for seed in (0, 10, 11, 12, 13)]
        for name in ("induction_error", "below_60_s", "below_40_percent", "maintenance_error"):
            first, *others = (score[name] for score in scores)
            show(f"{controller}: {name} (seeds 10 to 13: {min(others):.1f} to {max(others):.1f})", first, "")


def _show_conditions(conditions, patients):
    for condition, changes in conditions.items():
        for controller in CONTROLLERS:
            score = _score(dataclasses.replace(BENCHMARK, **changes), controller, patients=patients)
            for name in ("time_below_40_percent", "time_above_60_percent", "below_40_percent"):
                show(f"{condition}, {controller}: {name}", score[name], "%")


def robustness():
    """The controllers are told of no change but the drug's."""
    losses = tuple(
        Disturbance(kind="signal_loss", time_s=t, duration_s=s) for t, s in ((60, 120), (780, 240))
    )
    conditions = {
        "as published": {},
        "delay of 10 to 60 s": {"population": dataclasses.replace(BENCHMARK.population, delay_s=(10, 60))},
        "Schnider's patients": {"patient": dataclasses.replace(BENCHMARK.patient, true_model="schnider")},
        "Struys": {"profile": "struys", "duration_s": 3600},
        "Dumont": {"profile": "dumont", "duration_s": 3600},
        "lost signal": {"disturbances": losses},
        "propofol alone": {"remifentanil": Remifentanil()},
    }
    _show_conditions(conditions, 300)


def through_eeg():
    _show_conditions({"EEG plant": {"plant": "eeg", "noise": Noise()}}, 30)
    for controller in ("adaptive", "tci"):
        result = simulate("surgery", controller=controller, patients=8)
        shares = [result.performance["in_band_percent"], *result.population.patients["in_band_percent"]]
        show(f"surgery, {controller}: inside 40-60, mean of 9 patients", np.mean(shares), "%")
        show("worst of them", np.min(shares), "%")


def safety():
    blind = [{"kind": "signal_loss", "time_s": 0, "duration_s": 3000}]
    ratio = {"duration_s": 14_400, "plant": "fast"}
    index = {"duration_s": 900, "measure": "index", "targets": 50, "pump": {"time_constant_s": 1}}
    cases = {
        "ratio 0.3, sensitivity 2": ratio | {"targets": 0.3, "patient": {"sensitivity": 2}},
        "ratio 0.7, sensitivity 2, no signal": ratio
        | {"targets": 0.7, "patient": {"sensitivity": 2}, "disturbances": blind},
        "index 50, sensitivity 3, bis plant": index | {"plant": "bis", "patient": {"sensitivity": 3}},
        "index 50, sensitivity 3, eeg plant": index | {"patient": {"sensitivity": 3}},
    }
    for name, scenario in cases.items():
        for controller in ("adaptive", "pid" if "index" in name else "thesis", "tci"):
            deepest = simulate(scenario, controller=controller).performance["deepest"]
            show(f"{name}, {controller}: deepest", deepest, "")
    alike = {"patients": 12, "pk_sd": 0, "sensitivity_sd": 0, "steepness_sd": 0}
    frail = load_scenario({"duration_s": 900, "measure": "index", "targets": 50, "population": alike})
    for base in (load_scenario("surgery"), frail):
        patient = dataclasses.replace(base.patient, sensitivity=3)
        scenario = dataclasses.replace(base, patient=patient, population=frail.population)
        deepest = simulate(scenario, duration_s=700).population.patients["deepest"]
        name = f"12 bodies of sensitivity 3, pump of {base.pump.time_constant_s:g} s"
        show(f"{name}: deepest (up to {deepest.max():.0f})", deepest.min(), "")


PARTS = (benchmark, robustness, through_eeg, safety)
