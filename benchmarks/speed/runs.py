"""Simulated runs in the plain HDF5 layout, each in a folder with its library."""

from dataclasses import replace

import h5py
import numpy as np

from daq.formats.library import read_library, write_library
from daq.instrument.simulation import simulate
from daq.runtime.paths import shipped_config
from daq.settings.method import load_method
from processing.absorbance import Photometer
from simulator import Ccd

CCD = Ccd(231, (125.0, 0.5))
"""125 to 240 nm in steps of 0.5 nm, as VUV detectors export."""
SHIPPED = {"megamix": "megamix", "fuel": "diesel", "demo": "demo"}


def absorbance_blocks(run, start_s=0.0, end_s=None):
    photometer = Photometer(run.dark(), run.reference(), run.full_scale, run.nonlinearity)
    for block in run.blocks(2000, start_s, end_s):
        yield block.time_s, photometer.absorbance(block.counts)


def named_run(bench, name):
    """The folder of a given run, or else of one that is simulated now."""
    if bench.given_runs and name != "demo":
        return bench.given_runs / f"{name}-1"
    folder = bench.scratch / name
    if not folder.exists():
        method = load_method(shipped_config() / "methods" / f"{SHIPPED[name]}.toml")
        library = read_library(method.library_path)
        run = simulate(method, library, seed=1)
        run = run.under(replace(run.conditions, ccd=CCD))
        write_library(folder / "library", library)
        conditions = run.conditions
        facts = {
            "modulation_period_s": conditions.period_s,
            "path_length_cm": conditions.path_length_cm,
            "cell_flow_ml_min": conditions.cell_flow_ml_min,
        }
        write_plain(folder / "run.h5", run.wavelength_nm, absorbance_blocks(run), facts)
    return folder


def write_plain(path, wavelength_nm, blocks, facts):
    width, times = len(wavelength_nm), []
    with h5py.File(path, "w") as file:
        stored = file.create_dataset(
            "absorbance", (0, width), "f4", maxshape=(None, width), chunks=(1000, width)
        )
        for time_s, absorbance in blocks:
            stored.resize(len(stored) + len(time_s), axis=0)
            stored[len(stored) - len(time_s) :] = absorbance
            times.append(time_s)
        file["time_s"], file["wavelength_nm"] = np.concatenate(times), wavelength_nm
        file.attrs.update(facts)


def write_repeated(source, path, times):
    """The whole modulations of a run, end to end so many times."""
    with h5py.File(source) as file:
        time_s, period_s = file["time_s"][()], file.attrs["modulation_period_s"]
        length_s = time_s[-1] // period_s * period_s
        count = np.searchsorted(time_s, length_s)
        absorbance = file["absorbance"][:count]
        # The baseline is made to end where it began, or each joint would be a step.
        rise = absorbance[-200:].mean(axis=0) - absorbance[:200].mean(axis=0)
        absorbance -= np.outer(np.linspace(0, 1, count, dtype="f4"), rise)
        blocks = ((time_s[:count] + turn * length_s, absorbance) for turn in range(times))
        write_plain(path, file["wavelength_nm"][()], blocks, file.attrs)


def write_enlarged(source, folder, times):
    """A library with look-alikes of its entries, scattered over the same range of indices."""
    library, rng = read_library(source), np.random.default_rng(0)
    lris = [entry.lri for entry in library.entries if entry.lri]
    decoys = []
    for copy in range(1, times):
        for entry in library.entries:
            nm = entry.wavelength_nm
            ripple = 1 + 0.3 * np.sin(nm / rng.uniform(3, 10) + rng.uniform(0, 2 * np.pi))
            lri = round(rng.uniform(min(lris), max(lris)), 1)
            name = f"look-alike {copy} of {entry.name}"
            decoys.append(
                replace(entry, name=name, values=entry.values * ripple, lri=lri, marker="")
            )
    write_library(folder, replace(library, entries=(*library.entries, *decoys)))
    return len(library.entries)
