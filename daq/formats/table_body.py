"""The rows of a table that are data, and not units, comments, totals, remarks or another table."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise
from pathlib import Path

from daq.formats import headings, limits, numbers, units
from daq.formats.grid import SPACES, Grid, Row
from daq.runtime.errors import UserError

_TOTAL = re.compile(
    r"(grand |sub-?)?(totals?|sums?|summe|gesamt|somme|mean|average|count)( ?\(.*\)| of .*)?\W*",
    re.IGNORECASE,
)
_NUMBERED_NAME = re.compile(r"#\s*\d+\w?")
_PAGE = re.compile(r"\b(page|seite) \d|continued", re.IGNORECASE)
_ROWS_THAT_SET_A_PATTERN = 5
_SAMPLE_ROWS = 20
_FOOTER_ROWS = 12
_MOST_NOTES = 10


@dataclass
class Body:
    """What stands under a header, and what the user should know of how it was told apart."""

    path: Path
    header: list[str]
    rows: list[Row]
    delimiter: str
    notes: list[str] = field(default_factory=list)

    def note(self, row: Row, what: str, *, always: bool = True) -> None:
        if always or len(self.notes) < _MOST_NOTES:
            start = " ".join(", ".join(_filled(row)).split())[:50]
            self.notes.append(f"{self.path}, line {row.line} ({start}): {what}")


def under_header(
    path: Path, grid: Grid, top: Row, is_header: Callable[[Sequence[str]], bool]
) -> Body | None:
    """The headings, with their units if a row gives them, and the rest of the grid's data.

    None if the rows show that spaces do not divide this header.
    """
    grid.check_size(top.line)
    body = Body(path, list(top.cells), list(grid.rows), grid.delimiter)
    if grid.delimiter == SPACES and not _regroup(body, is_header):
        return None
    _rejoin_decimals(body)
    numeric = _numeric_columns(body)
    pairs = pairwise([top, *body.rows])
    below_gaps = {row.line for above, row in pairs if row.line > above.line + 1}
    _drop_comments(body, numeric)
    if body.rows and _gives_units(body, numeric):
        body.header = headings.with_units(body.header, body.rows.pop(0).cells)
    _drop_later_tables(body, top, numeric, below_gaps, is_header)
    body.rows = [row for row in body.rows if not _is_rule(row)]
    limits.check(path, len(body.rows), limits.ROWS, "rows")
    _drop_totals(body)
    _drop_remarks(body, top)
    _check_widths(body)
    used = max((len(row.cells) for row in body.rows if row.cells[-1]), default=0)
    while len(body.header) > used and not body.header[-1]:
        if any(any(row.cells[len(body.header) - 1 :]) for row in body.rows):
            break
        body.header.pop()
    return body


def _regroup(body: Body, is_header: Callable[[Sequence[str]], bool]) -> bool:
    """Between spaces, `RT (min)` is one heading, and so is all that stands over a lone column."""
    line = " ".join(body.header)
    widths = [len(row.cells) for row in body.rows if not numbers.is_comment(row.cells[0])]
    alone = [row for row in body.rows if len(row.cells) == 1]
    if 2 * len(alone) > len(widths):
        body.header = [line]
        body.rows = [replace(row, cells=[" ".join(row.cells)]) for row in body.rows]
    elif re.search(r" [(\[]", line):
        body.header = re.findall(r"\S+(?: [(\[][^)\]]{0,80}[)\]])?", line)
    return max(widths, default=math.inf) >= len(body.header) and is_header(body.header)


def _rejoin_decimals(body: Body) -> None:
    """The commas in a lone column of numbers divide no cells."""
    if len(body.header) == 1 and body.delimiter == ",":
        joined = [replace(row, cells=[",".join(row.cells)]) for row in body.rows]
        pairs = zip(body.rows, joined, strict=True)
        cut = [new.cells[0] for old, new in pairs if len(old.cells) > 1]
        if cut and all(map(numbers.is_number, cut)):
            body.rows, body.delimiter = joined, "\t"


def _is_rule(row: Row) -> bool:
    return not row.cells[0].strip("-=") and not "".join(row.cells).strip("-=")


def _numeric_columns(body: Body) -> set[int]:
    """The columns that hold numbers in the first rows that have any."""
    rows = (row for row in body.rows if not numbers.is_comment(row.cells[0]))
    found: set[int] = set()
    line = 0
    for row in islice(rows, _SAMPLE_ROWS):
        if found and row.line > line + 1:
            break
        found |= {i for i, cell in enumerate(row.cells) if numbers.is_number(cell)}
        line = row.line
    return found


def _drop_comments(body: Body, numeric: set[int]) -> None:
    """A row that begins with # is a comment only if it does not look like the other rows."""

    def is_row(row: Row) -> bool:
        first, rest = row.cells[0], [cell for cell in row.cells[1:] if cell]
        if body.delimiter == SPACES and first == "#":
            return False
        if _NUMBERED_NAME.fullmatch(first) or row.cells == body.header:
            return True
        if not rest:
            return False
        fits = len(row.cells) >= len(body.header) and not _has_words(row, numeric - {0})
        kept = (fits or any(map(numbers.is_number, rest))) and not any(row.cells[width:])
        what = "read as a row, though it begins with #; delete it if it is a comment"
        other = "left out as a comment; if it is a row, take the # off"
        body.note(row, what if kept else other, always=False)
        return kept

    width = len(body.header)
    body.rows = [row for row in body.rows if not numbers.is_comment(row.cells[0]) or is_row(row)]


