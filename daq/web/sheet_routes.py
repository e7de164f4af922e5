"""The report of a sample sheet, if one lies in a folder that the page shows."""

import os
from collections.abc import Sequence
from pathlib import Path

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from daq.views.report import SHEET_REPORT
from daq.web.app import REPORT_POLICY


def sheet_report(roots: Sequence[Path]) -> Path | None:
    """That of the first folder which has one. A folder that cannot be read has none."""
    return next(filter(os.path.isfile, (root / SHEET_REPORT for root in roots)), None)


def sheet_route(roots: Sequence[Path]) -> Route:
    def report(request: Request) -> Response:
        if (path := sheet_report(roots)) is None:
            raise HTTPException(404, f"there is no {SHEET_REPORT}; run gcvuv concentrations.")
        policy = {"Content-Security-Policy": REPORT_POLICY}
        return Response(path.read_bytes(), headers=policy, media_type="text/html")

    return Route("/concentrations", report)
