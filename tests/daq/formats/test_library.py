from dataclasses import replace

import numpy as np
import pytest

from daq.formats.library import read_library, write_library
from daq.runtime.errors import UserError
from processing.library import Library, LibraryEntry

NM = np.array([125.0, 150.25, 240.0])
HEXADECANE = LibraryEntry(
    "C16", NM, np.array([2.25e-16, 1e-16, 0]), False, "alkane", 226.448, 1600, -0.5, "alkane",
    1676.5, "C16H34", 'modelled, "roughly"',
)  # fmt: skip


def facts(entry):
    return {key: np.asarray(value).tolist() for key, value in vars(entry).items()}


def test_library_is_read_back_whatever_its_names(tmp_path):
    names = ["../../up", "=1+1", "CON", "library", "c16", "苯", "甲苯"]
    entries = (HEXADECANE, *(LibraryEntry(name, NM, NM + i, True) for i, name in enumerate(names)))
    write_library(tmp_path / "lib", Library(entries))
    assert list(map(facts, read_library(tmp_path / "lib").entries)) == list(map(facts, entries))
    assert {path.parent for path in tmp_path.rglob("*.csv")} == {tmp_path / "lib"}
    assert not (tmp_path / "lib" / "con.csv").exists()


def test_library_saved_by_a_german_spreadsheet_on_windows(tmp_path):
    (tmp_path / "spectra").mkdir()
    spectrum = "Wavelength (nm);Cross section (cm²)\r\n125;2,25E-16\r\n150,25;1E-16\r\n240;0\r\n"
    (tmp_path / "spectra" / "c16.csv").write_text(spectrum, "cp1252")
    header = "Name;Class;Molar mass (g/mol);LRI;PEG-²I;Marker;t1 (min);File\r\n"
    row = "C16;alkane;226,448;1.600;-0,5;Alkane;28;spectra\\C16.CSV\r\n"
    (tmp_path / "Library.csv").write_text(header + row, "utf-16")
    (entry,) = read_library(tmp_path).entries
    assert facts(entry) == facts(replace(HEXADECANE, t1_s=1680, formula="", source=""))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (",c16.csv", "the name is empty"),
        ("C16,c16.csv", "line 2 has the same name"),
        ("x,", "name the spectrum's file"),
        ("x,gone.csv", "gone.csv: no such file"),
        ("x,c16.csv,,,0", "molar_mass is 0"),
        ("x,c16.csv,,,,,,fame", "marker is 'fame'"),
        ("x,c16.csv,,,,high", "lri is 'high'"),
    ],
)
def test_broken_entry_is_named_by_its_line(tmp_path, row, cause):
    write_library(tmp_path, Library((HEXADECANE,)))
    with (tmp_path / "library.csv").open("a") as file:
        file.write(f"{row}\n")
    with pytest.raises(UserError, match=rf"library\.csv, line 3: .*{cause}"):
        read_library(tmp_path)


def test_folder_that_is_no_library(tmp_path):
    with pytest.raises(UserError, match=r"has no library\.csv"):
        read_library(tmp_path)
    with pytest.raises(UserError, match="no such library folder"):
        read_library(tmp_path / "typo")