def _has_words(row: Row, numeric: set[int]) -> bool:
    """Whether a row has text, and no number, where the others have numbers."""
    cells = [cell for i, cell in enumerate(row.cells) if i in numeric and cell]
    words = (not numbers.is_blank(cell) and not numbers.is_unmeasured(cell) for cell in cells)
    return not any(map(numbers.is_number, cells)) and any(words)


def _gives_units(body: Body, numeric: set[int]) -> bool:
    """Units stand over numbers, so a sample called MS is none."""
    cells = body.rows[0].cells
    return not any(map(numbers.is_number, cells)) and any(
        units.is_known(cell) or cell[:1] + cell[-1:] in ("()", "[]")
        for i, cell in enumerate(cells)
        if i in numeric and not numbers.is_blank(cell)
    )


def _drop_later_tables(
    body: Body,
    top: Row,
    numeric: set[int],
    below_gaps: set[int],
    is_header: Callable[[Sequence[str]], bool],
) -> None:
    """Another table begins with headings, below an empty row or a title.

    The same headings without either, or under a page number, continue this one.
    """
    kept: list[Row] = []
    titles = 0
    for row in body.rows:
        parted = row.line in below_gaps or titles > 0
        alone = len(top.cells) > 1 and len(row.cells) - row.cells.count("") == 1
        repeats = row.cells == top.cells
        if repeats or (parted and not alone and len(kept) > titles):
            first = kept[-titles] if titles else row
            paged = any(_PAGE.search(" ".join(each.cells)) for each in kept[-titles:][:titles])
            if repeats and (paged or not parted or len(kept) == titles):
                del kept[len(kept) - titles :]
                body.note(row, "the headings repeat; the rows below were read too", always=False)
                titles = 0
                continue
            # Below a title, a table of another width needs no headings.
            narrower = titles and len(row.cells) < len(body.header) <= len(kept[0].cells)
            narrower = narrower and all(map(numbers.is_number, row.cells))
            if repeats or narrower or _is_heading(row, numeric, is_header):
                del kept[len(kept) - titles :]
                body.note(
                    first,
                    "another table seems to begin here, and the rest of the file was left out; "
                    "to read it, join it to the first or save it as a file of its own",
                )
                break
        titles = titles + 1 if alone and not numbers.is_number(_filled(row)[0]) else 0
        kept.append(row)
    body.rows = kept


def _is_heading(row: Row, numeric: set[int], is_header: Callable[[Sequence[str]], bool]) -> bool:
    if any(map(numbers.is_number, row.cells)) or _TOTAL.fullmatch(_filled(row)[0]):
        return False
    return _has_words(row, numeric) or is_header(row.cells)


def _check_widths(body: Body) -> None:
    width, rows = len(body.header), body.rows
    short = [row for row in rows if len(row.cells) < width]
    if len(rows) > _ROWS_THAT_SET_A_PATTERN and len(short) == 1 and short[0].unended:
        raise UserError(f"{body.path}, line {short[0].line}: the file is cut off; export it again")
    for row in rows:
        if body.delimiter and any(row.cells[width:]):
            raise UserError(
                f"{body.path}, line {row.line}: {len(row.cells)} cells under {width} headings; "
                f"put quotation marks around a cell that holds {body.delimiter!r}"
            )


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _drop_totals(body: Body) -> None:
    """Remove the rows of totals near the end, and the shorter rows that follow them."""
    rows = body.rows
    footer = range(1, len(rows))[-_FOOTER_ROWS:]
    labelled = [i for i in footer if _TOTAL.fullmatch(_filled(rows[i])[0])]
    if not labelled:
        return
    above = rows[: labelled[0]]
    usual = min(len(_filled(row)) for row in above[-_SAMPLE_ROWS:])
    kept, ended = list(above), False
    for index in range(labelled[0], len(rows)):
        row, rest = rows[index], _filled(rows[index])[1:]
        short = len(rest) + 1 < usual
        # A sample may be called Total, but then words follow it.
        if index in labelled and all(not cell[0].isalpha() for cell in rest):
            adds_up = _adds_up(row, above)
            if short or adds_up:
                ended = True
                if not (short and adds_up):
                    body.note(row, "left out as a total; if it is a row, give it another name")
                continue
            body.note(row, "read as a row, since it is no total of those above; delete it if it is")
        elif ended and short:
            body.note(row, "left out as a remark below the totals")
            continue
        kept.append(row)
    body.rows = kept


def _adds_up(total: Row, above: Sequence[Row]) -> bool:
    """Whether each number in a row is the sum, mean or count of its column."""
    for column, cell in enumerate(total.cells):
        cells = [row.cells[column] for row in above if column < len(row.cells)]
        possible = [float(len(above))]
        for decimal in ("point", "comma") if numbers.is_number(cell) else ():
            values = [v for each in cells if (v := numbers.parse(each, decimal)) is not None]
            possible += [sum(values), sum(values) / max(len(values), 1)]
        stated = numbers.readings(cell)
        if stated and not any(math.isclose(a, b, rel_tol=0.002) for a in stated for b in possible):
            return False
    return True


def _drop_remarks(body: Body, top: Row) -> None:
    """Remove the lines at the end that stand alone in their rows, below an empty row."""
    rows = body.rows
    for index in reversed(range(len(rows))):
        above, filled = rows[index - 1] if index else top, _filled(rows[index])
        if len(filled) > 1 or numbers.is_number(filled[0]) or numbers.is_error(filled[0]):
            return
        if len(_filled(above)) > 1 and rows[index].line > above.line + 1:
            body.note(rows[index], "left out as a remark, with any lines below it")
            del rows[index:]
