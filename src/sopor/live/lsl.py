"""A Lab Streaming Layer stream."""

import math
import time
from collections.abc import Iterable, Iterator
from threading import Event
from typing import Any

import numpy as np

from sopor._types import Floats
from sopor.errors import InputError, MissingExtraError, import_extra
from sopor.io.arrival import LONGEST_STEP_BACK_S, lasting_delays
from sopor.io.units import stream_unit
from sopor.live.source import STALL_S, TICK_S, ReadOptions, Source, StreamLayout
from sopor.recording import Recording, may_be_brain

_SEARCH_S, _ANSWER_S, _CONNECT_S = 10.0, 1.0, 3.0
_PULL_S, _PULL_SAMPLES = 0.02, 4096
_JITTER_S = 0.5  # senders stamp a chunk when they get to it
_HOLD_S = 1.3  # long enough for the next burst of a sender that forwards a second at a time
_CLOCK_RESET_S = 60.0


def gaps_before(stamps: Floats, previous: float, silence_s: float, sfreq: float) -> Floats:
    """The seconds lost before each sample: by the time stamps, or by our own clock where they were reset.

    As in files, a delay that the samples after it make up is no gap.
    """
    steps = np.diff(stamps, prepend=previous)
    credible = (steps > -LONGEST_STEP_BACK_S) & (steps < silence_s + _CLOCK_RESET_S)
    steps[~credible] = 1 / sfreq
    if not credible[0] and silence_s > STALL_S:
        steps[0] += silence_s
    gaps = lasting_delays(np.append(0, np.cumsum(steps)), 1 / sfreq)
    return np.where(gaps > _JITTER_S, gaps, 0)


class Arrivals:
    """Samples in, pieces with the gap before each out. Those after a delay wait to see if it is made up."""

    def __init__(self, sfreq: float, n_channels: int) -> None:
        self._sfreq = sfreq
        self._rows = np.empty((0, 2 + n_channels))
        """For each sample that waits, when it came by our clock, its stamp and its values."""
        self._last: Floats | None = None

    def add(self, values: Floats, stamps: Floats, now: float) -> None:
        if len(stamps):
            self._rows = np.vstack([self._rows, np.column_stack([np.full(len(stamps), now), stamps, values])])

    def release(self, now: float) -> Iterator[tuple[float, Floats]]:
        if not len(self._rows):
            return
        came, stamps = self._rows[:, :2].T
        heard, previous = self._rows[0, :2] if self._last is None else self._last
        gaps = gaps_before(stamps, previous, came[0] - heard, self._sfreq)
        count = int(np.argmax(np.append((gaps > 0) & (now - came < _HOLD_S), True)))
        if count:
            done, self._rows = self._rows[:count], self._rows[count:]
            self._last = done[-1, :2]
            starts = [0, *np.flatnonzero(gaps[1:count]) + 1]
            yield from zip(gaps[starts].tolist(), np.split(done[:, 2:], starts[1:]), strict=True)


