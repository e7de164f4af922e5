"""From the runs of standards to a method, and through the pipeline with that method."""

import csv
import json
from dataclasses import replace

import h5py
import numpy as np
import pytest
from typer.testing import CliRunner

from daq.formats.library import write_library
from processing.absorbance import Photometer
from simulator import SHAPES, Analyte, Ccd, Conditions, Sample, SimulatedRun, alkanes, pegs

CONDITIONS = Conditions(duration_s=450, rate_hz=50, ccd=Ccd(64, (122.0, 1.85)))
XYLENE = Analyte("m-xylene", 10, lri=869, peg2i=20, compound_class="monoaromatic", formula="C8H10")
MARKERS = (*alkanes(7, 10), *pegs(2, 2))
METHOD = """
[analysis]
index_calibration = "low/index-calibration.json"
amount_calibration = "curves.json"
[suitability]
length2_m = 1.6
hold_up2_s = 1.0
max_asymmetry2 = 2.0
"""


@pytest.fixture(scope="module")
def lab(app, tmp_path_factory):
    """Two standards are run and calibrated. They are declared at twice their true mass, so that
    amounts from the curve can be told from those from cross sections."""
    lab = Lab(app, tmp_path_factory.mktemp("lab"))
    write_library(
        lab.folder / "library", SimulatedRun(CONDITIONS, Sample((XYLENE, *MARKERS))).library()
    )
    lab.process("low", replace(XYLENE, amount_ng=3), *MARKERS)
    lab.process("high", replace(XYLENE, amount_ng=12), *MARKERS)
    (lab.folder / "standards.csv").write_text(
        "file,name,amount_ng\nlow,m-xylene,6\nhigh,m-xylene,24\n"
    )
    lab.call("calibrate", lab.folder / "standards.csv", "--out", lab.folder / "curves.json")
    (lab.folder / "method.toml").write_text(METHOD)
    return lab


class Lab:
    def __init__(self, app, folder):
        self.app, self.folder = app, folder

    def call(self, *words):
        result = CliRunner().invoke(self.app, list(map(str, words)), catch_exceptions=False)
        assert result.exit_code == 0, result.output

    def process(self, name, *analytes, method=False):
        run = SimulatedRun(CONDITIONS, Sample(analytes))
        photometer = Photometer(run.dark(), run.reference(), run.full_scale, run.nonlinearity)
        blocks = list(run.blocks(start_s=170))
        path, out = self.folder / f"{name}.h5", self.folder / name
        with h5py.File(path, "w") as file:
            file["time_s"] = np.concatenate([block.time_s for block in blocks])
            file["absorbance"] = np.vstack([photometer.absorbance(b.counts) for b in blocks])
            file["wavelength_nm"] = run.wavelength_nm
            file.attrs.update(modulation_period_s=4.0, path_length_cm=10.0, cell_flow_ml_min=60.0)
        flags = ["--method", self.folder / "method.toml"] if method else []
        self.call("process", path, "--out", out, "--library", self.folder / "library", *flags)
        return by_name(out / "peaks.csv"), json.loads((out / "summary.json").read_text("utf-8"))


def by_name(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def test_a_sample_with_no_markers_gets_indices_and_amounts_from_the_method(lab):
    peaks, summary = lab.process("sample", replace(XYLENE, amount_ng=8), method=True)
    standard = by_name(lab.folder / "low" / "peaks.csv")["m-xylene"]
    for column in ("lri", "peg2i"):
        assert float(peaks["m-xylene"][column]) == pytest.approx(float(standard[column]), abs=0.3)
    assert float(peaks["m-xylene"]["amount_ng"]) == pytest.approx(16, rel=0.02)
    assert peaks["m-xylene"]["flags"] == "calibrated"
    assert summary["suitability"]["breaches"][0]["limit"] == "min_markers"


def test_a_tailing_glycol_and_an_amount_above_the_range_are_reported(lab):
    glycol = replace(MARKERS[-1], shape=SHAPES["tailing"])
    peaks, summary = lab.process(
        "worn", replace(XYLENE, amount_ng=16), *MARKERS[:-1], glycol, method=True
    )
    assert "above_range" in peaks["m-xylene"]["flags"]
    (breach,) = summary["suitability"]["breaches"]
    assert breach["markers"] == ["PEG-2"]
    assert "old column" in breach["message"]
    octane = summary["suitability"]["markers"][1]
    assert octane["second"]["retention_factor"] == pytest.approx(
        float(peaks["n-C8"]["t2_s"]) - 1, abs=1e-3
    )
    assert None not in (
        octane["first"]["resolution"],
        octane["second"]["plate_height_mm"],
        octane["slices"],
    )


def test_the_commands_on_a_result_agree_with_the_run(lab):
    result, out = lab.folder / "low", lab.folder / "again.csv"
    live = by_name(result / "peaks.csv")["m-xylene"]
    lab.call("index", result / "peaks.csv", "--out", out)
    for column in ("lri", "peg2i"):
        assert float(by_name(out)["m-xylene"][column]) == pytest.approx(
            float(live[column]), abs=0.02
        )
    lab.call("suitability", result, "--out", out)
    octane = json.loads((result / "summary.json").read_text("utf-8"))["suitability"]["markers"][1]
    assert float(by_name(out)["n-C8"]["plates2"]) == pytest.approx(
        octane["second"]["plates"], rel=0.002
    )
