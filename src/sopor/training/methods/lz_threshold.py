"""Light or deep by one threshold on Lempel-Ziv complexity, the baseline of Shi 2013."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sopor.depth.classifiers.segment_model import SwitchSettings
from sopor.depth.classifiers.threshold_model import ThresholdModel, threshold_measures
from sopor.errors import InputError
from sopor.tracks.contract import Measure
from sopor.training.cases import Case
from sopor.training.class_labels import listed
from sopor.training.contract import BaseTrainer
from sopor.training.segment_pairs import common_rate, gather_examples

Settings = SwitchSettings


class Trainer(BaseTrainer):
    """The paper's "optimal" threshold is taken as the one with the best balanced accuracy."""

    def measures(self) -> tuple[Measure, ...]:
        return threshold_measures(self.settings)

    def fit(self, cases: Sequence[Case]) -> ThresholdModel:
        settings = replace(self.settings, rate=common_rate(cases, self.settings, ThresholdModel.method))
        examples = gather_examples(cases, settings, ThresholdModel.features)
        if len(examples.classes) > 2:
            raise InputError(
                f"one threshold parts two classes, and the labels have {len(examples.classes)} "
                f"({listed(examples.classes)}); merge them into light and deep, or use the method svm"
            )
        values, which = np.unique(examples.x[:, 0], return_inverse=True)
        if values.size < 2:
            raise InputError("all training segments have the same complexity; check the recordings")
        first_below, second_below = (
            np.bincount(which[examples.y == label], minlength=values.size).cumsum()[:-1]
            / np.sum(examples.y == label)
            for label in (0, 1)
        )
        lead = first_below - second_below
        best = int(np.abs(lead).argmax())
        classes = examples.classes if lead[best] >= 0 else examples.classes[::-1]
        threshold = float(values[best : best + 2].mean())
        model = ThresholdModel(examples.fit_suppression(settings), classes, threshold)
        model.training_range = examples.training_range
        return model
