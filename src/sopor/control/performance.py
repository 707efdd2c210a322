"""How well a loop did: its response to each target, its excursions, and the published measures."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sopor._types import Bools, Floats
from sopor.control.controllers.contract import Status
from sopor.control.loop import Traces, target_trace
from sopor.control.scales import Scale
from sopor.control.scenario.fields import Scenario
from sopor.control.scenario.stimulation import added_points
from sopor.errors import InputError

_STEADY_SHARE = 0.2
_AFTERMATH_S = 600
"""A disturbance, and this long after it, doesn't count as the response to a target."""
INDUCTION_S = 600
_STEP_FIGURES = (
    "overshoot_percent",
    "undershoot_percent",
    "reach_time_s",
    "settling_time_s",
    "steady_value",
    "steady_error",
    "deepest",
    "lightest",
    "deepest_excursion",
    "lightest_excursion",
    "too_deep_s",
    "too_light_s",
    "emergence_s",
)


def varvel(measured: ArrayLike, target: ArrayLike, time_s: ArrayLike) -> dict[str, float]:
    """Bias, inaccuracy, wobble and divergence of PE = 100 (measured − target) / target.

    MDPE is PE's median, MDAPE that of |PE|, wobble that of |PE − MDPE|, and divergence is the slope of |PE|
    over time. Seconds without a measurement, or with a target of 0, are left out (Varvel and others 1992).

    Args:
        measured: Shaped (n_times,), with NaN for a gap.
        target: In the same unit: one number, or one for each time.
        time_s: The time of each measurement.

    Returns:
        `mdpe_percent`, `mdape_percent`, `wobble_percent` and `divergence_percent_h`.
    """
    try:
        values, targets, times = np.broadcast_arrays(
            *(np.asarray(x, float) for x in (measured, target, time_s))
        )
    except ValueError:
        raise InputError("measured, target and time_s must have the same length") from None
    kept = ~np.isnan(values) & (targets != 0)
    names = ("mdpe_percent", "mdape_percent", "wobble_percent", "divergence_percent_h")
    if kept.sum() < 2:
        return dict.fromkeys(names, math.nan)
    error = 100 * (values[kept] - targets[kept]) / targets[kept]
    hours = (times[kept] - times[kept].mean()) / 3600
    bias = np.median(error)
    figures = (
        bias,
        np.median(np.abs(error)),
        np.median(np.abs(error - bias)),
        hours @ np.abs(error) / (hours @ hours),
    )
    return dict(zip(names, map(float, figures), strict=True))


