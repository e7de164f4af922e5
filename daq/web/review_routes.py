"""The routes through which the page reviews a stored result.

The `t1_s` of a split is on the peak's own axis, as in the peak table. Where a picture shows a
wrapped peak one period later, the page must take that period off.
"""

import json
from collections.abc import Callable
from pathlib import Path

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from daq.runtime.errors import UserError
from daq.storage.result.archive import read_result
from daq.storage.result.rows import decimals, digits
from daq.web.app import json_response
from daq.web.bodies import read_body
from daq.web.run_view import RunView

_MOST_BYTES = 2**20
_MATCHES = 12


class ReviewRoutes:
    """The analysis is imported only when it is first needed, so that the page opens at once."""

    def __init__(self, find: Callable[[str], RunView | None]) -> None:
        self._find = find

    def routes(self) -> list[Route]:
        return [
            Route("/api/runs/{run}/review", self._review),
            Route("/api/runs/{run}/review", self._correct, methods=["POST"]),
            Route("/api/runs/{run}/peaks/{peak:int}/matches", self._matches),
        ]

    def _review(self, request: Request) -> Response:
        run = self._stored(request)[0]
        return json_response({"revision": run.edition, **run.review})

    def _matches(self, request: Request) -> Response:
        from daq.analysis.review.correcting import matches_for

        stored = read_result(self._stored(request)[1])
        peaks = stored.result.peaks
        peak = next((each for each in peaks if each.id == request.path_params["peak"]), None)
        if peak is None:
            raise HTTPException(404, "this run has no such peak.")
        found, warnings = matches_for(stored, peak)
        holders = {each.name: each.id for each in peaks}
        matches = [
            {
                "name": each.entry.name,
                "class": each.entry.compound_class,
                "match": decimals(each.match, 4),
                "lri": each.entry.lri,
                "peg2i": each.entry.peg2i,
                "held_by": holders.get(each.entry.name),
                "spectrum": None
                if each.spectrum is None
                else [digits(value, 5) for value in each.spectrum.tolist()],
            }
            for each in found[:_MATCHES]
        ]
        return json_response({"matches": matches, "warnings": warnings})

    async def _correct(self, request: Request) -> Response:
        body = await read_body(request, "application/json", _MOST_BYTES)
        return await run_in_threadpool(self._take_step, request, body)

    def _take_step(self, request: Request, body: bytes) -> Response:
        from daq.analysis.review.correcting import StaleError, correct
        from daq.analysis.review.request import checked_request

        try:
            asked = checked_request(json.loads(body))
        except (ValueError, RecursionError):
            raise UserError("the step must be JSON.") from None
        if asked.revision is None:
            raise UserError("revision: send that of the result as you last saw it.")
        try:
            done = correct(self._stored(request)[1], asked)
        except StaleError as error:
            raise HTTPException(409, str(error)) from None
        return json_response(
            {"ok": True, "revision": done.revision, "peaks": done.peaks, "warnings": done.warnings}
        )

    def _stored(self, request: Request) -> tuple[RunView, Path]:
        run = self._find(request.path_params["run"])
        if run is None or run.folder is None:
            raise HTTPException(404, "this run has no result folder yet.")
        return run, run.folder
