"""`gcvuv trends`, from result folders to the table and the charts."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from daq.formats.atomic import replacing
from daq.formats.table import write_table
from daq.runtime.errors import UserError
from daq.settings.method import load_method
from daq.storage.history.folders import History
from daq.storage.history.series import Series, all_series
from daq.views.trends.document import TRENDS_HTML, trends_page
from daq.views.trends.table import COLUMNS, TRENDS_CSV, rows


@dataclass(frozen=True)
class Trends:
    series: Sequence[Series]
    problems: Sequence[str]
    """A line for each folder that could not be read."""

    @property
    def has_charts(self) -> bool:
        return any(run.points for series in self.series for run in series.runs)

    @property
    def is_out_now(self) -> bool:
        """Whether any method's latest run is. Conditions that it no longer has do not count."""
        latest = {
            (series.setup.method, series.setup.instrument): series.runs[-1]
            for series in reversed(self.series)
            if series.runs
        }
        return any(run.findings for run in latest.values())


def read_trends(folders: Sequence[Path], method_file: Path | None = None) -> Trends:
    """With a method, only its runs are charted, by its `[trends]` table as that is now."""
    for folder in folders:
        if not folder.is_dir():
            raise UserError(f"{folder}: not a folder; give a data folder, a study or results")
    method = load_method(method_file) if method_file else None
    entries, problems = History().read(folders)
    if not entries:
        places = ", ".join(map(str, folders))
        empty = f"{places}: holds no results; make some with gcvuv process"
        raise UserError(f"no result could be read; the first: {problems[0]}" if problems else empty)
    if method is None:
        return Trends(all_series(entries), problems)
    if not (own := [entry for entry in entries if entry.setup.method == method.name]):
        names = ", ".join(sorted({entry.setup.method or "none" for entry in entries}))
        raise UserError(
            f"{method_file}: no result is of a method {method.name}; theirs are {names}"
        )
    return Trends(all_series(own, {method.name: method.trends}), problems)


def write_trends(trends: Trends, out: Path) -> None:
    write_table(out / TRENDS_CSV, COLUMNS, rows(trends.series))
    with replacing(out / TRENDS_HTML) as scratch:
        scratch.write_text(trends_page(trends.series, trends.problems), "utf-8", "replace")
