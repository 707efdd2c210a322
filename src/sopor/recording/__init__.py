"""A recording in sopor's units: microvolts, seconds, hertz, time on the last axis, NaN for a gap."""

import copy
import dataclasses
import math
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from sopor._masks import true_runs
from sopor._settings import check_sfreq
from sopor._types import Floats
from sopor.errors import InputError, check_type
from sopor.recording.channels import BRAIN_SIGNAL as BRAIN_SIGNAL
from sopor.recording.channels import best_channel as best_channel
from sopor.recording.channels import find_channel as find_channel
from sopor.recording.channels import may_be_brain as may_be_brain
from sopor.recording.sources import Cropped, InMemory
from sopor.recording.sources import SampleSource as SampleSource

if TYPE_CHECKING:
    import mne
    from matplotlib.figure import Figure

UnitSource = Literal["user", "file", "assumed"]
_T = TypeVar("_T")


@dataclass(frozen=True)
class Annotation:
    """A marker, or a stretch when `duration_s` is above 0.

    Args:
        onset_s: Seconds from the first sample.
        duration_s: Seconds; 0 for a marker.
        label: Its text. One that begins with `BAD_` keeps those seconds out of every analysis.
    """

    onset_s: float
    duration_s: float
    label: str

    @property
    def is_bad(self) -> bool:
        """True for the label BAD and those that begin with BAD_, in any letter case."""
        return self.label.strip().upper().partition("_")[0] == "BAD"


@dataclass(frozen=True, eq=False)
class Reference:
    """A trend from another device, such as BIS or a drug concentration, on the recording's clock.

    Args:
        time_s: Seconds from the first sample, in order, shaped (n,).
        values: Shaped (n,), NaN where missing.
        kind: Where the report draws it: "index" (0-100), "suppression" (percent), "drug" or "other".
        unit: For its axis.
    """

    time_s: Floats
    values: Floats
    kind: str = "index"
    unit: str = ""


