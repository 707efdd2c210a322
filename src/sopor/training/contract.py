"""What a method is to training and evaluation, and how one is found by name."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

from sopor._plugins import plugin_module
from sopor._settings import build_settings, split_variant
from sopor.depth.model import Model
from sopor.errors import check_type
from sopor.tracks.contract import Measure
from sopor.training.cases import Case


class BaseTrainer(ABC):
    """One method with its settings. `variant` is the text that it was asked for by, for tables."""

    classifies: ClassVar[bool] = True
    """True if its models give `predicted` classes; False if they give the index."""

    shows_progress = False
    """Whether a long `fit` may draw a progress bar of its own."""

    def __init__(self, settings: Any, variant: str) -> None:
        self.settings = settings
        self.variant = variant

    @abstractmethod
    def measures(self) -> tuple[Measure, ...]:
        """The measures whose columns `fit` needs in each case's trend. Equal ones are shared."""

    @abstractmethod
    def fit(self, cases: Sequence[Case]) -> Model:
        """Learn from these cases alone, tuning included. Raises `InputError` if they can't train a model."""


def parse_method(text: str) -> BaseTrainer:
    """From `svm` or `svm:kernel=linear`."""
    check_type("a method", text, str, "a name with any options, such as 'svm:kernel=linear'")
    name, options = split_variant(text)
    module = plugin_module("sopor.training.methods", name, kind="method")
    return module.Trainer(build_settings(module.Settings, options, owner=name), text.strip())
