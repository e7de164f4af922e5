"""Damaged and oversized files end in a `UserError`, and never in a crash, a hang or a warning."""

import os
import random
import struct
import subprocess
import sys

import h5py
import numpy as np
import pytest
from scipy.io import netcdf_file

from daq.formats.imported_runs import import_run
from daq.formats.peak_table import read_peak_table
from daq.formats.spectrum import read_spectrum
from daq.runtime.errors import UserError

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "400"))
PIECES = [
    *(bytes([byte]) for byte in b"\0\xff\n\r\t ,;.\"'-#=()?%es9"),
    *(b"\xff\xfe", b"\x7f\xff\xff\xff", b"\0\0\0\0", b"1e999", b"1e300", b"nan", b"inf", b"##"),
    *(b"Total", b"Time", b"min", b"\n\n", b"999999999999", "²½".encode()),
]


def read_run(path):
    with import_run(path) as run:
        time_s = np.concatenate([time_s for time_s, _ in run.blocks()])
    assert len(time_s) == run.spectra
    assert (np.diff(time_s) > 0).all()


def read_sound_spectrum(path):
    spectrum = read_spectrum(path)
    assert (np.diff(spectrum.wavelength_nm) > 0).all()
    assert np.isfinite(spectrum.values).all()


def read_peaks(path):
    table = read_peak_table(path)
    assert len(table.peaks) == len(table.table.rows)


def write_netcdf(path, **variables):
    with netcdf_file(path, "w") as file:
        file.retention_unit = "seconds"
        file.createDimension("n", None)
        for name, values in variables.items():
            shape = ("n",) if np.ndim(values) else ()
            file.createVariable(name, "f", shape)[slice(None) if shape else ()] = values
    return path.read_bytes()


def lines(header, form):
    return (header + "".join(form.format(i=i, x=125 + i, y=i % 7) for i in range(12))).encode()


COUNT = np.arange(12.0)
SEEDS = {
    "trace": (read_run, lambda _: lines("Run 7\nTime (min),FID (pA)\n", "{i}.5,1{y}.25\n")),
    "german trace": (read_run, lambda _: lines("t\tpA\ns\t\n", "{i},5\t1.23{y},5\n")),
    "spectra": (read_run, lambda _: lines(",200,201,202\n", "0.0{i:02},{y}.5,-1.5,3\n")),
    "andi": (read_run, lambda p: write_netcdf(p, ordinate_values=COUNT, raw_data_retention=COUNT)),
    "andi-ms": (
        read_run,
        lambda p: write_netcdf(
            p, scan_acquisition_time=COUNT, scan_index=COUNT, intensity_values=COUNT
        ),
    ),
    "peaks": (read_peaks, lambda _: lines("Name,R.T. (s),Area\n", 'C{i},"{x}, 1.{y}",{y}\n')),
    "spectrum": (
        read_sound_spectrum,
        lambda _: lines("wavelength_nm,cross_section_cm2\n", "{x},{y}e-17\n"),
    ),
    "jcamp": (
        read_sound_spectrum,
        lambda _: (
            b"##TITLE=x\n##XUNITS=nm\n##FIRSTX=209\n##LASTX=200\n##YFACTOR=2\n"
            b"##XYDATA=(X++(Y..Y))\n209AJT%jU\n203@jU\n200c\n##END=\n"
        ),
    ),
}


def mutated(seed, rng):
    data = bytearray(seed)
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        at, piece = rng.randrange(len(data) + 1), rng.choice(PIECES)
        length = rng.choice([0, len(piece), len(piece), len(piece), 20, len(data)])
        data[at : at + length] = piece if rng.random() < 0.85 else data[at // 2 : at]
    return data


@pytest.mark.parametrize("kind", SEEDS)
def test_damaged_file_is_read_soundly_or_refused_by_name(tmp_path, kind):
    read, make = SEEDS[kind]
    path, rng = tmp_path / "fuzzed", random.Random(kind)
    path.write_bytes(seed := make(path))
    read(path)
    refusals = []
    for _ in range(ROUNDS):
        path.write_bytes(mutated(seed, rng))
        try:
            read(path)
        except UserError as error:
            refusals.append(str(error))
    assert 0 < len(refusals) < ROUNDS
    assert all(refusal.startswith(str(path)) for refusal in refusals)


def huge_hdf5(path, count, width):
    with h5py.File(path, "w") as file:
        file.create_dataset("time_s", (count,), "f8", chunks=True)[:2] = 0, 1
        file.create_dataset("wavelength_nm", (width,), "f8", chunks=True)[:2] = 125, 126
        file.create_dataset("absorbance", (count, width), "f4", chunks=(2, 2))[:2, :2] = 1


def huge_netcdf(path):
    data = write_netcdf(path, ordinate_values=COUNT, raw_data_retention=COUNT)
    path.write_bytes(data[:4] + struct.pack(">i", 2**31 - 1) + data[8:])


def huge_line(path):
    with path.open("wb") as file:
        file.write(b"1," * 2**20)
        file.truncate(2**32)


HUGE = {
    "many spectra": (lambda path: huge_hdf5(path, 10**11, 241), "declares the shape"),
    "many wavelengths": (lambda path: huge_hdf5(path, 10, 10**10), "declares the shape"),
    "many records": (huge_netcdf, "declares the shape"),
    "endless line": (huge_line, "the limit"),
}


@pytest.mark.parametrize("kind", HUGE)
def test_huge_file_is_refused_under_a_cap_on_memory_and_time(tmp_path, kind):
    resource = pytest.importorskip("resource", reason="Windows has no such caps")

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    make, cause = HUGE[kind]
    make(tmp_path / "huge")
    done = subprocess.run(
        [sys.executable, "-m", "daq", "process", tmp_path / "huge", "--out", tmp_path / "out"],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=cap,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert cause in done.stderr
    assert not (tmp_path / "out").exists()
