"""What a loop can aim at, and what is known of it before the patient is seen."""

from dataclasses import dataclass
from typing import TypeVar

from sopor._types import Floats
from sopor.physiology.pharmacodynamics import SUPPRESSION_C50_UG_ML, SUPPRESSION_GAMMA

BIS_NOISE_RAD_S, BIS_NOISE_DAMPING = 0.1965, 0.2
"""The benchmark's noise is white noise through a resonance at this frequency."""

_Value = TypeVar("_Value", float, Floats)


@dataclass(frozen=True, kw_only=True)
class Scale:
    """A measurement that runs from `awake` to `deepest`, on a Hill curve in the typical patient.

    Within `arrival` of its target, a loop has reached it. Within `band`, it is in the acceptable range.
    """

    label: str
    awake: float
    deepest: float
    c50_ug_ml: float
    gamma: float
    arrival: float
    band: float

    def effect(self, value: _Value) -> _Value:
        """The share of the way from awake to deepest, so that more drug always means more."""
        return (value - self.awake) / (self.deepest - self.awake)

    def value(self, effect: _Value) -> _Value:
        return self.awake + effect * (self.deepest - self.awake)


SCALES = {
    "suppression": Scale(
        label="Suppression ratio",
        awake=0.0,
        deepest=1.0,
        c50_ug_ml=SUPPRESSION_C50_UG_ML,
        gamma=SUPPRESSION_GAMMA,
        arrival=0.03,
        band=0.1,
    ),
    # Round figures for propofol and a 0-100 depth index. `Briefing.effects` has the published curves.
    "index": Scale(
        label="Depth index", awake=100.0, deepest=0.0, c50_ug_ml=3.0, gamma=2.0, arrival=10.0, band=10.0
    ),
}


@dataclass(frozen=True, kw_only=True)
class Sensor:
    """A measurement is about the mean over `window_s`, reported `delay_s` later.

    `noise_sd` is the slow wander that a controller should expect, as a share of the scale. It moves like a
    damped oscillator of `wander_rad_s` and `wander_damping`. `white_sd` is the noise that is new each second.
    """

    window_s: int
    noise_sd: float
    delay_s: int = 0
    wander_rad_s: float = 0.1
    wander_damping: float = 0.7
    white_sd: float = 0.0

    @property
    def lag_s(self) -> float:
        return self.window_s / 2 + self.delay_s
