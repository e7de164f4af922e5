"""The library folder: `library.csv` and one spectrum file for each row."""

import logging
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from daq.formats import limits, numbers
from daq.formats.atomic import replacing
from daq.formats.spectrum import Spectrum, read_spectrum, spectrum_text
from daq.formats.table import Cell, Table, read_table, write_table
from daq.runtime.errors import UserError
from processing.library import Library, LibraryEntry, MarkerKind

log = logging.getLogger(__name__)
INDEX = "library.csv"
COLUMNS = (
    "name", "file", "class", "formula", "molar_mass", "lri", "peg2i", "marker", "t1_s", "source",
)  # fmt: skip
MODELLED = "(modelled)"
"""In place of a file: the simulator makes the spectrum from the row's name, class and formula."""
DENSITY = "density_g_ml"
"""A column that a library need not have."""
DENSITIES_G_ML = (0.3, 4.0)
"""Of any liquid that elutes; a value outside is in another unit."""
_MARKERS: dict[str, MarkerKind] = {"alkane": "alkane", "n-alkane": "alkane", "peg": "peg", "no": ""}
_MOST_DOUBTFUL_SPECTRA = 5
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


def read_library(folder: Path, warnings: list[str] | None = None) -> Library:
    """Read a library, or raise the fault of its first broken entry.

    What had to be guessed is added to `warnings`, or else logged.
    """
    entries, index = [], read_index(folder)
    for entry in read_entries(index):
        if isinstance(entry, UserError):
            raise entry
        entries.append(entry)
    for warning in index.warnings:
        (log.warning if warnings is None else warnings.append)(warning)
    return Library(tuple(entries))


def index_path(folder: Path) -> Path | None:
    """The table of the library in a folder, if there is one."""
    if folder.is_file():
        return folder
    return existing(folder / INDEX) or existing(folder / "library.xlsx")


def read_index(folder: Path) -> Table:
    """The table of a library, given its folder or the table's own path."""
    if not folder.exists():
        raise UserError(f"{folder}: no such library folder; check the name")
    path = index_path(folder)
    if path is None:
        raise UserError(f"{folder}: not a library, as it has no {INDEX}")
    table = read_table(path, ["name", "file"])
    limits.check(path, len(table.rows), limits.LIBRARY_ENTRIES, "entries")
    return table


def read_entries(index: Table) -> Iterator[LibraryEntry | UserError]:
    """Each row's entry, or what is wrong with it. Doubts join the warnings of `index`."""
    names, files, classes, formulas, markers, sources = map(
        index.texts, ("name", "file", "class", "formula", "marker", "source")
    )
    masses, lris, peg2is = molar_masses(index), index.numbers("lri"), index.numbers("peg2i")
    doubtful = 0
    times_s = index.seconds("t1_s")
    densities = index.converted(index.find(DENSITY, "density"), "g/mL", "g/mL or kg/m³")
    seen: dict[str, int] = {}
    for row, name in enumerate(names):
        try:
            if not name:
                raise UserError("the name is empty; fill it in")
            if seen.setdefault(name, row) != row:
                raise UserError(f"line {index.lines[seen[name]]} has the same name; change one")
            if (mass := masses[row]) is not None and mass <= 0:
                raise UserError(f"molar_mass is {mass:g}; it must be above 0, or empty")
            low, high = DENSITIES_G_ML
            if (g_ml := densities[row]) is not None and not low <= g_ml <= high:
                raise UserError(
                    f"the density is {g_ml:g} g/mL; it must be from {low:g} to {high:g}"
                )
            marker = _marker(markers[row])
            if files[row] == MODELLED:
                spectrum = _modelled(name, classes[row], formulas[row])
            else:
                spectrum = read_spectrum(_spectrum_path(index.path.parent, files[row]))
            if spectrum.bad_lines:
                line = spectrum.bad_lines[0]
                raise UserError(f"line {line} of {files[row]} is not two numbers; correct it")
        except UserError as fault:
            yield index.error(row, f"{name}: {fault}" if name else str(fault))
            continue
        doubtful += bool(spectrum.warnings)
        if doubtful <= _MOST_DOUBTFUL_SPECTRA:
            for warning in spectrum.warnings:
                index.note(
                    f"{files[row]}: {warning.replace('; see --', '; see library import --')}"
                )
        yield LibraryEntry(
            name=name,
            wavelength_nm=spectrum.wavelength_nm,
            values=spectrum.values,
            relative=spectrum.relative,
            compound_class=classes[row],
            molar_mass=mass,
            lri=lris[row],
            peg2i=peg2is[row],
            marker=marker,
            t1_s=times_s[row],
            formula=formulas[row],
            source=sources[row] or (spectrum.credit if files[row] == MODELLED else ""),
            density_g_ml=g_ml,
        )
    if doubtful > _MOST_DOUBTFUL_SPECTRA:
        index.note(f"{doubtful - _MOST_DOUBTFUL_SPECTRA} more spectra were read with such doubts")


