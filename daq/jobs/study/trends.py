"""The control charts of a study."""

import logging
from collections.abc import Callable
from pathlib import Path

from markupsafe import Markup

from daq.analysis.trend_check import keep_verdict, report_verdict
from daq.jobs.study.overview import RUNS
from daq.jobs.study.samples import Study
from daq.jobs.trends import read_trends, write_trends
from daq.runtime.errors import UserError
from daq.views.report.markup import NOTHING, bullets
from daq.views.trends.document import TRENDS_HTML, trends_outline

log = logging.getLogger(__name__)


def chart_study(folder: Path, study: Study, warn: Callable[[str], None]) -> Markup:
    """Write the charts and verdicts, and give the overview's section. A failure costs no more."""
    try:
        trends = read_trends([folder / RUNS / sample.name for sample in study.processed])
        for series in trends.series:
            for place in range(len(series.runs)):
                report_verdict(series, place)
            for entry, _ in series.left_out:
                keep_verdict(entry.folder, None)
        if not (trends.has_charts or (folder / TRENDS_HTML).exists()):
            return NOTHING
        write_trends(trends, folder)
        alarming = [series for series in trends.series if series.table.alarm]
        if out := sum(bool(run.findings) for series in alarming for run in series.runs):
            warn(
                f"the markers or the lamp are out of their control limits in {out} of the runs; "
                f"see {folder / TRENDS_HTML}"
            )
        return trends_outline(trends.series, trends.problems)
    except Exception as error:
        log.debug("The study's trends failed", exc_info=True)
        cause = str(error) if isinstance(error, UserError) else repr(error)
        warn(f"the trends could not be charted: {cause}")
        return bullets([f"The trends could not be charted: {cause}"], "warnings")
