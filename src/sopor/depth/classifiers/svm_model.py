"""The support vector machine of Shi, Li and Wan (2013), as it is stored and applied."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, Self

import numpy as np

from sopor._types import Floats, Ints
from sopor.depth.classifiers.segment_model import SegmentModel, SwitchSettings, restored_settings
from sopor.depth.classifiers.training_range import TrainingRange, to_even_scale
from sopor.depth.stored import checked_array, checked_classes
from sopor.errors import InputError
from sopor.measures.wavelets import BAND_TOPS, bands_at
from sopor.tracks.contract import Measure
from sopor.tracks.optional import band_ratios, lempel_ziv, wavelet_lz

DEGREE = 3
OFFSETS = {"polynomial": 1.0, "sigmoid": 0.0}
"""The constant inside these kernels. Without it a cubic kernel would have no linear terms."""


@dataclass(frozen=True, kw_only=True)
class SvmSettings(SwitchSettings, wavelet_lz.Settings):
    """`features` is "wavelet" for the seven complexities, or "all" for the two ratios as well.

    The penalty `c` and the kernel's scale `g` are chosen by cross-validation unless they are given.
    """

    kernel: Literal["linear", "polynomial", "poly", "rbf", "sigmoid"] = "rbf"
    features: Literal["all", "wavelet"] = "all"
    c: float | None = None
    g: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.kernel == "poly":
            object.__setattr__(self, "kernel", "polynomial")
        for name, value, most in (("c", self.c, 1000), ("g", self.g, 10)):
            if value is not None and not 0 < value <= most:
                raise InputError(f"{name} must be above 0 and at most {most}, not {value}")

    def measures(self) -> tuple[Measure, ...]:
        measures = (
            Measure("lempel-ziv", lempel_ziv.Settings(**self.cutting())),
            Measure("wavelet-lz", wavelet_lz.Settings(**self.cutting(), wavelet=self.wavelet)),
            Measure("band-ratios", band_ratios.Settings(**self.cutting())),
        )
        return measures if self.features == "all" else measures[:2]

    def columns_at(self, rate: int) -> tuple[str, ...]:
        ratios = band_ratios.columns_at(rate) if self.features == "all" else ()
        return (lempel_ziv.COLUMN, *wavelet_lz.columns_at(rate), *ratios)


@dataclass(frozen=True, eq=False)
class Machine:
    """A fitted standardization and SVM, in LIBSVM's layout: support vectors are grouped by class."""

    mean: Floats
    scale: Floats
    support_vectors: Floats
    n_support: Ints
    dual_coef: Floats
    intercept: Floats


class SvmModel(SegmentModel):
    """The support vector machine of Shi, Li and Wan (2013), Eq. 7. `sopor.train` makes it.

    It predicts as scikit-learn's `SVC` did when it was trained, without needing it. More than two classes
    vote pair by pair. Unlike in the paper, the delta ratio enters as its logarithm.

    Args:
        settings: The method's options, with the rate in hertz and the chosen `c` and `g`.
        classes: The classes, in the order of the machine's support vectors.
        machine: The standardization, and the support vectors shaped (n_vectors, n_features).
    """

    method = "svm"

    def __init__(self, settings: SvmSettings, classes: Sequence[Any], machine: Machine) -> None:
        if settings.rate is None or settings.g is None:
            raise ValueError("a trained SVM states its rate and g")
        self.settings = settings
        self.classes = tuple(classes)
        self.features = settings.columns_at(settings.rate)
        self._machine = machine
        edges = [0, *np.cumsum(machine.n_support)]
        self._members = [slice(start, stop) for start, stop in itertools.pairwise(edges)]

    def _classify(self, features: Floats) -> int:
        machine, members = self._machine, self._members
        terms = machine.dual_coef * self._kernel(
            (to_even_scale(features, self.features) - machine.mean) / machine.scale
        )
        votes = [0] * len(self.classes)
        pairs = itertools.combinations(range(len(self.classes)), 2)
        for (i, j), intercept in zip(pairs, machine.intercept, strict=True):
            decision = terms[j - 1, members[i]].sum() + terms[i, members[j]].sum() + intercept  # Eq. 7
            votes[i if decision > 0 else j] += 1
        return votes.index(max(votes))

    def _kernel(self, x: Floats) -> Floats:
        kernel, g, vectors = self.settings.kernel, self.settings.g, self._machine.support_vectors
        if kernel == "rbf":
            return np.exp(-g * ((vectors - x) ** 2).sum(axis=1))
        product = (vectors * x).sum(axis=1)
        if kernel == "linear":
            return product
        inner = g * product + OFFSETS[kernel]
        return np.tanh(inner) if kernel == "sigmoid" else inner**DEGREE

    def needed_measures(self) -> tuple[Measure, ...]:
        return self.settings.measures()

    def stored_parameters(self) -> dict[str, Any]:
        return {
            "classes": self.classes,
            "features": self.features,
            "bands_left_out": [band for band in BAND_TOPS if band not in bands_at(self.settings.rate)],
            **{field.name: getattr(self._machine, field.name) for field in fields(Machine)},
            **self._stored_range(),
        }

    @classmethod
    def restore(cls, method: str, settings: Mapping[str, Any], parameters: Mapping[str, Any]) -> Self:
        classes = checked_classes(parameters["classes"])
        n_support = checked_array(parameters["n_support"], (len(classes),), "n_support").astype(np.int64)
        n_features, n_vectors = len(parameters["features"]), int(n_support.sum())
        shapes = {
            "mean": (n_features,),
            "scale": (n_features,),
            "support_vectors": (n_vectors, n_features),
            "dual_coef": (len(classes) - 1, n_vectors),
            "intercept": (math.comb(len(classes), 2),),
        }
        arrays = {name: checked_array(parameters[name], shape, name) for name, shape in shapes.items()}
        machine = Machine(n_support=n_support, **arrays)
        model = cls(restored_settings(SvmSettings, settings, method), classes, machine)
        if list(model.features) != parameters["features"] or min(*machine.scale, *n_support) <= 0:
            raise ValueError("its features or their scales don't fit its settings")
        model.training_range = TrainingRange.restore(parameters.get("range"), model.features)
        return model
