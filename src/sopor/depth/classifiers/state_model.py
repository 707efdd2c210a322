"""Tracking anesthetic state by the distribution or median of a measure's recent values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self, cast, get_args

import numpy as np

from sopor._settings import build_settings, check_choice, check_range
from sopor._types import Columns, Floats
from sopor.depth.classifiers.class_references import (
    Distance,
    Distributions,
    Medians,
    check_histogram,
    check_trim,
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
    `heed_suppression` there is no answer while the engine finds suppression.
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

    def __post_init__(self) -> None:
        check_choice("classifier", self.classifier, get_args(Classifier))
        check_histogram(self.bins, self.distance)
        check_trim(self.trim)
        check_range("window_s", self.window_s, 1, 600)
        for name, value in (("min_epochs", self.min_epochs), ("hold_s", self.hold_s)):
            if value is not None and not 1 <= value <= self.window_s:
                raise InputError(f"{name} must be from 1 to window_s, {self.window_s}, not {value}")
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
    after the last one, in burst suppression, or when the window's histogram overlaps with no class's.
    """

    settings: StateSettings

    def __init__(
        self,
        method: str,
        settings: StateSettings,
        classes: Sequence[Label],
        reference: Distributions | Medians,
    ) -> None:
        self.method, self.settings, self.classes = method, settings, tuple(classes)
        self._reference = reference
        kind = measure_module(settings.measure).Settings
        self._measure = Measure(
            settings.measure, build_settings(kind, settings.measure_settings, owner=method)
        )
        self._distance_columns = _distance_columns(self.classes)
        self._numbered = not any(isinstance(label, str) for label in self.classes)

    def __repr__(self) -> str:
        return f"<StateModel {self.method}: {'+'.join(self.settings.parameters)} to {list(self.classes)}>"

    def needed_measures(self) -> tuple[Measure, ...]:
        return (self._measure,)

    def output_panels(self) -> tuple[Panel, ...]:
        unit = {"tv": "total variation", "js": "Jensen-Shannon, bits"}[self.settings.distance]
        if self.settings.classifier == "median":
            unit = "between scaled medians"
        distances = Panel("Distance to each class", self._distance_columns, unit)
        estimate = Panel(f"Estimated class, mean of {self.settings.window_s} s", ("predicted_smoothed",))
        return (distances, estimate) if self._numbered else (distances,)

    def check_rate(self, sfreq: float) -> None:
        check_rate(sfreq, cast(Signal, self.method))
        allowed = self._measure.settings.muscle_test(sfreq)
        if get_args(MuscleTest).index(allowed) < get_args(MuscleTest).index(self.settings.muscle_test):
            warn(
                f"the model was trained on epochs screened for muscle at 70-110 Hz, which {sfreq:g} Hz can't "
                "carry; muscle activity may pass as a lighter state, so prefer a model trained at this rate"
            )

    def start_predictor(self) -> Predictor:
        recent_codes = Trailing(self.settings.window_s)
        recent_answers = Trailing(self.settings.window_s, fill=-1)
        labels = np.array([*self.classes, None], dtype=object)

        def predict(columns: Columns) -> Columns:
            epochs = np.column_stack([columns[name] for name in self.settings.columns]).astype(np.float64)
            distances = self._distances(recent_codes.push(self._reference.encode(epochs)))
            if self.settings.heed_suppression:
                distances[:, columns["suppression_ratio"] >= SUPPRESSED_PERCENT] = np.nan
            nearest = np.where(np.isnan(distances[0]), -1, distances.argmin(axis=0))
            return {
                "predicted": labels[nearest],
                "predicted_smoothed": self._smoothed(recent_answers.push(nearest), labels),
                **dict(zip(self._distance_columns, distances, strict=True)),
            }

        return predict

    def _distances(self, windows: Floats) -> Floats:
        """(n_classes, n_windows), NaN where there is no answer."""
        accepted = np.isfinite(windows[0])
        answered = accepted.sum(axis=1) >= self.settings.min_epochs
        answered &= accepted[:, -self.settings.hold_s :].any(axis=1)
        distances = self._reference.distances(windows)
        if isinstance(self._reference, Distributions):
            answered &= distances.min(axis=0) < 1
        return np.where(answered, distances, np.nan)

    def _smoothed(self, answers: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """From each second's recent class numbers, (n, window_s), in which −1 is no answer."""
        votes = np.array([(answers == number).sum(axis=1) for number in range(len(self.classes))])
        silent = answers[:, -1] < 0
        if not self._numbered:
            return labels[np.where(silent, -1, votes.argmax(axis=0))]
        total = sum(count * float(label) for count, label in zip(votes, self.classes, strict=True))
        return total / np.where(silent, np.nan, votes.sum(axis=0))

    def stored_parameters(self) -> dict[str, Any]:
        return {"classes": self.classes, **self._reference.plain()}

    @classmethod
    def restore(cls, method: str, settings: Mapping[str, Any], parameters: Mapping[str, Any]) -> Self:
        built = build_settings(StateSettings, settings, owner=method)
        classes = checked_classes(parameters["classes"])
        shape = (len(classes), len(built.columns))
        reference = (
            Medians.restore(parameters, shape)
            if built.classifier == "median"
            else Distributions.restore(parameters, shape, built.distance)
        )
        model = cls(method, built, classes, reference)
        given = {name for panel in model._measure.start(Stream(sfreq=400)).panels for name in panel.columns}
        if not given >= set(built.columns):
            raise ValueError(f"it reads columns that the measure {built.measure} doesn't give")
        return model


def _distance_columns(classes: Sequence[Label]) -> tuple[str, ...]:
    """`distance_<class>` in lower snake case, or numbered from 1 if two classes would share a name."""
    words = [re.sub(r"^-(?=\d)", "minus_", str(label)).lower() for label in classes]
    names = [re.sub(r"[\W_]+", "_", word).strip("_") for word in words]
    if len(set(names) - {""}) < len(names):
        names = [f"{number}_{name}".rstrip("_") for number, name in enumerate(names, 1)]
    return tuple(f"distance_{name}" for name in names)
