"""A recording in sopor's units: microvolts, seconds, hertz, time on the last axis, NaN for a gap."""

import copy
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from sopor._settings import check_sfreq, unknown_name
from sopor._types import Floats
from sopor.errors import InputError

UnitSource = Literal["user", "file", "assumed"]

# Best first: the forehead, where depth monitors record, then the rest of the frontal lobe.
_FRONTAL = ("fp1", "fp2", "fpz", "afz", "af3", "af4", "af7", "af8", "fz", "f3", "f4", "f7", "f8", "f1", "f2")
BRAIN_SIGNAL = re.compile(r"eeg|ecog|lfp")
_OTHER_SIGNAL = re.compile(
    r"e[ckmo]g|exg\d|trig|status|marker|event|annot|stim|resp|pleth|s[ap]o2|co2|pulse|temp(?!oral)|"
    r"accel|gyro|photic|imped|battery|counter|\$"
)
_OTHER_WORD = re.compile(
    r"(?<![a-z])(sti|trg|ttl|sync|dc|aux|misc|hr|abp|art|ppg|gsr|eda|acc|chin|loc|roc|bis|psi|sqi|sr|"
    r"labels?|index)(?![a-z])"
)


@dataclass(frozen=True)
class Annotation:
    """A marker, or a stretch when `duration_s` is above 0, in seconds from the first sample."""

    onset_s: float
    duration_s: float
    label: str


@dataclass(frozen=True, eq=False)
class Reference:
    """A trend from another device, such as BIS or a drug concentration, on the recording's clock.

    `kind` tells the report where to draw it: "index" (0-100), "suppression" (percent), "drug" or "other".
    """

    time_s: Floats
    values: Floats
    kind: str = "index"
    unit: str = ""


@runtime_checkable
class SampleSource(Protocol):
    """Samples that stay in their file until they are asked for."""

    @property
    def shape(self) -> tuple[int, int]:
        """(n_channels, n_times)."""

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        """Microvolts, shaped (len(channels), stop - start)."""


class _InMemory:
    def __init__(self, data: ArrayLike) -> None:
        try:
            self._data = np.atleast_2d(data)
        except ValueError:
            raise InputError("the channels differ in length; give an array (n_channels, n_times)") from None
        if self._data.ndim > 2 or self._data.dtype.kind not in "iuf" or not len(self._data):
            raise InputError(
                f"samples must be real numbers shaped (n_times,) or (n_channels, n_times), "
                f"not {self._data.dtype} shaped {self._data.shape}"
            )
        self.shape = (self._data.shape[0], self._data.shape[-1])

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        return self._data[list(channels), start:stop].astype(np.float64, copy=False)


class Recording:
    """Channels that share one sampling rate.

    `data` is in microvolts, shaped (n_times,) or (n_channels, n_times). `name` is shown in reports,
    and `notes` are the reader's warnings, which go into the summary and the report.

    `auxiliary` names channels that are known to hold no brain signal. `start` is the local time of the
    first sample; it aligns labels that are timed by the clock, and is never written out. `unit_source`
    says who vouches for the microvolts.
    """

    def __init__(
        self,
        data: ArrayLike | SampleSource,
        sfreq: float,
        ch_names: Sequence[str] | None = None,
        *,
        annotations: Sequence[Annotation] = (),
        references: Mapping[str, Reference] | None = None,
        name: str = "recording",
        simulated: bool = False,
        notes: Sequence[str] = (),
        auxiliary: Collection[str] = (),
        start: datetime | None = None,
        unit_source: UnitSource = "assumed",
    ) -> None:
        check_sfreq(sfreq)
        self._source = data if isinstance(data, SampleSource) else _InMemory(data)
        self._rows = list(range(self._source.shape[0]))
        self.sfreq = float(sfreq)
        self.ch_names = [str(name) for name in (self._rows if ch_names is None else ch_names)]
        if len(self.ch_names) != len(self._rows):
            raise InputError(
                f"{len(self.ch_names)} names for {len(self._rows)} channels; "
                "give one name a channel, and time on the last axis"
            )
        self.annotations = list(annotations)
        self.references = dict(references or {})
        self.name = name
        self.simulated = simulated
        self.notes = list(notes)
        self.auxiliary = frozenset(auxiliary)
        self.start = start and start.replace(tzinfo=None)
        self.unit_source = unit_source

    def __repr__(self) -> str:
        return (
            f"<Recording {self.name!r}: {len(self.ch_names)} × {self.duration_s:g} s at {self.sfreq:g} Hz"
            f"{', simulated' if self.simulated else ''}>"
        )

    @property
    def n_times(self) -> int:
        return self._source.shape[1]

    @property
    def duration_s(self) -> float:
        return self.n_times / self.sfreq

    @property
    def data(self) -> Floats:
        """All samples, shaped (n_channels, n_times). For long files prefer `get_data` or `pieces`."""
        return self.get_data()

    @property
    def default_channel(self) -> str:
        """A frontal channel where the names tell, else the first that may hold brain signal."""
        return best_channel(self.ch_names, self.auxiliary)

    @property
    def brain_channels(self) -> list[str]:
        """The channels that neither their names nor their units mark as ECG, EMG, triggers and the like."""
        return [name for name in self.ch_names if may_be_brain(name, self.auxiliary)]

    def get_data(self, start: int = 0, stop: int | None = None) -> Floats:
        """Samples `start` to `stop`, shaped (n_channels, n)."""
        start, stop, _ = slice(start, stop).indices(self.n_times)
        return self._source.read(self._rows, start, max(start, stop))

    def pieces(self, n_times: int) -> Iterator[Floats]:
        """The samples in order, at most `n_times` at once."""
        for start in range(0, self.n_times, n_times):
            yield self.get_data(start, start + n_times)

    def channel_index(self, channel: str | int) -> int:
        """The row of a channel given by name or by number from 0."""
        return find_channel(self.ch_names, channel)

    def pick(self, channels: str | int | Sequence[str | int]) -> "Recording":
        """The same recording with these channels only."""
        wanted = [channels] if isinstance(channels, str | int | np.integer) else channels
        rows = [self.channel_index(channel) for channel in wanted]
        picked: Recording = copy.copy(self)
        picked._rows = [self._rows[row] for row in rows]
        picked.ch_names = [self.ch_names[row] for row in rows]
        return picked


