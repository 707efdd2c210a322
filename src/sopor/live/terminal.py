"""The status line, for those without a browser."""

import contextlib
import math
import threading
import time
from collections.abc import Iterator

from rich.console import Console
from rich.live import Live
from rich.text import Text

from sopor.live.alerts import TITLES
from sopor.live.screen import Screen, Status
from sopor.report.style import duration_text

_REFRESH_S, _LOG_S = 0.25, 10.0


def status_text(status: Status) -> str:
    alerts = (
        f"{TITLES[name].lower()} (acknowledged)" if name in status.acknowledged else TITLES[name].upper()
        for name in status.alerts
    )
    parts = [duration_text(status.time_s, exact=True), *alerts]
    if (row := status.row) is None:
        reasons = {
            "waiting": "waiting for signal",
            "stalled": f"the source has stalled for {status.silent_s} s",
            "behind": "the analysis is behind the source; if it lasts, use fewer measures",
            "fault": "no index: check the unit",
            "paused": "paused",
            "seeking": "seeking",
            "ended": "ended",
            "lost": "the sender has stopped",
        }
        return "  ".join([*parts, reasons[status.mode]])
    if row["index"] is None:
        parts.append("no index")
    else:
        held = f" (held {row['index_age_s']:.0f} s)" if row["index_age_s"] else ""
        state = row["state"] or "(not made for this signal)"
        interval = ""
        if row["state"] and row.get("index_low") is not None:
            interval = f" ({math.floor(row['index_low'])}-{math.ceil(row['index_high'])})"
        parts.append(f"index {math.floor(row['index'])}{interval} {state}{held}")
    if row["suppression_ratio"] is not None:
        parts.append(f"suppression {math.floor(row['suppression_ratio'])}%")
    parts.append(f"quality {row['quality']}")
    if row.get("predicted") is not None:
        parts.append(f"predicted {row['predicted']!r}")
    return "  ".join(parts + ["paused"] * status.paused)


@contextlib.contextmanager
def status_line(screen: Screen) -> Iterator[None]:
    """On a terminal one line that is redrawn; in a log, a line every 10 s and whenever an alert changes.

    It has a thread of its own, so that a terminal that is paused doesn't pause the analysis.
    """
    console, done = Console(), threading.Event()
    thread = threading.Thread(
        target=_redraw if console.is_terminal else _log, args=(screen, console, done), daemon=True
    )
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(timeout=1)


def _redraw(screen: Screen, console: Console, done: threading.Event) -> None:
    with Live(console=console, auto_refresh=False, transient=True) as line:
        while not done.wait(_REFRESH_S):
            status = screen.status()
            look = "bold white on red" if status.alerts != status.acknowledged else "bold"
            line.update(Text(status_text(status), look, no_wrap=True, overflow="ellipsis"), refresh=True)


def _log(screen: Screen, console: Console, done: threading.Event) -> None:
    said, said_at = None, 0.0
    with contextlib.suppress(OSError):  # nobody reads the log any more
        while not done.wait(_REFRESH_S):
            status = screen.status()
            if (
                news := (status.mode, status.alerts, status.acknowledged)
            ) != said or time.monotonic() - said_at > _LOG_S:
                print(status_text(status), file=console.file, flush=True)
                said, said_at = news, time.monotonic()
