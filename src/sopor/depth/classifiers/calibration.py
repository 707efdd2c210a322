"""Calibrating a model that was trained on others to a patient's own resting EEG.

Kuhlmann et al. propose this (2016, section 4.4; 2017, section IV-A) and give no method. Ours takes the median
of each parameter over the first seconds of a recording, and from then on removes a share of its departure
from the training subjects' rest.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sopor._types import Floats
from sopor.depth.classifiers.training_range import from_even_scale, to_even_scale
from sopor.depth.stored import checked_array

FEWEST_RESTING = 5
"""Accepted epochs for a median."""
_CLEAR_T = 2.0


def accepted_median(epochs: Floats, columns: Sequence[str]) -> Floats | None:
    """Of the accepted `epochs` (n, n_parameters), on the even scale. None if they are too few."""
    accepted = epochs[np.isfinite(epochs).all(axis=1)]
    return np.median(to_even_scale(accepted, columns), axis=0) if len(accepted) >= FEWEST_RESTING else None


@dataclass(frozen=True, eq=False)
class Calibration:
    """For each parameter, its `usual` value at rest and the `share` of a patient's departure to remove."""

    usual: Floats
    share: Floats

    @classmethod
    def fit(cls, rests: Floats, medians: Floats, share: float | None) -> Self:
        """From `rests` (n_cases, n_parameters) and later `medians` (n_cases, n_classes, n_parameters).

        A class that a case lacks is NaN.
        Unless it is given, the share is the slope of a case's offset from the others in the same classes on
        its rest. It shrinks to 0 where the slope is within two standard errors of that, since a rest that
        foretells nothing would only add its noise. Under three cases it can't be told, and is 1.
        """
        usual, labeled = rests.mean(axis=0), np.isfinite(medians[..., 0])
        if share is not None or labeled.any(axis=1).sum() < 3:
            return cls(usual, np.full(usual.size, 1.0 if share is None else share))
        known = np.ma.masked_invalid(medians)[labeled.any(axis=1)]
        offsets = (known - known.mean(axis=0)).mean(axis=1).filled(0)
        x, y = (each - each.mean(axis=0) for each in (rests[labeled.any(axis=1)], offsets))
        with np.errstate(divide="ignore", invalid="ignore"):
            slope = (x * y).sum(axis=0) / (x * x).sum(axis=0)
            variance = ((y - slope * x) ** 2).sum(axis=0) / (len(x) - 2) / (x * x).sum(axis=0)
            shrunk = slope * np.maximum(1 - _CLEAR_T**2 * variance / slope**2, 0)
        return cls(usual, np.clip(np.nan_to_num(shrunk), 0, 1))

    def plain(self) -> dict[str, Any]:
        return {"usual": self.usual, "share": self.share}

    @classmethod
    def restore(cls, plain: Mapping[str, Any], n_parameters: int) -> Self:
        return cls(*(checked_array(plain[name], (n_parameters,), name) for name in ("usual", "share")))


class Calibrator:
    """Calibrates one stream by its first `rest_s` seconds, whose own epochs it takes out."""

    def __init__(self, calibration: Calibration, columns: Sequence[str], rest_s: int) -> None:
        self._calibration, self._columns, self._rest_s = calibration, columns, rest_s
        self._resting = np.empty((0, len(columns)))
        self._shift = np.zeros(len(columns))
        self.notes: tuple[str, ...] = (
            f"the model calibrates to the first {rest_s} s and gives no answer in them; unless the patient "
            "is awake and at rest then, its answers are wrong",
        )

    @property
    def remaining_s(self) -> int:
        return self._rest_s - len(self._resting)

    def push(self, epochs: Floats) -> Floats:
        """The next epochs, (n, n_parameters), as the usual patient would give them."""
        n_resting = min(self.remaining_s, len(epochs))
        if n_resting:
            self._resting = np.concatenate([self._resting, epochs[:n_resting]])
            if not self.remaining_s:
                self._settle()
        calibrated = from_even_scale(to_even_scale(epochs, self._columns) - self._shift, self._columns)
        calibrated[:n_resting] = np.nan
        return calibrated

    def _settle(self) -> None:
        rest = accepted_median(self._resting, self._columns)
        if rest is None:
            self.notes += (
                f"fewer than {FEWEST_RESTING} of the first {self._rest_s} seconds are free of artifacts, so "
                "the model is not calibrated to this patient; start the recording with quiet rest",
            )
        else:
            self._shift = self._calibration.share * (rest - self._calibration.usual)
