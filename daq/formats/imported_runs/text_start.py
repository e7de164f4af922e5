"""Where the numbers of an exported trace begin, below whatever titles it has."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from daq.formats import headings, numbers
from daq.formats.grid import rank_delimiters, split_line

_TIME = re.compile(r"time|zeit|temps|tiempo|^(r?t|tr|x|retention)$")
_CELLS_TRIED = 8
_LONGEST_INTERRUPTION = 8


@dataclass(frozen=True)
class Line:
    """A line that is not empty. Its index counts from 0."""

    index: int
    cells: list[str]
    numeric: frozenset[int]
    """Which of its first cells are numbers."""


def trimmed(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without the empty ones at its end."""
    cells = split_line(line, delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def names_time(heading: str) -> bool:
    name, unit = headings.split_unit(heading)
    return bool(_TIME.search(headings.key(name)) or headings.seconds_per(unit))


def find_numbers(text: Sequence[str]) -> tuple[str, list[Line], list[Line]]:
    """The delimiter, the lines above the numbers, and the numbers: the longest run of like rows."""
    tried = []
    for delimiter in rank_delimiters(text):
        lines = _lines(text, delimiter)
        tried.append((delimiter, lines, _longest_run(lines)))
    most = max(len(run) for _, _, run in tried)
    delimiter, lines, run = next(each for each in tried if len(each[2]) >= 0.9 * most)
    if 2 * sum(delimiter in text[line.index].strip() for line in run) < len(run):
        delimiter = "\t"  # one column, in which a comma or a space is part of the cell
        run = _longest_run(lines := _lines(text, delimiter))
    if len(run) < 2:
        return delimiter, lines, []
    first, last = lines[_true_start(lines, run)].index, run[-1].index
    above = [line for line in lines if line.index < first]
    if delimiter == "," and _is_one_column(above, [line.cells for line in run]):
        delimiter, lines = ";", _lines(text, ";")
    return delimiter, above, [line for line in lines if first <= line.index <= last]


def _lines(text: Sequence[str], delimiter: str) -> list[Line]:
    found = []
    for index, line in enumerate(text):
        if cells := trimmed(line, delimiter):
            tried = () if numbers.is_comment(cells[0]) else cells[:_CELLS_TRIED]
            numeric = frozenset(i for i, cell in enumerate(tried) if numbers.is_number(cell))
            found.append(Line(index, cells, numeric))
    return found


def _longest_run(lines: Sequence[Line]) -> list[Line]:
    """Of consecutive lines that have numbers in the columns where most lines have them."""
    patterns = Counter(line.numeric for line in lines if line.numeric)
    usual = max(patterns, key=lambda p: patterns[p] * min(len(p), 2) ** 2, default=frozenset())

    def fits(line: Line) -> bool:
        others = (line.cells[i] for i in usual - line.numeric if i < len(line.cells))
        return (
            len(line.cells) >= min(len(usual), 2)
            and bool(line.numeric)
            and all(map(numbers.is_blank, others))
        )

    return max((list(run) for fit, run in groupby(lines, fits) if fit), key=len, default=[])


def _true_start(lines: Sequence[Line], run: Sequence[Line]) -> int:
    """Go back over faulty rows, so that they are reported and those before them are not lost."""
    start = lines.index(run[0])
    like, width = run[1].numeric, len(run[1].cells)
    if start and len(lines[start - 1].cells) == width > 1 and _precedes(lines[start - 1], run):
        start -= 1
    for position in reversed(range(start)):
        line = lines[position]
        if len(line.cells) == width and not line.numeric and any(map(names_time, line.cells)):
            between = lines[position + 1 : start]
            if between and all(row.numeric and len(row.cells) == width for row in between):
                start = position + 1
        elif (
            len(line.cells) == width and line.numeric == like and _leads_to(lines, position, start)
        ):
            start = position
        if start - position > _LONGEST_INTERRUPTION:
            break
    return start


def _precedes(line: Line, run: Sequence[Line]) -> bool:
    """Whether a row begins with the time that comes one step before the others."""
    if not all(0 in each.numeric for each in (line, *run[:2])):
        return False
    before, first, second = (_value(each.cells[0]) for each in (line, *run[:2]))
    return abs(2 * first - before - second) < 0.1 * (second - first)


def _leads_to(lines: Sequence[Line], earlier: int, later: int) -> bool:
    """Whether a row belongs to the same trace as a later one."""
    first, second = lines[earlier], lines[later]
    if len(first.cells) == 1:  # a lone number among the titles may be a count of points
        return earlier + 1 == later or (earlier > 0 and bool(lines[earlier - 1].numeric))
    column = min(first.numeric)
    return _value(first.cells[column]) < _value("".join(second.cells[column : column + 1]))


def _value(cell: str) -> float:
    return min(numbers.readings(cell), default=0)


def _is_one_column(above: Sequence[Line], rows: Sequence[list[str]]) -> bool:
    """Whether `12,5` is a value with a decimal comma: a time before the comma would increase."""
    if any(len(line.cells) > 1 for line in above[-1:]) or max(map(len, rows)) != 2:
        return False
    whole = [_value(row[0]) for row in rows]
    return all(numbers.is_number(",".join(row)) for row in rows) and any(
        later <= earlier for earlier, later in pairwise(whole)
    )
