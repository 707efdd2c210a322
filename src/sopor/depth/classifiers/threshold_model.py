"""The baseline of Shi, Li and Wan (2013): one threshold on Lempel-Ziv complexity."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from sopor._settings import build_settings
from sopor._types import Floats
from sopor.depth.classifiers.segment_model import SegmentModel, SwitchSettings
from sopor.depth.stored import checked_array, checked_classes
from sopor.tracks.contract import Measure
from sopor.tracks.optional import lempel_ziv


def threshold_measures(settings: SwitchSettings) -> tuple[Measure, ...]:
    return (Measure("lempel-ziv", lempel_ziv.Settings(**settings.cutting())),)


class ThresholdModel(SegmentModel):
    """Predicts `classes[1]` where the complexity is above `threshold`, and `classes[0]` elsewhere."""

    method = "lz-threshold"
    features = (lempel_ziv.COLUMN,)

    def __init__(self, settings: SwitchSettings, classes: Sequence[Any], threshold: float) -> None:
        self.settings = settings
        self.classes = tuple(classes)
        self.threshold = threshold

    def _classify(self, features: Floats) -> int:
        return int(features[0] > self.threshold)

    def needed_measures(self) -> tuple[Measure, ...]:
        return threshold_measures(self.settings)

    def stored_parameters(self) -> dict[str, Any]:
        return {"classes": self.classes, "threshold": self.threshold}

    @classmethod
    def restore(cls, method: str, settings: Mapping[str, Any], parameters: Mapping[str, Any]) -> Self:
        restored = build_settings(SwitchSettings, settings, owner=method)
        below, above = checked_classes(parameters["classes"])
        if restored.rate is None:
            raise ValueError("it states no rate")
        return cls(restored, (below, above), float(checked_array(parameters["threshold"], (), "threshold")))
