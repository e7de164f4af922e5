import csv
from dataclasses import dataclass, replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from typer.testing import CliRunner

from daq.cli import build_app
from daq.formats.library import write_library
from daq.runtime.errors import UserError
from processing.absorbance import Photometer
from processing.library import Library
from simulator import Analyte, Ccd, Conditions, Ramp, Sample, SimulatedRun, alkanes, pegs

KNOWN = Analyte("=<b>xylene</b>", 20, 860, 20, "monoaromatic", "C8H10")
STRANGERS = (
    Analyte("everywhere", 25, 935, 30, "monoaromatic", "C9H12"),
    Analyte("not in the first", 40, 1050, 8, "alkene", "C10H20"),
)


@dataclass
class Drifting:
    """Three runs, of which each is cooler and slower than the one before."""

    files: list[Path]
    library: Path
    truths: list[dict]


@pytest.fixture(scope="session")
def drifting(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    study = Drifting([], folder / "library", [])
    for n in range(3):
        conditions = Conditions(
            programme=Ramp(40 - 2 * n, 30, 14),
            duration_s=540,
            flow_ml_min=1 - 0.03 * n,
            ccd=Ccd(60, (120.0, 2.0)),
        )
        strangers = [replace(each, amount_ng=each.amount_ng * (n + 1)) for each in STRANGERS]
        sample = Sample((*alkanes(8, 11), *pegs(2, 2), KNOWN, *strangers[: n + 1]))
        run = SimulatedRun(conditions, sample, seed=n)
        study.files.append(folder / f"day {n}" / "run.h5")
        study.truths.append({peak.name: peak for peak in run.truth()})
        write_plain(study.files[-1], run)
        if n == 0:
            entries = (each for each in run.library(0, 0).entries if each.name != "everywhere")
            write_library(study.library, Library(tuple(entries)))
    return study


def write_plain(path, run):
    photometer = Photometer(run.dark(), run.reference(), run.full_scale, run.nonlinearity)
    blocks = list(run.blocks(start_s=240))
    path.parent.mkdir()
    with h5py.File(path, "w") as file:
        file["time_s"] = np.concatenate([block.time_s for block in blocks])
        file["wavelength_nm"] = run.wavelength_nm
        file["absorbance"] = np.vstack([photometer.absorbance(block.counts) for block in blocks])
        file.attrs.update(
            modulation_period_s=4, path_length_cm=10, cell_flow_ml_min=60, sample="<i>soil</i>"
        )


@pytest.fixture
def gcvuv(tmp_path, monkeypatch):
    """Runs a command in an empty folder. Gives all that it said, with its error."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, fails=False):
        result = CliRunner().invoke(build_app(), list(map(str, arguments)))
        if not isinstance(result.exception, UserError | SystemExit | None):
            raise result.exception
        assert bool(result.exit_code) == fails, (result.output, result.exception)
        return f"{result.output}{result.exception or ''}"

    return run


@pytest.fixture
def rows():
    def read(path):
        with Path(path).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    return read
