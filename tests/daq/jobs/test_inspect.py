"""`inspect`, and a `.D` folder in each command that takes a run."""

import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

import daq
from daq.jobs.export.source_files import results_for
from daq.jobs.study.run_files import find_runs
from daq.jobs.study.task import _identity
from tests.vendor_files import PEAK, TIME_S, ch, table

STORED = Path(__file__).parents[1] / "storage" / "version-1"
NM = np.arange(130.0, 170)


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "day" / "lot7.D").mkdir(parents=True)
    (folder / "FID1A.ch").write_bytes(ch(PEAK))
    (folder / "FID2B.ch").write_bytes(ch(2 * PEAK, signal="Back Signal"))
    return folder


def facts(done):
    assert done.status == 0, done.err
    return dict(map(str.strip, line.split(":", 1)) for line in done.out.splitlines())


def test_run_is_described_with_its_choice(gcvuv, folder):
    shown = facts(done := gcvuv("inspect", folder))
    assert shown["Signals"] == "1: FID1A.ch [Front Signal]; 2: FID2B.ch [Back Signal]"
    assert (shown["Rate"], shown["Unit"], shown["Values"]) == ("2 Hz", "pA", "5 to 907 pA")
    assert shown["Times"].startswith("0 to 19.5 s")
    assert "read FID1A.ch" in done.err
    assert facts(gcvuv("inspect --signal back", folder))["Values"] == "10 to 1814 pA"


@pytest.mark.parametrize(
    ("text", "kind", "label", "fact"),
    [
        ("Time (s)\tUV (mAU)\n" + table(TIME_S, PEAK), "a run", "Unit", "mAU, converted to AU"),
        ("Name,RT (min),Area\na,1,5\nb,2,6\n", "a peak table", "Retention", "60 to 120 s"),
        ("Name,RT (s),Height\na,1,5\nb,2,6\n", "a peak table", "Named", "2"),
        ("sample,method,vial\na,x,1\nb,x,2\n", "a table", "Columns", "sample; method; vial"),
        ("wavelength_nm\tabsorbance\n" + table(NM, PEAK / 1e3), "a spectrum", "Wavelengths", "40"),
        (table(NM, PEAK * 1e-20), "a spectrum", "Unit", "cross section"),
    ],
    ids=range(6),
)
def test_text_is_told_apart(gcvuv, text, kind, label, fact):
    Path("a.csv").write_text(text)
    shown = facts(gcvuv("inspect a.csv"))
    assert shown["Read as"].startswith(kind)
    assert shown[label].startswith(fact)


@pytest.mark.parametrize(
    "text",
    [
        "Time (s)\tFID (pA)\tTCD (mV)\n" + table(TIME_S, PEAK, PEAK),
        table(*[PEAK] * 5, gap=", ").replace("\n", ", \n"),
    ],
    ids=["detectors", "folded"],
)
def test_run_that_needs_a_flag_is_not_passed_off_as_a_table(gcvuv, text):
    Path("a.csv").write_text(text)
    assert (done := gcvuv("inspect a.csv")).status == 1
    assert "--signal" in done.err


def test_library_and_recorded_run(gcvuv):
    Path("library.csv").write_text("name,file,class\nester,a.csv,ester\n")
    Path("a.csv").write_text("wavelength_nm\tabsorbance\n" + table(NM, PEAK / 1e3))
    assert facts(gcvuv("inspect ."))["Wavelengths"] == "130 to 169 nm"
    shutil.copy(STORED / "run.h5", "run.h5")
    with h5py.File("run.h5") as file:
        assert facts(gcvuv("inspect run.h5"))["Points"] == f"{len(file['time_s']):,}"


def test_inspect_does_not_load_the_compiler(folder):
    code = "import sys, daq.cli\ntry: daq.cli.main()\nfinally: print('numba' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, "inspect", folder], capture_output=True)
    assert (done.returncode, done.stdout.split()[-1]) == (0, b"False")


def test_folder_is_one_run_everywhere(gcvuv, folder):
    assert_allclose(daq.open_run(folder, signal="FID2B").spectra().iloc[:, 0], 2 * PEAK)
    assert "read FID1A.ch" in daq.open_run(folder).warnings[0]
    assert find_runs([folder.parent]) == find_runs([folder]) == [folder]
    assert gcvuv("process --out out --signal 2", folder).status == 0
    assert facts(gcvuv("inspect out"))["Made from"] == str(folder / "FID2B.ch")
    for source in (["out"], [folder, "--signal", "2"]):
        assert gcvuv("export --out a.h5", *source).status == 0
        with h5py.File("a.h5") as file:
            assert_allclose(file["absorbance"][:, 0], 2 * PEAK)
    said = []
    with results_for(folder, warn=said.extend) as results:
        assert (results / "peaks.csv").is_file()
    assert "read FID1A.ch" in said[0]


def test_batch_notices_a_changed_signal_in_a_folder(folder):
    before = _identity(folder)
    (folder / "FID2B.ch").write_bytes(ch(3 * PEAK))
    assert _identity(folder) != before
