"""`gcvuv library`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.file_flags import PANEL, DecimalFlag, finite, positive, warn
from daq.runtime.errors import UserError

if TYPE_CHECKING:
    from processing.library import LibraryEntry

app = typer.Typer(name="library", help="Build and check libraries.", no_args_is_help=True)

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The library's folder.")]
Target = Annotated[
    Path, typer.Option(metavar="DIR", help="The library's folder; created if it does not exist.")
]
Name = Annotated[str, typer.Option(help="The compound's name.", show_default=False)]
Class = Annotated[
    str, typer.Option("--class", help="The compound class, for class totals.", show_default=False)
]
Formula = Annotated[
    str, typer.Option(help="The molecular formula, for the molar mass.", show_default=False)
]
MolarMass = Annotated[
    float | None, typer.Option(callback=positive, help="The molar mass in g/mol.")
]
Marker = Annotated[
    bool,
    typer.Option(
        "--marker", help="Make it a retention-index marker; its name (C16, PEG-4) sets its index."
    ),
]
Replace = Annotated[bool, typer.Option("--replace", help="Replace an entry of the same name.")]
_PAIRS_SHOWN = 200


@app.command("import")
def import_(
    files: Annotated[list[Path], typer.Argument(help="Spectra, or folders of them.")],
    library: Target,
    name: Name = "",
    compound_class: Class = "",
    formula: Formula = "",
    molar_mass: MolarMass = None,
    lri: Annotated[float | None, typer.Option(callback=finite, help="Expected LRI.")] = None,
    peg2i: Annotated[float | None, typer.Option(callback=finite, help="Expected PEG-²I.")] = None,
    source: Annotated[
        str, typer.Option(help="Who measured the spectrum.", show_default=False)
    ] = "",
    marker: Marker = False,
    replace: Replace = False,
    x_unit: Annotated[
        str | None,
        typer.Option(
            help="The unit of the first column: nm, angstrom, um, cm-1 or eV.",
            rich_help_panel=PANEL,
        ),
    ] = None,
    y_unit: Annotated[
        str | None,
        typer.Option(
            help="The unit of the second column: cm2, m2, Mb, epsilon, log-epsilon, "
            "absorbance, transmittance or %T.",
            rich_help_panel=PANEL,
        ),
    ] = None,
    y_column: Annotated[
        str | None,
        typer.Option(
            metavar="HEADING",
            help="The column of the values, or the JCAMP-DX block, by its name or number.",
            rich_help_panel=PANEL,
        ),
    ] = None,
    decimal: DecimalFlag = None,
) -> None:
    """Add spectra from the MPI-Mainz atlas, JCAMP-DX, or two columns of CSV or xlsx."""
    from daq.formats.spectrum import SpectrumOptions
    from daq.jobs.library.editing import Description
    from daq.jobs.library.importing import import_spectra

    told = Description(
        name.strip(), compound_class, formula, molar_mass, lri, peg2i, source, marker
    )
    options = SpectrumOptions(x_unit, y_unit, decimal, y_column)
    done = import_spectra(files, library, told, options, overwrite=replace)
    warn(done.warnings)
    for entry in done.entries:
        typer.echo(f"added {_outline(entry)}")
    for refusal in done.refusals:
        typer.echo(f"gcvuv: {refusal}", err=True)
    if done.refusals:
        raise typer.Exit(1)


@app.command()
def learn(
    result: Annotated[Path, typer.Argument(help="A result folder.")],
    peak: Annotated[int, typer.Argument(help="The peak's id in its peaks.csv.")],
    library: Target,
    name: Name = "",
    amount_ng: Annotated[
        float | None,
        typer.Option(
            callback=positive, help="The mass that reached the detector, to store a cross section."
        ),
    ] = None,
    compound_class: Class = "",
    formula: Formula = "",
    molar_mass: MolarMass = None,
    marker: Marker = False,
    replace: Replace = False,
) -> None:
    """Add a peak of a processed run, with its spectrum and its indices."""
    from daq.jobs.library.editing import Description
    from daq.jobs.library.learning import learn_peak

    told = Description(name.strip(), compound_class, formula, molar_mass, marker=marker)
    entry, doubts = learn_peak(result, peak, library, told, amount_ng, overwrite=replace)
    warn(doubts)
    typer.echo(f"added {_outline(entry)}")


@app.command("list")
def list_(folder: Folder) -> None:
    """Show the entries."""
    from daq.formats.library import read_library

    rows = [("name", "class", "lri", "peg2i", "marker", "spectrum", "source")]
    doubts: list[str] = []
    library = read_library(folder, doubts)
    warn(doubts)
    for entry in library.entries:
        lri, peg2i = ("" if value is None else f"{value:g}" for value in (entry.lri, entry.peg2i))
        spectrum = _spectrum(entry)
        rows.append(
            (entry.name, entry.compound_class, lri, peg2i, entry.marker, spectrum, entry.source)
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        typer.echo("  ".join(map(str.ljust, row, widths)).rstrip())


@app.command()
def check(
    folder: Folder,
    similarity: Annotated[
        float,
        typer.Option(
            min=0, max=1, help="Spectra with at least this cosine similarity count as alike."
        ),
    ] = 0.998,
) -> None:
    """List unreadable entries, and pairs that differ in neither spectrum nor retention."""
    from daq.jobs.library.checking import check_library

    found = check_library(folder, similarity)
    warn(found.warnings)
    for fault in found.broken:
        typer.echo(f"broken: {fault}")
    for lack in found.incomplete:
        typer.echo(f"incomplete: {lack}")
    for pair in found.alike[:_PAIRS_SHOWN]:
        typer.echo(f"alike: {pair.first} | {pair.second} (cosine {pair.similarity:.4f})")
    if len(found.alike) > _PAIRS_SHOWN:
        typer.echo(f"alike: and {len(found.alike) - _PAIRS_SHOWN} less similar pairs")
    typer.echo(f"{found.sound} sound, {len(found.broken)} broken, {len(found.alike)} pairs alike")
    if found.broken:
        raise UserError(f"{folder}: correct or remove the entries that are broken")


def _outline(entry: "LibraryEntry") -> str:
    return f"{entry.name} ({_spectrum(entry)})"


def _spectrum(entry: "LibraryEntry") -> str:
    kind = "relative" if entry.relative else "cross section"
    return f"{entry.wavelength_nm[0]:.0f}-{entry.wavelength_nm[-1]:.0f} nm, {kind}"
