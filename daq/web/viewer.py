"""The page with no daemon behind it."""

from collections.abc import Sequence
from pathlib import Path

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from daq.web.app import RunRoutes, build_app, json_response
from daq.web.catalogue import Catalogue
from daq.web.compare_routes import CompareRoutes
from daq.web.review_routes import ReviewRoutes
from daq.web.sheet_routes import sheet_report, sheet_route
from daq.web.stored_results import StoredResults
from daq.web.trend_routes import trend_routes
from daq.web.work_routes import WorkRoutes


def viewer_app(roots: Sequence[Path], catalogue: Catalogue | None = None) -> Starlette:
    """Shows the results in these folders; given several, it compares the first two."""
    stored_results = StoredResults(roots)
    work = WorkRoutes(stored_results.run, catalogue or Catalogue())

    def no_instrument(request: Request) -> Response:
        has_sheet = sheet_report(roots) is not None
        return json_response(
            {"viewer": True, "compare": len(roots) > 1, "concentrations": has_sheet}
        )

    app = build_app(
        [
            *CompareRoutes(stored_results.run).routes(),
            Route("/api/instrument", no_instrument),
            *RunRoutes(stored_results.listing, stored_results.run).routes(),
            *work.routes(),
            *ReviewRoutes(stored_results.run).routes(),
            *trend_routes(roots),
            sheet_route(roots),
        ]
    )
    app.state.close = work.close
    return app
