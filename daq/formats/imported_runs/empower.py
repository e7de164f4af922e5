"""Waters Empower's `.arw` export: fields that the user chose, then minutes and values."""

from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from daq.formats import headings, numbers
from daq.formats.imported_runs import signals
from daq.formats.imported_runs.imported import Contents
from daq.formats.imported_runs.text_layout import find_layout
from daq.formats.imported_runs.text_start import names_time, trimmed
from daq.formats.imported_runs.text_table import Lines, TextTable

_OWN_FIELDS = {"SampleName", "Sample Set Name", "Acq Method Set", "Channel Description"}
_FIELDS = {*_OWN_FIELDS, "Channel", "Date Acquired", "Vial", "Injection", "System Name"}


def find_empower(
    path: Path, lines: Lines, sample: Sequence[str], signal: str | None
) -> TextTable | None:
    """The trace or spectra, or None if this is no such export."""
    filled = [(index, line) for index, line in enumerate(sample) if line.strip()]
    delimiter = next((m for m in "\t;," if any(m in line for _, line in filled[:3])), "\t")
    rows = [(line, trimmed(line, delimiter) or [""]) for _, line in filled[:100]]
    top = _field_rows(rows)
    named = any(_OWN_FIELDS.intersection(cells) for cells in top) and len(top) < len(rows)
    if not (path.suffix.lower() == ".arw" or (named and _is_bare(rows[len(top)][1]))):
        return None
    fields, first = _fields(top), filled[len(top) - 1][0] + 1 if top else 0
    # The fields are free text, in which a word such as SEC would pass for a unit.
    layout = find_layout(path, ["\n"] * first + list(sample[first:]), signal)
    unit = fields.get("detunits") or fields.get("units", "")
    names = [fields.get(name, "") for name in ("channel", "channelname", "channeldescription")]
    if signal is None and (status := [name for name in names if signals.is_status(name, unit)]):
        raise signals.only_status(path, status[0], "2")
    contents = Contents("Waters Empower export", next(filter(None, names), ""))
    unit = unit or ("AU" if layout.wavelength_nm else "")
    return TextTable(lines, layout, contents, fields, "min", unit)


def _is_bare(cells: Sequence[str]) -> bool:
    """Whether a row is a time with its values, or the wavelengths of a diode array."""
    return len(cells) > 1 and all(map(numbers.is_number, cells[1:])) and _opens_table(cells[0])


def _opens_table(cell: str) -> bool:
    return numbers.is_number(cell) or cell == "Wavelength"


def _field_rows(rows: Sequence[tuple[str, list[str]]]) -> list[list[str]]:
    """Empower quotes its fields, but a spreadsheet that saved the file again may not have."""

    def is_field(row: tuple[str, list[str]]) -> bool:
        first = row[1][0]
        return not _opens_table(first) and (first in _FIELDS or not names_time(first))

    top = [cells for _, cells in takewhile(is_field, rows)]
    # The values under the labels may begin with a number, or with a word like SEC.
    if 0 < len(top) < len(rows) and (len(top) == 1 or _FIELDS.intersection(top[-1][1:])):
        line, cells = rows[len(top)]
        if line.startswith('"') or not _is_bare(cells) or _FIELDS.issuperset(top[-1]):
            top.append(cells)
    return top


def _fields(top: Sequence[list[str]]) -> dict[str, str]:
    """The labels are a row above their values, or a column beside them."""
    across = len(top) == 2 or (len(top) > 2 and _FIELDS.intersection(top[-2][1:]))
    if across and top[-1][0] not in _FIELDS:
        return dict(zip(map(headings.key, top[-2]), top[-1], strict=False))
    return {headings.key(cells[0]): "".join(cells[1:2]) for cells in top}
