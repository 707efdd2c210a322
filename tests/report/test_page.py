"""What every report shares, in Chromium."""

import http.server
import threading

import pytest

from sopor.report.page import Page
from tests.report.support import opened

CHART = {"data": [{"x": [0, 1], "y": [0, 1]}, {"type": "heatmap", "z": [[1, 2], [3, 4]]}]}


@pytest.fixture
def plain(tmp_path):
    page = Page("A page")
    page.figure(CHART)
    page.write(tmp_path / "report.html")
    return tmp_path / "report.html"


@pytest.fixture
def listener():
    """A server of our own on loopback, and the paths that it was asked for."""
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(204)
            self.end_headers()

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


TRY_TO_CONNECT = """async (base) => {
  const load = (tag) => new Promise((done) => {
    const element = Object.assign(document.createElement(tag), {onload: done, onerror: done});
    document.body.append(Object.assign(element, {src: `${base}/${tag}`}));
  });
  await fetch(`${base}/fetch`, {mode: "no-cors"}).catch(() => {});
  await Promise.all([load("img"), load("script")]);
}"""


def test_the_toolbar_only_zooms_and_saves_and_the_policy_stops_connections(browser, plain, listener):
    base, asked = listener
    with opened(browser, plain) as page:
        buttons = page.locator(".modebar-btn").evaluate_all("all => all.map(each => each.dataset.title)")
        assert buttons[1:] == ["Zoom", "Pan", "Zoom in", "Zoom out", "Reset axes"]
        with page.expect_download() as picture:
            page.locator(".modebar-btn").first.dispatch_event("click")
        assert picture.value.path().read_bytes().startswith(b"\x89PNG")

    page = browser.new_page()
    page.goto(plain.as_uri())
    page.evaluate(TRY_TO_CONNECT, base)
    assert asked == []
    # The same attempts from a page without the policy do arrive.
    plain.write_text("<body>")
    page.reload()
    page.evaluate(TRY_TO_CONNECT, base)
    page.close()
    assert sorted(asked) == ["/fetch", "/img", "/script"]


def test_a_page_without_charts_allows_no_script(tmp_path):
    Page("Text").write(tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text(encoding="utf-8").replace("&#39;", "'")
    assert "default-src 'none'" in text
    assert "script-src 'none'" in text
