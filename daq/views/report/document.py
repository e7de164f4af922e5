"""The report's sections, put together."""

import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path

from markupsafe import Markup

from daq.storage.result.archive import StoredResult
from daq.storage.result.totals import totals_of
from daq.storage.result.trend_verdict import read_verdict
from daq.views.report.about import headline, origins
from daq.views.report.coelutions import coelutions, find_overlaps
from daq.views.report.markers import marker_fits, suitability
from daq.views.report.markup import NOTHING, tag
from daq.views.report.overview import overview
from daq.views.report.peaks import not_found, peak_table
from daq.views.report.regions_and_blank import blank_peaks, region_totals
from daq.views.report.review import review_steps
from daq.views.report.totals import boiling_points, class_totals
from daq.views.report.trends import trends_section
from daq.views.wording import run_title

log = logging.getLogger(__name__)
REPORT, SHEET_REPORT = "report.html", "concentrations.html"
_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
    '<link rel="icon" href="data:,">'
)


def write_report(stored: StoredResult, folder: Path | None = None) -> None:
    """Write `report.html` into the result's folder, or another."""
    result, title = stored.result, run_title(stored.summary) or "Run"
    found = cache(lambda: find_overlaps(result))
    has_cuts = bool(result.sample and result.sample.settings.cut_points_c)
    sections = (
        _section("Summary", lambda: headline(stored)),
        trends_section(read_verdict(stored.folder)),
        _section("Chromatogram", lambda: overview(stored)),
        _section("Class totals", lambda: class_totals(totals_of(result).masses)),
        _section("Boiling-point distribution", lambda: boiling_points(totals_of(result), has_cuts)),
        _section("Regions", lambda: region_totals(stored)),
        _section("Peaks", lambda: peak_table(stored, found())),
        _section("Blank", lambda: blank_peaks(stored)),
        _section("Review", lambda: review_steps(stored)),
        _section("Resolved co-elutions", lambda: coelutions(stored, found())),
        _section("Marker fits", lambda: marker_fits(result.index_calibration)),
        _section("System suitability", lambda: suitability(result.suitability)),
        _section("Not found", lambda: not_found(result)),
        _section("Provenance", lambda: origins(stored)),
    )
    text = page(f"{title}: report", tag("h1", title), *sections)
    ((folder or stored.folder) / REPORT).write_text(text, "utf-8", "replace")


def page(title: str, *body: Markup, style: Markup = NOTHING) -> str:
    """A whole document in the report's style, which can load nothing from elsewhere."""
    shared = Markup(Path(__file__).with_name("report.css").read_text("utf-8"))
    head = tag("head", _HEAD, tag("title", title), tag("style", shared, style))
    return f"<!doctype html>\n{tag('html', head, tag('body', *body), lang='en')}\n"


def _section(title: str, content: Callable[[], Markup]) -> Markup:
    """One with no content is left out. One that fails says so, and must not cost the results."""
    try:
        body = content()
    except Exception as error:
        log.exception("The report's section %s failed", title)
        body = tag("p", f"This section could not be made ({error!r}).", class_="warnings")
    return tag("section", tag("h2", title), body) if body else NOTHING
