"""One monitored case: each chunk goes to the disk, through `Monitor`, and to the screen."""

import math
import time
from collections import deque
from pathlib import Path

import numpy as np

from sopor._types import Columns, Floats
from sopor.analysis import Result, analyze
from sopor.depth.cautions import index_applies, signal_cautions
from sopor.engine.engine import Engine, MeasuresLike, ModelLike, settings_in_use
from sopor.engine.files import file_engine
from sopor.engine.stream_checks import PaceCheck, UnitCheck
from sopor.engine.trend import as_trend
from sopor.errors import InputError, warn
from sopor.io.reading import assemble, load
from sopor.live.recorder import Recorder
from sopor.live.screen import Screen
from sopor.live.source import STALL_S, Source
from sopor.recording import Annotation, Recording
from sopor.report.style import duration_text

_REHEARSAL_S, _REHEARSAL_VALUES = 32, 2**20


class LiveCase:
    def __init__(
        self,
        source: Source,
        recording: Recording,
        screen: Screen,
        *,
        model: ModelLike,
        measures: MeasuresLike,
        out: Path | None,
    ) -> None:
        self._recording, self._screen = recording, screen
        self._engine, needed = file_engine(recording, model, measures)
        self._rows = [recording.channel_index(name) for name in needed.ch_names]
        self._main = recording.channel_index(recording.default_channel)
        self._is_stream = source.speed is None
        self._unit, self._pace = UnitCheck(recording), PaceCheck(recording)
        self._cautions = [] if self._is_stream else list(signal_cautions(recording))
        screen.index_applies = self._is_stream or index_applies(recording, self._engine.models[0])
        self._coming = deque(sorted(recording.annotations, key=lambda each: each.onset_s))
        self._n_times, self._heard = 0, time.monotonic()
        self._n_saved = self._rows_saved = self._entries_saved = 0
        self._is_closed = self.report_is_stale = False
        self._said = set(recording.notes)
        self._columns = columns = _rehearse(self._engine, len(self._rows))
        self.recorder = Recorder(out, recording, settings_in_use(self._engine), columns) if out else None
        screen.begin(recording, self._engine, columns)

    def feed(self, chunk: Floats) -> None:
        """The source's next chunk, which may be empty."""
        if chunk.size:
            self._analyze(chunk)
        self._take_events()
        self._tell()

    def rewind(self) -> None:
        """Expect a replay's samples from their start again. Those that are saved aren't saved twice."""
        self._engine = file_engine(self._recording, self._engine.models[-1], self._engine.measures)[0]
        self._n_times, self._screen.ending = 0, ""
        self._screen.begin(self._recording, self._engine, self._columns)

    def lose_sender(self) -> None:
        """Note that a stream has ended which nobody stopped."""
        ended = duration_text(self._n_times / self._recording.sfreq, exact=True)
        self._recording.notes.append(
            f"{self._recording.name} ended at {ended} while the monitor was running; "
            "unless that was meant, its sender has failed and the rest of the case is missing"
        )
        self._tell()

    def save_events(self) -> None:
        """Bring events.csv up to date."""
        entries = self._screen.events.entries[self._entries_saved :]
        self._entries_saved += len(entries)
        if self.recorder is None or not entries:
            return
        self.report_is_stale = True
        if self._is_closed or any(entry.is_correction for entry in entries):
            self.recorder.replace_events(self._screen.events.annotations)
        else:
            for annotation in filter(None, (entry.annotation for entry in entries)):
                self.recorder.add_event(annotation)

    def close(self) -> None:
        """End the saving. A replay can still be shown again."""
        self._take_events()
        if self.recorder and not self._is_closed:
            self.recorder.close()
        self._is_closed, self._screen.saving = True, False

    def result(self) -> Result | None:
        """The analysis of what was saved, if anything was. Raises if the run can't be trusted or was cut."""
        if self._unit.fault:
            saved = f", also to `sopor analyze {self.recorder.path}`" if self.recorder else ""
            raise InputError(f"{self._unit.fault}{saved}")
        if self.recorder is None:
            return None
        if self.recorder.failure:
            raise InputError(self.recorder.failure)
        live, self.report_is_stale = self._recording, False
        # The rows were not kept, so that memory stays flat; the same samples give the same rows again.
        contents = load(self.recorder.path, None)
        saved_case = assemble(contents, live.name, sfreq=None, channel=live.ch_names, unit=None, scale=None)
        saved_case.references, saved_case.unit_source = live.references, live.unit_source
        saved_case.notes += [*live.notes, *filter(None, [self._unit.doubt, self._pace.doubt])]
        return analyze(saved_case, model=self._engine.models[-1], measures=self._engine.measures)

    def _analyze(self, chunk: Floats) -> None:
        self._n_times, self._heard = self._n_times + chunk.shape[1], time.monotonic()
        n_new = max(self._n_times - self._n_saved, 0)
        self._n_saved += n_new
        if self.recorder and n_new:
            self.recorder.add_samples(chunk[:, -n_new:])
        if self._is_stream:
            self._check_stream(chunk[self._main])
        columns = self._engine.push(chunk[self._rows])
        self._screen.show(chunk[self._main], _withheld(columns) if self._unit.fault else columns)
        if self.recorder and columns and (new := columns["time_s"] > self._rows_saved).any():
            self._rows_saved = columns["time_s"][-1]
            self.recorder.add_rows({name: values[new] for name, values in columns.items()})

    def _check_stream(self, samples: Floats) -> None:
        self._pace.push(len(samples), self._heard)
        if self._unit.passed is None:
            judged = self._unit.latest
            self._unit.push(samples)
            if (probe := self._unit.latest) is not None and probe is not judged:
                self._screen.index_applies = index_applies(probe, self._engine.models[0])
            self._screen.faulty = bool(self._unit.fault)
            if self._unit.passed is not None:
                self._cautions = list(signal_cautions(self._unit.passed))

    def _take_events(self) -> None:
        now_s = self._n_times / self._recording.sfreq
        while self._coming and self._coming[0].onset_s <= now_s:
            self._screen.events.add(self._coming.popleft())
        # The clock goes on in a stall, which becomes a gap when the source returns.
        silence_s = time.monotonic() - self._heard
        now_s += silence_s if self._is_stream and self._n_times and silence_s > STALL_S else 0
        self._screen.reached_s = max(self._screen.reached_s, now_s)
        while not self._screen.marks.empty():
            mark = Annotation(round(now_s, 1), 0.0, self._screen.marks.get())
            self._screen.events.add(mark, is_mark=True, is_now=self._is_stream)
        self.save_events()

    def _tell(self) -> None:
        failure = self.recorder.failure if self.recorder else None
        doubts = (self._unit.fault, failure, self._unit.doubt, self._pace.doubt)
        notes = [*filter(None, doubts), *self._recording.notes, *self._engine.notes, *self._cautions]
        self._screen.notes, self._screen.saving = (
            notes,
            bool(self.recorder and not failure and not self._is_closed),
        )
        for note in notes:
            if note not in self._said:
                self._said.add(note)
                warn(note)


def _rehearse(engine: Engine, n_channels: int) -> list[str]:
    """Have the kernels compiled before the clock starts. Returns the trend's columns."""
    per_second = math.ceil(engine.sfreq)
    duration_s = min(max(_REHEARSAL_VALUES // (n_channels * per_second), 1), _REHEARSAL_S)
    noise = np.random.default_rng(0).normal(0, 10, (n_channels, duration_s * per_second))
    return list(as_trend(engine.twin().push(noise)))


def _withheld(columns: Columns) -> Columns:
    """Without what would be read as a depth."""
    depths = ("index", "index_low", "index_high", "state", "suppression_ratio", "predicted")
    names = [name for name in depths if name in columns]
    return columns | {name: np.full(len(columns[name]), np.nan) for name in names}
