"""The loop itself: controller → pump → body → brain → measurement, a second at a time, for many patients."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sopor._progress import Advance
from sopor._types import Floats
from sopor.control.controllers.adaptive import AdaptiveController
from sopor.control.controllers.contract import Briefing, Controller, OpenLoop, Status, ThesisPid
from sopor.control.controllers.design import thesis_gains
from sopor.control.plants.ratio import FastPlant, NeuralPlant, Plant
from sopor.control.pump import Infusion
from sopor.control.scenario.fields import Patient, Scenario
from sopor.errors import InputError

MakeController = Callable[[Briefing], Controller]
_NOISE_BLOCK_S = 1000
_OFF_TARGET_S = 300


@dataclass(frozen=True)
class Traces:
    """What happened, shaped (n_seconds, n_patients). `actual` is `measured` without its noise or losses."""

    measured: np.ndarray
    actual: np.ndarray
    rate_mg_min: np.ndarray
    cp_ug_ml: np.ndarray
    ce_ug_ml: np.ndarray
    status: np.ndarray


def make_plant(
    scenario: Scenario, patients: Sequence[Patient], *, first: int = 0, keep_eeg: bool = False
) -> Plant:
    if scenario.chosen_plant == "eeg":
        from sopor.control.plants.eeg import EegPlant

        return EegPlant(scenario, patients, first=first, keep_eeg=keep_eeg)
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
    n = len(patients)
    controller = _make_controller(scenario, patients, make_controller)
    infusion = Infusion([p.true_pk() for p in patients], scenario.pump, scenario.limits.max_rate_mg_min)
    shape = (scenario.duration_s, n)
    traces = Traces(*(np.empty(shape, np.float32) for _ in range(5)), np.zeros(shape, np.int8))  # type: ignore[call-arg]
    targets = target_trace(scenario).tolist()
    lost = np.zeros(scenario.duration_s, dtype=bool)
    for event in scenario.disturbances:
        # On the EEG plant the samples are lost instead, and the monitor decides what it can still say.
        if event.kind == "signal_loss" and scenario.chosen_plant != "eeg":
            lost[event.time_s : event.time_s + event.duration_s] = True
    top = max(scenario.scale.awake, scenario.scale.deepest)
    measured = np.full(n, np.nan)
    noises = _noise(scenario, range(first, first + n))
    for second, (target, (rate_noise, sensor_noise)) in enumerate(zip(targets, noises, strict=False)):
        command = controller.command(measured, target)
        if make_controller is not None:
            _check_command(command, n, second)
        traces.rate_mg_min[second] = infusion.step(command, rate_noise)
        traces.cp_ug_ml[second] = infusion.concentrations[:, 0]
        traces.ce_ug_ml[second] = ce = infusion.concentrations[:, 3]
        traces.actual[second] = actual = plant.step(ce, second)
        measured = (
            np.full(n, np.nan) if lost[second] else np.minimum(np.maximum(actual + sensor_noise, 0), top)
        )
        traces.measured[second] = measured
        if isinstance(controller, AdaptiveController | ThesisPid | OpenLoop):
            traces.status[second] = controller.status
        advance(n)
    _mark_off_target(scenario, traces)
    return traces


def _mark_off_target(scenario: Scenario, traces: Traces) -> None:
    """A controller that has been far from its target for long is not tracking it, whatever it believes."""
    far = np.abs(traces.actual - target_trace(scenario).astype(np.float32)[:, None]) > scenario.scale.arrival
    seconds = np.arange(1, len(far) + 1, dtype=np.int32)[:, None]
    far_for_s = seconds - np.maximum.accumulate(np.where(far, 0, seconds))
    traces.status[(far_for_s > _OFF_TARGET_S) & (traces.status == Status.TRACKING)] = Status.OFF_TARGET


def target_trace(scenario: Scenario) -> Floats:
    """The target in force during each second."""
    return np.concatenate([np.full(stop - start, float(value)) for start, stop, value in scenario.segments])


def _make_controller(
    scenario: Scenario, patients: Sequence[Patient], custom: MakeController | None
) -> Controller:
    briefing = Briefing(
        models=[patient.expected_pk() for patient in patients],
        scale=scenario.scale,
        sensor=scenario.sensor,
        pump=scenario.pump,
        limits=scenario.limits,
    )
    if custom is not None:
        return custom(briefing)
    if scenario.controller == "thesis":
        return ThesisPid(briefing, thesis_gains(scenario.pid))
    return AdaptiveController(briefing) if scenario.controller == "adaptive" else OpenLoop(briefing)


def _check_command(command: Floats, n: int, second: int) -> None:
    if np.shape(command) not in ((), (n,)) or not np.isfinite(command).all():
        raise InputError(
            f"the controller must return a finite rate for each of {n} patients, and didn't at {second} s; "
            "note that the measurement is NaN at the start and without signal"
        )


def _noise(scenario: Scenario, numbers: range) -> Iterator[Floats]:
    """For each second, the noise on the rates and on the measurements, shaped (2, n_patients)."""
    generators = [np.random.default_rng([scenario.seed, 0, number]) for number in numbers]
    sd = np.array([[scenario.noise.rate_sd_mg_min], [scenario.noise.measurement_sd]])
    while True:
        yield from sd * np.stack([rng.standard_normal((_NOISE_BLOCK_S, 2)) for rng in generators], axis=-1)
