from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from daq.formats.library import read_index, read_library, write_library
from processing.library import Library, LibraryEntry
from tests.outside import shared

ATLAS = "m-(CH3)2C6H4_Bolovinos(1982)_298K_139.3-279.5nm.txt"
NM = np.arange(125.0, 241)


def band(centre_nm):
    return 1e-17 * np.exp(-(((NM - centre_nm) / 10) ** 2))


def entries(folder="lib"):
    return {entry.name: entry for entry in read_library(Path(folder)).entries}


def write_spectrum(name, text="150\t4e-17\n145\t3e-17\n140\t2e-17\n"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)


def test_atlas_file_keeps_its_credit_and_its_range(gcvuv):
    write_spectrum(ATLAS)
    done = gcvuv("library import --library lib --name m-xylene --class aromatic --lri 866", ATLAS)
    assert (done.status, done.out) == (0, "added m-xylene (140-150 nm, cross section)\n")
    entry = entries()["m-xylene"]
    assert entry.wavelength_nm.tolist() == [140, 145, 150]
    assert entry.values.tolist() == [2e-17, 3e-17, 4e-17]
    assert (entry.compound_class, entry.lri) == ("aromatic", 866)
    assert entry.molar_mass == pytest.approx(106.165, abs=0.01)
    assert entry.source.startswith("Bolovinos (1982), 298 K, from the MPI-Mainz")
    assert "m-xylene  aromatic  866" in gcvuv("library list lib").out


def test_import_keeps_the_users_own_rows_and_columns(gcvuv):
    write_spectrum("lib/c9.csv")
    Path("lib/library.csv").write_text(
        "Name;CAS;File;t1 (min);Class\nC9;111-84-2;c9.csv;6,5;alkane\n"
    )
    write_spectrum("new/c9.txt", "120 0\n125 0\n130 5e-17\n135 1e-17\n")
    assert "already has 'C9'" in gcvuv("library import new --library lib --name C9").err
    done = gcvuv("library import new --library lib --name C9 --marker --replace")
    assert "zeros below 130 nm were taken as not measured" in done.err
    entry = entries()["C9"]
    assert entry.wavelength_nm.tolist() == [130, 135]
    assert (entry.t1_s, entry.compound_class, entry.marker, entry.lri) == (
        390,
        "alkane",
        "alkane",
        900,
    )
    assert read_index(Path("lib")).texts("CAS") == ["111-84-2"]
    assert Path("lib/c9.csv").read_text().startswith("150")


def test_refused_file_does_not_stop_the_others(gcvuv):
    for name in ("a.txt", "b.txt"):
        write_spectrum(f"new/{name}")
    write_spectrum("new/c.txt", "no numbers")
    Path("new/sources.csv").write_text("file,name,citation\na.txt,CO,One\nb.txt,CO,Two\n")
    done = gcvuv("library import new --library lib")
    assert done.status == 1
    assert "c.txt: no spectrum found" in done.err
    sources = {name: entry.source for name, entry in entries().items()}
    assert sources == {"CO": "One [a.txt]", "CO (b)": "Two [b.txt]"}
    assert gcvuv("library import new --library lib").err.count("already has") == 2


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--formula xylene", "'xylene' is not a formula"),
        ("--marker", "'a' is not the name of a marker"),
        ("--y-unit furlong", "'furlong' is no unit"),
        ("a.txt --name x", "--name is for one spectrum"),
    ],
)
def test_bad_import_writes_nothing(gcvuv, flags, cause):
    write_spectrum("a.txt")
    done = gcvuv(f"library import a.txt {flags} --library lib")
    assert (done.status, Path("lib").exists()) == (1, False)
    assert cause in done.err


