"""A run of the monitor, from opening the source to the report."""

import contextlib
import os
import signal
import sys
import threading
import time
import webbrowser
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from sopor._output import check_folder
from sopor.analysis import REPORT, Result
from sopor.engine.engine import Engine, measures_in_use, models_in_use
from sopor.errors import warn
from sopor.io.reading import as_recording
from sopor.live.access import Access, listen
from sopor.live.alerts import Limits
from sopor.live.case import LiveCase
from sopor.live.lsl import LslStream
from sopor.live.pipe import Pipe
from sopor.live.replay import Replay
from sopor.live.screen import Screen
from sopor.live.server import make_app, serving
from sopor.live.source import TICK_S, ReadOptions, Source
from sopor.live.terminal import status_line
from sopor.physiology.demo_case import demo_case


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """The options of `sopor monitor`."""

    out: Path | None
    model: Path | None
    measures: str
    limits: Limits
    host: str
    port: int | None
    browser: bool
    exit_when_done: bool


def open_source(name: str, options: ReadOptions, speed: float) -> Source:
    """From `demo`, `-`, `lsl:NAME` or a path."""
    if name == "-" or name.startswith("lsl:"):
        if speed != 1:
            warn("--speed is only for a file or the demo; a stream is analyzed as it comes")
        if options.sfreq is not None:
            Engine(options.sfreq)  # refuses a rate that can't work, before any waiting
        return Pipe(0, options) if name == "-" else LslStream(name.removeprefix("lsl:"), options)
    given = demo_case(sfreq=options.sfreq or 128) if name == "demo" else name
    return Replay(as_recording(given, **vars(options)), speed)


def run_monitor(
    source: Source,
    settings: RunSettings,
    *,
    say: Callable[[str], None],
    on_saved: Callable[[Result, Path], None],
) -> None:
    """Monitor until the source ends or the user stops it, and write the report if there is a recording."""
    if settings.out:
        check_folder(settings.out)
    models = models_in_use(settings.model)
    measures = measures_in_use(settings.measures, models)
    screen, leave = Screen(source, settings.limits), threading.Event()
    with contextlib.ExitStack() as stack:
        listener = stack.enter_context(listen(settings.host, settings.port))
        address, port = listener.getsockname()[:2]
        access = Access.of(settings.host, address)
        stack.enter_context(_stopped_by_signals(leave, screen.stop))

        def show_page() -> None:
            stack.enter_context(serving(make_app(screen, access), listener))
            say(f"Monitoring {source.name} at {access.url(port)} (Ctrl-C ends it)")
            if settings.browser:
                _open_browser(access.url(port))

        # A stream may keep us waiting, which the page should show. A replay's faults come first.
        if source.speed is None:
            show_page()
        if (recording := source.open(screen.stop)) is None:
            return
        case = LiveCase(source, recording, screen, model=models[-1], measures=measures, out=settings.out)
        with contextlib.closing(case):
            if source.speed is not None:
                show_page()
            if case.recorder:
                say(f"Saving to {case.recorder.path}")
            _play(source, case, screen)
            if screen.ending == "lost" and not settings.exit_when_done:
                case.lose_sender()
        if saved := _write_report(case, screen):
            on_saved(*saved)
        if not (settings.exit_when_done or leave.is_set()):
            say("The source has ended. The page stays up until Ctrl-C.")
            _stay_up(source, case, screen, leave)


def _play(source: Source, case: LiveCase, screen: Screen) -> None:
    """Until the source ends. Only a replay's end, or the user's stop, is an orderly one."""
    stop = screen.stop
    try:
        with status_line(screen):
            while True:
                for chunk in source.chunks(stop):
                    case.feed(chunk)
                if stop.is_set() or not _is_rewound(source):
                    break
                case.rewind()
    except BaseException:
        screen.ending = "lost"
        raise
    screen.ending = "ended" if stop.is_set() or source.speed is not None else "lost"


def _stay_up(source: Source, case: LiveCase, screen: Screen, leave: threading.Event) -> None:
    """After the end, a replay can be watched again, and the report follows the corrections of marks."""
    is_last_turn = False
    while not is_last_turn:
        time.sleep(TICK_S)
        if _is_rewound(source) and not leave.is_set():
            case.rewind()
            _play(source, case, screen)
        is_last_turn = leave.is_set()
        case.save_events()
        if case.report_is_stale:
            _write_report(case, screen)


def _is_rewound(source: Source) -> bool:
    return isinstance(source, Replay) and source.is_rewound


def _write_report(case: LiveCase, screen: Screen) -> tuple[Result, Path] | None:
    screen.writing = case.recorder is not None
    try:
        if not ((result := case.result()) and case.recorder):
            return None
        result.save(case.recorder.folder)
        screen.report = case.recorder.folder / REPORT
        return result, case.recorder.folder
    finally:
        screen.writing = False


@contextlib.contextmanager
def _stopped_by_signals(*stops: threading.Event) -> Iterator[None]:
    """The first Ctrl-C asks for an orderly end. Another, a second or more later, ends at once."""
    asked_at = 0.0

    def handle(*_: object) -> None:
        nonlocal asked_at
        if not asked_at:
            asked_at = time.monotonic()
            for stop in stops:
                stop.set()
        elif time.monotonic() - asked_at > 1:  # launchers pass on a signal that we already got
            raise KeyboardInterrupt

    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _open_browser(url: str) -> None:
    # Without a desktop, webbrowser would start a text browser in our terminal.
    if sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
