"""Runs `gcvuv` in this process, and makes a short run to give it."""

import csv
import json
import shlex
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import pytest
from typer.testing import CliRunner

from daq.cli import build_app
from daq.formats.library import write_library
from daq.runtime.compiling import NOTICE
from daq.runtime.errors import UserError
from processing.absorbance import Photometer
from simulator import Analyte, Ccd, Conditions, Ramp, Sample, SimulatedRun, alkanes

XYLENE = Analyte("m-xylene", 20, lri=860, peg2i=20, compound_class="monoaromatic", formula="C8H10")


@dataclass
class Done:
    status: int
    out: str
    err: str

    @property
    def summary(self):
        assert self.status == 0, self.err
        return json.loads(Path("out/summary.json").read_text("utf-8"))

    @property
    def peaks(self):
        assert self.status == 0, self.err
        with Path("out/peaks.csv").open(encoding="utf-8", newline="") as file:
            return [row for row in csv.DictReader(file) if "background" not in row["flags"]]


@pytest.fixture
def gcvuv(tmp_path, monkeypatch):
    """Runs a command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(command, *paths):
        result = CliRunner().invoke(build_app(), [*shlex.split(command), *map(str, paths)])
        if isinstance(result.exception, UserError):
            return Done(1, result.stdout, str(result.exception))
        if not isinstance(result.exception, SystemExit | None):
            raise result.exception
        return Done(result.exit_code, result.stdout, result.stderr.replace(f"{NOTICE}\n", ""))

    return run


@dataclass
class Injection:
    """A short simulated run: a xylene among three alkanes, modulated every 4 s."""

    run: SimulatedRun
    photometer: Photometer
    blocks: list
    library: Path
    amount_ng = XYLENE.amount_ng

    def write_plain(self, path, **attributes):
        with h5py.File(path, "w") as file:
            file["time_s"] = np.concatenate([block.time_s for block in self.blocks])
            file["wavelength_nm"] = self.run.wavelength_nm
            file["absorbance"] = np.vstack(
                [self.photometer.absorbance(b.counts) for b in self.blocks]
            )
            file.attrs.update(attributes)


@pytest.fixture(scope="session")
def injection(tmp_path_factory):
    conditions = Conditions(
        duration_s=450, period_s=4, programme=Ramp(40, 30, 14), ccd=Ccd(60, (120.0, 2.0))
    )
    run = SimulatedRun(conditions, Sample((*alkanes(8, 10), XYLENE)), seed=1)
    photometer = Photometer(run.dark(), run.reference(), run.full_scale, run.nonlinearity)
    folder = tmp_path_factory.mktemp("library")
    write_library(folder, run.library())
    return Injection(run, photometer, list(run.blocks(start_s=240)), folder)
