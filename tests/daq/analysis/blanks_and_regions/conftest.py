import csv
import json
from functools import cache
from pathlib import Path

import h5py
import numpy as np
import pytest

from daq.formats.library import write_library
from processing.absorbance import Photometer
from simulator import Analyte, Ccd, Conditions, Hump, Sample, SimulatedRun, alkanes, pegs

AROMATIC = {"compound_class": "monoaromatic", "formula": "C10H14"}
ESTER = {"compound_class": "ester", "formula": "C7H14O2"}


def oil(amount_ng):
    return (Hump("monoaromatic", amount_ng, (720, 1000), (5, 45)),)


def contaminants(cymene_ng):
    return (
        Analyte("cymene", cymene_ng, lri=1040, peg2i=20, **AROMATIC),
        Analyte("plasticiser", 10, lri=1080, peg2i=35, **ESTER),
    )


@cache
def _runs(root):
    """A sample, and a blank that has no markers and elutes a period later."""
    root.mkdir()
    own = (*alkanes(7, 11), *pegs(2, 2), Analyte("indane", 6, lri=1060, peg2i=24, **AROMATIC))
    samples = {
        "sample": Sample((*own, *contaminants(12)), humps=oil(300)),
        "blank": Sample(contaminants(4), humps=oil(120)),
    }
    conditions = Conditions(duration_s=560, period_s=4, ccd=Ccd(125, (120.0, 0.96)))
    for seed, (name, sample) in enumerate(samples.items()):
        run = SimulatedRun(conditions, sample, seed=seed)
        photometer = Photometer(run.dark(), run.reference(), run.full_scale, run.nonlinearity)
        blocks = list(run.blocks(frames=5000, start_s=100))
        with h5py.File(root / f"{name}.h5", "w") as file:
            file["time_s"] = np.concatenate([block.time_s for block in blocks]) + 4.03 * seed
            file["wavelength_nm"] = run.wavelength_nm
            file["absorbance"] = np.concatenate([photometer.absorbance(b.counts) for b in blocks])
            file.attrs.update(modulation_period_s=4, path_length_cm=10, cell_flow_ml_min=60)
        if name == "sample":
            write_library(root / "library", run.library())
    return root


@pytest.fixture
def runs(tmp_path_factory):
    return _runs(tmp_path_factory.getbasetemp() / "sample-and-blank")


def rows(name, folder="out"):
    with Path(folder, name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def column(name, key, folder="out"):
    """By name, or by class."""
    return {
        row.get("name", row.get("class")): float(row[key]) if row[key] else None
        for row in rows(name, folder)
    }


def summary(folder="out"):
    return json.loads(Path(folder, "summary.json").read_text("utf-8"))


def fid(name, peaks, period_s=None, seed=0, heading="FID (pA)"):
    """Peaks are (t1, area), or (t1, t2, area) with a modulator."""
    time_s = np.arange(0, 300, 0.02 if period_s else 0.1)
    signal = 5 + np.random.default_rng(seed).normal(0, 0.02, len(time_s))
    for t1_s, *t2_s, area in peaks:
        if not period_s:
            signal += area * np.exp(-0.5 * (time_s - t1_s) ** 2) / np.sqrt(2 * np.pi)
            continue
        released_s = period_s * np.rint((time_s - t2_s[0]) / period_s)
        shape = ((released_s - t1_s) / 3) ** 2 + ((time_s - released_s - t2_s[0]) / 0.06) ** 2
        signal += area * period_s * np.exp(-0.5 * shape) / (2 * np.pi * 3 * 0.06)
    np.savetxt(name, np.c_[time_s, signal], "%.4f", ",", header=f"t (s),{heading}", comments="")
