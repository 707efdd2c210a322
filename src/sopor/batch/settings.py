"""The settings that a result depends on, as its record holds them."""

import hashlib
from pathlib import Path
from typing import Any

from sopor._output import json_ready
from sopor._settings import plain_settings
from sopor._version import __version__
from sopor.batch.job import Analysis
from sopor.batch.listing import Member
from sopor.batch.records import Record
from sopor.depth.model import Model
from sopor.engine.engine import models_in_use

EARLIER_INDEX = "index-0.1"
_EARLIER_INDEX_IN_0_1 = "e33f59bf8d84bb1c3087da3077b7868a3aa2625cc087f4eed9afc467638879ed"
"""The digest by which the records of sopor 0.1 know the index that it shipped."""


class Settings:
    """With `keeps_0_1`, a result of sopor 0.1 is as good as a new one with the same models and options."""

    def __init__(self, analysis: Analysis, stage: Path, *, keeps_0_1: bool) -> None:
        self.models = [_digest(model, stage) for model in models_in_use(analysis.model)]
        self._shared = {
            "sopor_version": __version__,
            "models": self.models,
            "measures": [[each.name, plain_settings(each.settings)] for each in analysis.measures],
        }
        self._added = {"bands": list(analysis.bands.items()), "signal": analysis.signal}
        self._shared_in_0_1 = None
        if keeps_0_1 and not analysis.bands:
            earlier = _digest(models_in_use(EARLIER_INDEX)[0], stage)
            models = [_EARLIER_INDEX_IN_0_1 if each == earlier else each for each in self.models]
            self._shared_in_0_1 = self._shared | {"sopor_version": "0.1.0", "models": models}

    def of(self, member: Member) -> dict[str, Any]:
        is_automatic = member.entry.events == "auto"
        return json_ready(self._shared | _reading(member) | self._added | {"automatic": is_automatic})

    def made(self, record: Record, member: Member) -> bool:
        if not record.is_from_0_1:
            return record.settings == self.of(member)
        if self._shared_in_0_1 is None or member.entry.events is not None:
            return False
        return record.settings == json_ready(self._shared_in_0_1 | _reading(member))


def _reading(member: Member) -> dict[str, Any]:
    return {name: getattr(member.entry, name) for name in ("sfreq", "channel", "unit", "scale")}


def _digest(model: Model, stage: Path) -> str:
    """Of its file as version 0.1.0 would stamp it, so that a model keeps its digest."""
    model.save(stage / "model.json")
    data = (stage / "model.json").read_bytes().replace(f'"{__version__}"'.encode(), b'"0.1.0"', 1)
    return hashlib.sha256(data).hexdigest()
