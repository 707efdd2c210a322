"""How well a loop did: overshoot, settling, steady error, and the measures of Varvel and others (1992)."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sopor._types import Bools, Floats
from sopor.control.controllers.contract import Status
from sopor.control.loop import Traces, target_trace
from sopor.control.scenario.fields import Scenario
from sopor.errors import InputError

_STEADY_SHARE = 0.2
_AFTERMATH_S = 600
"""A disturbance, and this long after it, doesn't count as the response to a target."""


def varvel(measured: ArrayLike, target: ArrayLike, time_s: ArrayLike) -> dict[str, float]:
    """Bias, inaccuracy, wobble and divergence of PE = 100 (measured − target) / target.

    MDPE is PE's median, MDAPE that of |PE|, wobble that of |PE − MDPE|, and divergence is the slope of |PE|
    over time. Seconds without a measurement, or with a target of 0, are left out.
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
    status = traces.status[:, patient]
    calm = np.ones(scenario.duration_s, dtype=bool)
    for event in scenario.disturbances:
        calm[event.time_s : event.time_s + event.duration_s + _AFTERMATH_S] = False
    maintenance = np.zeros(scenario.duration_s, dtype=bool)
    steps, before = [], scenario.scale.awake
    for start, stop, target in scenario.segments:
        step = _step(scenario, actual[start:stop], calm[start:stop], before, target)
        steady = _steady_part(status[start:stop])
        step["status"] = Status(int(np.bincount(steady).argmax())).text
        steps.append({"time_s": start, "target": target, **step})
        # A target that is never reached must still count against the loop.
        arrival = (stop - start) // 2 if math.isnan(step["reach_time_s"]) else step["reach_time_s"] - 1
        maintenance[start + arrival : stop] = True
        before = target
    targets = target_trace(scenario)
    errors = np.abs(actual - targets)[maintenance]
    errors = errors[~np.isnan(errors)]
    return {
        "overshoot_percent": _worst([step["overshoot_percent"] for step in steps]),
        "undershoot_percent": _worst([step["undershoot_percent"] for step in steps]),
        "reach_time_s": steps[0]["reach_time_s"],
        "settling_time_s": steps[0]["settling_time_s"],
        "steady_error": _worst([abs(step["steady_error"]) for step in steps]),
        "in_band_percent": 100 * np.mean(errors <= scenario.scale.band) if len(errors) else math.nan,
        "signal_percent": 100 * np.mean(~np.isnan(measured[maintenance])),
        **varvel(measured[maintenance], targets[maintenance], np.flatnonzero(maintenance)),
        "total_dose_mg": rate.sum() / 60,
        "max_rate_mg_min": rate.max(),
        "max_ce_ug_ml": ce.max(),
        "targets": steps,
    }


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


def _worst(values: list[float]) -> float:
    return float(np.fmax.reduce(values))
