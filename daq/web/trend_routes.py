"""The control charts of the results that the page shows."""

from collections.abc import Sequence
from pathlib import Path

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from daq.formats.table import table_text
from daq.storage.history.folders import History
from daq.storage.history.series import all_series
from daq.views.report.markup import tag
from daq.views.trends.document import trends_page
from daq.views.trends.table import COLUMNS, TRENDS_CSV, rows
from daq.web.app import REPORT_POLICY


def trend_routes(roots: Sequence[Path], history: History | None = None) -> list[Route]:
    """They are not coroutines, so Starlette runs each in a thread."""
    read = (history or History()).read

    def charts(request: Request) -> Response:
        entries, problems = read(roots)
        link = tag("p", tag("a", TRENDS_CSV, href=f"/{TRENDS_CSV}", download=TRENDS_CSV))
        text = trends_page(all_series(entries), problems, link)
        policy = {"Content-Security-Policy": REPORT_POLICY}
        return Response(text.encode(errors="replace"), headers=policy, media_type="text/html")

    def table(request: Request) -> Response:
        text = table_text(COLUMNS, rows(all_series(read(roots)[0])))
        return Response(text.encode(errors="replace"), media_type="text/csv")

    return [Route("/trends", charts), Route(f"/{TRENDS_CSV}", table)]
