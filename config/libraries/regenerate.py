"""Write the modelled library of each shipped method: `python config/libraries/regenerate.py`.

Run it after a change to a sample, a method or the simulator's physics.
"""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np

from daq.formats.library import write_library
from daq.instrument.simulation import simulate
from daq.settings.method import Method, load_method
from processing.library import Library, LibraryEntry

METHODS = Path(__file__).resolve().parents[1] / "methods"
NEGLIGIBLE = 1e-5


def modelled_library(method: Method) -> Library:
    """The method's sample as a library. Of a family of isomers, only the first is in it."""
    entries = simulate(method).library().entries
    kept = (entry for entry in entries if entry.name.partition(" #")[2] in ("", "1"))
    return Library(tuple(map(_rounded, kept)))


def _rounded(entry: LibraryEntry) -> LibraryEntry:
    values = np.where(entry.values > NEGLIGIBLE * entry.values.max(), entry.values, 0.0)
    return replace(entry, values=np.array([float(f"{value:.3e}") for value in values]))


def main() -> None:
    for method in map(load_method, sorted(METHODS.glob("*.toml"))):
        folder = Path(__file__).parent / method.name
        library = modelled_library(method)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        write_library(folder, library)
        print(f"{folder.name}: {len(library.entries)} entries")


if __name__ == "__main__":
    main()
