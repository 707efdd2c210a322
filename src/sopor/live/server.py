"""The page, its assets, and the socket over which it gets updates and sends the user's orders."""

import asyncio
import contextlib
import json
import socket
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

import jinja2
import msgspec
import uvicorn
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route, WebSocketRoute
from starlette.websockets import WebSocket, WebSocketDisconnect

from sopor.errors import InputError
from sopor.live.access import Access, Guard
from sopor.live.alerts import TITLES
from sopor.live.screen import Cursor, Screen
from sopor.live.source import TICK_S
from sopor.report.case.signal import SIGNAL_FILE
from sopor.report.page import CLOCK_SCRIPT, LOCKED_DOWN, plotly_script

_ASSETS = Path(__file__).parent / "assets"
_TYPES = {".js": "text/javascript", ".css": "text/css"}
_LONGEST_NOTE = 500
_POLICY = f"{LOCKED_DOWN}; script-src 'self'; connect-src 'self'; frame-ancestors 'none'"
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


_Note = Annotated[str, msgspec.Meta(max_length=_LONGEST_NOTE)]


class _Correction(msgspec.Struct, forbid_unknown_fields=True):
    id: int
    onset_s: float
    label: _Note


class _Order(msgspec.Struct, forbid_unknown_fields=True):
    """What a page may send."""

    note: _Note | None = None
    correct: _Correction | None = None
    remove: int | None = None
    limits: dict[Literal["light", "deep", "suppression", "signal", "induction"], float] | None = None
    acknowledge: Literal["light", "deep", "suppression", "signal"] | None = None
    pause: bool | None = None
    seek_s: float | None = None
    end: bool = False


def make_app(screen: Screen, access: Access) -> Starlette:
    template = jinja2.Template((_ASSETS / "page.html").read_text(encoding="utf-8"), autoescape=True)
    html = template.render(query=access.query, titles=TITLES, longest_note=_LONGEST_NOTE)
    assets = {
        path.name: path
        for path in (*_ASSETS.iterdir(), CLOCK_SCRIPT, plotly_script())
        if path.suffix in _TYPES
    }

    async def page(request: Request) -> Response:
        return HTMLResponse(html, headers=_HEADERS)

    async def asset(request: Request) -> Response:
        if path := assets.get(request.path_params["name"]):
            return Response(path.read_bytes(), media_type=_TYPES[path.suffix], headers=_HEADERS)
        return PlainTextResponse("Not Found", 404)

    async def report(request: Request) -> Response:
        if screen.report is None:
            return PlainTextResponse("There is a report once a case that is saved with --out has ended.", 404)
        path = screen.report.with_name(SIGNAL_FILE) if SIGNAL_FILE in request.url.path else screen.report
        if not path.is_file():
            return PlainTextResponse("Not Found", 404)
        # The report brings its own policy, which lacks only what a file can't state.
        return FileResponse(path, headers=_HEADERS | {"Content-Security-Policy": "frame-ancestors 'none'"})

    routes = [
        Route("/report.html", report),
        Route(f"/{SIGNAL_FILE}", report),
        Route("/", page),
        Route("/assets/{name}", asset),
        WebSocketRoute("/socket", _Pages(screen).serve),
    ]
    return Starlette(routes=routes, middleware=[Middleware(Guard, access)])


class _Pages:
    def __init__(self, screen: Screen) -> None:
        self._screen = screen
        self._waiting: set[asyncio.Event] = set()

    async def serve(self, page: WebSocket) -> None:
        await page.accept()
        loop, news = asyncio.get_running_loop(), asyncio.Event()
        self._screen.on_row = lambda: self._wake(loop)
        self._waiting.add(news)
        sending = asyncio.create_task(self._send(page, news))
        try:
            with contextlib.suppress(WebSocketDisconnect):
                while (message := await page.receive())["type"] == "websocket.receive":
                    if refusal := self._obey(message.get("text") or ""):
                        await page.send_json({"refusal": refusal})
        finally:
            self._waiting.discard(news)
            sending.cancel()

    def _wake(self, loop: asyncio.AbstractEventLoop) -> None:
        """Called by the analysis, in its thread."""
        with contextlib.suppress(RuntimeError):  # the server has stopped
            loop.call_soon_threadsafe(self._announce)

    def _announce(self) -> None:
        for news in self._waiting:
            news.set()

    async def _send(self, page: WebSocket, news: asyncio.Event) -> None:
        cursor = Cursor()
        with contextlib.suppress(WebSocketDisconnect, RuntimeError):  # the page has gone
            while True:
                news.clear()
                update = self._screen.update(cursor)
                await page.send_text(json.dumps(msgspec.to_builtins(update)))
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(0.005 if update["more"] else TICK_S):
                        await news.wait()

    def _obey(self, text: str) -> str | None:
        """Returns the reason if the order is refused."""
        try:
            _carry_out(msgspec.json.decode(text, type=_Order), self._screen)
        except (msgspec.DecodeError, InputError) as error:
            return str(error)
        return None


def _carry_out(order: _Order, screen: Screen) -> None:
    if order.limits is not None:
        screen.set_limits({str(name): value for name, value in order.limits.items()})
    if order.acknowledge is not None:
        screen.acknowledge(order.acknowledge)
    if order.pause is not None:
        screen.steered_replay().pause(order.pause)
    if order.seek_s is not None:
        screen.steered_replay().seek(order.seek_s)
    if order.correct is not None:
        screen.correct_mark(order.correct.id, order.correct.onset_s, _label(order.correct.label))
    if order.remove is not None:
        screen.events.correct(order.remove, None)
    if order.note is not None:
        if screen.ending:
            raise InputError("the case has ended, so it takes no more notes")
        screen.marks.put(_label(order.note))
    if order.end:
        screen.end_case()


def _label(note: str) -> str:
    return " ".join(note.replace("\0", " ").split()) or "mark"


@contextlib.contextmanager
def serving(app: Starlette, listener: socket.socket) -> Iterator[None]:
    """Run the server in a thread of its own, so that the caller keeps the signals."""
    config = uvicorn.Config(
        app,
        lifespan="off",
        log_config=None,
        log_level="error",
        proxy_headers=False,
        ws_max_size=2**14,
        ws_per_message_deflate=False,
    )
    config.load()
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        yield
    finally:
        time.sleep(2 * TICK_S)  # for the last status to reach the pages
        server.should_exit = True
        # A page that has stopped reading must not keep the command from ending.
        thread.join(timeout=1)
