"""An Agilent `.D` folder: one injection, with a file for each signal."""

from dataclasses import replace
from pathlib import Path

from daq.formats.imported_runs import signals
from daq.formats.imported_runs.agilent import is_status, read_agilent
from daq.formats.imported_runs.agilent_header import read_header
from daq.formats.imported_runs.imported import ImportedRun, ImportOptions
from daq.formats.imported_runs.other_formats import other_folder
from daq.runtime.errors import UserError

_SUFFIXES = (".uv", ".ch", ".ms")
"""In order of preference: spectra tell more than one channel does."""


def signal_files(folder: Path) -> list[Path]:
    found = (p for p in folder.iterdir() if p.suffix.lower() in _SUFFIXES and p.name[0] != ".")
    return sorted((p for p in found if p.is_file()), key=lambda path: path.name.casefold())


def is_run_folder(path: Path) -> bool:
    """Whether a folder is one run, and not a place where runs or results are kept."""
    if path.suffix.lower() not in (".d", ".raw") or not path.is_dir():
        return False
    return bool(signal_files(path) or other_folder(path))


def read_folder(folder: Path, options: ImportOptions) -> ImportedRun:
    files = signal_files(folder)
    if not files or folder.resolve().suffix.lower() != ".d":
        raise other_folder(folder) or _no_run(folder)
    offered = [_offered(file) for file in files]
    chosen, notes = signals.choose(folder, offered, options.signal)
    run = read_agilent(files[chosen], options)
    run.warnings = (*notes, *run.warnings)
    run.contents = replace(
        run.contents,
        kind=f"Agilent .D folder; {run.contents.kind.removeprefix('Agilent ')}",
        signal=offered[chosen].name,
        signals=tuple(map(str, offered)),
    )
    return run


def _offered(file: Path) -> signals.Offered:
    header = read_header(file)
    return signals.Offered(
        f"{file.name} [{header.signal}]" if header.signal else file.name,
        is_status(file, header),
        (file.name, file.stem, header.signal),
        # A file with no known unit may be a status trace that has no telling name.
        _SUFFIXES.index(file.suffix.lower()) + 3 * len(signals.unit_doubt(header.unit)),
    )


def _no_run(folder: Path) -> UserError:
    runs = (*_SUFFIXES, ".d", ".h5", ".cdf")
    inside = sorted(p.name for p in folder.iterdir() if p.suffix.lower() in runs)
    if inside:
        return UserError(
            f"{folder}: this is a folder; name a run in it, such as {inside[0]}, or use gcvuv batch"
        )
    return UserError(
        f"{folder}: this is a folder, and holds no .ch, .uv or .ms file; name the run's file"
    )
