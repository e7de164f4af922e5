"""Sorts results into the runs of each method, in the order of their acquisition."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from daq.settings.trends import TrendsTable
from daq.storage.history.entry import Entry, Setup
from processing.trends.judging import Key, Measured, Point, judge


@dataclass(frozen=True, eq=False)
class ChartedRun:
    entry: Entry
    acquired: datetime
    restarts: bool
    points: Mapping[Key, Point]

    @property
    def findings(self) -> dict[Key, Point]:
        return {key: point for key, point in self.points.items() if point.status.is_out}


@dataclass(frozen=True, eq=False)
class Series:
    """The runs that share their charts, oldest first, and those that do not count, with why."""

    setup: Setup
    table: TrendsTable
    runs: Sequence[ChartedRun]
    left_out: Sequence[tuple[Entry, str]]


def all_series(
    entries: Iterable[Entry], tables: Mapping[str, TrendsTable] | None = None
) -> list[Series]:
    """The one in latest use comes first. `tables` replace those stored, by the method's name."""
    groups: dict[Setup, list[Entry]] = {}
    for entry in sorted(entries, key=order, reverse=True):
        groups.setdefault(entry.setup, []).append(entry)
    return [
        series_of(group, (tables or {}).get(setup.method) or _latest_table(group))
        for setup, group in groups.items()
    ]


def series_of(entries: Sequence[Entry], table: TrendsTable) -> Series:
    """Of results with one setup."""
    counted, left_out, seen = [], [], set[str]()
    for entry in sorted(entries, key=lambda entry: entry.processed, reverse=True):
        is_repeat = not seen.isdisjoint(entry.identities)
        seen.update(entry.identities)
        reason = "another result of the same run is used" if is_repeat else _refusal(entry, table)
        if reason or entry.acquired is None:
            left_out.append((entry, reason or "it is not known when it was acquired"))
        else:
            counted.append((entry, entry.acquired))
    counted.sort(key=lambda pair: order(pair[0]))
    restarts = sorted(table.restart)
    stretches = [bisect_right(restarts, acquired) for _, acquired in counted]
    measured = [
        Measured(
            [marker for marker in entry.markers if table.charts_marker(marker.name)],
            entry.lamp_pct,
            restarts=n > 0 and stretches[n] != stretches[n - 1],
        )
        for n, (entry, _) in enumerate(counted)
    ]
    judged = zip(counted, measured, judge(measured, table.settings()), strict=True)
    runs = [ChartedRun(*pair, given.restarts, points) for pair, given, points in judged]
    return Series(entries[0].setup, table, runs, sorted(left_out, key=lambda pair: order(pair[0])))


def order(entry: Entry) -> tuple[float, str]:
    return entry.acquired.timestamp() if entry.acquired else 0.0, entry.folder.name


def _latest_table(newest_first: Sequence[Entry]) -> TrendsTable:
    """That of the newest run: an old run that is processed again brings its old method along."""
    return newest_first[0].table


def _refusal(entry: Entry, table: TrendsTable) -> str:
    if entry.outcome != "completed":
        return f"it did not complete ({entry.outcome})"
    return "it is a blank" if entry.is_blank else table.refusal(entry.sample)
