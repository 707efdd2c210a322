"""The app is called in this process, so that even the checks of a wider opening need no socket."""

import socket
from types import SimpleNamespace

import pytest
from starlette.testclient import TestClient
from starlette.websockets import WebSocketDisconnect

from sopor.errors import InputError
from sopor.live import access as access_module
from sopor.live.access import Access, listen
from sopor.live.alerts import Limits
from sopor.live.screen import Screen
from sopor.live.server import make_app

LOCAL = Access.of("127.0.0.1", "127.0.0.1")
WIDE = Access.of("0.0.0.0", "0.0.0.0")


@pytest.fixture
def screen():
    return Screen(SimpleNamespace(name="case", speed=None), Limits())


def admitted(screen, access, query="", **headers):
    """Whether the page, an asset and the socket are served; it must be all or none."""
    client, headers = TestClient(make_app(screen, access)), {"host": "127.0.0.1:8765"} | headers
    answers = {client.get(path + query, headers=headers).status_code for path in ("/", "/assets/page.js")}
    try:
        with client.websocket_connect(f"/socket{query}", headers=headers) as page:
            answers.add(200 if page.receive_json()["status"] else None)
    except WebSocketDisconnect:
        answers.add(403)
    assert answers in ({200}, {403})
    return answers == {200}


@pytest.mark.parametrize("host", ["127.0.0.1:8765", "localhost:9000", "[::1]:8765", "LOCALHOST"])
def test_loopback_needs_no_token(screen, host):
    assert admitted(screen, LOCAL, host=host, origin=f"http://{host}")


@pytest.mark.parametrize("host", ["other.example", "localhost.other.example:8765", "192.0.2.1", "[", ""])
def test_another_host_is_refused(screen, host):
    assert not admitted(screen, LOCAL, host=host)


@pytest.mark.parametrize("origin", ["http://other.example", "http://127.0.0.1:9000", "null"])
def test_another_origin_is_refused(screen, origin):
    assert not admitted(screen, LOCAL, origin=origin)
    assert not admitted(screen, WIDE, WIDE.query, origin=origin)


def test_opened_wider_it_needs_the_token(screen):
    assert WIDE.url(80).endswith(f":80/?token={WIDE.token}")
    assert WIDE.token != Access.of("0.0.0.0", "0.0.0.0").token
    assert admitted(screen, WIDE, WIDE.query, host="192.0.2.1:8765")
    assert admitted(screen, WIDE, WIDE.query, host=socket.gethostname())
    assert not admitted(screen, WIDE, WIDE.query, host="other.example")
    for query in ("", "?token=", "?token=é", WIDE.query[:-1]):
        assert not admitted(screen, WIDE, query)


@pytest.mark.parametrize("name", ["page.html", "missing.js", "..%2Fserver.py"])
def test_only_the_assets_are_served(screen, name):
    client = TestClient(make_app(screen, LOCAL), base_url="http://127.0.0.1")
    assert client.get(f"/assets/{name}").status_code == 404


def test_the_report_is_served_once_it_is_written_and_only_with_the_token(screen, tmp_path):
    client = TestClient(make_app(screen, WIDE), base_url="http://127.0.0.1")
    assert client.get(f"/report.html{WIDE.query}").status_code == 404
    screen.report = tmp_path / "report.html"
    for name in ("report.html", "report-signal.js"):
        assert client.get(f"/{name}{WIDE.query}").status_code == 404
        (tmp_path / name).write_text(name)
        assert client.get(f"/{name}{WIDE.query}").text == name
        assert client.get(f"/{name}").status_code == 403


def test_bad_orders_are_refused_and_good_ones_still_work(screen):
    bad = [
        "",
        "[]",
        '{"limits": {"light": 10}}',
        '{"limits": {"x": 1}}',
        '{"note": 1}',
        '{"pause": true}',
        '{"seek_s": 1}',
        '{"remove": 0}',
        '{"end": true}',
        '{"note": "\\ud800"}',
    ]
    with TestClient(make_app(screen, LOCAL)).websocket_connect("ws://127.0.0.1/socket") as page:
        for order in [*bad, f'{{"note": "{"a" * 501}"}}']:
            page.send_text(order)
            assert any("refusal" in page.receive_json() for _ in range(200))
        page.send_json({"note": " two\r\nlines ", "limits": {"light": 70}})
        assert screen.marks.get(timeout=60) == "two lines"
    assert screen.marks.empty()
    assert screen.status().limits == Limits(light=70)


def test_a_taken_port_is_refused_if_asked_for_and_avoided_if_not(monkeypatch):
    with listen("127.0.0.1", 0) as first:
        port = first.getsockname()[1]
        with pytest.raises(InputError, match="in use"):
            listen("127.0.0.1", port)
        monkeypatch.setattr(access_module, "USUAL_PORT", port)
        with listen("127.0.0.1", None) as second:
            assert second.getsockname()[1] != port
