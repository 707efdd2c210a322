"""A scenario's surgical stimulation, second by second."""

import numpy as np

from sopor._types import Floats
from sopor.control.scenario.fields import Scenario

# Minute and points added to the index, linear between: the benchmark's, Struys 2004 and Dumont 2009.
_PROFILES = {
    "none": "0:0",
    "step": "9.999:0 10:10 14.999:10 15:0",
    "struys": "9.9:0 10:20 12:20 13:0 19.9:0 20.2:20 21:20 21.5:0 26:-20 27:20 28:10 36:10 37:30 37.5:30 "
    "38:10 41:10 41.5:30 42:30 43:10 47:10 47.5:30 50:30 51:10 56:10 56.5:0",
    "dumont": "19.9:0 20:20 23:20 24:15 26:12.5 30:10.5 37:10 40:4 45:0.5 50:0",
}


def added_points(scenario: Scenario) -> Floats:
    """What the scenario's profile adds to the index at the end of each second."""
    minutes, points = np.array([knot.split(":") for knot in _PROFILES[scenario.profile].split()], float).T
    return np.interp(np.arange(1, scenario.duration_s + 1) / 60, minutes, points)


def drug_needed(scenario: Scenario) -> Floats:
    """The factor on the concentration that the same depth needs, under disturbances of kind "stimulation".

    Arousal builds up within seconds and fades over a minute or two. At its strongest the factor is 1.5.
    """
    strength = np.zeros(scenario.duration_s)
    for event in scenario.disturbances:
        if event.kind == "stimulation":
            since = np.arange(scenario.duration_s - event.time_s)
            rise = 1 - np.exp(-np.minimum(since, event.duration_s) / 20)
            strength[event.time_s :] += (
                event.size * rise * np.exp(-np.maximum(since - event.duration_s, 0) / 60)
            )
    return 1 + np.minimum(strength, 1) / 2
