"""From the runs of standards to a method, and through the pipeline with that method."""

import csv
import json
import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
from typer.testing import CliRunner

from daq.analysis.supervisor import pipeline_for
from daq.formats.library import write_library
from processing.absorbance import Photometer
from simulator import SHAPES, Analyte, Ccd, Conditions, Sample, SimulatedRun, alkanes, pegs
from tests.daq.rig import method_text, rig_in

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
def bench(app, tmp_path_factory):
    """Two standards are run and calibrated. They are declared at twice their true mass, so that
    amounts from the curve can be told from those from cross sections."""
    bench = Bench(app, tmp_path_factory.mktemp("bench"))
    write_library(
        bench.folder / "library", SimulatedRun(CONDITIONS, Sample((XYLENE, *MARKERS))).library()
    )
    bench.process("low", replace(XYLENE, amount_ng=3), *MARKERS)
    bench.process("high", replace(XYLENE, amount_ng=12), *MARKERS)
    (bench.folder / "standards.csv").write_text(
        "file,name,amount_ng\nlow,m-xylene,6\nhigh,m-xylene,24\n"
    )
    bench.call("calibrate", bench.folder / "standards.csv", "--out", bench.folder / "curves.json")
    (bench.folder / "method.toml").write_text(METHOD)
    return bench


class Bench:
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


def test_a_sample_with_no_markers_gets_indices_and_amounts_from_the_method(bench):
    peaks, summary = bench.process("sample", replace(XYLENE, amount_ng=8), method=True)
    standard = by_name(bench.folder / "low" / "peaks.csv")["m-xylene"]
    for column in ("lri", "peg2i"):
        assert float(peaks["m-xylene"][column]) == pytest.approx(float(standard[column]), abs=0.3)
    assert float(peaks["m-xylene"]["amount_ng"]) == pytest.approx(16, rel=0.02)
    assert peaks["m-xylene"]["flags"] == "calibrated"
    assert summary["suitability"]["breaches"][0]["limit"] == "min_markers"


def test_a_tailing_glycol_and_an_amount_above_the_range_are_reported(bench):
    glycol = replace(MARKERS[-1], shape=SHAPES["tailing"])
    peaks, summary = bench.process(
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


def test_the_commands_on_a_result_agree_with_the_run(bench):
    result, out = bench.folder / "low", bench.folder / "again.csv"
    live = by_name(result / "peaks.csv")["m-xylene"]
    bench.call("index", result / "peaks.csv", "--out", out)
    for column in ("lri", "peg2i"):
        assert float(by_name(out)["m-xylene"][column]) == pytest.approx(
            float(live[column]), abs=0.02
        )
    bench.call("suitability", result, "--out", out)
    octane = json.loads((result / "summary.json").read_text("utf-8"))["suitability"]["markers"][1]
    assert float(by_name(out)["n-C8"]["plates2"]) == pytest.approx(
        octane["second"]["plates"], rel=0.002
    )


def test_a_live_run_raises_the_alarm_and_replays_without_the_calibration_files(bench, tmp_path):
    methods = tmp_path / "methods"
    shutil.copytree(bench.folder / "low", methods / "low")
    shutil.copy(bench.folder / "curves.json", methods)
    with rig_in(tmp_path, analyser=pipeline_for, limited=method_text(rest=METHOD)) as rig:
        end = rig.end(rig.start("limited"))
    (alarm,) = rig.on("alarm")
    assert "Check that the markers were injected" in json.dumps(alarm)
    shutil.rmtree(methods)
    bench.call("replay", end["file"], "--verify")
