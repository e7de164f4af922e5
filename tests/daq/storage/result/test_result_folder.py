import csv
import json
import tracemalloc
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from daq.analysis.result_writer import ResultWriter
from daq.formats.spectrum import read_spectrum
from daq.runtime.errors import UserError
from daq.storage.result.archive import ARCHIVE, FORMAT_VERSION, read_result
from daq.storage.result.rows import peak_row
from daq.storage.result.summary import Provenance
from processing.peak import Peak
from processing.results import (
    ClassTotal,
    DetectionLimit,
    PeakDetail,
    RunResult,
    SignalBalance,
    Slice,
)
from processing.retention import Marker, calibrate
from processing.settings import Acquisition

ACQUISITION = Acquisition(np.array([125.0, 180.0, 240.0]), period_s=0.3, cell_flow_ml_min=60)
SHARE = np.array([0, 1, 0.5], "f4")
NAMED = Peak(7, "=xylene", "aromatic", 1 / 3, 2.5, 869.126, -0.001, 1.23456789e-5, flags=("a", "b"))
UNNAMED = Peak(3, t1_s=np.float64(9), t2_s=float("nan"), slices=4)
RESULT = RunResult(
    peaks=(NAMED, UNNAMED, Peak(4, t1_s=10, flags=("background",))),
    spectra=7,
    missing_spectra=1,
    details={
        7: PeakDetail(np.arange(3.0), 3 * SHARE, {7: SHARE, 3: 2 * SHARE}, SHARE, SHARE / 2),
        3: PeakDetail(np.arange(2.0), SHARE[:2], {3: SHARE[1:]}, 2 * SHARE),
        4: PeakDetail(np.empty(0), SHARE[:0], {}, SHARE),
    },
    classes=(ClassTotal("aromatic", 2.5, 100, unresolved_ng=0.75),),
    classes_by_carbon=(ClassTotal("aromatic", 2.5, 100, 8, 0.75),),
    balance=SignalBalance(np.float32(4), 1, 2.5, 0.5),
    detection_limits=(DetectionLimit("benzene", 0.001, None),),
    diagnostics={"noise": float("nan")},
    warnings=("careful",),
    index_calibration=calibrate([Marker("C8", 5, 2, 800, 0), Marker("C9", 15, 2, 900, 0)]),
)
SLICES = [
    Slice(5, 1.5, 0.1, {"mean": SHARE, "a/b": 2 * SHARE}, 1.8),
    Slice(6, 1.8, 0.1, {"mean": np.array([4, np.nan], "f4"), "a/b": SHARE[:2]}, 2.0),
]


def write(folder, result=RESULT, slices=SLICES):
    with ResultWriter(folder, ACQUISITION) as writer:
        writer.add(slices)
        writer.write(result, Provenance("run.h5", "lot µ"), {"outcome": "completed"})


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("[!.]*")}


def test_row_is_rounded_json():
    row = json.loads(json.dumps(peak_row(NAMED), allow_nan=False))
    wanted = {"t1_s": 0.3333, "lri": 869.13, "area": 1.23457e-5, "flags": "a b", "amount_ng": None}
    assert {key: row[key] for key in wanted} == wanted
    assert repr(row["peg2i"]) == "0.0"
    assert (peak_row(UNNAMED)["name"], peak_row(UNNAMED)["t2_s"]) == (None, None)


def test_tables_and_summary(tmp_path):
    write(tmp_path)
    peaks = rows(tmp_path / "peaks.csv")
    contract = "id name class t1_s t2_s lri peg2i area height amount_ng amount_sd_ng match flags"
    assert " ".join(peaks[0]).startswith(contract)
    assert [(p["id"], p["name"], p["t2_s"]) for p in peaks[:2]] == [
        ("7", "'=xylene", "2.5"),
        ("3", "", ""),
    ]
    total = {"class": "aromatic", "amount_ng": "2.5", "mass_pct": "100", "unresolved_ng": "0.75"}
    total |= {"sample_pct": "100", "sample_ng": "2.5", "volume_pct": ""}
    assert rows(tmp_path / "classes.csv") == [total]
    assert rows(tmp_path / "classes-by-carbon.csv") == [total | {"carbon_number": "8"}]
    assert rows(tmp_path / "detection-limits.csv")[0]["area"] == "0.001"
    summary = json.loads((tmp_path / "summary.json").read_text("utf-8"))
    wanted = {"modulation_period_s": 0.3, "spectra": 7, "missing_spectra": 1, "peaks": 2}
    wanted |= {"diagnostics": {"noise": None}, "outcome": "completed", "warnings": ["careful"]}
    assert {key: summary[key] for key in wanted} == wanted
    assert summary["provenance"]["sample"] == "lot µ"
    assert [marker["name"] for marker in summary["indices"]["markers"]] == ["C8", "C9"]
    assert (tmp_path / "index-calibration.json").exists()
    (spectrum,) = (tmp_path / "unnamed-spectra").iterdir()
    assert (spectrum.name, read_spectrum(spectrum).values.tolist()) == ("peak-3.csv", [0, 2, 1])
    assert not [*tmp_path.rglob("*.h5"), *tmp_path.glob(".*")]


