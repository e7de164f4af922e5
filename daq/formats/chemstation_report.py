"""The peak tables in ChemStation's `Report.TXT`: columns of fixed width under a ruler."""

import re
from bisect import bisect
from dataclasses import dataclass, field
from itertools import accumulate

from daq.formats.text import lines_of

_RULER = re.compile(r" *-+(?:\|-+){1,40}\|?\s*")
_SIGNAL = re.compile(r"\s*Signal +(\d+) *:(.*)")
_WORD = re.compile(r"\[[^\[\]]*\]|\S+")
_PEAK = re.compile(r"\s*\d[\d.,]*\s+(?!Warnings)\S")
_END = re.compile(r"\s*(?:Totals|====|\*\*\*)")
_TIME = re.compile(r"Ret\.? ?(?:Time|Zeit)")


@dataclass(frozen=True)
class SignalTable:
    signal: str
    rows: list[tuple[int, list[str]]]
    """Line numbers and cells; the headings come first."""
    notes: list[str] = field(default_factory=list)
    """Warnings, each of which continues the file's name."""


def signal_tables(text: str) -> list[SignalTable]:
    """A table for each signal; none if the text is no such report."""
    if "-|-" not in text or not _TIME.search(text):
        return []
    tables: dict[tuple[str, ...], SignalTable] = {}
    signals: dict[str, str] = {}
    signal, above = "", ["", ""]
    widths: list[int] = []
    header: list[str] = []
    last: list[str] = []
    for number, line in enumerate(lines_of(text), 1):
        line = line.rstrip()
        if named := _SIGNAL.fullmatch(line):
            signal = signals[named[1]] = f"Signal {named[1]}: {named[2].strip(' ,')}"
            widths = []
        elif _RULER.fullmatch(line):
            widths = [len(dashes) for dashes in line.rstrip("|").split("|")]
            header = _headings(above, widths)
            if "|" in "".join(above) or not any(map(_TIME.match, header)):
                widths = []
        elif _END.match(line):
            widths = []
        elif widths and _PEAK.match(line):
            last = _cells(line, widths)
            # A report that is sorted by time has all signals in one table.
            own = signals.get(last[header.index("Sig")], signal) if "Sig" in header else signal
            new = SignalTable(own or "the first table", [(number - 1, header)])
            _add(tables.setdefault((own, *header), new), number, last)
        elif widths and last and header[-1] == "Name" and _PEAK.match(above[1]):
            # A long name runs on in the next line.
            last[-1] += "" if line[: sum(widths[:-1])].strip() else line.strip()
        above = [above[1], line]
    if "***" not in text[-2000:]:
        for table in tables.values():
            table.notes.append(": it has no End of Report, so it may be cut off")
    return list(tables.values())


def _add(table: SignalTable, number: int, cells: list[str]) -> None:
    """A compound that was not found is listed with the time at which it was expected."""
    header = table.rows[0][1]
    areas = [cell for name, cell in zip(header, cells, strict=True) if name.startswith("Area")]
    if areas[:1] == ["-"]:
        time = next(i for i, name in enumerate(header) if _TIME.match(name))
        table.notes.append(
            f", line {number}: no peak was found there, so its time, {cells[time]}, was left out"
        )
        cells[time] = ""
    table.rows.append((number, cells))


def _headings(lines: list[str], widths: list[int]) -> list[str]:
    """Each word belongs to the column that its middle stands over."""
    ends = list(accumulate(width + 1 for width in widths))[:-1]
    words: list[list[str]] = [[] for _ in widths]
    for line in lines:
        for word in _WORD.finditer(line[:1000]):
            words[bisect(ends, (word.start() + word.end() - 1) / 2)].append(word[0])
    return [" ".join(each) for each in words]


def _cells(line: str, widths: list[int]) -> list[str]:
    """A number that is too wide for its column pushes the rest of the line along."""
    cells, start = [], 0
    for width in widths[:-1]:
        end = start + width
        while line[end - 1 : end].strip() and line[end : end + 1].strip():
            end += 1
        cells.append(line[start:end].strip())
        start = end + (not line[end : end + 1].strip())
    return [*cells, line[start:].strip()]
