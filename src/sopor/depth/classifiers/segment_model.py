"""What the classifiers of Shi, Li and Wan (2013) share: a segment predicts the state during the next."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sopor._settings import check_range
from sopor._types import Columns, Floats
from sopor.depth.model import Model, Predictor
from sopor.errors import InputError
from sopor.measures.index_scale import SUPPRESSED_PERCENT
from sopor.preprocessing.quality import OK
from sopor.tracks.optional.lempel_ziv import QUALITY
from sopor.tracks.segments import SegmentSettings

DEEP = "deep"


@dataclass(frozen=True, kw_only=True)
class SwitchSettings(SegmentSettings):
    """The state switches after `hold` like predictions in a row. The paper takes 2 or 3.

    A faulty second has no state and spoils its segment. For lack of a new prediction, the sound seconds
    around it keep the last state for up to `carry_s` longer.

    Suppression is mostly amplifier noise, which is as complex as a waking brain. With `heed_suppression`,
    any prediction but "deep" is withheld while the engine finds suppression.
    """

    hold: int = 2
    carry_s: int = 20
    heed_suppression: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("hold", self.hold, 1, 60)
        check_range("carry_s", self.carry_s, 0, 120)


class SegmentModel(Model):
    """Classifies a segment from the trend columns `features`, as one of `classes`."""

    features: tuple[str, ...]
    classes: tuple[Any, ...]

    def predict(self, table: Mapping[str, ArrayLike]) -> np.ndarray:
        """The class for each row of a trend or other table of features, None where one is missing.

        These are single predictions: the rule for switching is applied by `analyze` and `Monitor`.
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
        settings = self.settings
        switch = _Switch(settings)

        def predict(columns: Columns) -> Columns:
            rows = self._feature_rows(columns)
            sound = columns[QUALITY] == OK
            ends_segment = settings.ends_segment(columns["time_s"])
            suppressed = (columns["suppression_ratio"] >= SUPPRESSED_PERCENT) & settings.heed_suppression
            states, singles = np.full((2, len(rows)), None)
            for k in range(len(rows)):
                states[k], singles[k] = switch.next_second()
                if ends_segment[k] and (prediction := self._predict_row(rows[k])) is not None:
                    switch.push(None if suppressed[k] and prediction != DEEP else prediction)
            states[~sound] = singles[~sound] = None
            return {"predicted": states, "predicted_single": singles}

        return predict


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
