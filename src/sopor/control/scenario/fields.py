"""Everything that decides a simulation. The fields are the keys of a scenario file."""

import dataclasses
import itertools
import math
from dataclasses import dataclass, field
from typing import Literal

from sopor._settings import check_choice, check_range
from sopor.control.pump import Limits, Pump
from sopor.control.scales import BIS_NOISE_DAMPING, BIS_NOISE_RAD_S, SCALES, Scale, Sensor
from sopor.control.scenario.patient import Patient, PkError, Remifentanil
from sopor.errors import InputError
from sopor.physiology.pharmacodynamics import Pharmacodynamics, bouillon_effect, eleveld_effect

PLANTS = ("neural", "fast", "eeg", "bis")
CONTROLLERS = ("adaptive", "thesis", "tci", "pid")
PROFILES = ("none", "step", "struys", "dumont")
ARTIFACTS = ("cautery", "movement", "mains")
_LONGEST_S = 7 * 86_400


def _make_whole(settings: object, key: str, low: int, high: float) -> None:
    """Check a field that counts, and let 1.5 * 3600 stand for 5400."""
    name = key.rpartition(".")[2]
    value = getattr(settings, name)
    check_range(key, value, low, high)
    if value != int(value):
        raise InputError(f"{key} must be a whole number, not {value:g}")
    object.__setattr__(settings, name, int(value))


@dataclass(frozen=True, kw_only=True)
class Target:
    """What to aim at until the next target.

    Args:
        time_s: When it starts.
        value: In the measure's unit, or "wake" to stop the drug.
    """

    time_s: int = 0
    value: float | Literal["wake"]

    def __post_init__(self) -> None:
        _make_whole(self, "targets.time_s", 0, _LONGEST_S)


@dataclass(frozen=True, kw_only=True)
class Noise:
    """Noise, drawn each second.

    Args:
        measurement_sd: On the measurement, in its own unit.
        rate_sd_mg_min: On the rate delivered.
        kind: "bis" passes the measurement's noise through the benchmark's filter, which halves its SD.
    """

    measurement_sd: float = 0.0
    rate_sd_mg_min: float = 0.0
    kind: Literal["white", "bis"] = "white"

    def __post_init__(self) -> None:
        check_range("noise.rate_sd_mg_min", self.rate_sd_mg_min, 0, 50)
        check_choice("noise.kind", self.kind, ("white", "bis"))


@dataclass(frozen=True, kw_only=True)
class Disturbance:
    """Surgical stimulation, a lost signal, or an artifact in the EEG.

    Args:
        kind: "cautery", "movement" and "mains" need the "eeg" plant.
        time_s: When it starts.
        duration_s: How long it lasts.
        size: Of a stimulation, from 0 to 1. At 1 the same depth needs 50% more drug.
    """

    kind: Literal["stimulation", "signal_loss", "cautery", "movement", "mains"]
    time_s: int
    duration_s: int
    size: float = 0.5

    def __post_init__(self) -> None:
        check_choice("disturbances.kind", self.kind, ("stimulation", "signal_loss", *ARTIFACTS))
        _make_whole(self, "disturbances.time_s", 0, _LONGEST_S)
        _make_whole(self, "disturbances.duration_s", 1, _LONGEST_S)
        check_range("disturbances.size", self.size, 0, 1)


@dataclass(frozen=True, kw_only=True)
class Pid:
    """The thesis controller's gains are `gain_scale` times Ziegler-Nichols's, except those given here.

    Gains are in mg/min for an error of the whole scale, with time in seconds.

    Args:
        gain_scale: The default is fitted, so that the loop behaves as Ampleman 2020 reports.
        kp: On the error.
        ki: On its integral.
        kd: On the measurement's slope.
    """

    gain_scale: float = 0.15
    kp: float | None = None
    ki: float | None = None
    kd: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None:
                check_range(f"pid.{name}", value, 0, 100_000)
        if not any(self.gain_scale if gain is None else gain for gain in (self.kp, self.ki)):
            raise InputError(
                "pid.kp and pid.ki are both 0, so no drug would be given; raise one, or pid.gain_scale"
            )


