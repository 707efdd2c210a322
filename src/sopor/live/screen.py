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
from typing import Any

import numpy as np

from sopor._output import json_ready
from sopor._types import Columns, Floats
from sopor.engine.engine import Engine
from sopor.live.alerts import Alerts, Limits
from sopor.live.history import DB_FLOOR, DB_STEP, EEG_S, KEPT_S, EegHistory, RowHistory
from sopor.live.source import STALL_S, Source
from sopor.measures.spectrogram import Spectrogram
from sopor.recording import Annotation, Recording
from sopor.report import style
from sopor.tracks.contract import Panel
from sopor.tracks.core import SIGNAL

_DRAWN = ("index", "index_age_s", "suppression_ratio", "spectral_edge")
_LABELED = ("state", "quality", "predicted")
_DEPTH_ALERTS = ("light", "deep")
_EVENTS_AT_ONCE = 500


@dataclass(frozen=True)
class Status:
    """`mode` is waiting, live, stalled, behind, fault or ended. There is a `row` only while it is live."""

    mode: str
    row: dict[str, Any] | None
    time_s: int
    silent_s: int
    alerts: list[str]
    limits: Limits
    notes: list[str]
    saving: bool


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
        self.on_row: Callable[[], None] = lambda: None
        self.notes: list[str] = []
        self.saving = self.faulty = self.ended = False
        self.index_applies = True
        """False for a signal that the index is not made for, which gets no state and no depth alerts."""
        self._source, self._lock = source, threading.Lock()
        pace = "LIVE" if source.speed is None else f"REPLAY ×{source.speed:g}".replace("inf", "∞")
        self._about: dict[str, Any] = {"name": source.name, "pace": pace}
        self._patience_s = STALL_S + max(1 / (source.speed or 1) - 1, 0)
        self._alerts = Alerts(limits)
        self._events: list[Annotation] = []
        self._row: dict[str, Any] | None = None
        self._row_at = time.monotonic()
        self._rows: RowHistory | None = None

    def begin(self, recording: Recording, engine: Engine, columns: Sequence[str]) -> None:
        """Say what the source turned out to hold."""
        self._spectrogram, self._eeg = Spectrogram(recording.sfreq), EegHistory(recording.sfreq)
        drawn = dict.fromkeys([*_DRAWN, *(name for panel in engine.panels for name in panel.columns)])
        labeled = [name for name in _LABELED if name in columns]
        rows = RowHistory(list(drawn), labeled, len(self._spectrogram.freqs))
        about = self._about | {
            "simulated": recording.simulated,
            "channel": recording.default_channel,
            "sfreq": recording.sfreq,
            "columns": rows.names,
            "panels": [_chart_panel(panel) for panel in engine.panels],
            "freqs": self._spectrogram.freqs.tolist(),
            "db": {"floor": DB_FLOOR, "step": DB_STEP},
            "kept_s": KEPT_S,
            "eeg": {"rate": self._eeg.rate, "duration_s": EEG_S},
            "colors": {
                "state": style.STATE_COLORS,
                "quality": style.QUALITY_COLORS,
                "spectrogram": style.SPECTROGRAM,
            },
        }
        with self._lock:
            self._rows, self._about = rows, about

    def show(self, samples: Floats, columns: Columns) -> None:
        """The main channel's next samples, and the rows that they completed."""
        with self._lock:
            self._eeg.extend(samples)
        if not columns or self._rows is None:
            return
        if not self.index_applies:
            columns = columns | {"state": np.full(len(columns["state"]), None)}
        db = self._spectrogram.push(columns[SIGNAL])
        row = json_ready({name: values[-1] for name, values in columns.items() if not name.startswith("_")})
        with self._lock:
            self._rows.extend(columns, db)
            self._alerts.push(columns)
            self._row, self._row_at = row, time.monotonic()
        self.on_row()

    def add_event(self, event: Annotation) -> None:
        self._events.append(event)

    def set_limits(self, changes: dict[str, float]) -> None:
        with self._lock:
            self._alerts.set_limits(dataclasses.replace(self._alerts.limits, **changes))

    def status(self) -> Status:
        with self._lock:
            row, silent_s = self._row, time.monotonic() - self._row_at
            raised, limits = self._alerts.raised, self._alerts.limits
        raised = [name for name in raised if self.index_applies or name not in _DEPTH_ALERTS]
        mode = self._mode(row is not None, silent_s)
        return Status(
            mode,
            row if mode == "live" else None,
            row["time_s"] if row else 0,
            int(silent_s),
            {"live": raised, "stalled": ["signal"]}.get(mode, []),
            limits,
            self.notes,
            self.saving,
        )

    def update(self, cursor: Cursor) -> dict[str, Any]:
        """The next message for a page, moving its cursor. `more` says that history is left to send."""
        message: dict[str, Any] = {"sent_ms": 1000 * time.monotonic(), "status": self.status(), "more": False}
        with self._lock:
            if cursor.about is not self._about:
                message["about"] = cursor.about = self._about
            if self._rows is not None and cursor.rows < self._rows.count:
                message["rows"] = self._rows.since(cursor.rows)
                cursor.rows = message["rows"]["count"]
                message["more"] = cursor.rows < self._rows.count
            if self._rows is not None and cursor.eeg < self._eeg.count:
                message["eeg"], cursor.eeg = self._eeg.since(cursor.eeg), self._eeg.count
        if events := self._events[cursor.events : cursor.events + _EVENTS_AT_ONCE]:
            message["events"] = [vars(each) | {"chart": style.chart_text(each.label[:24])} for each in events]
            cursor.events += len(events)
        return message

    def _mode(self, has_row: bool, silent_s: float) -> str:
        if self.ended:
            return "ended"
        if not has_row:
            return "waiting"
        if silent_s > self._patience_s:
            return "stalled"
        if self._source.lag_s > STALL_S:
            return "behind"
        return "fault" if self.faulty else "live"


def _chart_panel(panel: Panel) -> dict[str, Any]:
    """A model's columns are named after the user's classes, so what is drawn is escaped."""
    return {
        "title": style.chart_text(panel.heading),
        "columns": panel.columns,
        "legend": [style.chart_text(name) for name in panel.columns],
    }
