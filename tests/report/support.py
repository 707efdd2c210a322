"""Opening a report in the browser."""

from contextlib import contextmanager


@contextmanager
def opened(browser, path, *, may_load=(), **options):
    """The drawn page. A script error, a breach of its policy or a request for anything fails the test."""
    page, trouble = browser.new_page(**options), []
    own = (path.as_uri(), *(each.as_uri() for each in may_load), "data:", "blob:")
    page.set_default_timeout(120_000)
    page.on("pageerror", trouble.append)
    page.on("console", lambda line: "Content Security Policy" in line.text and trouble.append(line.text))
    page.on("request", lambda request: request.url.startswith(own) or trouble.append(request.url))
    page.on("websocket", trouble.append)
    try:
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-drawn]")
        yield page
    finally:
        page.close()
    assert not trouble
