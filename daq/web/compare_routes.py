"""The routes that compare two runs."""

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from daq.web.app import json_response
from daq.web.run_view import RunView

if TYPE_CHECKING:  # alignment loads much of SciPy, which the daemon should not wait for
    from daq.web.comparison import Comparison


class CompareRoutes:
    """They are not coroutines, so Starlette runs each in a thread."""

    def __init__(self, find: Callable[[str], RunView | None]) -> None:
        self._find = find
        self._lock = threading.Lock()
        self._last: Comparison | None = None

    def routes(self) -> list[Route]:
        return [
            Route("/api/runs/{a}/compare/{b}", self._changes),
            Route("/api/runs/{a}/compare/{b}/slices", self._slices),
        ]

    def _changes(self, request: Request) -> Response:
        from daq.web.comparison import comparison_payload

        return json_response(comparison_payload(self._comparison(request)))

    def _slices(self, request: Request) -> Response:
        from daq.web.aligned_plane import aligned_slices

        comparison, name = self._comparison(request), request.query_params.get("filter", "")
        if name not in comparison.a.filters or name not in comparison.b.filters:
            raise HTTPException(404, f"the runs do not both have the filter {name!r}.")
        return Response(aligned_slices(comparison, name), media_type="application/octet-stream")

    def _comparison(self, request: Request) -> "Comparison":
        """One at a time, and the last is kept, so that pages leave the processor to the run."""
        from daq.web.comparison import compare

        a, b = (self._find(request.path_params[letter]) for letter in "ab")
        if a is None or b is None:
            raise HTTPException(404, f"there are no results for run {'B' if a else 'A'}.")
        with self._lock:
            if not (self._last and self._last.a is a and self._last.b is b):
                self._last = compare(a, b)
            return self._last
