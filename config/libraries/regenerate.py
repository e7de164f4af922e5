"""Write the library of each shipped method: `python config/libraries/regenerate.py`.

A library is only a table of compounds and indices, and its spectra are modelled when it is read.
Run this after a change to a sample, a method or the simulator's retention.
"""

from pathlib import Path

from daq.formats.library import COLUMNS, INDEX, MODELLED, entry_row
from daq.formats.table import write_table
from daq.instrument.simulation import simulate
from daq.settings.method import Method, load_method
from processing.library import Library

METHODS = Path(__file__).resolve().parents[1] / "methods"


def modelled_library(method: Method) -> Library:
    """The method's sample as a library. Of a family of isomers, only the first is in it."""
    entries = simulate(method).library().entries
    return Library(tuple(each for each in entries if each.name.partition(" #")[2] in ("", "1")))


def main() -> None:
    for method in map(load_method, sorted(METHODS.glob("*.toml"))):
        rows = [entry_row(entry, MODELLED).values() for entry in modelled_library(method).entries]
        write_table(Path(__file__).parent / method.name / INDEX, COLUMNS, rows)
        print(f"{method.name}: {len(rows)} entries")


if __name__ == "__main__":
    main()
