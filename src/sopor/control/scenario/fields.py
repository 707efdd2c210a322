"""Everything that decides a simulation. The fields are the keys of a scenario file."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Literal

from sopor._settings import check_choice, check_range
from sopor.control.pump import Pump
from sopor.control.scales import SCALES, Scale, Sensor
from sopor.errors import InputError
from sopor.physiology.pharmacokinetics import Body, Pharmacokinetics, eleveld, marsh, schnider

PLANTS = ("neural", "fast", "eeg")
CONTROLLERS = ("adaptive", "thesis", "tci")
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
class PkError:
    """Factors by which the patient's true pharmacokinetics differ from the model's."""

    v1: float = 1.0
    v2: float = 1.0
    v3: float = 1.0
    cl1: float = 1.0
    cl2: float = 1.0
    cl3: float = 1.0
    ke0: float = 1.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check_range(f"patient.pk_error.{name}", value, 0.1, 10)

    def apply(self, model: Pharmacokinetics) -> Pharmacokinetics:
        return model.scaled(**dict(zip(vars(model), vars(self).values(), strict=True)))


@dataclass(frozen=True, kw_only=True)
class Patient:
    """Demographics, which a controller sees, and factors on the typical patient, which it doesn't.

    `sensitivity` multiplies the concentration that the brain feels, and `steepness` the Hill exponent.
    `zeta`, `k_beta` and `nu` multiply the recovery parameters of the Wilson-Cowan model.
    """

    sex: Literal["male", "female"] = "male"
    age_years: float = 53.0
    weight_kg: float = 77.0
    height_cm: float = 177.0
    model: Literal["schnider", "marsh", "eleveld"] = "schnider"
    opioids: bool = False
    pk_error: PkError = PkError()
    sensitivity: float = 1.0
    steepness: float = 1.0
    zeta: float = 1.0
    k_beta: float = 1.0
    nu: float = 1.0

    def __post_init__(self) -> None:
        check_choice("patient.model", self.model, ("schnider", "marsh", "eleveld"))
        if self.opioids and self.model != "eleveld":
            raise InputError('patient.opioids has no part in this model; remove it, or set model = "eleveld"')
        check_range("patient.sensitivity", self.sensitivity, 0.1, 10)
        check_range("patient.steepness", self.steepness, 0.25, 4)
        for name in ("zeta", "k_beta", "nu"):
            check_range(f"patient.{name}, a factor on the default,", getattr(self, name), 0.25, 4)
        self.expected_pk()

    def expected_pk(self) -> Pharmacokinetics:
        """What the demographics predict."""
        body = Body(
            sex=self.sex, age_years=self.age_years, weight_kg=self.weight_kg, height_cm=self.height_cm
        )
        if self.model == "eleveld":
            return eleveld(body, opioids=self.opioids)
        return schnider(body) if self.model == "schnider" else marsh(body)

    def true_pk(self) -> Pharmacokinetics:
        return self.pk_error.apply(self.expected_pk())


@dataclass(frozen=True, kw_only=True)
class Target:
    """The value to aim at from `time_s` until the next target."""

    time_s: int = 0
    value: float

    def __post_init__(self) -> None:
        _make_whole(self, "targets.time_s", 0, _LONGEST_S)


@dataclass(frozen=True, kw_only=True)
class Limits:
    """No pump passes `max_rate_mg_min`. `max_ce_ug_ml` bounds the concentration that demographics predict."""

    max_rate_mg_min: float = 200.0
    max_ce_ug_ml: float = 15.0

    def __post_init__(self) -> None:
        check_range("limits.max_rate_mg_min", self.max_rate_mg_min, 0.01, 2000)
        check_range("limits.max_ce_ug_ml", self.max_ce_ug_ml, 0.1, 50)


@dataclass(frozen=True, kw_only=True)
class Noise:
    """White noise, drawn each second, on the measurement (in its own unit) and on the rate delivered."""

    measurement_sd: float = 0.0
    rate_sd_mg_min: float = 0.0

    def __post_init__(self) -> None:
        check_range("noise.rate_sd_mg_min", self.rate_sd_mg_min, 0, 50)


@dataclass(frozen=True, kw_only=True)
class Disturbance:
    """Surgical stimulation of a `size` from 0 to 1, a lost signal, or an artifact in the EEG."""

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
    """How many virtual patients to draw, and the SD of the logarithm of each hidden factor."""

    patients: int = 0
    pk_sd: float = 0.2
    sensitivity_sd: float = 0.2
    steepness_sd: float = 0.15
    recovery_sd: float = 0.025

    def __post_init__(self) -> None:
        _make_whole(self, "population.patients", 0, 10_000)
        for name in ("pk_sd", "sensitivity_sd", "steepness_sd", "recovery_sd"):
            check_range(f"population.{name}", getattr(self, name), 0, 0.5)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A patient, what to aim at and with what. docs/simulation.md describes each field.

    Without a `plant`, an index takes "eeg", a population "fast", and anything else "neural".
    """

    name: str = "scenario"
    duration_s: int
    targets: tuple[Target, ...]
    measure: Literal["suppression", "index"] = "suppression"
    plant: str | None = None
    estimator: Literal["running", "reset"] = "running"
    controller: Literal["adaptive", "thesis", "tci"] = "adaptive"
    patient: Patient = Patient()
    pump: Pump = field(default_factory=Pump)
    pid: Pid = Pid()
    limits: Limits = Limits()
    noise: Noise = Noise()
    disturbances: tuple[Disturbance, ...] = ()
    population: Population = Population()
    seed: int = 0

    def __post_init__(self) -> None:
        _make_whole(self, "duration_s", 60, _LONGEST_S)
        _make_whole(self, "seed", 0, math.inf)
        check_choice("measure", self.measure, SCALES)
        check_choice("plant", self.chosen_plant, PLANTS)
        check_choice("estimator", self.estimator, ("running", "reset"))
        check_choice("controller", self.controller, CONTROLLERS)
        span = max(self.scale.awake, self.scale.deepest)
        check_range("noise.measurement_sd", self.noise.measurement_sd, 0, span / 4)
        self._check_targets(span)
        self._check_plant()

    @property
    def scale(self) -> Scale:
        return SCALES[self.measure]

    @property
    def chosen_plant(self) -> str:
        if self.plant is not None:
            return self.plant
        if self.measure == "index":
            return "eeg"
        return "fast" if self.population.patients else "neural"

    @property
    def sensor(self) -> Sensor:
        if self.measure == "index":
            return Sensor(window_s=30, delay_s=10, noise_sd=0.03)
        if self.chosen_plant == "eeg":
            return Sensor(window_s=60, noise_sd=0.1)
        return Sensor(window_s=144, noise_sd=0.01)

    @property
    def segments(self) -> list[tuple[int, int, float]]:
        """(start_s, stop_s, value) of each target."""
        stops = [target.time_s for target in self.targets[1:]] + [self.duration_s]
        return [(target.time_s, stop, target.value) for target, stop in zip(self.targets, stops, strict=True)]

    def _check_targets(self, span: float) -> None:
        if not self.targets or self.targets[0].time_s != 0:
            raise InputError("targets must begin with one at time_s 0; add it")
        hint = 'suppression is a fraction; for an index set measure = "index"' if span == 1 else ""
        for target in self.targets:
            check_range("targets.value", target.value, 0, span, hint=hint)
            check_range("targets.time_s", target.time_s, 0, self.duration_s - 1, hint="or raise duration_s")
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
        if self.measure == "index" and plant != "eeg":
            raise InputError(f'plant "{plant}" gives no index; use plant "eeg", or measure "suppression"')
        if self.estimator == "reset" and plant != "neural":
            raise InputError(f'estimator "reset" needs plant "neural", not "{plant}"; change one of them')
        if plant == "eeg" and (self.patient.zeta, self.patient.k_beta, self.patient.nu) != (1, 1, 1):
            raise InputError(
                'patient.zeta, k_beta and nu have no part in plant "eeg"; remove them, or use "neural"'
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
