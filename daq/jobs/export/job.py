"""One export: which format, from what, and where to."""

from dataclasses import dataclass
from pathlib import Path

from daq.formats.imported_runs.hdf5 import has_item
from daq.jobs.export.peaks import find_peak
from daq.jobs.export.source_files import holds_results, results_for, run_for
from daq.jobs.export.spectra import SUFFIXES, write_spectra
from daq.runtime.errors import UserError
from daq.storage.result.archive import ARCHIVE, StoredResult, read_result
from daq.storage.result.replacing import is_edited
from daq.views.export_choices import AxesKind, Colour, Format
from processing.settings import MEAN_TRACE

_BY_SUFFIX: dict[str, Format] = {
    **dict.fromkeys((".cdf", ".nc"), "andi"),
    **dict.fromkeys((".h5", ".hdf5"), "hdf5"),
    ".xlsx": "xlsx",
    **dict.fromkeys(SUFFIXES, "jcamp"),
    ".png": "png",
    ".svg": "svg",
    ".pdf": "pdf",
}
_TAKES = {"andi": ("filter", "peak"), "hdf5": (), "xlsx": (), "jcamp": ("peak",)}


@dataclass(frozen=True)
class ExportOptions:
    format: Format | None = None
    """None goes by the ending of the file's name."""
    filter: str = MEAN_TRACE
    peak: str | int | None = None
    axes: AxesKind = "minutes"
    colour: Colour = "log"
    names: bool = True
    signal: str | None = None
    """Which to read, of a run that has several."""


def export(source: Path, out: Path, options: ExportOptions) -> list[str]:
    """Write a result folder or a run in another form. Gives any warnings."""
    kind = _format(out, options)
    _spare(out, source)
    if options.signal is not None and holds_results(source):
        raise UserError(f"{source}: --signal does not apply to results; name the run instead")
    if kind == "hdf5":
        from daq.jobs.export.plain_hdf5 import write_plain

        _spare(out, run := run_for(source))
        result = read_result(source) if holds_results(source) else None
        return write_plain(run, out, result, options.signal)
    warnings: list[str] = []
    with results_for(source, options.signal, warnings.extend) as folder:
        stored = read_result(folder)
        _spare(out, Path(stored.summary["provenance"]["input"]), folder / ARCHIVE)
        warnings += _write(stored, out, kind, options)
        if is_edited(folder):
            warnings.append(
                f"{folder / 'peaks.csv'} was changed by another program, and the export does not "
                "have those changes; make corrections with gcvuv review"
            )
    return warnings


def _format(out: Path, options: ExportOptions) -> Format:
    kind = options.format or _BY_SUFFIX.get(out.suffix.lower())
    if kind is None or kind not in _BY_SUFFIX.values():
        raise UserError(f"{out}: end the name with one of {' '.join(_BY_SUFFIX)}, or give --format")
    given = {name for name, value in vars(options).items() if value != getattr(ExportOptions, name)}
    if options.axes == "seconds":  # as the tables and traces are
        given.discard("axes")
    if kind in _TAKES and (idle := sorted(given - {"format", "signal", *_TAKES[kind]})):
        raise UserError(f"{out}: --{idle[0]} does not apply to {kind}; leave it out")
    return kind


def _spare(out: Path, *inputs: Path) -> None:
    """An export never takes the place of a run, which may be the only copy."""
    if out.is_file() and (
        any(each.is_file() and out.samefile(each) for each in inputs) or has_item(out, "counts")
    ):
        raise UserError(f"{out}: this holds a run, and is not overwritten; choose another name")


def _write(stored: StoredResult, out: Path, kind: Format, options: ExportOptions) -> list[str]:
    """Each writer is imported when it is wanted, since their libraries are slow to load."""
    peak = None if options.peak is None else find_peak(stored, options.peak)
    if kind == "jcamp":
        write_spectra(stored, out, peak)
    elif kind == "andi":
        from daq.jobs.export.andi import write_andi

        write_andi(stored, out, options.filter, peak)
    elif kind == "xlsx":
        from daq.jobs.export.workbook import write_workbook

        write_workbook(stored, out)
    else:
        from daq.jobs.export.figures import peak_figure, run_figure

        if peak:
            figure = peak_figure(stored, peak, options.filter, options.axes)
        else:
            figure = run_figure(stored, options.filter, options.axes, options.colour, options.names)
        return figure.save(out, kind)
    return []