def test_every_measured_spectrum_imports(gcvuv):
    folder = shared("data", "cross-sections")
    done = gcvuv("library import --library lib", folder)
    found = entries()
    assert (done.status, len(found)) == (0, len(list(folder.iterdir())) - 1)
    assert "cyclohexene__Doner2019_323K.csv: left out what is not two numbers" in done.err
    for entry in found.values():
        assert not entry.relative
        assert entry.molar_mass
        assert "[" in entry.source[20:]
        assert 1e-19 < entry.values.max() < 1e-15
    assert found["isoprene"].values[0] == 6.050365e-17  # from the third column
    assert found["m-xylene"].wavelength_nm[0] > 139


def test_check_names_broken_entries_and_pairs_that_are_alike(gcvuv):
    def entry(name, centre_nm, part=slice(None), **facts):
        return LibraryEntry(name, NM[part], band(centre_nm)[part], **{"molar_mass": 100} | facts)

    library = (
        entry("a", 180, lri=900, peg2i=20),
        entry("a in part", 180.2, slice(50, None), lri=905, peg2i=21),
        entry("later", 180, lri=1000),
        entry("more polar", 180, lri=900, peg2i=60),
        entry("other band", 200, lri=900, molar_mass=None),
        entry("lost", 150),
    )
    write_library(Path("lib"), Library(library))
    assert gcvuv("library check lib").status == 0
    Path("lib/lost.csv").unlink()
    done = gcvuv("library check lib")
    broken, incomplete, alike, count = done.out.splitlines()
    assert "line 7: lost:" in broken
    assert incomplete == "incomplete: other band: it has no molar_mass, so it gives no amounts"
    assert alike.startswith("alike: a | a in part (cosine 0.999")
    assert (count, done.status) == ("5 sound, 1 broken, 1 pairs alike", 1)


def test_learnt_peak_is_named_and_quantified_in_the_next_run(gcvuv, injection):
    known = entries(injection.library)
    true = known.pop("m-xylene")
    write_library(Path("lib"), Library(tuple(known.values())))
    injection.write_plain("run.h5", modulation_period_s=4, path_length_cm=10, cell_flow_ml_min=60)
    (unknown,) = (p for p in gcvuv("process run.h5 --library lib --out out").peaks if not p["name"])
    learn = f"library learn out {unknown['id']} --library lib"
    assert "give it one with --name" in gcvuv(learn).err
    assert "no peak has the id 999" in gcvuv("library learn out 999 --library lib").err
    assert "--formula" in gcvuv(f"{learn} --name X --amount-ng 20").err
    assert gcvuv(f"{learn} --name X").status == 0
    assert entries()["X"].relative
    assert "--replace" in gcvuv(f"{learn} --name X").err
    assert gcvuv(f"{learn} --name X --amount-ng 20 --formula C8H10 --replace").status == 0
    learnt = entries()["X"]
    assert learnt.lri == pytest.approx(float(unknown["lri"]), abs=0.06)
    expected = np.interp(learnt.wavelength_nm, true.wavelength_nm, true.values)
    assert_allclose(learnt.values, expected, atol=0.04 * expected.max())
    again = {p["name"]: p for p in gcvuv("process run.h5 --library lib --out out").peaks}
    assert float(again["X"]["amount_ng"]) == pytest.approx(20, rel=0.02)


def test_import_says_which_column_it_read_and_takes_another(gcvuv):
    write_spectrum("a.csv", "nm,Blank,Absorbance\n200,1,3\n201,2,4\n")
    assert (
        "from 'Absorbance', and not from 'Blank'" in gcvuv("library import a.csv --library lib").err
    )
    gcvuv("library import a.csv --library lib --name b --y-column blank")
    assert [entry.values.tolist() for entry in entries().values()] == [[3, 4], [1, 2]]


@pytest.mark.parametrize("command", ["list", "check", "import lib/a.csv --replace --library"])
def test_each_command_warns_of_the_librarys_code_page(gcvuv, command):
    write_spectrum("lib/a.csv")
    Path("lib/library.csv").write_text("name,file,molar_mass\nřepa,a.csv,9\n", "cp1250")
    assert "code page" in gcvuv(f"library {command} lib").err