@dataclass(frozen=True, kw_only=True)
class Population:
    """Virtual patients, whose hidden factors scatter around those of the scenario's own.

    Args:
        patients: How many.
        pk_sd: With the assumed spread, the SD of the logarithm of each pharmacokinetic factor.
        sensitivity_sd: The same for the sensitivity to each drug.
        steepness_sd: The same for the steepness.
        recovery_sd: The same for ζ, k_β and ν.
        spread: "assumed" takes the SDs above, cut at 2.5 SD. "published" takes the benchmark's bodies and
            the variances of Eleveld and Bouillon, uncut.
        delay_s: The least and the most that is added, uniformly, to a patient's hidden delay.
    """

    patients: int = 0
    pk_sd: float = 0.2
    sensitivity_sd: float = 0.2
    steepness_sd: float = 0.15
    recovery_sd: float = 0.025
    spread: Literal["assumed", "published"] = "assumed"
    delay_s: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        _make_whole(self, "population.patients", 0, 10_000)
        for name in ("pk_sd", "sensitivity_sd", "steepness_sd", "recovery_sd"):
            check_range(f"population.{name}", getattr(self, name), 0, 0.5)
            if self.spread == "published" and getattr(self, name) != getattr(Population, name):
                raise InputError(
                    f'population.{name} has no part in spread "published"; remove it, or use "assumed"'
                )
        check_choice("population.spread", self.spread, ("assumed", "published"))
        least, most = self.delay_s
        check_range("population.delay_s, the least,", least, 0, 150)
        check_range("population.delay_s, the most,", most, least, 150)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A patient, what to aim at and with what. docs/simulation.md describes each field.

    Args:
        name: Shown in the report.
        duration_s: From a minute to a week.
        targets: In order of time, from second 0.
        measure: A suppression ratio from 0 to 1, or an index from 0 to 100.
        plant: "neural", "fast", "eeg" or "bis". Without one, an index takes "eeg", a population "fast", and
            anything else "neural".
        estimator: On the neural plant, a running mean or the thesis's mean since the last reset.
        controller: What doses.
        patient: The patient of loop.csv, and the center of a population.
        pump: How the rate delivered follows the command.
        pid: The gains of the "thesis" controller.
        limits: The highest rate and concentration.
        noise: On the measurement and the rate.
        disturbances: Stimulation, lost signal and artifacts.
        population: More patients, run beside `patient`.
        seed: Of the noise, the EEG and the population.
        remifentanil: A second drug, for an index.
        profile: A published course of stimulation, in points added to an index.
        decision_s: The pump takes up a command every 1 or 5 seconds.
    """

    name: str = "scenario"
    duration_s: int
    targets: tuple[Target, ...]
    measure: Literal["suppression", "index"] = "suppression"
    plant: str | None = None
    estimator: Literal["running", "reset"] = "running"
    controller: Literal["adaptive", "thesis", "tci", "pid"] = "adaptive"
    patient: Patient = field(default_factory=Patient)
    pump: Pump = field(default_factory=Pump)
    pid: Pid = Pid()
    limits: Limits = field(default_factory=Limits)
    noise: Noise = Noise()
    disturbances: tuple[Disturbance, ...] = ()
    population: Population = Population()
    seed: int = 0
    remifentanil: Remifentanil = field(default_factory=Remifentanil)
    profile: Literal["none", "step", "struys", "dumont"] = "none"
    decision_s: int = 1

    def __post_init__(self) -> None:
        _make_whole(self, "duration_s", 60, _LONGEST_S)
        _make_whole(self, "seed", 0, math.inf)
        check_choice("measure", self.measure, SCALES)
        check_choice("plant", self.chosen_plant, PLANTS)
        check_choice("estimator", self.estimator, ("running", "reset"))
        check_choice("controller", self.controller, CONTROLLERS)
        check_choice("profile", self.profile, PROFILES)
        _make_whole(self, "decision_s", 1, 5)
        check_choice("decision_s", str(self.decision_s), ("1", "5"))
        span = max(self.scale.awake, self.scale.deepest)
        check_range("noise.measurement_sd", self.noise.measurement_sd, 0, span / 4)
        self._check_targets(span)
        self._check_plant()
        self._check_unused()

    @property
    def scale(self) -> Scale:
        """The range of the measure, and the band around a target."""
        return SCALES[self.measure]

    @property
    def chosen_plant(self) -> str:
        """`plant`, or its default."""
        if self.plant is not None:
            return self.plant
        if self.measure == "index":
            return "eeg"
        return "fast" if self.population.patients else "neural"

    @property
    def sensor(self) -> Sensor:
        """What a controller is told of the measurement."""
        if self.measure != "index":
            eeg = self.chosen_plant == "eeg"
            return Sensor(window_s=60, noise_sd=0.1) if eeg else Sensor(window_s=144, noise_sd=0.01)
        added = self.noise.measurement_sd / 100
        if self.chosen_plant == "eeg":
            # An index can stay several points off the patient's curve for a minute, above all in induction.
            white_sd = math.hypot(0.01, added)
            return Sensor(window_s=30, delay_s=20, noise_sd=0.06, wander_rad_s=0.05, white_sd=white_sd)
        if self.noise.kind == "white":
            return Sensor(window_s=1, noise_sd=0.0, white_sd=added)
        return Sensor(
            window_s=1, noise_sd=added / 2, wander_rad_s=BIS_NOISE_RAD_S, wander_damping=BIS_NOISE_DAMPING
        )

    def effect(self, patient: Patient) -> Pharmacodynamics:
        """The published curve of the index in this scenario.

        Args:
            patient: Only the demographics matter.

        Returns:
            The typical patient's curve. On the "eeg" plant the monitor's own lag stands in for its delay.
        """
        effect = bouillon_effect() if self.remifentanil.ug_per_mg else eleveld_effect(patient.body)
        return effect if self.chosen_plant == "bis" else dataclasses.replace(effect, delay_s=0.0)

    @property
    def segments(self) -> list[tuple[int, int, float | Literal["wake"]]]:
        """(start_s, stop_s, value) of each target."""
        stops = [target.time_s for target in self.targets[1:]] + [self.duration_s]
        return [(target.time_s, stop, target.value) for target, stop in zip(self.targets, stops, strict=True)]

    def _check_targets(self, span: float) -> None:
        if not self.targets or self.targets[0].time_s != 0:
            raise InputError("targets must begin with one at time_s 0; add it")
        hint = 'suppression is a fraction; for an index set measure = "index"' if span == 1 else ""
        for target in self.targets:
            check_range("targets.time_s", target.time_s, 0, self.duration_s - 1, hint="or raise duration_s")
            if target.value == "wake":
                continue
            if isinstance(target.value, str):
                raise InputError(f'targets.value must be a number or "wake", not {target.value!r}')
            check_range("targets.value", target.value, 0, span, hint=hint)
            if self.measure == "index" and 0 < target.value < 1:
                raise InputError(
                    f"targets.value {target.value:g} looks like a fraction, but an index is from 0 to 100; "
                    'give an index, or set measure = "suppression"'
                )
        for before, after in itertools.pairwise(self.targets):
            if after.time_s <= before.time_s:
                raise InputError(
                    f"targets.time_s must rise, but {after.time_s} follows {before.time_s}; sort them"
                )

    def _check_plant(self) -> None:
        plant = self.chosen_plant
        if self.measure == "index" and plant not in ("eeg", "bis"):
            raise InputError(
                f'plant "{plant}" gives no index; use plant "eeg" or "bis", or measure "suppression"'
            )
        if self.measure != "index" and plant == "bis":
            raise InputError('plant "bis" gives no suppression ratio; set measure = "index", or change plant')
        if self.estimator == "reset" and plant != "neural":
            raise InputError(f'estimator "reset" needs plant "neural", not "{plant}"; change one of them')
        if plant in ("eeg", "bis") and (self.patient.zeta, self.patient.k_beta, self.patient.nu) != (1, 1, 1):
            raise InputError(
                f'patient.zeta, k_beta and nu have no part in plant "{plant}"; remove them, or use "neural"'
            )
        for event in self.disturbances:
            check_range(
                "disturbances.time_s", event.time_s, 0, self.duration_s - 1, hint="or raise duration_s"
            )
            if event.kind in ARTIFACTS and plant != "eeg":
                raise InputError(
                    f'disturbances.kind "{event.kind}" needs plant "eeg"; plant "{plant}" takes stimulation '
                    "and signal_loss"
                )

    def _check_unused(self) -> None:
        """Refuse a setting that would have no effect."""
        patient, ratio = self.patient, self.measure != "index"
        no_curve, no_opioid = self.chosen_plant in ("neural", "fast"), not self.remifentanil.ug_per_mg
        index, curve, opioid = 'measure = "index"', 'plant "bis" or "eeg"', "remifentanil.ug_per_mg above 0"
        for key, unused, needs in (
            ('controller "pid"', ratio and self.controller == "pid", index),
            ("remifentanil", ratio and not no_opioid, index),
            ("profile", ratio and self.profile != "none", index),
            ("patient.delay_s", no_curve and patient.delay_s, curve),
            ("population.delay_s", no_curve and any(self.population.delay_s), curve),
            ('population.spread "published"', no_curve and self.population.spread == "published", curve),
            ("remifentanil.model", no_opioid and self.remifentanil != Remifentanil(), opioid),
            ("patient.remifentanil_sensitivity", no_opioid and patient.remifentanil_sensitivity != 1, opioid),
            (
                "patient.remifentanil_pk_error",
                no_opioid and patient.remifentanil_pk_error != PkError(),
                opioid,
            ),
        ):
            if unused:
                raise InputError(f"{key} needs {needs}; change one of them")
        if not no_opioid:
            self.remifentanil.expected_pk(patient.body)
