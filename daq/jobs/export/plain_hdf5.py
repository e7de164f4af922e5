"""Every spectrum of a run, as plain HDF5."""

from pathlib import Path

import h5py

from daq.analysis.request import ProcessOptions, open_job
from daq.formats.atomic import replacing
from daq.formats.imported_runs import ImportOptions
from daq.formats.source import Source
from daq.runtime.errors import UserError
from daq.storage.result.acquired import MODIFIED
from daq.storage.result.archive import StoredResult
from daq.storage.result.summary import Provenance
from processing.settings import Acquisition

FORMAT_VERSION = 1
_CHUNK_VALUES = 2**17


def write_plain(
    run: Path, path: Path, stored: StoredResult | None, signal: str | None = None
) -> list[str]:
    """Gives any warnings. With its result, the run takes the period and cell that were used."""
    options = ProcessOptions(reading=ImportOptions(signal=signal))
    with open_job(run, options) as job, replacing(path) as scratch:
        with h5py.File(scratch, "w", rdcc_nbytes=0) as file:
            acquisition = stored.acquisition if stored else job.acquisition
            _write_spectra(file, job.source)
            _write_facts(file, acquisition, job.provenance)
            if stored and not _is_same_run(file, job.acquisition, stored):
                raise UserError(
                    f"{run}: it has changed since {stored.folder} was made, or was read with "
                    "flags of gcvuv process. Export the file itself to take it as it is."
                )
        return job.warnings


def _write_spectra(file: h5py.File, source: Source) -> None:
    width = len(source.acquisition.wavelength_nm)
    rows = max(_CHUNK_VALUES // width, 1)
    file["wavelength_nm"] = source.acquisition.wavelength_nm
    # They grow, since a damaged run has fewer spectra than it says.
    times = file.create_dataset("time_s", (0,), "<f8", maxshape=(None,), chunks=(rows,))
    spectra = file.create_dataset(
        "absorbance", (0, width), "<f4", maxshape=(None, width), chunks=(rows, width)
    )
    for block in source.blocks():
        done = len(times)
        for dataset, values in zip((times, spectra), block, strict=True):
            dataset.resize(done + len(block[0]), axis=0)
            dataset[done:] = values
    spectra.attrs["units"] = source.acquisition.unit or "arbitrary"


def _write_facts(file: h5py.File, acquisition: Acquisition, provenance: Provenance) -> None:
    facts = {
        "gcvuv_plain_version": FORMAT_VERSION,
        "modulation_period_s": acquisition.period_s,
        "phase_s": acquisition.phase_s,
        "path_length_cm": acquisition.path_length_cm,
        "cell_flow_ml_min": acquisition.cell_flow_ml_min,
        "sample": provenance.sample.replace("\0", " ").encode(errors="replace").decode(),
        "acquired": provenance.acquired if provenance.acquired_from != MODIFIED else "",
    }
    file.attrs.update({name: value for name, value in facts.items() if value})


def _is_same_run(file: h5py.File, read_as: Acquisition, stored: StoredResult) -> bool:
    time_s = file["time_s"]
    if (len(time_s), read_as.unit) != (stored.result.spectra, stored.acquisition.unit):
        return False
    if not stored.filters:
        return True
    plane = stored.plane()
    length_s = plane.step_s[-1] * plane.values.shape[1]
    return bool(abs(time_s[-1] - plane.start_s[-1] - length_s / 2) <= length_s)
