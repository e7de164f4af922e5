"""What reading and writing cost beside the analysis. Run `python benchmarks/files.py`."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np
import psutil
from scipy.io import netcdf_file

from daq.analysis.result_writer import ResultWriter
from daq.formats.imported_runs import import_run
from daq.formats.library import read_library, write_library
from daq.storage.result.summary import Provenance
from processing.library import Library, LibraryEntry
from processing.peak import Peak
from processing.results import PeakDetail, RunResult, Slice
from processing.settings import Acquisition

NM = np.arange(125, 240.1, 0.5)
RNG = np.random.default_rng(0)


def report(what: str, job: Callable[[], object]) -> None:
    """Processor time, which depends less on other work than the wall clock does; best of three."""
    times_s = []
    for _ in range(3):
        started_s = time.process_time()
        job()
        times_s.append(time.process_time() - started_s)
    print(f"{what}: {min(times_s):.2f} s", flush=True)


def read_run(path: Path) -> int:
    with import_run(path) as run:
        return sum(len(time_s) for time_s, _ in run.blocks())


def reading(folder: Path) -> None:
    with h5py.File(folder / "run.h5", "w") as file:
        file["time_s"], file["wavelength_nm"] = np.arange(360_000) / 100, NM
        file["absorbance"] = RNG.random((360_000, len(NM)), np.float32)
    report("Read plain HDF5, 1 h at 100 Hz × 231 wavelengths", lambda: read_run(folder / "run.h5"))
    table = np.column_stack([np.arange(30_000) / 100, RNG.random((30_000, len(NM)))])
    header = ",".join(["time_s", *map(str, NM)])
    np.savetxt(folder / "run.csv", table, "%.5f", ",", header=header, comments="")
    report("Read CSV, 5 min of the same (56 MB)", lambda: read_run(folder / "run.csv"))
    entries = (LibraryEntry(f"c{i}", NM, 1e-17 * RNG.random(len(NM))) for i in range(2000))
    write_library(folder / "library", Library(tuple(entries)))
    report("Read a library of 2,000 entries", lambda: read_library(folder / "library"))


def writing(folder: Path) -> None:
    trace, spectrum = RNG.random(600, np.float32), RNG.random(len(NM), np.float32)
    slices = [Slice(k, 6 * k, 0.01, dict.fromkeys(["mean", *"abcd"], trace), 0) for k in range(600)]
    peaks = tuple(
        Peak(i, "" if i % 10 else f"c{i}", t1_s=2.3 * i, t2_s=i % 6, area=1, height=1)
        for i in range(1500)
    )
    time_s = np.arange(600) / 100
    details = {p.id: PeakDetail(time_s, trace, {p.id: trace}, spectrum) for p in peaks}

    def write() -> None:
        with ResultWriter(folder / "out", Acquisition(NM, 6)) as writer:
            writer.add(slices)
            writer.write(RunResult(peaks, 360_000, 0, details), Provenance())

    report("Write the result folder of 1 h with 1,500 peaks, 1,350 of them unnamed", write)


def large_netcdf(folder: Path) -> None:
    """ANDI-MS with no total, so that every intensity has to be read."""
    scans, points = 250_000, 1000
    with netcdf_file(folder / "run.cdf", "w", version=2) as file:
        file.createDimension("scan", scans)
        file.createDimension("point", scans * points)
        file.createVariable("scan_acquisition_time", "d", ("scan",))[:] = np.arange(scans) / 100
        file.createVariable("scan_index", "i", ("scan",))[:] = points * np.arange(scans)
        intensities = file.createVariable("intensity_values", "f", ("point",))
        intensities.data.reshape(scans, points)[:] = RNG.normal(100, 1, (scans, 1))
    del file, intensities
    command = [
        sys.executable,
        "-m",
        "daq",
        "process",
        folder / "run.cdf",
        "--out",
        folder / "large",
    ]
    most_bytes = 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        watched = psutil.Process(child.pid)
        while child.poll() is None:
            most_bytes = max(most_bytes, watched.memory_info().rss)
            time.sleep(0.02)
    print(f"gcvuv process on 1 GB of netCDF: status {child.returncode}, {most_bytes / 1e6:.0f} MB")


if __name__ == "__main__":
    for part in (reading, writing, large_netcdf):
        with tempfile.TemporaryDirectory() as scratch:
            part(Path(scratch))