def performance(scenario: Scenario, traces: Traces, patient: int) -> dict[str, Any]:
    """The figures of summary.json for one patient. docs/simulation.md defines each."""
    measured, actual, rate, ce = (
        trace[:, patient].astype(float)
        for trace in (traces.measured, traces.actual, traces.rate_mg_min, traces.ce_ug_ml)
    )
    # Where the monitor says nothing, the patient is still at some depth, and it counts.
    level = actual if traces.unseen is None else np.where(np.isnan(actual), traces.unseen[:, patient], actual)
    status, calm, scale = traces.status[:, patient], _calm(scenario), scenario.scale
    maintenance = np.zeros(scenario.duration_s, dtype=bool)
    steps: list[dict[str, Any]] = []
    before, deeper = scale.awake, math.copysign(1, scale.deepest - scale.awake)
    for start, stop, target in scenario.segments:
        step: dict[str, Any] = dict.fromkeys(_STEP_FIGURES, math.nan)
        if target == "wake":
            assert traces.awake is not None
            step["emergence_s"] = _first(traces.awake[start:stop, patient])
            # What was given before goes on reaching the brain.
            step["deepest"] = deeper * _worst(deeper * level[start:stop])
            before = float(level[stop - 1])
        else:
            step |= _step(scenario, level[start:stop], calm[start:stop], before, target)
            # A target that is never reached must still count against the loop.
            arrival = (stop - start) // 2 if math.isnan(step["reach_time_s"]) else step["reach_time_s"] - 1
            maintenance[start + arrival : stop] = True
            step |= _excursions(scale, level[start:stop], min(arrival, (stop - start) // 2), before, target)
            before = target
        step["status"] = Status(int(np.bincount(_steady_part(status[start:stop])).argmax())).text
        steps.append({"time_s": start, "target": target, **step})

    def each(name: str) -> Floats:
        return np.array([step[name] for step in steps], dtype=float)

    targets = target_trace(scenario)
    errors = np.abs(actual - targets)[maintenance]
    errors = errors[~np.isnan(errors)]
    too_deep_s, too_light_s = (int(np.nansum(each(name))) for name in ("too_deep_s", "too_light_s"))
    wakes = [step["emergence_s"] for step in steps if step["target"] == "wake"]
    return {
        "overshoot_percent": _worst(each("overshoot_percent")),
        "undershoot_percent": _worst(each("undershoot_percent")),
        "reach_time_s": steps[0]["reach_time_s"],
        "settling_time_s": steps[0]["settling_time_s"],
        "steady_error": _worst(np.abs(each("steady_error"))),
        "deepest": deeper * _worst(deeper * each("deepest")),
        "lightest": -deeper * _worst(-deeper * each("lightest")),
        "deepest_excursion": _worst(each("deepest_excursion")),
        "lightest_excursion": _worst(each("lightest_excursion")),
        "too_deep_s": too_deep_s,
        "too_light_s": too_light_s,
        "beyond_band_s": too_deep_s + too_light_s,
        "emergence_s": wakes[-1] if wakes else math.nan,
        "in_band_percent": 100 * np.mean(errors <= scale.band) if len(errors) else math.nan,
        "signal_percent": 100 * np.mean(~np.isnan(measured[maintenance])) if maintenance.any() else math.nan,
        **varvel(measured[maintenance], targets[maintenance], np.flatnonzero(maintenance)),
        **(_benchmark_figures(measured, level, targets) if scenario.measure == "index" else {}),
        "total_dose_mg": rate.sum() / 60,
        "max_rate_mg_min": rate.max(),
        "max_ce_ug_ml": ce.max(),
        "targets": steps,
    }


def _calm(scenario: Scenario) -> Bools:
    """The seconds that show the response to a target. A lost signal moves no patient, so it is no excuse."""
    calm = np.ones(scenario.duration_s, dtype=bool)
    for event in scenario.disturbances:
        if event.kind != "signal_loss":
            calm[event.time_s : event.time_s + event.duration_s + _AFTERMATH_S] = False
    if len(stimulated := np.flatnonzero(added_points(scenario))):
        calm[stimulated[0] : stimulated[-1] + _AFTERMATH_S] = False
    return calm


def _excursions(scale: Scale, level: Floats, arrival: int, before: float, target: float) -> dict[str, Any]:
    """How far and how long the patient strays. The side that they come from counts only from `arrival`."""
    deeper = math.copysign(1, scale.deepest - scale.awake)
    past = deeper * (level - target)
    deepening = deeper * (target - before) >= 0
    deep, light = (past, -past[arrival:]) if deepening else (past[arrival:], -past)
    return {
        "deepest": target + deeper * _worst(deep),
        "lightest": target - deeper * _worst(light),
        "deepest_excursion": max(_worst(deep), 0.0),
        "lightest_excursion": max(_worst(light), 0.0),
        "too_deep_s": int((deep > scale.band).sum()),
        "too_light_s": int((light > scale.band).sum()),
    }


def _benchmark_figures(measured: Floats, level: Floats, targets: Floats) -> dict[str, float]:
    """Those of Aubouin-Pairault and others (2024), which are of the index as measured, noise included."""
    index = np.where(np.isnan(measured), level, measured)
    # The sample at the stroke of minute 10 already has the benchmark's step, and belongs to maintenance.
    split = INDUCTION_S - 1
    errors, induction = np.abs(index - targets), index[:split]
    return {
        "induction_error": np.nansum(errors[:split]),
        "below_60_s": _first(np.maximum.accumulate(induction[::-1])[::-1] < 60),
        "nadir": induction.min(),
        "maintenance_error": np.nansum(errors[split:]) if len(errors) > INDUCTION_S else math.nan,
        "time_below_40_percent": 100 * np.mean(level < 40),
        "time_above_60_percent": 100 * np.mean(level > 60),
    }


def _first(happened: Bools) -> float:
    """The first such second, counted from 1."""
    return int(happened.argmax()) + 1 if happened.any() else math.nan


def _step(scenario: Scenario, actual: Floats, calm: Bools, before: float, target: float) -> dict[str, Any]:
    """The response to one target."""
    scale = scenario.scale
    error = actual - target
    direction = math.copysign(1, target - before)
    # A quick loop can cross the band between two seconds, but starting beyond the target is no arrival.
    short = direction * error < -scale.arrival
    arrived = np.flatnonzero(
        (np.abs(error) <= scale.arrival) | (np.logical_or.accumulate(short) & (direction * error > 0))
    )
    outside = np.flatnonzero(calm & (np.abs(error) > scale.arrival))
    judged = np.flatnonzero(calm & ~np.isnan(actual))
    settled = len(arrived) and len(judged) and not (len(outside) and outside[-1] == judged[-1])
    beyond = math.nan
    if len(judged) and target != before:
        beyond = 100 * max((direction * error[judged]).max(), 0) / abs(target - before)
    deepening = scale.effect(target) > scale.effect(before)
    steady = _steady_part(actual)
    steady_value = np.nanmean(steady) if not np.isnan(steady).all() else math.nan
    return {
        "overshoot_percent": beyond if deepening else math.nan,
        "undershoot_percent": math.nan if deepening else beyond,
        "reach_time_s": int(arrived[0]) + 1 if len(arrived) else math.nan,
        "settling_time_s": int(max(arrived[0] + 1, outside.max(initial=-1) + 2)) if settled else math.nan,
        "steady_value": steady_value,
        "steady_error": steady_value - target,
    }


def _steady_part(values: np.ndarray) -> np.ndarray:
    return values[-math.ceil(_STEADY_SHARE * len(values)) :]


def _worst(values: Floats) -> float:
    return float(np.fmax.reduce(values))
