"""The loop itself: controller → pump → body → brain → measurement, a second at a time, for many patients."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sopor._progress import Advance
from sopor._types import Floats
from sopor.control.controllers.contract import Briefing, Controller, Periodic, Status
from sopor.control.controllers.open_loop import OpenLoop
from sopor.control.controllers.pid import ScaledPid, ThesisPid
from sopor.control.controllers.ratio.controller import RatioController
from sopor.control.design import thesis_gains
from sopor.control.noise import noise_by_second
from sopor.control.plants.contract import Plant
from sopor.control.plants.index import BisPlant, IndexCurves
from sopor.control.plants.ratio import FastPlant, NeuralPlant
from sopor.control.pump import Compartments, Infusion
from sopor.control.scenario.fields import Scenario
from sopor.control.scenario.patient import Patient
from sopor.errors import InputError

MakeController = Callable[[Briefing], Controller]
AWAKE_INDEX = 80
_OFF_TARGET_S = 300


@dataclass(frozen=True)
class Traces:
    """What happened, shaped (n_seconds, n_patients). `actual` is `measured` without its noise or losses.

    The last three are there only where they apply: `unseen` is the curve behind the "eeg" plant, and `awake`
    tells, under a target of "wake", whether the patient's own curve of the index reads 80 or more.
    """

    measured: np.ndarray
    actual: np.ndarray
    rate_mg_min: np.ndarray
    cp_ug_ml: np.ndarray
    ce_ug_ml: np.ndarray
    status: np.ndarray
    remifentanil_ng_ml: np.ndarray | None = None
    unseen: np.ndarray | None = None
    awake: np.ndarray | None = None


def make_plant(
    scenario: Scenario, patients: Sequence[Patient], *, first: int = 0, keep_eeg: bool = False
) -> Plant:
    if scenario.chosen_plant == "eeg":
        from sopor.control.plants.eeg import EegPlant

        return EegPlant(scenario, patients, first=first, keep_eeg=keep_eeg)
    if scenario.chosen_plant == "bis":
        return BisPlant(scenario, patients)
    return (NeuralPlant if scenario.chosen_plant == "neural" else FastPlant)(scenario, patients)


def run_loop(
    scenario: Scenario,
    patients: Sequence[Patient],
    plant: Plant,
    *,
    first: int = 0,
    make_controller: MakeController | None = None,
    advance: Advance = lambda seconds: None,
) -> Traces:
    """Run the scenario on these patients. Their noise is seeded by their numbers, which start at `first`."""
    n, briefing = len(patients), _briefing(scenario, patients)
    controller = _Custom(briefing, make_controller) if make_controller else _built_in(scenario, briefing)
    infusion = Infusion([p.true_pk() for p in patients], scenario.pump, scenario.limits.max_rate_mg_min)
    pairs = zip(patients, briefing.remifentanil_models, strict=False)
    opioid_models = [patient.remifentanil_pk_error.apply(model) for patient, model in pairs]
    opioid = Compartments(opioid_models) if opioid_models else None
    traces = _empty_traces(scenario, n)
    lost = _lost_seconds(scenario)
    top = max(scenario.scale.awake, scenario.scale.deepest)
    noises = noise_by_second(scenario, range(first, first + n))
    measured = np.full(n, np.nan)
    if not (math.isnan(plant.first) or lost[0]):
        measured = np.clip(plant.first + next(noises)[1], 0, top)
    held, remifentanil = np.zeros(n), np.zeros(n)
    targets = [None if math.isnan(target) else target for target in target_trace(scenario).tolist()]
    for second, (target, (rate_noise, sensor_noise)) in enumerate(zip(targets, noises, strict=False)):
        command = controller.command(measured, target)
        if second % scenario.decision_s == 0:
            held[:] = command
        traces.rate_mg_min[second] = rate = (
            infusion.stop() if target is None else infusion.step(held, rate_noise)
        )
        if opioid is not None and traces.remifentanil_ng_ml is not None:
            opioid.give(scenario.remifentanil.ug_per_mg * rate)
            traces.remifentanil_ng_ml[second] = remifentanil = opioid.concentrations[:, 3]
        traces.cp_ug_ml[second] = infusion.concentrations[:, 0]
        traces.ce_ug_ml[second] = ce = infusion.concentrations[:, 3]
        traces.actual[second] = actual = plant.step(ce, remifentanil, second)
        if traces.unseen is not None:
            traces.unseen[second] = plant.unseen
        measured = (
            np.full(n, np.nan) if lost[second] else np.minimum(np.maximum(actual + sensor_noise, 0), top)
        )
        traces.measured[second] = measured
        traces.status[second] = Status.WAKING if target is None else controller.status
        advance(n)
    _mark_off_target(scenario, traces)
    return _with_awake(scenario, patients, traces) if None in targets else traces


def _empty_traces(scenario: Scenario, n_patients: int) -> Traces:
    names = ["measured", "actual", "rate_mg_min", "cp_ug_ml", "ce_ug_ml"]
    names += ["remifentanil_ng_ml"] * bool(scenario.remifentanil.ug_per_mg)
    names += ["unseen"] * (scenario.chosen_plant == "eeg")
    shape = (scenario.duration_s, n_patients)
    return Traces(status=np.zeros(shape, np.int8), **{name: np.empty(shape, np.float32) for name in names})


def _lost_seconds(scenario: Scenario) -> np.ndarray:
    lost = np.zeros(scenario.duration_s, dtype=bool)
    for event in scenario.disturbances:
        # On the EEG plant the samples are lost instead, and the monitor decides what it can still say.
        if event.kind == "signal_loss" and scenario.chosen_plant != "eeg":
            lost[event.time_s : event.time_s + event.duration_s] = True
    return lost


def _with_awake(scenario: Scenario, patients: Sequence[Patient], traces: Traces) -> Traces:
    """A ratio says nothing about waking, so on every plant the curve of the index decides it."""
    curves, awake = IndexCurves(scenario, patients), np.zeros(traces.actual.shape, dtype=bool)
    for start, stop, value in scenario.segments:
        if value == "wake":
            opioid = 0.0 if traces.remifentanil_ng_ml is None else traces.remifentanil_ng_ml[start:stop]
            awake[start:stop] = curves.at_rest(traces.ce_ug_ml[start:stop], opioid) >= AWAKE_INDEX
    return dataclasses.replace(traces, awake=awake)


def _mark_off_target(scenario: Scenario, traces: Traces) -> None:
    """A controller that has been far from its target for long is not tracking it, whatever it believes."""
    far = np.abs(traces.actual - target_trace(scenario).astype(np.float32)[:, None]) > scenario.scale.arrival
    seconds = np.arange(1, len(far) + 1, dtype=np.int32)[:, None]
    far_for_s = seconds - np.maximum.accumulate(np.where(far, 0, seconds))
    traces.status[(far_for_s > _OFF_TARGET_S) & (traces.status == Status.TRACKING)] = Status.OFF_TARGET


def target_trace(scenario: Scenario) -> Floats:
    """The target in force during each second; NaN for "wake"."""
    return np.concatenate(
        [np.full(b - a, np.nan if value == "wake" else value, float) for a, b, value in scenario.segments]
    )


def _briefing(scenario: Scenario, patients: Sequence[Patient]) -> Briefing:
    bodies, opioid = [patient.body for patient in patients], scenario.remifentanil
    return Briefing(
        models=[patient.expected_pk() for patient in patients],
        scale=scenario.scale,
        sensor=scenario.sensor,
        pump=scenario.pump,
        limits=scenario.limits,
        bodies=bodies,
        effects=[scenario.effect(patient) for patient in patients],
        remifentanil_models=[opioid.expected_pk(body) for body in bodies if opioid.ug_per_mg],
        remifentanil_ug_per_mg=opioid.ug_per_mg,
        decision_s=scenario.decision_s,
    )


def _built_in(scenario: Scenario, briefing: Briefing) -> Periodic:
    if scenario.controller == "thesis":
        return ThesisPid(briefing, thesis_gains(scenario.pid))
    if scenario.controller != "adaptive":
        return ScaledPid(briefing) if scenario.controller == "pid" else OpenLoop(briefing)
    if scenario.measure == "index":
        from sopor.control.controllers.index.controller import IndexController

        return IndexController(briefing)
    return RatioController(briefing)


class _Custom(Periodic):
    """A user's controller, with its answers checked."""

    def __init__(self, briefing: Briefing, make_controller: MakeController) -> None:
        super().__init__(briefing, 1)
        self._controller = make_controller(briefing)
        if not hasattr(self._controller, "command"):
            raise InputError("the controller has no method command(measured, target); add one")

    def decide(self, measured: Floats, target: float | None) -> Floats:
        n, aim = measured.shape[1], self.briefing.scale.awake if target is None else target
        command = self._controller.command(measured[0].copy(), aim)
        if np.shape(command) not in ((), (n,)) or command is None or not np.isfinite(command).all():
            raise InputError(
                f"the controller must return a finite rate for each of {n} patients, and didn't at "
                f"{self.second} s; note that the measurement can be NaN at the start and without signal"
            )
        return command
