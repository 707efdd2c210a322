"""The baseline of Shi, Li and Wan (2013): one threshold on Lempel-Ziv complexity."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from sopor._types import Floats
from sopor.depth.classifiers.segment_model import SegmentModel, SwitchSettings, restored_settings
from sopor.depth.classifiers.training_range import TrainingRange
from sopor.depth.stored import checked_array, checked_classes
from sopor.tracks.contract import Measure
from sopor.tracks.optional import lempel_ziv


def threshold_measures(settings: SwitchSettings) -> tuple[Measure, ...]:
    return (Measure("lempel-ziv", lempel_ziv.Settings(**settings.cutting())),)


class ThresholdModel(SegmentModel):
    """The baseline of Shi, Li and Wan (2013): one threshold on Lempel-Ziv complexity. `sopor.train` makes it.

    Args:
        settings: How segments are cut, and when the state switches.
        classes: The class at or below the threshold, and the one above it.
        threshold: A normalized complexity, usually from 0 to 1.
    """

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
        return {"classes": self.classes, "threshold": self.threshold} | self._stored_range()

    @classmethod
    def restore(cls, method: str, settings: Mapping[str, Any], parameters: Mapping[str, Any]) -> Self:
        restored = restored_settings(SwitchSettings, settings, method)
        below, above = checked_classes(parameters["classes"])
        if restored.rate is None:
            raise ValueError("it states no rate")
        model = cls(restored, (below, above), float(checked_array(parameters["threshold"], (), "threshold")))
        model.training_range = TrainingRange.restore(parameters.get("range"), cls.features)
        return model
