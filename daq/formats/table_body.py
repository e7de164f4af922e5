"""The rows of a table that are data, and not units, comments, totals or remarks."""

import re
from pathlib import Path

from daq.formats import headings, limits
from daq.formats.grid import Grid, Row
from daq.runtime.errors import UserError

_TOTAL = re.compile(
    r"(grand |sub-?)?(totals?|sums?|summe|gesamt|somme|mean|average|count)( ?\(.*\)| of .*)?\W*",
    re.IGNORECASE,
)
_ROWS_THAT_SET_A_PATTERN = 5
_FOOTER_ROWS = 12


def under_header(path: Path, grid: Grid, top: Row) -> tuple[list[str], list[Row]]:
    """The headings, with their units if a row gives them, and the rest of the grid's data."""
    header = list(top.cells)
    body = [row for row in grid.rows if row.cells != top.cells and not _is_comment(row, top)]
    limits.check(path, len(body), limits.ROWS, "rows")
    if body and headings.are_units(body[0].cells):
        header = headings.with_units(header, body.pop(0).cells)
    _drop_totals(body)
    _drop_remarks(body, top)
    _check_widths(path, body, len(header), grid.delimiter)
    while header and not header[-1] and not any(any(r.cells[len(header) - 1 :]) for r in body):
        header.pop()
    return header, body


def _check_widths(path: Path, body: list[Row], width: int, delimiter: str) -> None:
    short = [row for row in body if len(row.cells) < width]
    if len(body) > _ROWS_THAT_SET_A_PATTERN and len(short) == 1 and short[0].unended:
        raise UserError(f"{path}, line {short[0].line}: the file is cut off; export it again")
    for row in body:
        if delimiter and any(row.cells[width:]):
            raise UserError(
                f"{path}, line {row.line}: {len(row.cells)} cells under {width} headings; "
                f"put quotation marks around a cell that holds {delimiter!r}"
            )


def _is_comment(row: Row, top: Row) -> bool:
    first = row.cells[0]
    return first.startswith("# ") or (first.startswith("#") and len(row.cells) < len(top.cells))


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _drop_totals(body: list[Row]) -> None:
    """Remove a row of totals near the end, and the shorter rows that follow it."""
    for index in reversed(range(len(body))[-_FOOTER_ROWS:]):
        label, *rest = _filled(body[index])
        # A sample may be called Total, but then words follow it.
        if _TOTAL.fullmatch(label) and not any(
            cell[0].isalpha() and len(cell) > 3 for cell in rest
        ):
            del body[index:]
        elif len(rest) + 1 >= len(_filled(body[0])):
            return


def _drop_remarks(body: list[Row], top: Row) -> None:
    """Remove the lines at the end that stand alone in their rows, below an empty row."""
    for index in reversed(range(len(body))):
        above = body[index - 1] if index else top
        if len(_filled(body[index])) > 1:
            return
        if len(_filled(above)) > 1 and body[index].line > above.line + 1:
            del body[index:]