class Recording:
    """Channels that share one sampling rate.

    Args:
        data: Microvolts, shaped (n_times,) or (n_channels, n_times), with NaN for a gap.
        sfreq: The rate in hertz.
        ch_names: A name for each channel; by default its number.
        annotations: Markers and stretches. They give the phases, and `BAD_` ones are left out.
        references: Other devices' trends by name.
        name: Shown in reports.
        simulated: Marks every result as simulated.
        notes: The reader's warnings, which go into the summary and the report.
        auxiliary: The names of channels that are known to hold no brain signal.
        start: The local time of the first sample. It aligns labels that are timed by the clock, and is
            never written out.
        unit_source: Who vouches for the microvolts: "user", "file" or "assumed".
    """

    _default: str | None = None
    _variables: Mapping[str, str] = {}
    _remembered: dict[Hashable, Any] | None = None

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
        check_type("sfreq", sfreq, Real | np.ndarray, "a number of hertz")
        check_sfreq(sfreq)
        self._source: SampleSource = data if isinstance(data, SampleSource) else InMemory(data)
        self._rows: list[int] = list(range(self._source.shape[0]))
        self.sfreq: float = float(sfreq)
        self.ch_names: list[str] = [str(name) for name in (self._rows if ch_names is None else ch_names)]
        if len(self.ch_names) != len(self._rows):
            raise InputError(
                f"{len(self.ch_names)} names for {len(self._rows)} channels; "
                "give one name a channel, and time on the last axis"
            )
        self.annotations: list[Annotation] = list(annotations)
        self.references: dict[str, Reference] = dict(references or {})
        self.name: str = name
        self.simulated: bool = simulated
        self.notes: list[str] = list(notes)
        self.auxiliary: frozenset[str] = frozenset(auxiliary)
        self.start: datetime | None = start and start.replace(tzinfo=None)
        self.unit_source: UnitSource = unit_source

    def __repr__(self) -> str:
        return (
            f"<Recording {self.name!r}: {len(self.ch_names)} × {self.duration_s:g} s at {self.sfreq:g} Hz"
            f"{', simulated' if self.simulated else ''}>"
        )

    @property
    def n_times(self) -> int:
        """The number of samples in each channel."""
        return self._source.shape[1]

    @property
    def duration_s(self) -> float:
        """The length in seconds."""
        return self.n_times / self.sfreq

    @property
    def data(self) -> Floats:
        """All samples, shaped (n_channels, n_times). For long files prefer `get_data` or `pieces`."""
        return self.get_data()

    @property
    def default_channel(self) -> str:
        """A frontal channel where the names tell, else the first that may hold brain signal."""
        if self._default is not None and self._default in self.ch_names:
            return self._default
        return best_channel(self.ch_names, self.auxiliary)

    @property
    def brain_channels(self) -> list[str]:
        """The channels that neither their names nor their units mark as ECG, EMG, triggers and the like."""
        return [name for name in self.ch_names if may_be_brain(name, self.auxiliary)]

    def get_data(self, start: int = 0, stop: int | None = None) -> Floats:
        """Read some samples.

        Args:
            start: The first sample, from 0.
            stop: The sample after the last; by default the end.

        Returns:
            Microvolts, shaped (n_channels, n), with NaN for a gap.
        """
        start, stop, _ = slice(start, stop).indices(self.n_times)
        return self._source.read(self._rows, start, max(start, stop))

    def pieces(self, n_times: int) -> Iterator[Floats]:
        """Read all samples in order, without holding them all.

        Args:
            n_times: The most samples of a piece.

        Yields:
            Microvolts, shaped (n_channels, n).
        """
        for start in range(0, self.n_times, n_times):
            yield self.get_data(start, start + n_times)

    def channel_index(self, channel: str | int) -> int:
        """Find a channel's row.

        Args:
            channel: Its name, its electrode (Fp1) or its number from 0.
        """
        return find_channel(self.ch_names, channel, variables_of(self))

    def pick(self, channels: str | int | Sequence[str | int]) -> "Recording":
        """The same recording with some of its channels.

        Args:
            channels: One or several, each as for `channel_index`, in the order wanted.
        """
        wanted = channels if isinstance(channels, Iterable) and not isinstance(channels, str) else [channels]
        rows = [self.channel_index(channel) for channel in wanted]
        picked: Recording = copy.copy(self)
        picked._rows = [self._rows[row] for row in rows]
        picked.ch_names = [self.ch_names[row] for row in rows]
        return picked

    def crop(self, start_s: float | None = None, stop_s: float | None = None) -> "Recording":
        """A stretch as a recording of its own. This one is not changed, and no sample is copied.

        Args:
            start_s: Seconds from the first sample; by default 0.
            stop_s: The end, which is not included; by default the recording's.

        Returns:
            A Recording whose time begins at 0. Annotations and references are cut and shifted with it.
        """
        first, stop = self._samples_of(start_s, stop_s)
        shift_s, length_s = first / self.sfreq, (stop - first) / self.sfreq
        cropped: Recording = copy.copy(self)
        cropped._source = Cropped(self._source, first, stop)
        cropped.start = self.start and self.start + timedelta(seconds=shift_s)
        cropped.notes, cropped.annotations, cropped.references = list(self.notes), [], {}
        for each in self.annotations:
            onset_s = each.onset_s - shift_s
            low, high = max(onset_s, 0.0), min(onset_s + each.duration_s, length_s)
            if low < high or 0 <= onset_s < length_s:
                cropped.annotations.append(Annotation(low, high - low, each.label))
        for name, reference in self.references.items():
            time_s = reference.time_s - shift_s
            if (inside := (time_s >= 0) & (time_s <= length_s)).any():
                values = reference.values[inside]
                cropped.references[name] = Reference(time_s[inside], values, reference.kind, reference.unit)
        return cropped

    def plot(self, start_s: float | None = None, stop_s: float | None = None) -> "Figure":
        """Draw the raw traces, one above the other on one scale, with the annotations.

        Args:
            start_s: Seconds from the first sample; by default 0.
            stop_s: By default the recording's end. A long stretch is drawn as its range at each point.

        Returns:
            A Matplotlib figure.
        """
        from sopor.recording.drawing import plot_traces

        first, stop = self._samples_of(start_s, stop_s)
        return plot_traces(
            self.get_data,
            range(first, stop),
            self.sfreq,
            self.ch_names,
            [dataclasses.astuple(each) for each in self.annotations],
            self.name + " (simulated)" * self.simulated,
        )

    def to_mne(self) -> "mne.io.RawArray":
        """The recording as an MNE Raw in memory, in volts, with its annotations and without a date.

        MNE can't filter across NaN, so a gap becomes zeros under the annotation BAD_ACQ_SKIP. Channels that
        hold no brain signal get the type misc, and keep their values.
        """
        import mne

        samples = np.array(self.data)
        is_brain = np.isin(self.ch_names, self.brain_channels)
        marks = [dataclasses.astuple(each) for each in self.annotations]
        missing = ~np.isfinite(samples)
        gaps = missing[is_brain if is_brain.any() else slice(None)].any(axis=0)
        for low, high in true_runs(np.asarray(gaps)):
            marks.append((low / self.sfreq, (high - low) / self.sfreq, "BAD_ACQ_SKIP"))
        samples[missing] = 0
        samples[is_brain] *= 1e-6
        info = mne.create_info(self.ch_names, self.sfreq, ["eeg" if each else "misc" for each in is_brain])
        raw = mne.io.RawArray(samples, info, verbose=False)
        if marks:
            annotations = mne.Annotations(*zip(*dict.fromkeys(marks), strict=True))
            raw.set_annotations(annotations, emit_warning=False)
        return raw

    def _samples_of(self, start_s: float | None, stop_s: float | None) -> tuple[int, int]:
        first, stop = (
            math.ceil(each * self.sfreq - 1e-6) for each in checked_stretch(start_s, stop_s, self.duration_s)
        )
        if first >= stop:
            raise InputError(f"no sample lies from start_s={start_s} to stop_s={stop_s}; widen the stretch")
        return first, stop