def test_balance_of_the_signal(tmp_path):
    def balance_of(result):
        write(tmp_path, result)
        return json.loads((tmp_path / "summary.json").read_text("utf-8"))["signal_balance"]

    assert balance_of(RESULT) == {
        "named": 4,
        "unnamed": 1,
        "unresolved": 2.5,
        "background": 0.5,
        "total": 8,
        "named_pct": 50,
        "unnamed_pct": 12.5,
        "unresolved_pct": 31.25,
        "background_pct": 6.25,
    }
    assert list(rows(tmp_path / "classes.csv")[0])[3] == "unresolved_ng"
    assert list(rows(tmp_path / "classes-by-carbon.csv")[0])[4] == "unresolved_ng"
    empty = balance_of(replace(RESULT, balance=SignalBalance(0, 0, 0, 0)))
    assert (empty["total"], empty["named_pct"]) == (0, None)
    assert balance_of(replace(RESULT, balance=None)) is None


def test_an_archive_without_a_balance_has_nothing_unresolved():
    result = read_result(Path(__file__).with_name("version-1")).result
    assert result.balance is None
    assert {total.unresolved_ng for total in result.classes} == {0}


def test_archive_gives_everything_back(tmp_path):
    write(tmp_path)
    stored = read_result(tmp_path)
    assert stored.result.peaks[0] == NAMED
    for name in (
        "classes",
        "classes_by_carbon",
        "detection_limits",
        "index_calibration",
        "balance",
    ):
        assert getattr(stored.result, name) == getattr(RESULT, name)
    np.testing.assert_equal(vars(stored.acquisition), vars(ACQUISITION))
    np.testing.assert_equal(
        {id_: vars(detail) for id_, detail in stored.result.details.items()},
        {id_: vars(detail) for id_, detail in RESULT.details.items()},
    )
    assert stored.summary == json.loads((tmp_path / "summary.json").read_text("utf-8"))
    assert stored.filters == ("mean", "a/b")
    assert_array_equal(stored.plane("a/b").values, [[0, 2, 1], [0, 1, np.nan]])
    assert stored.plane().modulation.tolist() == [5, 6]
    np.testing.assert_allclose(stored.plane().trace(), [[1.5, 1.6, 1.7, 1.8], [0, 1, 0.5, 4]])
    with pytest.raises(UserError, match="no filter 'x'; it has mean, a/b"):
        stored.plane("x")


def test_empty_run_replaces_all_earlier_results_and_nothing_else(tmp_path):
    write(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    write(tmp_path, RunResult((), 0, 0), [])
    assert rows(tmp_path / "peaks.csv") == []
    assert read_result(tmp_path).result.details == {}
    assert not [*tmp_path.glob("*/peak-*"), *tmp_path.glob("index-*")]
    assert list(tmp_path.glob("earlier/*/unnamed-spectra/peak-*"))
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("locked", ["classes.csv", "peaks.csv", "summary.json"])
def test_file_that_is_open_elsewhere_leaves_all_earlier_results(tmp_path, monkeypatch, locked):
    write(tmp_path)
    before, rename = contents(tmp_path), Path.rename

    def windows_rename(origin, target):
        if origin == tmp_path / locked:
            raise PermissionError(13, "Permission denied")
        return rename(origin, target)

    monkeypatch.setattr(Path, "rename", windows_rename)
    with pytest.raises(UserError, match="close it in other programs"):
        write(tmp_path, replace(RESULT, peaks=(), classes=()))
    assert contents(tmp_path) == before


def test_place_that_cannot_be_written_shows_at_once(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(UserError, match="a file stands where a folder must be"):
        ResultWriter(tmp_path / "file" / "out", ACQUISITION)


def test_folder_made_for_nothing_is_removed(tmp_path):
    ResultWriter(tmp_path / "new" / "out", ACQUISITION).close()
    assert not list(tmp_path.iterdir())


def test_slices_do_not_stay_in_memory(tmp_path):
    slices = (Slice(k, k, 1e-4, {"mean": np.full(10_000, k, "f4")}, k) for k in range(500))
    tracemalloc.start()
    write(tmp_path, slices=slices)
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    plane = read_result(tmp_path).plane()
    assert (plane.values == np.arange(500)[:, None]).all()
    assert most < plane.values.nbytes / 4


def test_archive_that_is_absent_newer_or_damaged(tmp_path):
    with pytest.raises(UserError, match="not a result folder"):
        read_result(tmp_path)
    write(tmp_path)
    with h5py.File(tmp_path / ARCHIVE, "r+") as file:
        file.attrs["gcvuv_result_version"] = 99
    with pytest.raises(UserError, match="newer"):
        read_result(tmp_path)
    (tmp_path / ARCHIVE).write_bytes((tmp_path / ARCHIVE).read_bytes()[:999])
    with pytest.raises(UserError, match="damaged or cut off"):
        read_result(tmp_path)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_an_archive_of_every_format_version_opens(version):
    stored = read_result(Path(__file__).with_name(f"version-{version}"))
    result = stored.result
    xylene = next(peak for peak in result.peaks if peak.name == "m-xylene")
    assert xylene.t1_s == pytest.approx(103.17, abs=0.01)
    assert result.details[xylene.id].fitted[xylene.id].max() == pytest.approx(0.027, rel=0.1)
    assert [marker.name for marker in result.index_calibration.ladder] == ["n-C8", "n-C9"]
    assert "min_markers" in str(result.suitability.breaches[0])
    assert stored.plane("aromatics").values.shape == (55, 50)


def test_a_reader_waits_while_the_files_are_being_replaced(tmp_path, monkeypatch):
    write(tmp_path)
    (old := tmp_path / ".partial-x/old").mkdir(parents=True)
    away = (tmp_path / "result.hdf").rename(old / "result.hdf")
    monkeypatch.setattr("time.sleep", lambda _: away.rename(tmp_path / "result.hdf"))
    assert read_result(tmp_path).result.peaks[0] == RESULT.peaks[0]
