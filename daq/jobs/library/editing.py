"""Adding entries to a library folder, keeping the rows and columns that the user has put there."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from daq.formats.library import COLUMNS, INDEX, index_path, molar_masses, read_index, write_entry
from daq.formats.table import Cell, Table, write_table
from daq.runtime.errors import UserError
from processing.library import LibraryEntry
from processing.retention import identify_marker


@dataclass(frozen=True)
class Description:
    """What the user says about a compound. It overrides what a file or a run says."""

    name: str = ""
    compound_class: str = ""
    formula: str = ""
    molar_mass: float | None = None
    lri: float | None = None
    peg2i: float | None = None
    source: str = ""
    marker: bool = False
    """Make it a marker, with the indices that are assigned to its name."""


def described(entry: LibraryEntry, description: Description) -> LibraryEntry:
    """An entry with the user's facts, and with the molar mass of its formula if none is given."""
    given = {key: value for key, value in vars(description).items() if value not in ("", None)}
    del given["marker"]
    entry = replace(entry, **given)
    if description.molar_mass is None and (description.formula or entry.molar_mass is None):
        entry = replace(entry, molar_mass=molar_mass(entry.formula))
        if description.formula and entry.molar_mass is None:
            raise UserError(f"{entry.formula!r} is not a formula; write it like C8H10")
    return _as_marker(entry) if description.marker else entry


def molar_mass(formula: str) -> float | None:
    """In g/mol; None if the text is not a formula."""
    from molmass import Formula, FormulaError  # slow to import

    try:
        parsed = Formula(formula[:200], parse_groups=False, parse_oligos=False, allow_empty=False)
        return round(float(parsed.mass), 3)
    except FormulaError:
        return None


def _as_marker(entry: LibraryEntry) -> LibraryEntry:
    assigned = identify_marker(entry.name)
    if assigned is None or assigned.peg2i is None:
        raise UserError(f"{entry.name!r} is not the name of a marker; use one such as C16 or PEG-4")
    if assigned.peg2i == 0:
        return replace(entry, marker="alkane", lri=assigned.lri, peg2i=0.0)
    return replace(entry, marker="peg", peg2i=assigned.peg2i)


class LibraryEditor:
    """The table of a library, which need not exist yet."""

    def __init__(self, folder: Path) -> None:
        path = index_path(folder)
        self._folder = path.parent if path else folder
        self._path = path if path and path.suffix.lower() != ".xlsx" else self._folder / INDEX
        self._header: list[str] = list(COLUMNS)
        self._rows: list[list[Cell]] = []
        self.warnings: tuple[str, ...] = ()
        if path:
            self._load(table := read_index(path))
            self.warnings = table.warnings

    def sources(self) -> dict[str, str]:
        """The source of each entry, by its name."""
        return {str(row[0]): str(row[COLUMNS.index("source")]) for row in self._rows}

    def add(self, entries: Iterable[LibraryEntry]) -> None:
        """Write the spectra to new files, and then the table. An entry replaces its namesake."""
        present = self._folder.iterdir() if self._folder.is_dir() else ()
        taken = {INDEX, *(path.name.casefold() for path in present)}
        places = {row[0]: index for index, row in enumerate(self._rows)}
        for entry in entries:
            cells = list(write_entry(self._folder, entry, taken).values())
            if entry.name not in places:
                places[entry.name] = len(self._rows)
                self._rows.append([None] * len(self._header))
            row = self._rows[places[entry.name]]
            # What the new entry leaves unknown, such as a class typed by hand, stays.
            pairs = zip(row, cells, strict=False)
            row[: len(cells)] = [old if new in ("", None) else new for old, new in pairs]
        write_table(self._path, self._header, self._rows)

    def _load(self, table: Table) -> None:
        known = {table.find(name) for name in (*COLUMNS, "t1")}
        own = [column for column in range(len(table.header)) if column not in known]
        columns: dict[str, Sequence[Cell]] = {name: table.texts(name) for name in COLUMNS}
        columns |= {name: table.numbers(name) for name in ("lri", "peg2i")}
        columns["molar_mass"] = molar_masses(table)
        columns["t1_s"] = table.seconds("t1_s")
        self._header += [table.header[column] for column in own]
        self._rows = [
            [*(cells[index] for cells in columns.values()), *(row[column] for column in own)]
            for index, row in enumerate(table.rows)
        ]
