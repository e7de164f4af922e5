from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

from daq.settings.web import TOKEN_VARIABLE, WebSettings
from daq.web.server import claiming, serving_app
from daq.web.viewer import viewer_app
from tests.outside import program

PATIENCE_MS = 90_000
QUIET = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
)


@pytest.fixture(autouse=True)
def no_token(monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)


@pytest.fixture
def view():
    """Serves result folders in this process, and gives the page's address."""
    with ExitStack() as stack:

        def serve(*roots, catalogue=None, **settings):
            port = stack.enter_context(claiming(WebSettings(listen="127.0.0.1:0", **settings)))
            app = viewer_app(roots, catalogue)
            stack.callback(app.state.close)
            stack.enter_context(serving_app(app, port))
            return port.url

        yield serve


@pytest.fixture(scope="module")
def browser():
    """Not for the session: Playwright's event loop would get in the way of other tests' loops."""
    path = program("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser, view):
    """A laptop's window. An error in the console or a request to elsewhere fails the test.

    A test that ends its server adds what the browser then says to `page.excused`.
    It takes `view` so as to be closed before that server is.
    """
    context = browser.new_context(viewport={"width": 1366, "height": 700})
    context.set_default_timeout(PATIENCE_MS)
    errors, requests = [], []
    context.on("console", lambda line: line.type == "error" and errors.append(line.text))
    context.on("weberror", lambda error: errors.append(str(error.error)))
    context.on("dialog", lambda dialog: (errors.append("a script ran"), dialog.dismiss()))
    context.on("request", lambda request: requests.append(request.url))
    window = context.new_page()
    window.excused = []
    yield window
    context.close()
    assert [text for text in errors if not any(part in text for part in window.excused)] == []
    assert [url for url in requests if not url.startswith(("http://127.0.0.1:", "file:"))] == []
