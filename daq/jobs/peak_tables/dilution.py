"""The column of dilution factors, in a sample sheet or beside areas."""

import re

from daq.formats.table import Table

DILUTION = ("dilution", "dilution factor", "dil", "dil factor", "df", "verdünnung")
_TIMES = re.compile(r"^[x×]\s*(?=\d)|(?<=\d)\s*(?:[x×]|-?fold)$", re.IGNORECASE)
_FACTOR_UNITS = ("", "x", "×", "-", "fold", "factor", "times")


def dilutions(table: Table, column: int | None) -> list[float]:
    """How many times each row was diluted; 1 where the cell is empty."""
    if column is not None and table.unit(column).casefold() not in _FACTOR_UNITS:
        raise table.error(
            0, f"{table.header[column]!r} must hold factors with no unit, such as 10 for tenfold"
        )
    cells = [_TIMES.sub("", cell) for cell in table.cells(column)]
    for row, cell in enumerate(cells):
        if re.fullmatch(r"[\d.,]+\s*[:/+]\s*[\d.,:]+", cell):
            raise table.error(
                row, f"the dilution is {cell!r}; write it as a factor, such as 10 for tenfold"
            )
    factors = [1.0 if each is None else each for each in table.parse(cells, "the dilution")]
    for row, each in enumerate(factors):
        if each <= 0:
            raise table.error(row, f"the dilution is {each:g}; write 1 if it was not diluted")
        if each < 1:
            doubt = (
                f"a dilution of {each:g} lowers the result, as for a solution that was "
                f"concentrated; if it was diluted, write {1 / each:.4g}"
            )
            table.notes.append(str(table.error(row, doubt)))
    return factors
