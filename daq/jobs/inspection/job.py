"""Tries the readers in turn, that of runs first."""

from contextlib import suppress
from pathlib import Path

from daq.formats.imported_runs import ImportOptions
from daq.formats.imported_runs.hdf5 import has_item
from daq.formats.imported_runs.imported import NotARunError
from daq.formats.imported_runs.text_columns import SeveralSignalsError
from daq.formats.imported_runs.times import NoTimesError
from daq.formats.library import index_path
from daq.jobs.inspection import others, runs
from daq.jobs.inspection.description import Description
from daq.runtime.errors import UserError
from daq.storage.result.archive import ARCHIVE

_LARGEST_SPECTRUM_BYTES = 2**22


def describe(path: Path, reading: ImportOptions, find_period: bool = False) -> Description:
    """A run that is faulty, or needs a flag, gets the error that `process` would give."""
    folder = path if path.is_dir() else path.parent
    if (folder / ARCHIVE).is_file() and path in (folder, folder / ARCHIVE):
        return others.result(folder)
    if (index := index_path(folder)) and path in (folder, index):
        return others.library(folder)
    if has_item(path, "counts"):
        return runs.recorded(path, reading, find_period)
    try:
        run = runs.imported(path, reading, find_period)
    except NotARunError:
        for read in (others.peak_table, others.spectrum, others.table):
            with suppress(UserError):
                return read(path, reading)
        raise
    except (NoTimesError, SeveralSignalsError) as refusal:
        readers = (others.table, others.spectrum)
        for read in readers[: 1 + isinstance(refusal, NoTimesError)]:
            with suppress(UserError):
                found = read(path, reading)
                return Description(found.facts, (*found.warnings, f"as a run, {refusal}"))
        raise
    # With no headings, only the user knows whether two columns are a trace or a spectrum.
    if run.facts["Columns"] == "column 1; column 2" and run.warnings:
        with suppress(UserError):
            if path.stat().st_size < _LARGEST_SPECTRUM_BYTES:
                found = others.spectrum(path, reading)
                note = f"{path}: it has no headings, so gcvuv process would take it for a trace"
                return Description(found.facts, (*found.warnings, note))
    return run
