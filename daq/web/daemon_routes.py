"""The page of a running daemon: its state, its present run, and its commands."""

import logging
import tempfile
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from daq.analysis.trend_check import HISTORY
from daq.instrument.control.commands import MOST_BYTES
from daq.instrument.control.daemon import Daemon
from daq.instrument.control.plan import methods_in
from daq.mqtt.message import Message, Topic
from daq.runtime.errors import UserError
from daq.settings.sequence import read_sequence
from daq.web.app import RunRoutes, build_app, json_response
from daq.web.bodies import read_body
from daq.web.catalogue import Catalogue
from daq.web.compare_routes import CompareRoutes
from daq.web.live import LiveRun
from daq.web.review_routes import ReviewRoutes
from daq.web.run_view import RunView
from daq.web.server import Port, serving_app
from daq.web.sheet_routes import sheet_report, sheet_route
from daq.web.stored_results import StoredResults
from daq.web.trend_routes import trend_routes
from daq.web.work_routes import WorkRoutes

log = logging.getLogger(__name__)
_ALARMS_KEPT = 50
_LARGEST_SEQUENCE_BYTES = 2**22


@contextmanager
def live_page(daemon: Daemon, port: Port) -> Iterator[None]:
    """Serve the page of a daemon that has started up, for as long as the block lasts."""
    panel = _DaemonRoutes(daemon)
    with ExitStack() as stack:
        with panel.hearing:  # later messages wait until those so far have been heard
            for message in stack.enter_context(daemon.hub.subscribe(panel.hear)):
                panel.hear(message)
        stack.enter_context(serving_app(build_app(panel.routes()), port))
        stack.callback(panel.work.close)
        log.info("The page is at %s", port.url)
        yield


class _DaemonRoutes:
    def __init__(self, daemon: Daemon) -> None:
        self.hearing = threading.RLock()
        self._daemon = daemon
        self._stored_results = StoredResults([daemon.folder.root / "runs"])
        libraries = daemon.settings.libraries or daemon.folder.root / "libraries"
        self.work = WorkRoutes(self._find, Catalogue(daemon.settings.methods, libraries))
        self._live: LiveRun | None = None
        self._stored_as: dict[str, str] = {}
        self._latest: dict[Topic, Message] = {}
        self._alarms: deque[Message] = deque(maxlen=_ALARMS_KEPT)
        self._heard_s = time.monotonic()

    def hear(self, message: Message) -> None:
        with self.hearing:
            self._note(message)

    def _note(self, message: Message) -> None:
        if message.topic is Topic.RUN and message.fields.get("inbox"):
            # It is shown from its result folder, which the message at its end names.
            if message.is_aside or "results" not in message.fields:
                return
            self._stored_as[message.fields["run"]] = Path(message.fields["results"]).name
        if message.header:
            self._live = LiveRun(message.header)
        if self._live and message.fields.get("run") == self._live.id:
            self._live.hear(message)
        if message.topic is Topic.ALARM:
            self._alarms.append(message)
        elif message.topic in (Topic.STATUS, Topic.TELEMETRY, Topic.SEQUENCE, Topic.RUN):
            self._latest[message.topic] = message
        if message.topic is Topic.TELEMETRY:
            self._heard_s = time.monotonic()

    def routes(self) -> list[Route]:
        return [
            *CompareRoutes(self._find).routes(),
            Route("/api/instrument", self._instrument),
            Route("/api/methods", self._methods),
            Route("/api/command", self._command, methods=["POST"]),
            Route("/api/sequence-file", self._sequence_file, methods=["POST"]),
            *RunRoutes(self._stored_results.listing, self._find).routes(),
            *self.work.routes(),
            *ReviewRoutes(self._find).routes(),
            *trend_routes([self._daemon.folder.root], HISTORY),
            sheet_route([self._daemon.folder.root]),
        ]

    def _find(self, run_id: str) -> RunView | None:
        """The present run comes from its messages until it has a result folder."""
        live = self._live
        if live is None or live.id != run_id:
            return self._stored_results.run(self._stored_as.get(run_id, run_id))
        stored = self._stored_results.run(run_id) if live.is_stored else None
        return stored or live.shown(self._daemon.raw_plane(run_id))

    def _instrument(self, request: Request) -> Response:
        live = self._live
        return json_response(
            {topic.value: message.body() for topic, message in self._latest.copy().items()}
            | {
                "name": self._daemon.settings.name,
                "alarms": [alarm.body() for alarm in self._alarms.copy()],
                "silent_s": round(time.monotonic() - self._heard_s, 1),
                "compiling": self._daemon.compiling(),
                "oven": live and live.oven(),
                "concentrations": sheet_report([self._daemon.folder.root]) is not None,
            }
        )

    def _methods(self, request: Request) -> Response:
        settings = self._daemon.settings
        names = list(methods_in(settings.methods))
        return json_response({"names": names, "default": settings.run.default_method})

    async def _command(self, request: Request) -> Response:
        payload = await read_body(request, "application/json", MOST_BYTES)
        source = f"web {request.client.host}" if request.client else "web"
        return json_response(await run_in_threadpool(self._daemon.submit, payload, source))

    async def _sequence_file(self, request: Request) -> Response:
        """Only reads the rows, for the operator to look at before they are sent as a command."""
        content = await read_body(request, "application/octet-stream", _LARGEST_SEQUENCE_BYTES)
        return json_response(await run_in_threadpool(_read_upload, content))


def _read_upload(content: bytes) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "sequence"
        path.write_bytes(content)
        try:
            return {"ok": True, "rows": read_sequence(path).rows}
        except UserError as error:
            return {"ok": False, "error": str(error).replace(str(path), "The file")}
