import csv
import json
import shlex
from dataclasses import dataclass
from pathlib import Path

import pytest
from typer.testing import CliRunner

from daq.cli import build_app
from daq.runtime.errors import UserError


@dataclass
class Done:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.status == 0, self.err
        with Path("out.csv").open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    @property
    def summary(self):
        assert self.status == 0, self.err
        return json.loads(Path("summary.json").read_text("utf-8"))

    def row(self, name):
        return next(row for row in self.rows if row["name"] == name)

    def number(self, name, column):
        return float(self.row(name)[column])


@pytest.fixture(scope="session")
def app():
    return build_app()


@pytest.fixture
def gcvuv(app, tmp_path, monkeypatch):
    """Run a command in an empty folder. `a="x|y"` first writes the lines x and y to a.csv."""
    monkeypatch.chdir(tmp_path)

    def run(command, **tables):
        for stem, text in tables.items():
            Path(f"{stem}.csv").write_text(text.replace("|", "\n") + "\n", "utf-8")
        words = shlex.split(command)
        if "--out" not in words:
            words += ["--out", "out.csv"]
        result = CliRunner().invoke(app, [*words, "--summary", "summary.json"])
        if isinstance(result.exception, UserError):
            return Done(1, result.stdout, str(result.exception))
        if not isinstance(result.exception, SystemExit | None):
            raise result.exception
        return Done(result.exit_code, result.stdout, result.stderr)

    return run
