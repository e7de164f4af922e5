"""Simulated runs in the plain HDF5 layout, each in a folder with its library."""

import subprocess
import sys
from dataclasses import replace

import h5py
import numpy as np

from daq.formats.library import read_library, write_library
from daq.instrument.simulation import simulate
from daq.runtime.paths import shipped_config
from daq.settings.method import load_method
from processing.absorbance import Photometer
from simulator import Ccd
from tests.outside import SHARED

CCD = Ccd(231, (125.0, 0.5))
"""125 to 240 nm in steps of 0.5 nm, as VUV detectors export."""
SHIPPED = {"megamix": "megamix", "fuel": "diesel", "demo": "demo"}
CHECK = SHARED / "acceptance" / "check.py"


class Absent(Exception):
    """A row needs what this computer does not have."""


def absorbance_blocks(run, start_s=0.0, end_s=None):
    photometer = Photometer(run.dark(), run.reference(), run.full_scale, run.nonlinearity)
    for block in run.blocks(2000, start_s, end_s):
        yield block.time_s, photometer.absorbance(block.counts)


def named_run(bench, name):
    """The folder of a given run; or else of a reference run, or of one that is simulated now."""
    if bench.given_runs and name != "demo":
        return bench.given_runs / f"{name}-1"
    if CHECK.exists() and name != "demo":
        if not (folder := bench.scratch / f"{name}-1").exists():
            command = [sys.executable, "-B", CHECK, name, "--keep", bench.scratch]
            subprocess.run([*command, "--command", "no-analysis"], stdout=subprocess.DEVNULL)
        return folder
    if name not in SHIPPED:
        raise Absent(f"it needs the reference material in {SHARED}, or --runs")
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


def write_spots(path, count):
    """Twenty minutes at 100 Hz, with so many peaks of random spectra scattered over the plane."""
    rng, period_s = np.random.default_rng(0), 4.0
    time_s, nm = np.arange(120_000) / 100, np.linspace(125, 240, 116)
    absorbance = 1e-4 * rng.standard_normal((len(time_s), len(nm)), np.float32)
    for t1_s, t2_s, top_nm in rng.uniform((60, 0.6, 125), (1140, 3.4, 220), (count, 3)):
        near = slice(*time_s.searchsorted([t1_s - 20, t1_s + 20]))
        turns, since_s = np.divmod(time_s[near], period_s)
        spot = np.exp(-(((turns * period_s - t1_s) / 3) ** 2 + ((since_s - t2_s) / 0.05) ** 2) / 2)
        spectrum = np.exp((125 - nm) / 20) + np.exp(-(((nm - top_nm) / 12) ** 2))
        absorbance[near] += rng.uniform(0.003, 0.03) * np.outer(spot, spectrum)
    write_plain(path, nm, [(time_s, absorbance)], {"modulation_period_s": period_s})


def write_trace(path, points, count):
    """One channel at 50 Hz with no modulator, and so many peaks."""
    rng, time_s = np.random.default_rng(0), np.arange(points) / 50
    signal = 1e-4 * rng.standard_normal(points)
    for apex_s in (np.arange(count) + rng.uniform(0.2, 0.8, count)) * time_s[-1] / count:
        near = slice(*time_s.searchsorted([apex_s - 10, apex_s + 10]))
        signal[near] += rng.uniform(0.003, 0.3) * np.exp(-((time_s[near] - apex_s) ** 2) / 2)
    write_plain(path, np.array([200.0]), [(time_s, signal[:, None])], {})
