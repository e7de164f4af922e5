"""The numbers under a trace's header, parsed a batch of lines at a time."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from daq.formats import numbers
from daq.formats.imported_runs import spreadsheet_errors
from daq.formats.imported_runs.text_layout import Layout
from daq.formats.imported_runs.text_start import trimmed
from daq.formats.numbers import Decimal
from daq.runtime.errors import UserError
from processing.arrays import Floats

_BATCH_CELLS = 2**17
_INFINITE = ("inf", "+inf", "-inf", "infinity", "-infinity")


def decide_decimal(path: Path, layout: Layout, lines: Iterable[str]) -> Decimal:
    """The convention of the first numbers that prove one, however far down the file they are."""
    doubtful: list[str] = []
    place = ""
    for first, batch in _batches(layout, lines):
        text = "".join(batch)
        if "." not in text and ("," not in text or (layout.delimiter == "," and '"' not in text)):
            continue  # whole numbers prove nothing
        for start in range(0, len(batch), 50):
            cells = [
                c for line in batch[start : start + 50] for c in trimmed(line, layout.delimiter)
            ]
            if decimal := numbers.vote(cells):
                return decimal
            if not place and (cell := next((c for c in cells if len(numbers.readings(c)) > 1), "")):
                line = first + next(i for i in range(start, len(batch)) if cell in batch[i])
                doubtful, place = cells, f"line {line}: {numbers.ambiguity(cell)}"
    decimal = numbers.vote(layout.header) or numbers.customary(doubtful, layout.delimiter)
    if decimal is None:
        raise UserError(f"{path}, {place}")
    return decimal


def _batches(layout: Layout, lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    """The lines under the header, each batch with the number of its first."""
    rest, first = islice(lines, layout.first_line, None), layout.first_line + 1
    while batch := list(islice(rest, max(_BATCH_CELLS // layout.width, 1))):
        yield first, batch
        first += len(batch)


class RowParser:
    """Turns lines into rows: the line's number, its time (NaN if there is none), its signal."""

    def __init__(self, path: Path, layout: Layout, decimal: Decimal) -> None:
        self._path, self._layout, self._decimal = path, layout, decimal
        self._columns = [*([] if layout.time is None else [layout.time]), *layout.signals]
        self._last_time = -np.inf
        self._interruption: tuple[int, str] | None = None
        self._ended = False
        self._errors, self._first_error = 0, ""

    def notes(self) -> list[str]:
        """What was left out of the rows so far."""
        notes = []
        if self._errors:
            more = f", and {self._errors - 1:,} more cells have errors" if self._errors > 1 else ""
            notes.append(f"{self._first_error}{more}; such points were left out as unknown")
        if self._ended and self._interruption:
            notes.append(
                f"only the first table was read, which ends at line {self._interruption[0]}"
            )
        return notes

    def rows(self, lines: Iterable[str]) -> Iterator[Floats]:
        for first, batch in _batches(self._layout, lines):
            rows = None if self._interruption else self._plain(first, batch)
            if rows is None:
                rows = np.array(list(self._careful(first, batch))).reshape(
                    -1, len(self._columns) + 1
                )
            if len(rows):
                self._last_time = rows[-1, 1]
                yield rows if self._layout.time is not None else np.insert(rows, 1, np.nan, axis=1)
            if self._ended:
                return

    def _plain(self, first: int, batch: Sequence[str]) -> Floats | None:
        """NumPy's fast parser, for a batch with no thousands separators, words or empty lines."""
        delimiter, text = self._layout.delimiter, "".join(batch)
        mark, other = ".," if self._decimal == "point" else ",."
        if mark == delimiter or (other != delimiter and other in text) or not text.strip():
            return None
        text = text.replace(mark, ".")
        lines = [line.rstrip(" ").removesuffix(delimiter) for line in text.splitlines()]
        try:
            values = np.loadtxt(
                lines, delimiter=delimiter.strip(" ") or None, comments=None, quotechar='"', ndmin=2
            )
        except ValueError:
            return None
        if values.shape != (len(batch), self._layout.width):
            return None
        return np.column_stack([np.arange(first, first + len(batch)), values[:, self._columns]])

    def _careful(self, first: int, batch: Sequence[str]) -> Iterator[list[float]]:
        for line, text in enumerate(batch, first):
            cells = trimmed(text, self._layout.delimiter)
            timed, faulty = self._layout.time is not None, spreadsheet_errors.as_zeros(text) != text
            if not cells or (timed and tuple(cells) == self._layout.header):
                continue
            if numbers.is_comment(cells[0]) and not (
                faulty and spreadsheet_errors.is_error(cells[0])
            ):
                continue
            leading = "".join(cells[self._columns[0] : self._columns[0] + 1])
            error = spreadsheet_errors.is_error(leading)
            if error and timed:
                self._note_error(line, leading)
                continue
            missing = not timed and (error or numbers.is_blank(leading))
            if not numbers.is_number(leading) and not missing:
                if line == self._layout.first_line + 1:
                    raise UserError(
                        f"{self._path}, line {line}: {leading[:40]!r} is not a number; correct it"
                    )
                self._interruption = self._interruption or (line, text.strip()[:40])
            elif self._interruption is None:
                row = self._row(line, text, cells)
                self._last_time = row[1]
                yield row
            elif len(cells) == self._layout.width:
                self._after_interruption(leading, *self._interruption)
                return

    def _after_interruption(self, leading: str, line: int, text: str) -> None:
        """Words may end the numbers, as totals or another section do, but not stand among them."""
        if self._layout.time is None or not self._is_earlier(leading):
            raise UserError(f"{self._path}, line {line}: {text!r} is not a number; remove it")
        self._ended = True

    def _is_earlier(self, time: str) -> bool:
        return min(numbers.readings(time), default=0) <= self._last_time

    def _note_error(self, line: int, cell: str) -> None:
        self._errors += 1
        self._first_error = self._first_error or f"line {line} has the spreadsheet error {cell}"

    def _row(self, line: int, text: str, cells: list[str]) -> list[float]:
        width, delimiter = self._layout.width, self._layout.delimiter
        needed = max(self._columns) + 1
        short = len(cells) < needed and (delimiter == " " or text.count(delimiter) < needed - 1)
        if short or len(cells) > width:
            cause = "the file is cut off or damaged" if short else "check its decimal marks"
            raise UserError(
                f"{self._path}, line {line}: {len(cells)} cells instead of {width}; {cause}"
            )
        cells += [""] * (width - len(cells))
        return [line, *(self._number(line, cells[column]) for column in self._columns)]

    def _number(self, line: int, cell: str) -> float:
        value = numbers.parse(cell, self._decimal)
        if value is not None:
            return value
        if spreadsheet_errors.is_error(cell):
            self._note_error(line, cell)
            return np.nan
        if numbers.is_blank(cell) or cell.lower() in _INFINITE:
            return np.nan
        kind = f"a number with a decimal {self._decimal}" if numbers.is_number(cell) else "a number"
        raise UserError(f"{self._path}, line {line}: {cell[:40]!r} is not {kind}; correct it")
