"""Training for the methods that classify the distribution or median of a measure's values."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, ClassVar, get_args

import numpy as np

from sopor._settings import check_choice, plain_settings
from sopor._types import Floats, Ints
from sopor.depth.classifiers.calibration import FEWEST_RESTING, Calibration, Calibrator, accepted_median
from sopor.depth.classifiers.class_references import Distributions, Medians
from sopor.depth.classifiers.state_model import ClassifierSettings, StateModel, StateSettings
from sopor.depth.classifiers.training_range import Seen, TrainingRange
from sopor.depth.model import Label
from sopor.errors import InputError, first_few, warn
from sopor.preprocessing.epochs.cleaning import ADVICE, LAG_ROWS, MuscleTest
from sopor.tracks.contract import Measure, measure_module
from sopor.training.cases import Case
from sopor.training.class_labels import training_classes, training_rows
from sopor.training.contract import BaseTrainer

_FEWEST_EPOCHS = 5
_RANGE_STEP = 5
"""Windows that end this many seconds apart are enough to find the training range."""


class StateTrainer(BaseTrainer):
    """Its settings are both a `ClassifierSettings` and the measure's own."""

    method: ClassVar[str]
    artifact_column: str = ""
    """The column that says why an epoch was rejected."""

    def __init__(self, settings: Any, variant: str) -> None:
        super().__init__(settings, variant)
        columns = self.columns()
        names = list(columns) if settings.parameters == ("all",) else settings.parameters
        for name in names:
            check_choice(f"{self.method} parameter", name, columns)
        self._used = {name: columns[name] for name in names or self.usual_parameters()}

    def measure_name(self) -> str:
        return self.method

    @abstractmethod
    def columns(self) -> dict[str, str]:
        """The column of each parameter that the measure gives."""

    def usual_parameters(self) -> Sequence[str]:
        return list(self.columns())

    def measures(self) -> tuple[Measure, ...]:
        kind = measure_module(self.measure_name()).Settings
        return (Measure(self.measure_name(), kind(**self._values(kind))),)

    def fit(self, cases: Sequence[Case]) -> StateModel:
        calibration = self._calibration(cases) if self.settings.calibrate_s else None
        if calibration:
            cases = [self._calibrated(case, calibration) for case in cases]
        epochs = self._epochs_by_class(cases)
        if len({case.subject for case in cases}) == 1:
            warn("training on one subject gives a model that may fit no other; add subjects")
        by_class, given = list(epochs.values()), self.settings
        reference = (
            Medians.fit(by_class, trim=given.trim)
            if given.classifier == "median"
            else Distributions.fit(by_class, bins=given.bins, trim=given.trim, distance=given.distance)
        )
        muscle_test = min((given.muscle_test(case.sfreq) for case in cases), key=get_args(MuscleTest).index)
        # A model that never met the muscle test screens new recordings as it did its own.
        measure_settings = plain_settings(self.measures()[0].settings) | {"muscle": muscle_test != "none"}
        sparse = given.artifacts == "1000hz"
        resolved = {
            "parameters": tuple(self._used),
            "min_epochs": given.min_epochs or (1 if sparse else min(5, given.window_s)),
            "hold_s": given.hold_s or (given.window_s if sparse else min(10, given.window_s)),
        }
        settings = StateSettings(
            **self._values(ClassifierSettings) | resolved,
            measure=self.measure_name(),
            measure_settings=measure_settings,
            columns=tuple(self._used.values()),
            muscle_test=muscle_test,
        )
        known = self._training_range(cases) if given.heed_range else None
        return StateModel(
            self.method, settings, list(epochs), reference, training_range=known, calibration=calibration
        )

    def _epochs(self, case: Case) -> Floats:
        return np.column_stack([case.trend[name].to_numpy(np.float64) for name in self._used.values()])

    def _labeled_rows(self, case: Case) -> tuple[Ints, np.ndarray]:
        return training_rows(case, window_s=self.settings.window_s, lag_s=LAG_ROWS[self.method])

    def _calibration(self, cases: Sequence[Case]) -> Calibration:
        rest_s, columns, classes = (
            self.settings.calibrate_s,
            list(self._used.values()),
            training_classes(cases),
        )
        rests, medians, restless, first_classes = [], [], [], {}
        for case in cases:
            epochs, (rows, labels) = self._epochs(case), self._labeled_rows(case)
            if (rest := accepted_median(epochs[:rest_s], columns)) is None:
                restless.append(case.name)
                continue
            if (rows < rest_s).any():
                first_classes[case.name] = labels[rows.argmin()]
            later = (
                accepted_median(epochs[rows[(labels == c) & (rows >= rest_s)]], columns) for c in classes
            )
            rests.append(rest)
            medians.append([np.full(len(columns), np.nan) if each is None else each for each in later])
        problem = f"fewer than {FEWEST_RESTING} accepted epochs in the first {rest_s} s"
        if not rests:
            raise InputError(f"every recording has {problem}; raise calibrate_s, or leave it out")
        if restless:
            warn(f"these recordings have {problem}, and are not calibrated: {first_few(restless)}")
        for usual, _ in Counter(first_classes.values()).most_common(1):
            if others := [name for name, label in first_classes.items() if label != usual]:
                warn(
                    f"calibration takes the first {rest_s} s as rest, but unlike most, these don't "
                    f"start in class {usual!r}: {first_few(others)}; leave out them or calibrate_s"
                )
        return Calibration.fit(np.array(rests), np.array(medians), self.settings.calibration_share)

    def _calibrated(self, case: Case, calibration: Calibration) -> Case:
        columns = list(self._used.values())
        epochs = Calibrator(calibration, columns, self.settings.calibrate_s).push(self._epochs(case))
        return replace(case, trend=case.trend.assign(**dict(zip(columns, epochs.T, strict=True))))

    def _training_range(self, cases: Sequence[Case]) -> TrainingRange:
        seen = []
        for case in cases:
            rows, labels = self._labeled_rows(case)
            kept = np.flatnonzero(np.isfinite(self._epochs(case)[rows]).all(axis=1))[::_RANGE_STEP]
            seen.append(Seen(case.subject, case.trend, rows[kept], labels[kept]))
        return TrainingRange.fit(seen, list(self._used.values()), self.settings.window_s)

    def _values(self, kind: type) -> dict[str, Any]:
        return {field.name: getattr(self.settings, field.name) for field in fields(kind)}

    def _epochs_by_class(self, cases: Sequence[Case]) -> dict[Label, Floats]:
        """The accepted epochs, (n, n_parameters), of each class that has enough."""
        classes = training_classes(cases)
        parts: dict[Label, list[Floats]] = {label: [] for label in classes}
        rejected: dict[Label, Counter[str]] = {label: Counter() for label in classes}
        for case in cases:
            values, (rows, labels) = self._epochs(case), self._labeled_rows(case)
            accepted = np.isfinite(values[rows]).all(axis=1)
            reasons = np.asarray(case.trend.get(self.artifact_column, [None] * len(values)))
            for label in set(labels):
                parts[label].append(values[rows[accepted & (labels == label)]])
                rejected[label].update(reasons[rows[~accepted & (labels == label)]])
        pooled = {label: np.concatenate(part) for label, part in parts.items()}
        kept = {label: epochs for label, epochs in pooled.items() if len(epochs) >= _FEWEST_EPOCHS}
        for label in (label for label in classes if label not in kept):
            cause = next((reason for reason, _ in rejected[label].most_common(1)), None)
            problem = (
                f"class {label!r} has {len(pooled[label])} accepted epochs for training, "
                f"and {self.method} needs {_FEWEST_EPOCHS}"
            )
            advice = ADVICE.get(str(cause), "label more of it where the signal is clean")
            if len(kept) < 2:
                raise InputError(f"{problem}: {advice}")
            warn(f"{problem}, so it will never be predicted: {advice}")
        return kept
