"""Small run files, sound and spoilt."""

from contextlib import closing
from pathlib import Path

import h5py
import numpy as np

from daq.settings.method import parse_method
from daq.storage.run.header import RunHeader
from daq.storage.run.spectra import Spectra
from daq.storage.run.writer import Outcome, RunWriter
from processing.absorbance import Photometer
from processing.library import Library, LibraryEntry
from tests.daq.rig import RATE_HZ, method_text

PIXELS = 16
LIBRARY = Library(
    (
        LibraryEntry("α-pinene", np.array([120.0, 240.0]), np.array([1e-17, 3e-18]), lri=936.5),
        LibraryEntry("n-C8", np.arange(5.0), np.ones(5), relative=True, marker="alkane"),
    )
)


def header():
    return RunHeader(
        run="r1",
        instrument="sim",
        sample="lot 7",
        method=parse_method(method_text(), Path("short.toml")),
        library=LIBRARY,
        wavelength_nm=np.linspace(120, 240, PIXELS),
        photometer=Photometer(np.full(PIXELS, 100.0), np.full(PIXELS, 5e4), 65535, (1.0, -1e-7)),
    )


def spectra(count=1205):
    counts = np.random.default_rng(1).integers(1000, 50_000, (count, PIXELS), np.uint16)
    return Spectra((np.arange(count) + 0.5) / RATE_HZ, np.arange(count) + 77, counts)


def write_run(path):
    with closing(RunWriter(path, header(), np.uint16)) as writer:
        for row in range(0, 1205, 100):
            writer.append(spectra()[row : row + 100])
        writer.note("events", (f'{{"topic": "status", "line": {n}}}' for n in range(500)))
        writer.set_outcome(Outcome.COMPLETED)
    return path


def spoil(path, name, chunk=0):
    """Turn one bit in the middle of a stored chunk, as a failing disk would."""
    with h5py.File(path, swmr=True) as file:
        where = file[name].id.get_chunk_info(chunk)
    with path.open("r+b") as file:
        file.seek(where.byte_offset + where.size // 2)
        byte = file.read(1)[0]
        file.seek(-1, 1)
        file.write(bytes([byte ^ 4]))
