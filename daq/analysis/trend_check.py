"""Checks a finished run against the earlier runs of its method."""

import logging
import threading
from collections.abc import Callable
from pathlib import Path

from daq.formats.atomic import replacing
from daq.runtime.errors import UserError
from daq.storage.history.entry import read_entry
from daq.storage.history.folders import History
from daq.storage.history.series import Series, order, series_of
from daq.storage.result.replacing import locked
from daq.storage.result.trend_verdict import TrendVerdict, read_verdict, write_verdict
from daq.views.report import REPORT
from daq.views.report.trends import with_trends
from daq.views.trends.wording import finding_texts, verdict, verdict_on

log = logging.getLogger(__name__)
KIND = "trend"
ACTION = "The results are reported anyway. After maintenance, set restart under [trends]."
HISTORY = History()
"""Of the daemon's data folder; its page shares it."""
_PATIENCE_S = 10.0


def trend_alarms(result: Path, data: Path) -> list[str]:
    """The texts of the alarms for a result folder, given the earlier results under `data`.

    The verdict goes into its report. It never raises; if the check fails, its one text says so.
    """
    try:
        return _check(result.resolve(), data)
    except UserError as error:
        return [f"The trends could not be checked: {error}."]
    except Exception as error:
        log.exception("The check of the trends failed")
        return [f"The trends could not be checked ({error!r}); the log has the traceback."]


def announce_trends(result: Path, data: Path, alarm: Callable[[str, str, str], None]) -> None:
    """Raise the alarms. A check that is slow goes on by itself, so that it holds up no run."""

    def check() -> None:
        for text in trend_alarms(result, data):
            alarm(KIND, text, ACTION)

    thread = threading.Thread(target=check, name="trends", daemon=True)
    try:
        thread.start()
    except RuntimeError:
        log.exception("The check of the trends could not start")
    else:
        thread.join(_PATIENCE_S)


def report_verdict(series: Series, place: int) -> None:
    """Put it into the report of the run at this place in a series."""
    run, found = series.runs[place], None
    if run.points:
        found = TrendVerdict(verdict_on(series, place, "This run"), tuple(finding_texts(run)))
    keep_verdict(run.entry.folder, found)


def keep_verdict(folder: Path, found: TrendVerdict | None) -> None:
    """None removes it. A failure is only logged, so that it costs no alarm."""
    if found == read_verdict(folder):
        return
    try:
        with locked(folder):
            text = with_trends((folder / REPORT).read_text("utf-8", "replace"), found)
            with replacing(folder / REPORT) as scratch:
                scratch.write_text(text, "utf-8", "replace")
            write_verdict(folder, found)
    except (OSError, UserError) as error:
        log.warning("The report in %s lacks the verdict of the trends: %s", folder, error)


def _check(result: Path, data: Path) -> list[str]:
    own = read_entry(result)
    entries, problems = HISTORY.read([data])
    if problems:
        log.warning("The trends leave out %d folders. The first is %s", len(problems), problems[0])
    earlier = [
        entry
        for entry in entries
        if entry.setup == own.setup
        and order(entry) < order(own)
        and set(own.identities).isdisjoint(entry.identities)
    ]
    series = series_of([*earlier, own], own.table)
    if not series.runs or series.runs[-1].entry is not own:
        return []
    log.info("Trends: %s", verdict(series))
    report_verdict(series, len(series.runs) - 1)
    return finding_texts(series.runs[-1]) if own.table.alarm else []
