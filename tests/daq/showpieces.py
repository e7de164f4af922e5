"""Results to show and export: one from the real pipeline, and made-up ones of any shape."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import h5py
import numpy as np
import pytest

from daq.analysis.from_file import process_file
from daq.analysis.request import ProcessOptions
from daq.analysis.result_writer import ResultWriter
from daq.formats.library import write_library
from daq.storage.result.summary import Provenance
from processing.absorbance import Photometer
from processing.peak import Peak
from processing.results import ClassTotal, PeakDetail, RunResult, SignalBalance, Slice
from processing.settings import Acquisition, AnalysisSettings
from simulator import Analyte, Ccd, Conditions, Sample, SimulatedRun, alkanes, pegs

AWKWARD_NAMES = (
    "<script>alert(1)</script>",
    '"><img src=x onerror=alert(1)>',
    "=1+1",
    "'=1+1",
    "-(-)-limonene",
    "α-pinene $x^$ & 苯",
    "_two\n##END=lines\x07",
)
BALANCE = SignalBalance(named=4.0, unnamed=1.0, unresolved=2.5, background=0.5)
BALANCE_IN_WORDS = [
    *("50.0 % in named peaks", "12.5 % in unnamed peaks"),
    *("31.2 % in unresolved signal", "6.2 % in the background"),
]
HIDING = {"names": ("m-xylene",), "flags": ("may-hide-isomer",), "candidates": ("p-xylene",)}


@dataclass(frozen=True)
class Xylenes:
    run: Path
    library: Path
    folder: Path


@pytest.fixture
def xylenes(tmp_path_factory):
    """m- and p-xylene in one peak, with a ladder and a PEG. Tests must not change it."""
    return _xylenes(tmp_path_factory.getbasetemp() / "xylenes")


@cache
def _xylenes(root):
    root.mkdir(exist_ok=True)
    made = Xylenes(root / "xylenes.h5", root / "library", root / "result")
    aromatic = {"compound_class": "monoaromatic", "formula": "C8H10"}
    pair = (
        Analyte("m-xylene", amount_ng=8, lri=869, peg2i=20, **aromatic),
        Analyte("p-xylene", amount_ng=5, lri=870, peg2i=20.3, **aromatic),
    )
    conditions = Conditions(duration_s=450, period_s=4, ccd=Ccd(125, (120.0, 0.96)))
    run = SimulatedRun(conditions, Sample((*alkanes(7, 10), *pegs(2, 2), *pair)), seed=1)
    photometer = Photometer(run.dark(), run.reference(), run.full_scale, run.nonlinearity)
    blocks = list(run.blocks(frames=5000, start_s=180))
    with h5py.File(made.run, "w") as file:
        file["time_s"] = np.concatenate([block.time_s for block in blocks])
        file["wavelength_nm"] = run.wavelength_nm
        file["absorbance"] = np.concatenate([photometer.absorbance(b.counts) for b in blocks])
        file.attrs.update(modulation_period_s=4, path_length_cm=10, cell_flow_ml_min=60)
        file.attrs["sample"] = "lot 7"
    write_library(made.library, run.library())
    process_file(made.run, made.folder, ProcessOptions(library=made.library))
    return made


def made_up(folder, names=("benzene",), period_s=2.0, wavelength_nm=(130, 150, 190), **changes):
    """A result folder with a peak in the middle of every third slice, from the second on.

    `changes` may give the `sample`, the `slices` that there are, the `balance` (half of each
    class is then unresolved), and fields of every peak.
    """
    sample, length_s = changes.pop("sample", "made up"), period_s or 2.0
    within_s = np.arange(40) * length_s / 40
    shape = np.exp(-0.5 * ((within_s / length_s - 0.5) / 0.04) ** 2).astype("f4")
    spectrum = np.linspace(0.5, 1.5, len(wavelength_nm), dtype="f4")
    numbers = changes.pop("slices", range(3 * len(names) + 3))
    balance = changes.pop("balance", None)
    peaks, details = [], {}
    for id_, name in enumerate(names, 1):
        release_s = (3 * id_ - 2) * length_s
        times = (release_s, length_s / 2) if period_s else (release_s + length_s / 2, None)
        peak = Peak(id_, name, name and "class " + name, *times, area=id_ / 10, height=1.0)
        peaks.append(replace(peak, **{"amount_ng": float(id_)} | changes))
        details[id_] = PeakDetail(release_s + within_s, shape, {id_: shape}, spectrum)
    rest_ng = 0.5 if balance else 0.0
    totals = tuple(
        ClassTotal(p.compound_class, 1.0, 100 / len(peaks), None, rest_ng) for p in peaks[:9]
    )
    result = RunResult(
        tuple(peaks), 40 * len(numbers), 0, details, totals, warnings=(sample,), balance=balance
    )
    noise = np.random.default_rng(0).normal(0, 1e-3, (len(numbers), 40)).astype("f4")
    with ResultWriter(folder, Acquisition(np.array(wavelength_nm, float), period_s)) as writer:
        for k, trace in zip(numbers, noise, strict=True):
            traces = {"mean": trace + shape * (k % 3 == 1 and k < 3 * len(names))}
            writer.add([Slice(k, k * length_s, length_s / 40, traces, (k + 1) * length_s)])
        about = Provenance("run.h5", sample, sample, f"# {sample}", settings=AnalysisSettings())
        writer.write(result, about)
    return folder


ODD_SHAPES = {
    "no peaks": {"names": ()},
    "no spectra": {"names": (), "slices": ()},
    "no signal": {"names": (), "balance": SignalBalance(0, 0, 0, 0)},
    "one slice": {"names": (), "slices": (0,)},
    "a long gap": {"slices": (0, 1, 2, 5000)},
    "no modulation": {"period_s": None},
    "no modulation and a gap": {"period_s": None, "slices": (0, 1, 2, 30, 31)},
    "one channel": {"wavelength_nm": (np.nan,), "names": ("", "")},
    "wrapped": {"t2_s": 3.0, "flags": ("wrapped",), "amount_ng": None},
}
