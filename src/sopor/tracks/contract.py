"""What a measure is to the engine, and how one is found by name."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from types import ModuleType
from typing import Any, ClassVar

from sopor._plugins import plugin_module
from sopor._settings import build_settings, split_variant
from sopor._types import Bools, Columns
from sopor.preprocessing.seconds import Seconds


@dataclass(frozen=True)
class Stream:
    """The signal that a tracker will get: its rate, its channels and the row of the main one."""

    sfreq: float
    n_channels: int = 1
    main: int = 0


@dataclass(frozen=True)
class Panel:
    """Columns that reports and the live page draw on one axis."""

    title: str
    columns: tuple[str, ...]
    unit: str = ""

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


class BaseTracker(ABC):
    """One measure over one stream.

    `__init__` raises `InputError` if the stream can't carry the measure. A row must use only samples up
    to the end of its second, and must not depend on how the seconds were grouped into blocks.
    """

    uses_all_channels: ClassVar[bool] = False
    """True for array measures. Without one, only the main channel is read from the file."""

    panels: tuple[Panel, ...]
    """How to draw the columns."""

    notes: tuple[str, ...] = ()
    """What the user should know of this run, such as a band that the rate can't carry."""

    @abstractmethod
    def __init__(self, stream: Stream, settings: Any) -> None: ...

    @abstractmethod
    def update(self, seconds: Seconds, usable: Bools) -> Columns:
        """One value a second for each column, NaN where there is none.

        `usable` is the engine's verdict on each second of the main channel. Its amplitude limits are
        those of scalp EEG; see `sopor.preprocessing.quality`.
        """


@dataclass(frozen=True)
class Measure:
    """A measure with its settings."""

    name: str
    settings: Any

    @classmethod
    def parse(cls, text: str) -> "Measure":
        """From `higuchi` or `higuchi:kmax=10`."""
        name, options = split_variant(text)
        return cls(name, build_settings(measure_module(name).Settings, options, owner=name))

    @property
    def uses_all_channels(self) -> bool:
        return measure_module(self.name).Tracker.uses_all_channels

    def start(self, stream: Stream) -> BaseTracker:
        return measure_module(self.name).Tracker(stream, self.settings)


def measure_module(name: str) -> ModuleType:
    return plugin_module("sopor.tracks.optional", name, kind="measure")
