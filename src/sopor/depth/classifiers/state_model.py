"""Tracking anesthetic state by the distribution or median of a measure's recent values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self, cast, get_args

import numpy as np

from sopor._settings import build_settings, check_choice, check_range
from sopor._types import Columns
from sopor.depth.classifiers.calibration import FEWEST_RESTING, Calibration, Calibrator
from sopor.depth.classifiers.class_references import (
    Distance,
    Distributions,
    Medians,
    check_histogram,
    check_trim,
)
from sopor.depth.classifiers.training_range import (
    CALIBRATING,
    SUPPRESSION,
    UNFAMILIAR,
    WITHHELD,
    RangeWatch,
    TrainingRange,
)
from sopor.depth.model import Label, Model, Predictor
from sopor.depth.stored import checked_classes
from sopor.errors import InputError, warn
from sopor.measures.index_scale import SUPPRESSED_PERCENT
from sopor.preprocessing.epochs.cleaning import MuscleTest, Signal, check_rate
from sopor.preprocessing.windows import Trailing
from sopor.tracks.contract import Measure, Panel, Stream, measure_module

Classifier = Literal["distribution", "median"]


@dataclass(frozen=True, kw_only=True)
class ClassifierSettings:
    """How a window of epochs is given a class.

    `parameters` names those that are used, or is "all"; empty means the method's usual ones. `bins` and
    `distance` concern the distribution classifier. An answer needs `min_epochs` accepted epochs among the
    last `window_s`, and one among the last `hold_s`. Left out, these are 5 and 10; but under the 1000 Hz
    artifact rule, which passes few epochs, any one in the window will do.

    In burst suppression the rule accepts only bursts and noise, which look like a waking brain. So with
    `heed_suppression` there is no answer while the engine finds suppression. With `heed_range` there is none
    while the window's medians lie outside those of training.

    `calibrate_s` takes that many first seconds of each recording as the patient's rest, and removes the share
    `calibration_share` of its departure from the usual rest. Left out, the share is fitted in training.
    """

    classifier: Classifier = "distribution"
    parameters: tuple[str, ...] = ()
    bins: int = 5
    distance: Distance = "tv"
    trim: float = 1.0
    window_s: int = 30
    min_epochs: int | None = None
    hold_s: int | None = None
    heed_suppression: bool = True
    heed_range: bool = True
    calibrate_s: int = 0
    calibration_share: float | None = None

    def __post_init__(self) -> None:
        check_choice("classifier", self.classifier, get_args(Classifier))
        check_histogram(self.bins, self.distance)
        check_trim(self.trim)
        check_range("window_s", self.window_s, 1, 600)
        for name, value in (("min_epochs", self.min_epochs), ("hold_s", self.hold_s)):
            if value is not None and not 1 <= value <= self.window_s:
                raise InputError(f"{name} must be from 1 to window_s, {self.window_s}, not {value}")
        if self.calibrate_s:
            check_range("calibrate_s", self.calibrate_s, 2 * FEWEST_RESTING, 3600, hint="0 is no calibration")
        if self.calibration_share is not None:
            check_range("calibration_share", self.calibration_share, 0, 1)
            if not self.calibrate_s:
                raise InputError("calibration_share needs the seconds of rest; add calibrate_s=60, say")
        if len(set(self.parameters)) < len(self.parameters):
            raise InputError(f"parameters {'+'.join(self.parameters)} names one twice; name each once")


@dataclass(frozen=True, kw_only=True)
class StateSettings(ClassifierSettings):
    """A trained model's settings: the measure, the column of each parameter, and the part of the muscle test
    that the rates of all training recordings allowed."""

    min_epochs: int
    hold_s: int
    measure: str
    measure_settings: dict[str, Any]
    columns: tuple[str, ...]
    muscle_test: MuscleTest


class StateModel(Model):
    """A model of the methods arma, higuchi and jansen-rit (Kuhlmann et al. 2016, 2017).

    Each second it compares the accepted epochs of the last 30 s with each of `classes`, and adds the columns
    `distance_<class>`, `predicted` (the nearest class) and `predicted_smoothed` (over the last 30 s, the mean
    of numbered classes or the most frequent of named ones). There is no answer from too few epochs, 10 s
    after the last one, or for the reason in the column `withheld`: during calibration, in burst suppression,
    or when the window is outside the training range or its histogram overlaps with no class's.
    """

    settings: StateSettings

    def __init__(
        self,
        method: str,
        settings: StateSettings,
        classes: Sequence[Label],
        reference: Distributions | Medians,
        *,
        training_range: TrainingRange | None = None,
        calibration: Calibration | None = None,
    ) -> None:
        self.method, self.settings, self.classes = method, settings, tuple(classes)
        self.reference, self.training_range, self.calibration = reference, training_range, calibration
        kind = measure_module(settings.measure).Settings
        # A model of format 1 names no observation model, and had the only one that there was.
        former = {"observation": "rescaled-0.1"} if method == "jansen-rit" else {}
        self._measure = Measure(
            settings.measure, build_settings(kind, former | settings.measure_settings, owner=method)
        )

    def __repr__(self) -> str:
        return f"<StateModel {self.method}: {'+'.join(self.settings.parameters)} to {list(self.classes)}>"

    def needed_measures(self) -> tuple[Measure, ...]:
        return (self._measure,)

    def output_panels(self) -> tuple[Panel, ...]:
        unit = {"tv": "total variation", "js": "Jensen-Shannon, bits"}[self.settings.distance]
        if self.settings.classifier == "median":
            unit = "between scaled medians"
        distances = Panel("Distance to each class", _distance_columns(self.classes), unit)
        estimate = Panel(f"Estimated class, mean of {self.settings.window_s} s", ("predicted_smoothed",))
        return (distances, estimate) if _numbered(self.classes) else (distances,)

    def check_rate(self, sfreq: float) -> None:
        check_rate(sfreq, cast(Signal, self.method))
        allowed = self._measure.settings.muscle_test(sfreq)
        if get_args(MuscleTest).index(allowed) < get_args(MuscleTest).index(self.settings.muscle_test):
            warn(
                f"the model was trained on epochs screened for muscle at 70-110 Hz, which {sfreq:g} Hz can't "
                "carry; muscle activity may pass as a lighter state, so prefer a model trained at this rate"
            )

    def start_predictor(self) -> Predictor:
        return _Predictor(self)

    def stored_parameters(self) -> dict[str, Any]:
        parts = {"range": self.training_range, "calibration": self.calibration}
        optional = {name: part.plain() for name, part in parts.items() if part}
        return {"classes": self.classes, **self.reference.plain(), **optional}

    @classmethod
    def restore(cls, method: str, settings: Mapping[str, Any], parameters: Mapping[str, Any]) -> Self:
        built = build_settings(StateSettings, {"heed_range": False, **settings}, owner=method)
        classes = checked_classes(parameters["classes"])
        shape = (len(classes), len(built.columns))
        reference = (
            Medians.restore(parameters, shape)
            if built.classifier == "median"
            else Distributions.restore(parameters, shape, built.distance)
        )
        known = TrainingRange.restore(parameters.get("range"), built.columns)
        calibration = Calibration.restore(parameters["calibration"], shape[1]) if built.calibrate_s else None
        model = cls(method, built, classes, reference, training_range=known, calibration=calibration)
        given = {name for panel in model._measure.start(Stream(sfreq=400)).panels for name in panel.columns}
        if not given >= set(built.columns):
            raise ValueError(f"it reads columns that the measure {built.measure} doesn't give")
        return model


class _Predictor:
    def __init__(self, model: StateModel) -> None:
        self._settings = settings = model.settings
        self._reference, self._classes = model.reference, model.classes
        self._labels = np.array([*model.classes, None], dtype=object)
        self._distance_columns = _distance_columns(model.classes)
        self._recent_codes = Trailing(settings.window_s)
        self._recent_answers = Trailing(settings.window_s, fill=-1)
        self._watch = RangeWatch(model.method, model.training_range)
        self._calibrator = model.calibration and Calibrator(
            model.calibration, settings.columns, settings.calibrate_s
        )

    @property
    def notes(self) -> tuple[str, ...]:
        return (*(self._calibrator.notes if self._calibrator else ()), *self._watch.notes)

    def __call__(self, columns: Columns) -> Columns:
        settings = self._settings
        epochs = np.column_stack([columns[name] for name in settings.columns]).astype(np.float64)
        withheld = np.full(len(epochs), None)
        if self._calibrator:
            withheld[: self._calibrator.remaining_s] = CALIBRATING
            epochs = self._calibrator.push(epochs)
        windows = self._recent_codes.push(self._reference.encode(epochs))
        accepted = np.isfinite(windows[0])
        answered = (accepted.sum(axis=1) >= settings.min_epochs) & accepted[:, -settings.hold_s :].any(axis=1)
        if settings.heed_suppression:
            suppressed = columns["suppression_ratio"] >= SUPPRESSED_PERCENT
            withheld[suppressed] = SUPPRESSION
            answered &= ~suppressed
        distances = self._reference.distances(windows)
        unfamiliar = self._watch.unfamiliar(
            columns | dict(zip(settings.columns, epochs.T, strict=True)), answered
        )
        if isinstance(self._reference, Distributions):
            unfamiliar |= answered & (distances.min(axis=0) >= 1)
        withheld[unfamiliar] = UNFAMILIAR
        answered &= ~unfamiliar
        nearest = np.where(answered, distances.argmin(axis=0), -1)
        return {
            "predicted": self._labels[nearest],
            "predicted_smoothed": self._smoothed(self._recent_answers.push(nearest)),
            **dict(zip(self._distance_columns, np.where(answered, distances, np.nan), strict=True)),
            WITHHELD: withheld,
        }

    def _smoothed(self, answers: np.ndarray) -> np.ndarray:
        """From each second's recent class numbers, (n, window_s), in which −1 is no answer."""
        votes = np.array([(answers == number).sum(axis=1) for number in range(len(self._classes))])
        silent = answers[:, -1] < 0
        if not _numbered(self._classes):
            return self._labels[np.where(silent, -1, votes.argmax(axis=0))]
        total = sum(count * float(label) for count, label in zip(votes, self._classes, strict=True))
        return total / np.where(silent, np.nan, votes.sum(axis=0))


def _numbered(classes: Sequence[Label]) -> bool:
    return not any(isinstance(label, str) for label in classes)


def _distance_columns(classes: Sequence[Label]) -> tuple[str, ...]:
    """`distance_<class>` in lower snake case, or numbered from 1 if two classes would share a name."""
    words = [re.sub(r"^-(?=\d)", "minus_", str(label)).lower() for label in classes]
    names = [re.sub(r"[\W_]+", "_", word).strip("_") for word in words]
    if len(set(names) - {""}) < len(names):
        names = [f"{number}_{name}".rstrip("_") for number, name in enumerate(names, 1)]
    return tuple(f"distance_{name}" for name in names)
