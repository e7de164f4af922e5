"""What a correction needs from outside the result folder: the library, and the run's spectra."""

from pathlib import Path

import numpy as np

from daq.analysis.request import ProcessOptions, open_job
from daq.formats.imported_runs import ImportOptions
from daq.formats.imported_runs.hdf5 import has_item
from daq.formats.library import read_library
from daq.formats.source import Block
from daq.runtime.errors import UserError
from daq.storage.result.archive import StoredResult
from daq.storage.result.origin import run_file_of
from daq.storage.run.reader import RecordedRun
from processing.arrays import Floats
from processing.library import Library
from processing.review.outlines import FEWEST_POINTS, Outline, above_line

_MOST_VALUES = 50_000_000


def library_of(stored: StoredResult, folder: Path | None) -> tuple[Library, list[str]]:
    """The one in `folder`, or else that which the result was made with; and any warning."""
    if folder:
        return read_library(folder), []
    stated = stored.summary["provenance"]["library"]
    try:
        run = run_file_of(stored)
        # A method names its library relative to itself, and a recorded run holds a copy of it.
        if run and has_item(run, "counts"):
            with RecordedRun(run) as recorded:
                if stated == (recorded.header.method.library or ""):
                    return recorded.header.library or Library(), []
        return (read_library(Path(stated)) if stated else Library()), []
    except UserError as error:
        return Library(), [f"the result's library cannot be read ({error}); give --library"]


def spectrum_in(stored: StoredResult, outline: Outline) -> tuple[tuple[float, ...], list[str]]:
    """The mean spectrum inside an outline, above the baseline and with a mean of 1."""
    wavelengths = len(stored.acquisition.wavelength_nm)
    if wavelengths == 1:
        return (1.0,), []
    try:
        if (run := run_file_of(stored)) is None:
            raise UserError(f"{stored.summary['provenance']['input']} is gone")
        time_s, values = _spectra(run, stored, outline.span_s)
    except UserError as error:
        return (), [f"the peak's own spectrum is not known, since the run cannot be read: {error}"]
    total = np.zeros(wavelengths)
    edges = np.flatnonzero(np.diff(outline.holds(time_s), prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2) if values.shape[1] == wavelengths else ():
        if stop - start >= FEWEST_POINTS:
            total += np.nansum(above_line(time_s[start:stop], values[start:stop]), axis=0)
    return (tuple((total / total.mean()).round(5).tolist()) if total.mean() > 0 else ()), []


def _spectra(run: Path, stored: StoredResult, span_s: tuple[float, float]) -> tuple[Floats, Floats]:
    reading = ImportOptions(**stored.summary["provenance"].get("reading", {}))
    options = ProcessOptions(period_s=stored.acquisition.period_s, reading=reading)
    with open_job(run, options) as job:
        nothing = np.empty((0, len(job.acquisition.wavelength_nm)), np.float32)
        blocks: list[Block] = [(np.empty(0), nothing)]
        held = 0
        for time_s, values in job.source.blocks():
            wanted = (time_s >= span_s[0]) & (time_s <= span_s[1])
            blocks.append((time_s[wanted], values[wanted]))
            if (held := held + blocks[-1][1].size) > _MOST_VALUES:
                raise UserError("the outline spans too much of it")
            if time_s[-1] > span_s[1]:
                break
    times_s, spectra = zip(*blocks, strict=True)
    return np.concatenate(times_s), np.concatenate(spectra, dtype=np.float64)
