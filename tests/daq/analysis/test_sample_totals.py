"""A sample's totals and boiling points in its result folder, a review, a workbook and a study."""

import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import pytest
from openpyxl import load_workbook

from daq.formats.library import read_library, write_library
from daq.runtime.errors import UserError
from daq.settings.method import parse_method
from daq.storage.result.archive import read_result
from processing.library import Library

METHOD = """
[sample]
added = ["n-C7", "styrene"]
added_ng = { n-C8 = 15 }
cut_points_c = [130]
densities_g_ml = { monoaromatic = 0.86 }
"""


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def shares(folder, column="sample_pct"):
    return {row["class"]: float(row[column]) for row in rows(f"{folder}/classes.csv")}


def boiling_c(folder, pct):
    found = (row for row in rows(f"{folder}/boiling-points.csv") if row["of"] == "sample")
    return next(float(row["boiling_point_c"]) for row in found if float(row["off_pct"]) == pct)


def id_of(name):
    return next(row["id"] for row in rows("out/peaks.csv") if row["name"] == name)


def test_with_no_method_the_polar_markers_are_left_out(xylenes):
    true = {"n-alkane": 100 * 80 / 93, "monoaromatic": 100 * 13 / 93, "glycol": 0}
    assert shares(xylenes.folder) == pytest.approx(true, abs=0.5)
    assert shares(xylenes.folder, "mass_pct")["glycol"] == pytest.approx(100 * 30 / 123, abs=0.5)
    assert boiling_c(xylenes.folder, 90) == pytest.approx(174.2, abs=1)
    summary = json.loads((xylenes.folder / "summary.json").read_bytes())["totals"]
    assert summary["added"][0] == {"name": "PEG-2", "amount_ng": pytest.approx(30, rel=0.02)}
    assert summary["classes_without_density"] == ["monoaromatic"]


def test_a_review_changes_the_shares_and_the_boiling_points(gcvuv, xylenes):
    shutil.copytree(xylenes.folder, "out")
    assert gcvuv(f"review out delete {id_of('n-C10')}").status == 0
    assert shares("out")["monoaromatic"] == pytest.approx(100 * 13 / 73, abs=0.5)
    assert boiling_c("out", 90) == pytest.approx(150.8, abs=1)
    assert gcvuv(f"review out rename {id_of('PEG-2')} diol").status == 0
    assert shares("out")["glycol"] == pytest.approx(100 * 30 / 103, abs=0.5)


def test_a_result_of_an_earlier_release_leaves_out_the_markers_that_it_found(gcvuv, xylenes):
    shutil.copytree(xylenes.folder, "out")
    with h5py.File("out/result.hdf", "r+") as file:
        result, summary = (json.loads(file[key][()]) for key in ("result", "summary"))
        del result["sample"], summary["totals"], summary["provenance"]["settings"]["sample"]
        del file["result"], file["summary"]
        file["result"], file["summary"] = json.dumps(result), json.dumps(summary)
    assert gcvuv(f"review out delete {id_of('n-C10')}").status == 0
    assert shares("out")["monoaromatic"] == pytest.approx(100 * 13 / 73, abs=0.5)
    assert not Path("out/boiling-points.csv").exists()
    assert "earlier release" in read_result(Path("out")).summary["totals"]["boiling_notes"][0]


@pytest.mark.slow
def test_a_method_in_a_study_and_in_the_workbook(gcvuv, xylenes):
    Path("fuel.toml").write_text(METHOD)
    command = "batch --out study --workers 1 --method fuel.toml --library"
    assert gcvuv(command, xylenes.library, xylenes.run).status == 0
    own = "study/runs/xylenes"
    assert "styrene is stated as added" in rows("study/samples.csv")[0]["warnings"]
    assert shares(own)["monoaromatic"] == pytest.approx(100 * 13 / 58, abs=0.5)
    volume = 13 / 0.86 / (13 / 0.86 + 5 / 0.703 + 20 / 0.719 + 20 / 0.730)
    assert shares(own, "volume_pct")["monoaromatic"] == pytest.approx(100 * volume, abs=0.5)
    assert float(rows(f"{own}/boiling-cuts.csv")[0]["pct"]) == pytest.approx(100 * 5 / 58, abs=0.7)
    for name in ("classes", "classes-by-carbon", "boiling-points", "boiling-cuts"):
        expected = [{"sample": "xylenes"} | row for row in rows(f"{own}/{name}.csv")]
        assert rows(f"study/{name}.csv") == expected
    shown = f"{shares(own)['monoaromatic']:.2f}"
    assert shown in Path("study/overview.html").read_text("utf-8")

    assert gcvuv(f"export {own} --out fuel.xlsx").status == 0
    book = load_workbook("fuel.xlsx")
    table = {row[0]: row[1:] for row in book["carbon-table"].values}
    assert table["carbon_number"][:2] == ("n-alkane", "monoaromatic")
    assert table[8][:2] == pytest.approx((100 * 5 / 58, 100 * 13 / 58), abs=0.7)
    assert book["boiling-points"].max_row == 1 + len(rows(f"{own}/boiling-points.csv"))

    shutil.copytree(own, "out")
    assert gcvuv(f"review out rename {id_of('p-xylene')} styrene").status == 0
    assert read_result(Path("out")).result.warnings == ()
    assert shares("out")["monoaromatic"] == pytest.approx(100 * 8 / 53, abs=0.7)


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ('markers_added = ["pegs"]', "should be 'peg' or 'alkane'"),
        ('added = ["a"]\nadded_ng = { A = 1 }', "'a' is stated twice"),
        ('added = [" "]', "a name is empty"),
        ("added_ng = { a = -1 }", "greater than or equal to 0"),
        ("densities_g_ml = { a = 860 }", "must be in g/mL"),
        ("cut_points_c = [900]", "less than or equal to 620"),
    ],
)
def test_a_bad_method_is_refused(line, told):
    with pytest.raises(UserError, match=r"^m\.toml: sample") as error:
        parse_method(f"[sample]\n{line}", Path("m.toml"))
    assert told in str(error.value)


def test_a_library_gives_densities_in_the_unit_of_their_heading(tmp_path, xylenes):
    first, second, *_ = read_library(xylenes.library).entries
    write_library(tmp_path, Library((replace(first, density_g_ml=684.0), second)))
    with pytest.raises(UserError, match="the density is 684 g/mL"):
        read_library(tmp_path)
    index = tmp_path / "library.csv"
    index.write_text(index.read_text("utf-8").replace("density_g_ml", "Density (kg/m3)"), "utf-8")
    densities = [entry.density_g_ml for entry in read_library(tmp_path).entries]
    assert densities == [pytest.approx(0.684), None]
