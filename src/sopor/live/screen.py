"""Where the analysis leaves its results for the pages and the terminal.

The analysis only ever writes here. Each reader takes what it lacks when it is ready, so a slow one
holds up nobody and has no queue that grows.
"""

import dataclasses
import queue
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sopor._output import encodable, json_ready
from sopor._types import Columns, Floats
from sopor.engine.engine import Engine
from sopor.errors import InputError
from sopor.live.alerts import Alerts, Limits
from sopor.live.events import Entry, EventLog
from sopor.live.history import DB_FLOOR, DB_STEP, EEG_S, KEPT_S, EegHistory, RowHistory
from sopor.live.replay import Replay
from sopor.live.source import STALL_S, Source
from sopor.measures.spectrogram import Spectrogram
from sopor.recording import Annotation, Recording
from sopor.report import style
from sopor.report.case.rows import shown_states
from sopor.tracks.contract import Panel
from sopor.tracks.core import SIGNAL

_DRAWN = ("index", "index_low", "index_high", "index_age_s", "suppression_ratio", "spectral_edge")
_LABELED = ("state", "quality", "predicted")
_EVENTS_AT_ONCE = 500


@dataclass(frozen=True)
class Status:
    """There is a `row` only while the mode is live or paused.

    Attributes:
        mode: waiting, live, stalled, behind or fault; in a replay also paused and seeking; at the end
            ended, or lost if nobody asked for it.
        acknowledged: Those of the `alerts` that someone has seen.
        report: Its path, once it is written.
    """

    mode: str
    row: dict[str, Any] | None
    time_s: int
    silent_s: int
    alerts: list[str]
    acknowledged: list[str]
    awaits_induction: bool
    limits: Limits
    notes: list[str]
    saving: bool
    paused: bool
    writing: bool
    report: str


@dataclass
class Cursor:
    """How much one page has been sent."""

    about: dict[str, Any] | None = None
    rows: int = 0
    eeg: int = 0
    events: int = 0


