"""A result's tables as the sheets of an xlsx workbook."""

import math
import re
from pathlib import Path

from openpyxl import Workbook
from openpyxl.cell import Cell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from daq.formats.atomic import replacing
from daq.formats.table import escaped
from daq.jobs.export.sheets import Rows, result_tables
from daq.storage.result.archive import StoredResult
from daq.storage.result.rows import Value

_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_WIDTHS = (10, 60)


def write_workbook(stored: StoredResult, path: Path) -> None:
    book = Workbook()
    book.remove(book.worksheets[0])
    for name, table in result_tables(stored).items():
        if table.rows or name == "peaks":
            _fill(book.create_sheet(name), table)
    with replacing(path) as scratch:
        book.save(scratch)


def _fill(sheet: Worksheet, table: Rows) -> None:
    for row in (table.columns, *table.rows):
        sheet.append([_cell(sheet, value) for value in row])
    for index, heading in enumerate(table.columns):
        sheet.cell(1, index + 1).font = Font(bold=True)
        texts = [heading, *(text for row in table.rows if isinstance(text := row[index], str))]
        width = min(max(_WIDTHS[0], *map(len, texts)), _WIDTHS[1])
        sheet.column_dimensions[get_column_letter(index + 1)].width = width + 3
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = sheet.dimensions


def _cell(sheet: Worksheet, value: Value) -> Cell | float | None:
    """Text stays text, whatever it begins with, and even when the cell is edited."""
    if not isinstance(value, str):
        return value if value is not None and math.isfinite(value) else None
    if not value:
        return None
    text = _NOT_IN_XML.sub(" ", value)
    cell = Cell(sheet, 1, 1, text)
    cell.data_type = "s"
    cell.quotePrefix = escaped(text) != text
    return cell