def led_by(recording: Recording, channel: str) -> Recording:
    """The same recording with this channel as its default."""
    led = copy.copy(recording)
    led._default = channel  # noqa: SLF001
    return led


def with_marks(recording: Recording, marks: Sequence[Annotation], notes: Sequence[str]) -> Recording:
    """The same recording with more annotations and notes."""
    joined = copy.copy(recording)
    joined.annotations = sorted(
        dict.fromkeys([*recording.annotations, *marks]), key=lambda each: each.onset_s
    )
    joined.notes = [*recording.notes, *notes]
    return joined


def with_variables(recording: Recording, variables: Mapping[str, str]) -> Recording:
    """The same recording, whose channels can also be asked for by the variable that holds each."""
    known = copy.copy(recording)
    known._variables = variables  # noqa: SLF001
    return known


def variables_of(recording: Recording) -> list[str]:
    return [recording._variables.get(name, "") for name in recording.ch_names]  # noqa: SLF001


def remembering(recording: Recording) -> Recording:
    """The same recording for one piece of work. A user's own remembers nothing, as its array may change."""
    own = copy.copy(recording)
    own._remembered = {}  # noqa: SLF001
    return own


def remembered(recording: Recording, measure: Callable[[Recording], _T]) -> _T:
    """`measure(recording)`, taken once for the same samples of a recording that is `remembering`."""
    found, key = recording._remembered, (measure, recording._source, *recording._rows)  # noqa: SLF001
    if found is None:
        return measure(recording)
    if key not in found:
        found[key] = measure(recording)
    return found[key]


def checked_stretch(start_s: float | None, stop_s: float | None, duration_s: float) -> tuple[float, float]:
    """A caller's stretch of a recording. None stands for its start and its end, as does a later stop."""
    for name, value in (("start_s", start_s), ("stop_s", stop_s)):
        if value is not None and (not isinstance(value, Real) or math.isnan(value)):
            raise InputError(f"{name} must be a number of seconds, not {value!r}")
    start, stop = float(start_s or 0), duration_s if stop_s is None else float(stop_s)
    if not 0 <= start < duration_s:
        raise InputError(f"start_s must be from 0 to below the recording's {duration_s:g} s, not {start:g}")
    if stop <= start:
        raise InputError(f"stop_s must be after start_s ({start:g}), not {stop:g}")
    return start, min(stop, duration_s)