def molar_masses(table: Table) -> list[float | None]:
    """In g/mol."""
    return table.converted(table.find("molar_mass"), "g/mol", "g/mol or Da")


def _marker(cell: str) -> MarkerKind:
    kind = "" if numbers.is_blank(cell) else _MARKERS.get(cell.casefold())
    if kind is None:
        raise UserError(f"marker is {cell!r}; write alkane or peg, or leave it empty")
    return kind


def _modelled(name: str, compound_class: str, formula: str) -> Spectrum:
    from simulator.spectra import library_spectrum  # a library of measured spectra never loads it

    try:
        entry = library_spectrum(name, compound_class, formula)
    except ValueError as error:
        raise UserError(str(error)) from None
    return Spectrum(entry.wavelength_nm, entry.values, relative=False, credit=entry.source)


def _spectrum_path(folder: Path, cell: str) -> Path:
    if not cell:
        raise UserError("the column file is empty; name the spectrum's file there")
    path = folder / cell.replace("\\", "/")
    try:
        return existing(path) or path
    except (OSError, ValueError):
        raise UserError(f"{cell[:60]!r} cannot be a file's name; correct it") from None


def existing(path: Path) -> Path | None:
    """A file under its name in any letter case, as a library made on Windows may give it."""
    if path.exists():
        return path
    neighbours = path.parent.iterdir() if path.parent.is_dir() else ()
    return next((p for p in neighbours if p.name.casefold() == path.name.casefold()), None)


def write_library(folder: Path, library: Library) -> None:
    """Write every entry's spectrum, and a table of these entries alone."""
    taken = {INDEX}
    rows = [write_entry(folder, entry, taken) for entry in library.entries]
    if any(entry.density_g_ml for entry in library.entries):
        rows = [
            row | {DENSITY: e.density_g_ml} for row, e in zip(rows, library.entries, strict=True)
        ]
    write_table(folder / INDEX, list(rows[0]) if rows else COLUMNS, (row.values() for row in rows))


def write_entry(folder: Path, entry: LibraryEntry, taken: set[str]) -> dict[str, Cell]:
    """Write a spectrum under a file name that is not `taken`, and return its row of the table."""
    file = _file_name(entry.name, taken)
    taken.add(file)
    text = spectrum_text(entry.wavelength_nm, entry.values, relative=entry.relative)
    with replacing(folder / file) as scratch:
        scratch.write_text(text, "utf-8", newline="")
    return entry_row(entry, file)


def entry_row(entry: LibraryEntry, file: str) -> dict[str, Cell]:
    cells = (
        entry.name, file, entry.compound_class, entry.formula, entry.molar_mass,
        entry.lri, entry.peg2i, entry.marker, entry.t1_s, entry.source,
    )  # fmt: skip
    return dict(zip(COLUMNS, cells, strict=True))


def _file_name(name: str, taken: set[str]) -> str:
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    stem = re.sub("[^a-z0-9]+", "-", letters)[:60].strip("-") or "spectrum"
    file, number = f"{stem}.csv", 1
    while file in taken or _WINDOWS_DEVICES.fullmatch(file.removesuffix(".csv")):
        number += 1
        file = f"{stem}-{number}.csv"
    return file
