"""Finds the chromatogram in a text of no known vendor, which may hold several tables."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from daq.formats import headings, limits, numbers
from daq.formats.imported_runs import signals, text_units
from daq.formats.imported_runs.imported import Contents
from daq.formats.imported_runs.text_columns import is_peak_table
from daq.formats.imported_runs.text_layout import find_headings, find_layout
from daq.formats.imported_runs.text_start import names_time
from daq.formats.imported_runs.text_table import (
    SAMPLE_LINES,
    Lines,
    TextTable,
    fields_of,
    sample_of,
    section_name,
)
from daq.runtime.errors import UserError

_ROW = re.compile(r'\s{0,40}"?([-+]?[\d.]+(?:[eE][-+]?\d+)?(?:,\d+(?="|[\t;]))?)"?[\t;, ]')
_CHANNEL_FIELDS = ("channel", "channelname", "signal", "signalname", "signalquantity", "trace")
_MASSHUNTER_TITLE = re.compile(r'#"(.{1,200}?)(?: \S+\.[dD])?\s*"')
_FEWEST_ROWS = 5
_MOST_TABLES = 100
_LINES_SEARCHED = 200_000


@dataclass(frozen=True)
class _Part:
    """The lines of one table, with its titles. They count from 0."""

    start: int
    stop: int | None
    rows: int


def find_table(path: Path, lines: Lines, sample: Sequence[str], signal: str | None) -> TextTable:
    """The whole text is searched only if its start does not settle the matter."""
    if signal is None and len(_parts(path, sample)) == 1:
        try:
            return _table(path, lines, 0, sample, None)
        except signals.OnlyStatusError:
            pass
    parts = _parts(path, lines())
    if len(parts) == 1:
        return _table(path, lines, 0, sample, signal)
    most = max(part.rows for part in parts)
    samples = [sample_of(path, islice(lines(), part.start, part.stop)) for part in parts]
    found = [
        (part, top, each)
        for number, (part, top) in enumerate(zip(parts, samples, strict=True), 1)
        if (each := _offered(number, top, minor=10 * part.rows < most))
    ]
    if not found:
        return _table(path, lines, 0, sample, signal)
    offered = [each for _, _, each in found]
    names_table = signal and not signal.isdecimal() and signals.matching(offered, signal)
    chosen, notes = signals.choose(path, offered, signal if names_table else None)
    part, top, _ = found[chosen]
    # What named the table by its number or title leaves the column open.
    column = signal if not names_table or _names_column(top, signal or "") else None
    table = _table(path, lambda: islice(lines(), part.stop), part.start, top, column, bool(signal))
    contents = replace(table.contents, signals=tuple(map(str, offered)))
    return replace(table, contents=contents, warnings=(*notes, *table.warnings))


def _names_column(sample: Sequence[str], signal: str) -> bool:
    names = [(each, headings.split_unit(each)[0]) for each in find_headings(sample).header]
    return any(headings.key(signal) in map(headings.key, pair) for pair in names)


def _table(
    path: Path,
    lines: Lines,
    start: int,
    sample: Sequence[str],
    signal: str | None,
    asked_for: bool = False,
) -> TextTable:
    try:
        layout = find_layout(path, sample, signal, status_too=asked_for)
    except UserError:
        _refuse_long_titles(path, lines(), start)
        raise
    if layout.time is None:
        _refuse_long_titles(path, lines(), start)
    titles = sample[: layout.first_line]
    layout = replace(layout, first_line=start + layout.first_line)
    name = "" if len(layout.signals) > 1 else layout.heading(layout.signals[0])
    table = TextTable(lines, layout, Contents("text", name), fields_of(titles))
    unit, channels = text_units.stated_unit(table), _channels(titles)
    status = [each for each in channels if signals.is_status(each, unit)]
    if status and signal is None and not asked_for:
        raise signals.only_status(path, status[0], str(layout.signals[0] + 1))
    return table


def _channels(titles: Sequence[str]) -> list[str]:
    """What the titles call the signal."""
    fields = fields_of(titles)
    names = [fields.get(name, "") for name in _CHANNEL_FIELDS]
    names += [found[1] for line in titles if (found := _MASSHUNTER_TITLE.match(line))]
    names += [name for name in map(section_name, titles) if name][-1:]
    return [name for name in names if name]


def _offered(number: int, sample: Sequence[str], minor: bool) -> signals.Offered | None:
    """A short table beside a long one is more likely a programme than the chromatogram."""
    found = find_headings(sample)
    if not found.rows or is_peak_table(found.header, found.rows):
        return None
    values = [each for each in found.header[1:] if each and not names_time(each)]
    units = [headings.split_unit(each) for each in values]
    channels = _channels(sample[: found.first_line])
    status = any(signals.is_status(name, units[0][1] if units else "") for name in channels)
    status = status or (bool(units) and all(signals.is_status(*each) for each in units))
    label = next(iter([*channels, *values]), "")
    name = f"table {number} [{label}]" if label else f"table {number}"
    return signals.Offered(name, status, (f"table {number}", *channels, *values), minor)


def _parts(path: Path, lines: Iterable[str]) -> list[_Part]:
    """A table ends where headings or a section follow its numbers, and the times start again."""
    starts, counts, last = [0], [0], ""
    gap, headed = None, False
    for index, line in enumerate(lines):
        if row := _ROW.match(line):
            if gap is not None and headed and _value(row[1]) < _value(last):
                starts.append(gap)
                counts.append(0)
                limits.check(path, len(starts), _MOST_TABLES, "tables")
            elif gap is None and counts[-1] < _FEWEST_ROWS and headed:
                counts[-1] = 0
            counts[-1] += 1
            gap, headed, last = None, False, row[1]
        elif line.strip(" \t,;\n"):
            if gap is None and counts[-1] >= _FEWEST_ROWS:
                gap = index
            if gap is None or index < gap + SAMPLE_LINES:
                headed = headed or (counts[-1] > 0 and _opens_table(line))
    stops = [*starts[1:], None]
    return [_Part(*each) for each in zip(starts, stops, counts, strict=True)]


def _value(cell: str) -> float:
    return min(numbers.readings(cell), default=0)


def _opens_table(line: str) -> bool:
    return bool(section_name(line)) or any(map(names_time, _first_cells(line)))


def _first_cells(line: str) -> list[str]:
    return [cell.strip(' "#\n') for cell in re.split("[\t;,]", line[:200])[:3]]


def _refuse_long_titles(path: Path, lines: Iterator[str], start: int) -> None:
    """Titles that hide the numbers are the cause, whatever they themselves were taken for."""
    rows = 0
    for index, line in enumerate(islice(lines, start, start + _LINES_SEARCHED)):
        rows = rows + 1 if _ROW.match(line) or numbers.is_number(line.strip()) else 0
        if rows == _FEWEST_ROWS:
            if (titles := index - rows + 1) - 1 <= limits.TITLE_ROWS:
                return
            raise UserError(
                f"{path}: {titles:,} rows stand above its numbers, and the limit is "
                f"{limits.TITLE_ROWS} and a header; remove the titles"
            )