class Screen:
    def __init__(self, source: Source, limits: Limits) -> None:
        self.marks: queue.SimpleQueue[str] = queue.SimpleQueue()
        """Notes from the pages, for the analysis to time and record."""
        self.events = EventLog()
        self.on_row: Callable[[], None] = lambda: None
        self.notes: list[str] = []
        self.saving = self.faulty = self.writing = False
        self.ending = ""
        """The mode once the source has no more to give."""
        self.stop = threading.Event()
        """Set to end the case, by a page or by Ctrl-C."""
        self.report: Path | None = None
        self.reached_s = 0.0
        """The latest time that the case has had, which is the latest that a mark can have."""
        self.index_applies = True
        """False for a signal that the index is not made for, which gets no state and no depth alerts."""
        self._source, self._lock = source, threading.Lock()
        pace = "LIVE" if source.speed is None else f"REPLAY ×{source.speed:g}".replace("inf", "∞")
        self._about: dict[str, Any] = {"name": source.name, "pace": pace}
        self._replay = source if isinstance(source, Replay) else None
        self._about["duration_s"] = self._replay and self._replay.duration_s
        self._patience_s = STALL_S + max(1 / (source.speed or 1) - 1, 0)
        self._alerts = Alerts(limits)
        self._acknowledged: set[str] = set()
        self._row: dict[str, Any] | None = None
        self._row_at = time.monotonic()
        self._rows: RowHistory | None = None

    def begin(self, recording: Recording, engine: Engine, columns: Sequence[str]) -> None:
        """Say what the source turned out to hold, and show it from its start."""
        self._spectrogram = Spectrogram(recording.sfreq)
        measured = (name + sd for panel in engine.panels for name in panel.columns for sd in ("", "_sd"))
        drawn = dict.fromkeys(name for name in (*_DRAWN, *measured) if name in columns)
        labeled = [name for name in _LABELED if name in columns]
        rows = RowHistory(list(drawn), labeled, len(self._spectrogram.freqs))
        eeg = EegHistory(recording.sfreq)
        about = self._about | {
            "simulated": recording.simulated,
            "channel": recording.default_channel,
            "sfreq": recording.sfreq,
            "columns": rows.names,
            "panels": [_chart_panel(panel) for panel in engine.panels],
            "freqs": self._spectrogram.freqs.tolist(),
            "db": {"floor": DB_FLOOR, "step": DB_STEP, "range": style.POWER_RANGE_DB},
            "clock_steps_s": style.CLOCK_STEPS_S,
            "kept_s": KEPT_S,
            "eeg": {"rate": eeg.rate, "duration_s": EEG_S},
            "colors": {
                "state": style.SHOWN_STATE_COLORS,
                "quality": style.QUALITY_COLORS,
                "spectrogram": style.POWER_COLORS,
            },
        }
        with self._lock:
            self._rows, self._eeg, self._about, self._row = rows, eeg, about, None
            self._alerts = Alerts(self._alerts.limits)

    def show(self, samples: Floats, columns: Columns) -> None:
        """The main channel's next samples, and the rows that they completed."""
        with self._lock:
            self._eeg.extend(samples)
        if not columns or self._rows is None:
            return
        if self.index_applies:
            shown = columns | {"state": shown_states(columns["index"], columns["state"])}
        else:
            shown = columns = columns | {"state": np.full(len(columns["state"]), None)}
        db = self._spectrogram.push(columns[SIGNAL])
        row = json_ready({name: values[-1] for name, values in shown.items() if not name.startswith("_")})
        with self._lock:
            self._rows.extend(shown, db)
            self._acknowledged &= self._alerts.push(columns)
            self._row, self._row_at = row, time.monotonic()
        self.on_row()

    def set_limits(self, changes: dict[str, float]) -> None:
        with self._lock:
            self._alerts.set_limits(dataclasses.replace(self._alerts.limits, **changes))

    def acknowledge(self, name: str) -> None:
        """For as long as this alert stays raised. One that isn't raised can't be silenced beforehand."""
        if name in self.status().alerts:
            with self._lock:
                self._acknowledged.add(name)

    def correct_mark(self, event_id: int, onset_s: float, label: str) -> None:
        if not 0 <= onset_s <= self.reached_s + 1:
            raise InputError(
                f"a mark must lie from 0:00:00 to {style.duration_text(self.reached_s, exact=True)}"
            )
        self.events.correct(event_id, Annotation(onset_s, 0.0, label))

    def end_case(self) -> None:
        if self._replay or self._rows is None:
            raise InputError("only a stream that has begun can be ended here")
        self.stop.set()

    def steered_replay(self) -> Replay:
        """For pausing or moving it. The wait that this causes is no stall."""
        if self._replay is None:
            raise InputError("only a replay can be paused or moved")
        self._row_at = time.monotonic()
        return self._replay

    def status(self) -> Status:
        with self._lock:
            row, silent_s = self._row, time.monotonic() - self._row_at
            mode, alerts = self._mode(row is not None, silent_s), self._alerts
            has_row = mode in ("live", "paused")
            raised = alerts.raised if has_row else ["signal"] * (mode in ("stalled", "lost"))
            return Status(
                mode=mode,
                row=row if has_row else None,
                time_s=row["time_s"] if row else 0,
                silent_s=int(silent_s) if mode == "stalled" else 0,
                alerts=raised,
                acknowledged=[name for name in raised if name in self._acknowledged],
                awaits_induction=alerts.awaits_induction and self.index_applies,
                limits=alerts.limits,
                notes=self.notes,
                saving=self.saving,
                paused=bool(self._replay and self._replay.is_paused),
                writing=self.writing,
                report=encodable(str(self.report or "")),
            )

    def update(self, cursor: Cursor) -> dict[str, Any]:
        """The next message for a page, moving its cursor. `more` says that history is left to send."""
        message: dict[str, Any] = {"sent_ms": 1000 * time.monotonic(), "status": self.status(), "more": False}
        with self._lock:
            if cursor.about is not self._about:
                message["about"] = cursor.about = self._about
                cursor.rows = cursor.eeg = cursor.events = 0
            if self._rows is not None and cursor.rows < self._rows.count:
                message["rows"] = self._rows.since(cursor.rows)
                cursor.rows = message["rows"]["count"]
                message["more"] = cursor.rows < self._rows.count
            if self._rows is not None and cursor.eeg < self._eeg.count:
                message["eeg"], cursor.eeg = self._eeg.since(cursor.eeg), self._eeg.count
        if entries := self.events.entries[cursor.events : cursor.events + _EVENTS_AT_ONCE]:
            message["events"] = list(map(_page_event, entries))
            cursor.events += len(entries)
        return message

    def _mode(self, has_row: bool, silent_s: float) -> str:
        if self._replay and self._replay.is_seeking:
            return "seeking"
        if self.ending:
            return self.ending
        if self._replay and self._replay.is_paused:
            return "paused"
        if not has_row:
            return "waiting"
        if silent_s > self._patience_s:
            return "stalled"
        if self._source.lag_s > STALL_S:
            return "behind"
        return "fault" if self.faulty else "live"


def _page_event(entry: Entry) -> dict[str, Any]:
    if entry.annotation is None:
        return {"id": entry.id, "removed": True}
    about = {"id": entry.id, "is_mark": entry.is_mark, "epoch_s": entry.epoch_s}
    return about | vars(entry.annotation) | {"chart": style.chart_text(entry.annotation.label[:24])}


def _chart_panel(panel: Panel) -> dict[str, Any]:
    """A model's columns are named after the user's classes, so what is drawn is escaped."""
    return {
        "title": style.chart_text(panel.heading),
        "columns": panel.columns,
        "legend": [style.chart_text(name) for name in panel.columns],
    }