class LslStream(Source):
    def __init__(self, stream_name: str, options: ReadOptions) -> None:
        if not stream_name:
            raise InputError("lsl: lacks the stream's name; write lsl:NAME")
        try:
            self._pylsl = import_extra("pylsl", extra="lsl", purpose="A Lab Streaming Layer stream")
        except (RuntimeError, OSError) as error:
            raise MissingExtraError(
                'pylsl can\'t load its library liblsl; run: pip install "pylsl>=1.18.6", which brings it, '
                "or set PYLSL_LIB to the library's file"
            ) from error
        self.name, self._stream_name, self._options = f"lsl:{stream_name}", stream_name, options
        self._inlet: Any = None
        self._search: Any = None
        self._known: set[str] = set()

    def open(self, stop: Event) -> Recording | None:
        search, started = self._pylsl.ContinuousResolver(), time.monotonic()
        while time.monotonic() - started < (_ANSWER_S if self._named(search) else _SEARCH_S):
            if stop.is_set():
                return None
            time.sleep(TICK_S)
        found = self._named(search)
        if not found:
            others = ", ".join(sorted({info.name() for info in search.results()})) or "none"
            raise InputError(
                f"no LSL stream is named {self._stream_name!r} (found: {others}); start it first, "
                "or check the name and the firewall"
            )
        if len(found) > 1:
            raise InputError(f"{len(found)} LSL streams are named {self._stream_name!r}; rename the others")
        if found[0].nominal_srate() <= 0 or found[0].channel_format() == self._pylsl.cf_string:
            raise InputError(f"{self.name} holds markers or has no regular rate; name the stream of the EEG")
        self._inlet, self._identity = self._connect(found[0])
        if self._inlet is None:
            raise InputError(f"{self.name} was found but doesn't answer; check the sender's firewall")
        _, sfreq, described, self._factors = self._identity
        self._layout = StreamLayout(self.name, described, sfreq, self._options)
        return self._layout.recording

    def chunks(self, stop: Event) -> Iterator[Floats]:
        arrivals, heard = Arrivals(self._layout.recording.sfreq, len(self._factors)), time.monotonic()
        while not stop.is_set():
            values, stamps = self._pull()
            now = time.monotonic()
            arrivals.add(values, stamps, now)
            if len(stamps):
                heard, self._search = now, None
            elif self._inlet is None or now - heard > STALL_S:
                self._look_for_return()
            pieces = list(arrivals.release(now))
            yield from self._with_gaps(pieces) if pieces else [self._layout.nothing]
        yield from self._with_gaps(arrivals.release(math.inf))

    def _with_gaps(self, pieces: Iterable[tuple[float, Floats]]) -> Iterator[Floats]:
        for gap_s, values in pieces:
            yield from self._layout.gap(gap_s)
            yield self._layout.microvolts(values * self._factors)

    def _named(self, search: Any) -> list[Any]:
        return [info for info in search.results() if info.name() == self._stream_name]

    def _connect(self, found: Any) -> tuple[Any, Any]:
        """An inlet, and what must stay the same if the stream returns; None for both without an answer."""
        # liblsl's own recovery needs a source ID, and doesn't check that the units are as before.
        inlet = self._pylsl.StreamInlet(found, recover=False)
        try:
            info = inlet.info(_CONNECT_S)
            inlet.open_stream(_CONNECT_S)
        except RuntimeError:  # pylsl's errors for a timeout and for a lost stream
            return None, None
        self._known.add(found.uid())
        is_integer = info.channel_format() not in (self._pylsl.cf_float32, self._pylsl.cf_double64)
        return inlet, (info.hostname(), info.nominal_srate(), *_channels(info, is_integer))

    def _pull(self) -> tuple[Floats, Floats]:
        values, stamps = [], []
        if self._inlet is None:
            time.sleep(TICK_S)
        else:
            try:
                values, stamps = self._inlet.pull_chunk(_PULL_S, _PULL_SAMPLES)
                self.lag_s = self._inlet.samples_available() / self._layout.recording.sfreq
            except RuntimeError:
                self._inlet = None
                self._known.clear()
        return np.array(values, dtype=np.float64), np.array(stamps, dtype=np.float64)

    def _look_for_return(self) -> None:
        self._search = self._search or self._pylsl.ContinuousResolver()
        for found in self._named(self._search):
            if found.uid() in self._known:
                continue
            inlet, identity = self._connect(found)
            if identity == self._identity:
                self._inlet = inlet
                return
            note = (
                f"a new stream named {self._stream_name!r} is left alone, since its computer, rate, channels "
                "or units differ; set it up as before, or start sopor monitor again"
            )
            if inlet is not None and note not in self._layout.recording.notes:
                self._layout.recording.notes.append(note)


def _channels(info: Any, is_integer: bool) -> tuple[list[tuple[str, str, bool]], list[float]]:
    """Each channel's name, unit and whether it is no EEG; and how many of its unit one value is."""
    described, factors = [], []
    channel = info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        unit, factor = stream_unit(
            channel.child_value("unit"), channel.child_value("scaling_factor"), is_integer
        )
        described.append((channel.child_value("label"), unit, not may_be_brain(channel.child_value("type"))))
        factors.append(factor)
        channel = channel.next_sibling()
    return described, factors
