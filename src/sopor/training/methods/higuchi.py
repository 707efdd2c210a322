"""Classes from the distribution of Higuchi's fractal dimension over 30 s (Kuhlmann et al. 2017)."""

from dataclasses import dataclass

from sopor.depth.classifiers.state_model import ClassifierSettings
from sopor.tracks.optional import higuchi
from sopor.training.state_trainer import StateTrainer


@dataclass(frozen=True, kw_only=True)
class Settings(higuchi.Settings, ClassifierSettings):
    bins: int = 20

    def __post_init__(self) -> None:
        higuchi.Settings.__post_init__(self)
        ClassifierSettings.__post_init__(self)


class Trainer(StateTrainer):
    method = "higuchi"
    artifact_column = "higuchi_artifact"

    def columns(self) -> dict[str, str]:
        return {"fd": higuchi.COLUMN}
