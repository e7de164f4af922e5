"""From simulated runs to concentrations in one command, against the simulator's truth."""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

from daq.formats.library import write_library
from processing.absorbance import Photometer
from simulator import Analyte, Ccd, Conditions, Sample, SimulatedRun, alkanes

pytestmark = pytest.mark.slow
CONDITIONS = Conditions(duration_s=450, rate_hz=50, ccd=Ccd(64, (122.0, 1.85)))
XYLENE = Analyte("m-xylene", 10, lri=869, peg2i=20, compound_class="monoaromatic", formula="C8H10")
# 1 µL is injected, so ng are mg/L. The blank's 2 ng are also in the extract and the control.
INJECTED_NG = {
    "low": 2,
    "mid": 6,
    "high": 15,
    "blank": 2,
    "soil": 10,
    "qc": 7,
    "thin": 5,
    "clean": 2,
}
SHEET = (
    "run,type,level (mg/L),dilution,mass (g),final volume (mL)|low,standard,2|mid,standard,6|"
    "high,standard,15|blank,blank|soil,sample,,,2,10|qc,control,5|thin,sample,,4|"
    "clean,sample"
)
BATCH = "batch runs --library library --samples sheet.csv --out study"


@pytest.fixture
def injections(empty):
    """Writes the runs and their library."""
    Path("runs").mkdir()
    for seed, (name, ng) in enumerate(INJECTED_NG.items()):
        sample = Sample((replace(XYLENE, amount_ng=ng), *alkanes(7, 10)))
        run = SimulatedRun(CONDITIONS, sample, seed=seed)
        photometer = Photometer(run.dark(), run.reference(), run.full_scale, run.nonlinearity)
        blocks = list(run.blocks(start_s=170))
        with h5py.File(f"runs/{name}.h5", "w") as file:
            file["time_s"] = np.concatenate([block.time_s for block in blocks])
            file["absorbance"] = np.vstack([photometer.absorbance(b.counts) for b in blocks])
            file["wavelength_nm"] = run.wavelength_nm
            file.attrs.update(modulation_period_s=4.0, path_length_cm=10.0, cell_flow_ml_min=60.0)
    write_library(Path("library"), run.library())


def test_a_batch_with_a_sheet(empty, injections, performed):
    assert "the type is 'blanc'" in empty.call(BATCH, sheet=f"{SHEET}|x,blanc").err
    assert not performed

    done = empty.call(BATCH, sheet=SHEET)
    assert done.value("soil", "m-xylene") == pytest.approx((10 - 2) * 10 / 2, rel=0.02)
    assert done.flags("soil", "m-xylene") == {"blank"}
    assert done.value("thin", "m-xylene") == pytest.approx(5 * 4, rel=0.02)
    assert done.flags("thin", "m-xylene") == {"in_blank"}
    assert "thin: the blank blank has another dilution" in done.err
    assert done.table("m-xylene")["clean (mg/L)"] == "n.d."
    assert done.flags("clean", "m-xylene") == {"not_found", "blank"}
    (control,) = done.rows("study/controls.csv")
    assert float(control["recovery_pct"]) == pytest.approx(100, abs=2)
    assert 'href="concentrations.html"' in Path("study/overview.html").read_text("utf-8")

    (peak,) = (p for p in done.rows("study/runs/thin/peaks.csv") if p["name"] == "m-xylene")
    assert empty.call(f"review study/runs/thin delete {peak['id']} --by Ann").status == 0
    performed.clear()
    assert empty.call(BATCH).table("m-xylene")["thin (mg/L)"] == "n.d."
    assert not performed

    Path("m.toml").write_text("[analysis]\namount_calibration = 'study/curves.json'")
    done = empty.call("process runs/soil.h5 --library library --method m.toml --out one")
    (peak,) = (p for p in done.rows("one/peaks.csv") if p["name"] == "m-xylene")
    assert (float(peak["concentration"]), peak["concentration_unit"]) == (
        pytest.approx(10, rel=0.02),
        "mg/L",
    )
    assert "calibrated" not in peak["flags"]

    done = empty.call(
        "process runs/low.h5 --library library --method m.toml --blank runs/blank.h5 --out one"
    )
    (peak,) = (p for p in done.rows("one/peaks.csv") if p["name"] == "m-xylene")
    assert (peak["concentration"], "background" in peak["flags"]) == ("", True)

    unsheeted = empty.call("batch runs/low.h5 --library library --out study")
    assert "concentrations.csv is from an earlier batch" in unsheeted.err
