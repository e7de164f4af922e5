"""`trends.csv`: a row for each run, marker and figure."""

from collections.abc import Iterator, Sequence

from daq.formats.table import Cell
from daq.storage.history.entry import Entry
from daq.storage.history.series import Series
from daq.views.trends.wording import title, unit_of

TRENDS_CSV = "trends.csv"
COLUMNS = (
    *("chart", "method", "acquired", "sample", "folder", "marker", "figure", "unit"),
    *("value", "centre", "lower", "upper", "status"),
)


def rows(every: Sequence[Series]) -> Iterator[Sequence[Cell]]:
    for series in every:
        name, area_unit = title(series, every), series.setup.area_unit
        for run in series.runs:
            about = _about(name, run.entry)
            for (marker, figure), (value, status, limits) in run.points.items():
                lines = (limits.centre, limits.lower, limits.upper) if limits else (None,) * 3
                numbers = (each and float(f"{each:.7g}") for each in (value, *lines))
                yield (*about, marker, figure, unit_of(figure, area_unit), *numbers, str(status))
        for entry, reason in series.left_out:
            yield (*_about(name, entry), *(None,) * 7, f"left out: {reason}")


def _about(name: str, entry: Entry) -> tuple[str, ...]:
    acquired = entry.acquired.isoformat(timespec="seconds") if entry.acquired else ""
    texts = name, entry.setup.method, acquired, entry.sample, str(entry.folder)
    return tuple(
        text.encode(errors="replace").decode() for text in texts
    )  # a path may be any bytes
