"""Spectra from elsewhere into a library, each with its source."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from daq.formats.library import INDEX, existing, molar_masses
from daq.formats.spectrum import Spectrum, SpectrumOptions, read_spectrum
from daq.formats.table import read_table
from daq.jobs.library.editing import Description, LibraryEditor, described, molar_mass
from daq.runtime.errors import UserError
from processing.library import LibraryEntry

CREDITS = "sources.csv"
"""A table beside the spectra that gives their names, formulas and citations."""
_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".jdx", ".dx", ".jcm", ".xlsx")
_ATLAS_NAME = re.compile(r"([^_]+)_([^_(]+)\((\d{4}\w?)\)_([\d.-]+)K_.*")
_ATLAS = "MPI-Mainz UV/VIS Spectral Atlas (Keller-Rudek et al., Earth Syst. Sci. Data 5, 365, 2013)"
_WIDEST_GAP_NM = 10


@dataclass(frozen=True, eq=False)
class Imported:
    """What became of the files."""

    entries: tuple[LibraryEntry, ...]
    warnings: tuple[str, ...]
    refusals: tuple[str, ...]


def import_spectra(
    paths: Sequence[Path],
    library: Path,
    description: Description,
    options: SpectrumOptions | None = None,
    *,
    overwrite: bool = False,
) -> Imported:
    """Add files, and the spectra in folders. One that is refused does not stop the others."""
    files = _spectrum_files(paths)
    if description.name and len(files) > 1:
        raise UserError(f"--name is for one spectrum, and there are {len(files)}; use {CREDITS}")
    editor = LibraryEditor(library)
    warnings = list(editor.warnings)
    credits = {
        folder: _read_credits(folder, warnings) for folder in {file.parent for file in files}
    }
    taken = {} if overwrite else editor.sources()
    entries, refusals = [], []
    for file in files:
        try:
            spectrum = _without_padding(read_spectrum(file, options))
            credit = credits[file.parent].get(file.name.casefold(), Description())
            entry = described(described(_entry(file, spectrum), credit), description)
            entry = replace(entry, source=f"{entry.source} [{file.name}]".strip())
            entry = _under_free_name(entry, file, taken, chosen=bool(description.name))
        except UserError as error:
            refusals.append(str(error) if str(file) in str(error) else f"{file}: {error}")
            continue
        taken[entry.name] = entry.source
        entries.append(entry)
        warnings += [f"{file}: {warning}" for warning in _doubts(spectrum)]
    if entries:
        editor.add(entries)
    return Imported(tuple(entries), tuple(warnings), tuple(refusals))


def _spectrum_files(paths: Iterable[Path]) -> list[Path]:
    files = []
    for path in paths:
        inside = sorted(path.iterdir()) if path.is_dir() else None
        found = [path] if inside is None else [p for p in inside if p.suffix.lower() in _SUFFIXES]
        if not found:
            raise UserError(f"{path}: the folder has no file that ends in {', '.join(_SUFFIXES)}")
        files += found
    spectra = [file for file in files if file.name.casefold() not in (CREDITS, INDEX)]
    return spectra or files


def _read_credits(folder: Path, warnings: list[str]) -> dict[str, Description]:
    """What a folder's own table says of its files. Another library's table serves as well."""
    path = existing(folder / CREDITS) or existing(folder / INDEX)
    if path is None:
        return {}
    table = read_table(path, ["file"])
    described_files = map(
        Description,
        table.texts("name", "molecule", "compound"),
        table.texts("class"),
        table.texts("formula"),
        molar_masses(table),
        table.numbers("lri"),
        table.numbers("peg2i"),
        table.texts("source", "citation", "credit"),
    )
    files = table.texts("file")
    warnings += table.warnings
    return dict(zip(map(str.casefold, files), described_files, strict=True))


def _entry(file: Path, spectrum: Spectrum) -> LibraryEntry:
    """The atlas's files hold numbers alone; their names give the compound and the credit."""
    name, formula, source = spectrum.name or file.stem, spectrum.formula, spectrum.credit
    if atlas := _ATLAS_NAME.fullmatch(file.stem):
        name, authors, year, kelvin = atlas.groups()
        formula = re.sub(r"^.*-(?=[A-Z(])|=|≡", "", name)
        formula = formula if molar_mass(formula) else ""
        source = f"{authors} ({year}), {kelvin} K, from the {_ATLAS}"
    return LibraryEntry(
        name,
        spectrum.wavelength_nm,
        spectrum.values,
        spectrum.relative,
        formula=formula,
        source=source,
    )


def _without_padding(spectrum: Spectrum) -> Spectrum:
    """Everything absorbs at short wavelengths, so zeros there stand for what was not measured."""
    first = int(np.argmax(spectrum.values != 0))
    if not 0 < first < len(spectrum.values) - 1:
        return spectrum
    warning = f"the zeros below {spectrum.wavelength_nm[first]:g} nm were taken as not measured"
    return replace(
        spectrum,
        wavelength_nm=spectrum.wavelength_nm[first:],
        values=spectrum.values[first:],
        warnings=(*spectrum.warnings, warning),
    )


def _under_free_name(
    entry: LibraryEntry, file: Path, taken: Mapping[str, str], *, chosen: bool
) -> LibraryEntry:
    """Several laboratories may have measured one compound; the file's name tells them apart."""
    for name in [entry.name] if chosen else [entry.name, f"{entry.name} ({file.stem})"]:
        if name not in taken:
            return replace(entry, name=name)
        if taken[name] == entry.source:
            break
    raise UserError(f"the library already has {name!r}; use --replace, or another --name")


def _doubts(spectrum: Spectrum) -> list[str]:
    doubts = list(filter(None, (spectrum.choice, *spectrum.warnings)))
    if spectrum.bad_lines:
        lines = ", ".join(map(str, spectrum.bad_lines))
        doubts.append(f"left out what is not two numbers, at line {lines}")
    widest = int(np.argmax(np.diff(spectrum.wavelength_nm)))
    low_nm, high_nm = spectrum.wavelength_nm[widest : widest + 2]
    if high_nm - low_nm > _WIDEST_GAP_NM:
        doubts.append(f"it has no value from {low_nm:g} to {high_nm:g} nm; a line bridges the gap")
    return doubts
