"""Classes from the distribution of the Jansen-Rit model's B, b and mu over 30 s (Kuhlmann et al. 2016)."""

from dataclasses import dataclass

from sopor.depth.classifiers.state_model import ClassifierSettings
from sopor.tracks.optional import jansen_rit
from sopor.training.state_trainer import StateTrainer


@dataclass(frozen=True, kw_only=True)
class Settings(jansen_rit.Settings, ClassifierSettings):
    """The classifier is the paper's, with its filter: that one's values part the states better."""

    observation: jansen_rit.Observation | None = "rescaled"

    def __post_init__(self) -> None:
        jansen_rit.Settings.__post_init__(self)
        ClassifierSettings.__post_init__(self)


class Trainer(StateTrainer):
    method = "jansen-rit"
    artifact_column = jansen_rit.ARTIFACT_COLUMN

    def columns(self) -> dict[str, str]:
        return jansen_rit.COLUMNS
