"""The depth index as a model: a reader of the recent epochs, and the rules after it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from sopor._settings import build_settings, check_range
from sopor._types import Columns
from sopor.depth.index.reader import Reader
from sopor.depth.index.recent import RecentEpochs
from sopor.depth.index.rules import IndexRules
from sopor.depth.index.spectral_reader import SpectralReader
from sopor.depth.model import Model, Predictor
from sopor.tracks.core import INDEX_INPUT, USABLE

SHIPPED_NAME = "index-0.2"
SHIPPED_PATH = Path(__file__).with_name("index.json")
NAMED_PATHS = {SHIPPED_NAME: SHIPPED_PATH, "index-0.1": SHIPPED_PATH.with_name("index-0.1.json")}
"""The models that come with sopor. A name always means the same model."""


@dataclass(frozen=True, kw_only=True)
class IndexSettings:
    """`networks` of each kind are averaged; the interval takes two or more, and two subjects.
    With `any_device`, training also sees simulated other devices and patients; turn it off only for a model
    that will stay on its device.
    """

    networks: int = 4
    rounds: int = 40
    any_device: bool = True
    seed: int = 0

    def __post_init__(self) -> None:
        check_range("networks", self.networks, 1, 25)
        check_range("rounds", self.rounds, 2, 10_000)
        check_range("seed", self.seed, 0, 2**31 - 1)


class IndexModel(Model):
    """A model of the 0-100 index. Given to `analyze` or `Monitor`, it replaces the shipped one."""

    method = "index"

    def __init__(self, settings: IndexSettings, reader: Reader | SpectralReader) -> None:
        self.settings = settings
        self._reader = reader

    def start_predictor(self) -> Predictor:
        recent, rules = RecentEpochs(), IndexRules(self._reader.margins, *self._reader.smoothing)

        def predict(columns: Columns) -> Columns:
            readings = self._reader.read(*recent.push(columns[INDEX_INPUT]))
            return rules.push(readings, columns["suppression_ratio"], columns[USABLE])

        return predict

    def stored_parameters(self) -> dict[str, Any]:
        return self._reader.stored()

    @classmethod
    def restore(cls, method: str, settings: Mapping[str, Any], parameters: Mapping[str, Any]) -> Self:
        reader = (Reader if "depth" in parameters else SpectralReader).restore(parameters)
        return cls(build_settings(IndexSettings, settings, owner=method), reader)
