"""Keeps other web sites, and strangers on the network, from the page and its commands."""

import hashlib
import hmac
from contextlib import suppress
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from daq.settings.broker import Address

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_SIGN_IN = """<!doctype html><html lang="en"><meta charset="utf-8"><title>gcvuv</title>
<form action="/"><label>This page needs its token: <input name="token" type="password" autofocus>
</label> <button>Open</button></form></html>"""


class Guard:
    """ASGI middleware in front of everything that is served."""

    def __init__(self, app: ASGIApp, token: str | None, port: int) -> None:
        self._app = app
        self._digest = _digest(token) if token else None
        self._cookie = f"gcvuv-{port}"  # a browser shares cookies between the ports of a host

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope)
        answer = self._to_other_sites(request) or self._to_strangers(request) or self._app
        await answer(scope, receive, with_headers)

    def _to_other_sites(self, request: Request) -> Response | None:
        headers = request.headers
        host, origin = headers.get("host", ""), headers.get("origin")
        # Any site can point a name of its own at 127.0.0.1. It cannot know a token.
        if not self._digest and not _is_loopback(host):
            return _refusal(403, "open this page as 127.0.0.1 or localhost.")
        follows_a_link = request.method == "GET" and headers.get("sec-fetch-dest") == "document"
        elsewhere = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if origin not in (None, f"http://{host}", f"https://{host}") or (
            elsewhere and not follows_a_link
        ):
            return _refusal(403, "another web site may not use this page.")
        return None

    def _to_strangers(self, request: Request) -> Response | None:
        if not self._digest:
            return None
        if self._accepts(_digest(request.query_params.get("token", ""))):
            welcome = RedirectResponse("/", 303)
            welcome.set_cookie(self._cookie, self._digest, httponly=True, samesite="lax")
            return welcome
        bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
        if self._accepts(request.cookies.get(self._cookie, "")) or self._accepts(_digest(bearer)):
            return None
        if request.scope["path"] == "/":
            return HTMLResponse(_SIGN_IN, 401)
        return _refusal(401, "the token is missing or wrong. Reload the page.")

    def _accepts(self, digest: str) -> bool:
        return hmac.compare_digest(digest.encode(), (self._digest or "").encode())


def _digest(token: str) -> str:
    """Fit for a cookie, whatever letters the token has."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return Address(urlsplit(f"//{host}").hostname or "", 0).is_loopback
    return False


def _refusal(status: int, error: str) -> Response:
    return JSONResponse({"error": error}, status)
