"""What the classifiers of Shi, Li and Wan (2013) share: a segment predicts the state during the next."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from sopor._settings import build_settings, check_range
from sopor._types import Columns, Floats
from sopor.depth.classifiers.training_range import (
    SUPPRESSION,
    UNFAMILIAR,
    WITHHELD,
    RangeWatch,
    TrainingRange,
)
from sopor.depth.model import Model, Predictor
from sopor.errors import InputError
from sopor.measures.index_scale import SUPPRESSED_PERCENT
from sopor.tracks.optional.lempel_ziv import QUALITY
from sopor.tracks.segments import SegmentSettings, is_sound

DEEP = "deep"


@dataclass(frozen=True, kw_only=True)
class SwitchSettings(SegmentSettings):
    """The state switches after `hold` like predictions in a row. The paper takes 2 or 3.

    A faulty second has no state and spoils its segment. For lack of a new prediction, the sound seconds
    around it keep the last state for up to `carry_s` longer.

    Suppression is mostly amplifier noise, which is as complex as a waking brain. With `heed_suppression`,
    any prediction but "deep" is withheld while the engine finds suppression. With `heed_range`, any is
    withheld while the features of the last six segments lie outside those of training.
    """

    hold: int = 2
    carry_s: int = 20
    heed_suppression: bool = True
    heed_range: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("hold", self.hold, 1, 60)
        check_range("carry_s", self.carry_s, 0, 120)


S = TypeVar("S", bound=SwitchSettings)


def restored_settings(kind: type[S], stored: Mapping[str, Any], method: str) -> S:
    """A model of format 1 names neither `bridge` nor `heed_range`, and had neither."""
    return build_settings(kind, {"bridge": 0.0, "heed_range": False, **stored}, owner=method)


class SegmentModel(Model):
    """Classifies a segment from the trend columns `features`, as one of `classes`."""

    features: tuple[str, ...]
    classes: tuple[Any, ...]
    training_range: TrainingRange | None = None

    def predict(self, table: Mapping[str, ArrayLike]) -> np.ndarray:
        """Classify each row of a table of features by itself.

        The rule for switching, and withholding an answer outside the training range or in suppression, need
        the rows' order in time. `analyze` and `Monitor` apply them.

        Args:
            table: A trend or other table with the columns `features`, each shaped (n_rows,).

        Returns:
            The class of each row, shaped (n_rows,), None where a feature is missing.
        """
        predictions = [self._predict_row(row) for row in self._feature_rows(table)]
        return np.array(predictions, dtype=object)

    @abstractmethod
    def _classify(self, features: Floats) -> int:
        """The position in `classes` for one segment."""

    def _predict_row(self, features: Floats) -> Any:
        return self.classes[self._classify(features)] if np.isfinite(features).all() else None

    def _feature_rows(self, table: Mapping[str, ArrayLike]) -> Floats:
        if missing := [name for name in self.features if name not in table]:
            raise InputError(f"the table lacks {', '.join(missing)}; make it with analyze(..., model=model)")
        return np.column_stack([np.asarray(table[name], dtype=np.float64) for name in self.features])

    def check_rate(self, sfreq: float) -> None:
        if round(sfreq) < self.settings.rate:
            raise InputError(
                f"this model was trained on segments at {self.settings.rate} Hz, and the signal has "
                f"{sfreq:g} Hz; train it again with --method {self.method}:rate={round(sfreq)}"
            )

    def start_predictor(self) -> Predictor:
        return _Predictor(self)

    def _stored_range(self) -> dict[str, Any]:
        return {"range": self.training_range.plain()} if self.training_range else {}


class _Predictor:
    def __init__(self, model: SegmentModel) -> None:
        self._model, self._settings = model, model.settings
        self._switch = _Switch(model.settings)
        self._watch = RangeWatch(model.method, model.training_range, at_once=True)
        self._why: str | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        return self._watch.notes

    def __call__(self, columns: Columns) -> Columns:
        settings, features = self._settings, self._model.features
        asked = settings.ends_segment(columns["time_s"])
        for name in features:
            asked &= np.isfinite(columns[name])
        predictions = np.full(asked.size, None)
        predictions[asked] = self._model.predict({name: columns[name][asked] for name in features})
        unfamiliar = self._watch.unfamiliar(columns, asked)
        suppressed = (columns["suppression_ratio"] >= SUPPRESSED_PERCENT) & settings.heed_suppression
        suppressed &= predictions != DEEP
        states, singles, withheld = rows = np.full((3, asked.size), None)
        for k in range(asked.size):
            states[k], singles[k] = self._switch.next_second()
            withheld[k] = self._why
            if asked[k]:
                self._why = SUPPRESSION if suppressed[k] else UNFAMILIAR if unfamiliar[k] else None
                self._switch.push(None if self._why else predictions[k])
        rows[:, ~is_sound(columns[QUALITY])] = None
        return {"predicted": states, "predicted_single": singles, WITHHELD: withheld}


class _Switch:
    """Changes state after `hold` like predictions. After a break it shows none until one is confirmed."""

    def __init__(self, settings: SwitchSettings) -> None:
        self._settings = settings
        self._streak = self._age_s = 0
        self._state: Any = None
        self._latest: Any = None
        self._shown: Any = None

    def next_second(self) -> tuple[Any, Any]:
        """The state, and the single prediction that was made for this second."""
        self._age_s += 1
        if self._age_s > self._settings.every_s + self._settings.carry_s:
            self.push(None)
        return self._shown, self._latest if self._age_s <= self._settings.every_s else None

    def push(self, prediction: Any) -> None:
        """None is a break."""
        self._streak = self._streak + 1 if prediction == self._latest else 1
        self._latest, self._age_s = prediction, 0
        if prediction is None:
            self._shown = None
        elif self._state in (None, prediction) or self._streak >= self._settings.hold:
            self._shown = self._state = prediction
