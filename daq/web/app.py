"""The page's files, and the routes through which it reads runs."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from daq.mqtt.message import to_json
from daq.runtime.errors import UserError
from daq.views.report import REPORT
from daq.web.payloads import detail_payload, run_payload, slices_payload
from daq.web.run_view import RunView

_STATIC = Path(__file__).with_name("static")
# Not left to `mimetypes`: on Windows it asks the registry, which may call a script plain text.
_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".csv": "text/csv",
}
_RESULT_FILES = (REPORT, "peaks.csv", "review.csv")
REPORT_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'none'"
)


def json_response(body: Any, status: int = 200) -> Response:
    return Response(to_json(body), status, media_type="application/json")


class RunRoutes:
    """They are not coroutines, so Starlette runs each in a thread."""

    def __init__(
        self, listing: Callable[[], list[dict[str, Any]]], find: Callable[[str], RunView | None]
    ) -> None:
        self._listing = listing
        self._find = find

    def routes(self) -> list[Route]:
        return [
            Route("/api/runs", self._runs),
            Route("/api/runs/{run}", self._about),
            Route("/api/runs/{run}/slices", self._slices),
            Route("/api/runs/{run}/peaks/{peak:int}", self._peak),
            Route("/results/{run}/{name}", self._file),
        ]

    def _runs(self, request: Request) -> Response:
        return json_response(self._listing())

    def _about(self, request: Request) -> Response:
        edition = request.query_params.get("edition", "")
        return json_response(run_payload(self._run(request), edition, _count(request, "since")))

    def _slices(self, request: Request) -> Response:
        run, filter_name = self._run(request), request.query_params.get("filter", "")
        if filter_name not in run.filters:
            raise HTTPException(404, f"this run has no filter {filter_name!r}.")
        payload = slices_payload(run, filter_name, _count(request, "from"))
        return Response(payload, media_type="application/octet-stream")

    def _peak(self, request: Request) -> Response:
        run, peak_id = self._run(request), request.path_params["peak"]
        if peak_id not in run.details:
            raise HTTPException(404, f"this run has no fit for peak {peak_id}.")
        return json_response(detail_payload(run, peak_id))

    def _file(self, request: Request) -> Response:
        folder, name = self._run(request).folder, request.path_params["name"]
        if folder is None or name not in _RESULT_FILES or not (path := folder / name).is_file():
            raise HTTPException(404, f"this run has no {name}.")
        policy = {"Content-Security-Policy": REPORT_POLICY}
        return Response(path.read_bytes(), headers=policy, media_type=_TYPES[path.suffix])

    def _run(self, request: Request) -> RunView:
        run = self._find(request.path_params["run"])
        if run is None:
            raise HTTPException(404, "there are no results for this run.")
        return run


def build_app(routes: Sequence[Route]) -> Starlette:
    files = {path.name: path for path in _STATIC.iterdir() if path.suffix in _TYPES}

    def static(request: Request) -> Response:
        path = files.get(request.path_params.get("name", "index.html"))
        if path is None:
            raise HTTPException(404, "there is no such file.")
        return Response(path.read_bytes(), media_type=_TYPES[path.suffix])

    return Starlette(
        routes=[Route("/", static), Route("/static/{name}", static), *routes],
        exception_handlers={HTTPException: _refusal, UserError: _refusal},
    )


def _count(request: Request, name: str) -> int:
    text = request.query_params.get(name, "0")
    if not (text.isdecimal() and len(text) < 16):
        raise HTTPException(400, f"{name} must be a whole number.")
    return int(text)


def _refusal(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return json_response({"error": error.detail}, error.status_code)
    return json_response({"error": str(error)}, 422)
