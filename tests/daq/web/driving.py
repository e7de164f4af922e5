"""Ways to use the page as a person or a program would."""

import http.client
import json
import re
import time
from contextlib import ExitStack, closing, contextmanager
from urllib.parse import urlsplit

from daq.settings.web import WebSettings
from daq.web.daemon_routes import live_page
from daq.web.server import claiming
from tests.daq.rig import PATIENCE_S, rig_in, until

_COLUMNS_WITH_DATA = """canvas => {
    const row = canvas.getContext("2d").getImageData(0, canvas.height * 0.8, canvas.width * 0.9, 1);
    let dark = 0;
    for (let at = 0; at < row.data.length; at += 4) dark += row.data[at + 3] && row.data[at] < 30;
    return dark;
}"""


def filled_pixels(page):
    """How much of the plane's width shows data, which is dark where there is no peak."""
    return page.locator(".pane canvas").first.evaluate(_COLUMNS_WITH_DATA)


def slices_shown(page):
    label = page.locator(".pane canvas").first.get_attribute("aria-label")
    return int(found[1]) if (found := re.search(r"(\d+) slices", label)) else 0


def rows(page, text=None):
    return page.locator("#rows tr[data-id]", has_text=text)


def names(page):
    return page.locator("#rows tr[data-id] td:first-child")


def ask(url, path, body=None, **headers):
    """The status, the headers, and the body, decoded if it is JSON."""
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    with closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=PATIENCE_S)) as server:
        server.request("GET" if body is None else "POST", path, body, headers)
        with server.getresponse() as answer:
            content, is_json = answer.read(), "json" in answer.headers.get("content-type", "")
            return answer.status, answer.headers, json.loads(content) if is_json else content


def get(url, path):
    status, _, content = ask(url, path)
    assert status == 200, content
    return content


def post(url, path, fields, **headers):
    return ask(url, path, json.dumps(fields), **{"Content_Type": "application/json"} | headers)


def command(url, name, fields=None, **headers):
    body = json.dumps({"id": time.time_ns(), "command": name, **(fields or {})})
    return ask(url, "/api/command", body, **{"Content_Type": "application/json"} | headers)


def printed_url(path):
    """The address that a command has printed into a file."""
    found = until(lambda: re.search(r"page is at (\S+/)\s", path.read_text("utf-8")), "the address")
    return found[1]


@contextmanager
def attached(rig):
    """The page of a daemon in this process; gives its address."""
    with ExitStack() as stack:
        port = stack.enter_context(claiming(WebSettings(listen="127.0.0.1:0")))
        stack.enter_context(live_page(rig.daemon, port))
        yield port.url


@contextmanager
def rig_with_page(folder, **options):
    with rig_in(folder, **options) as rig, attached(rig) as rig.url:
        yield rig