def may_be_brain(name: str, auxiliary: Collection[str] = ()) -> bool:
    """False for a channel that is listed as auxiliary, or named like an ECG, an EMG or a trigger."""
    text = name.casefold()
    # A short word counts only where nothing says EEG, as it does in BIS/EEG1_WAV.
    other = _OTHER_SIGNAL.search(text) or (_OTHER_WORD.search(text) and not BRAIN_SIGNAL.search(text))
    return name not in auxiliary and not other


def best_channel(names: Sequence[str], auxiliary: Collection[str] = ()) -> str:
    """The most frontal channel, else the first one called EEG, else the first that may be brain signal."""
    candidates = [name for name in names if may_be_brain(name, auxiliary)]
    if not candidates:
        if len(names) == 1:
            return names[0]
        raise InputError(f"none of the channels {', '.join(names)} looks like EEG; choose one with --channel")
    # Caps that are numbered by bank (A1 to A32, B1, ...) have an F3 that is not the frontal one.
    banked = {"b1", "d1", "e1"} <= {word for name in names for word in _words(name)}

    def rank(name: str) -> tuple[int, bool]:
        # In a derivation such as O1-Fz, the second electrode is only the reference.
        active = [] if banked else _words(re.sub(r"(?<=[\dzZ])\s*[-:/].*", "", name))
        frontal = [_FRONTAL.index(word) for word in active if word in _FRONTAL]
        if "front" in name.casefold():
            frontal.append(len(_FRONTAL))
        return min(frontal, default=len(_FRONTAL) + 1), not BRAIN_SIGNAL.search(name.casefold())

    return min(candidates, key=rank)


def find_channel(names: Sequence[str], channel: str | int) -> int:
    """The position of a channel, given as its name, its number from 0, or its electrode (Fp1)."""
    if not isinstance(channel, str) and 0 <= channel < len(names):
        return int(channel)
    text = str(channel).strip()
    if text in names:
        return names.index(text)
    words = _words(text)
    matches = [row for row, name in enumerate(names) if _words(name) == words]
    if text.isdecimal():
        if int(text) < len(names):
            return int(text)
    elif words and not text.startswith("-"):
        matches = matches or [row for row, name in enumerate(names) if set(words) <= set(_words(name))]
        if len(matches) == 1:
            return matches[0]
        if matches:
            found = ", ".join(names[row] for row in matches[:8])
            raise InputError(f"several channels match {text!r} ({found}); give the whole name")
    if len(names) > 24:
        raise InputError(
            f"unknown channel {text!r}; choose from {', '.join(names[:8])}, ... (`sopor info` lists them), "
            f"or a number from 0 to {len(names) - 1}"
        )
    raise unknown_name("channel", text, names)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.casefold())
