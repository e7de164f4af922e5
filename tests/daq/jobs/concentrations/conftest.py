import csv
import shlex
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from daq.analysis.result_writer import ResultWriter
from daq.cli import build_app
from daq.runtime.errors import UserError
from daq.storage.result.summary import Provenance
from processing.peak import Peak
from processing.results import RunResult, Slice
from processing.settings import Acquisition, AnalysisSettings


@dataclass
class Done:
    status: int
    out: str
    err: str

    def rows(self, file):
        assert self.status == 0, self.err
        with Path(file).open(encoding="utf-8", newline="") as opened:
            return list(csv.DictReader(opened))

    def table(self, name="benzene"):
        return next(row for row in self.rows("study/concentrations.csv") if row["name"] == name)

    def result(self, sample, name="benzene"):
        rows = self.rows("study/sample-results.csv")
        return next(row for row in rows if (row["sample"], row["name"]) == (sample, name))

    def value(self, sample, name="benzene"):
        return float(self.result(sample, name)["concentration"])

    def flags(self, sample, name="benzene"):
        return set(self.result(sample, name)["flags"].split())


class Bench:
    """Made-up result folders under `study`, in a folder of the test's own."""

    def __init__(self, app):
        self.app = app

    def run(self, name, *others, title="", unit="AU", settings=None, **areas):
        peaks = [Peak(0, compound, area=area, height=area) for compound, area in areas.items()]
        peaks = [
            replace(peak, id=id_, t1_s=2.0 * id_, t2_s=1.0)
            for id_, peak in enumerate([*peaks, *others], 1)
        ]
        settings = settings or AnalysisSettings()
        if settings.amount_calibration:
            peaks = settings.amount_calibration.quantify(peaks)
        acquisition = Acquisition(np.array([150.0]), 2.0, unit=unit)
        with ResultWriter(Path("study/runs", name), acquisition) as writer:
            trace = {"mean": np.zeros(10, "f4")}
            writer.add([Slice(k, 2.0 * k, 0.2, trace, 2.0 * k + 2) for k in range(6)])
            about = Provenance(f"/data/{name}.h5", title, settings=settings)
            writer.write(RunResult(tuple(peaks), 60, 0), about)

    def call(self, command, **files):
        """`a="x|y"` first writes the lines x and y to a.csv."""
        for stem, text in files.items():
            Path(f"{stem}.csv").write_text(text.replace("|", "\n") + "\n", "utf-8")
        result = CliRunner().invoke(self.app, shlex.split(command))
        if isinstance(result.exception, UserError):
            return Done(1, result.stdout, str(result.exception))
        if not isinstance(result.exception, SystemExit | None):
            raise result.exception
        return Done(result.exit_code, result.stdout, result.stderr)

    def sheet(self, text, flags="", **files):
        return self.call(f"concentrations study --samples sheet.csv {flags}", sheet=text, **files)


@pytest.fixture(scope="session")
def app():
    return build_app()


@pytest.fixture
def empty(app, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Bench(app)


@pytest.fixture
def bench(empty):
    """With the standards s1, s5 and s20, in which the area of benzene is twice the level."""
    for level in (1, 5, 20):
        empty.run(f"s{level}", benzene=2.0 * level)
    return empty
