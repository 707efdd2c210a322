"""Classes from the distribution of ARMA coefficients over 30 s (Kuhlmann et al. 2017)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from sopor.depth.classifiers.state_model import ClassifierSettings
from sopor.errors import InputError
from sopor.tracks.optional import arma, arma_kalman
from sopor.training.state_trainer import StateTrainer


@dataclass(frozen=True, kw_only=True)
class Settings(arma_kalman.Settings, ClassifierSettings):
    estimator: Literal["broersen", "kalman"] = "broersen"

    def __post_init__(self) -> None:
        arma_kalman.Settings.__post_init__(self)
        ClassifierSettings.__post_init__(self)
        usual = arma_kalman.Settings()
        if self.estimator != "kalman" and (self.fading, self.drift) != (usual.fading, usual.drift):
            raise InputError("fading and drift belong to the Kalman filter; add estimator=kalman")


class Trainer(StateTrainer):
    method = "arma"

    def __init__(self, settings: Settings, variant: str) -> None:
        self._tracker = arma_kalman.Tracker if settings.estimator == "kalman" else arma.Tracker
        self.artifact_column = f"{self._tracker.prefix}_artifact"
        super().__init__(settings, variant)

    def measure_name(self) -> str:
        return "arma-kalman" if self.settings.estimator == "kalman" else "arma"

    def columns(self) -> dict[str, str]:
        return self._tracker.columns(self.settings.order)

    def usual_parameters(self) -> Sequence[str]:
        """The paper's best: the coefficients, without sigma, which follows the amplifier's gain."""
        return [name for name in self.columns() if name != "sigma"]
