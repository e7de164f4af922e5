import csv
import json
import shutil
from pathlib import Path

import pytest


class Folder:
    """A copy of a result to correct, in the current folder."""

    def __init__(self, gcvuv):
        self.gcvuv = gcvuv

    def review(self, words, warns=""):
        done = self.gcvuv(f"review out {words}")
        assert done.status == 0, done.err
        assert warns in done.err if warns else done.err == ""
        return done.out

    def rows(self, name="peaks.csv"):
        with Path("out", name).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    def peak(self, key):
        (row,) = (row for row in self.rows() if key in (row["name"], int(row["id"])))
        numbers = ("t1_s", "t2_s", "lri", "peg2i", "area", "height", "amount_ng", "amount_sd_ng")
        return row | {key: float(row[key]) if row[key] else None for key in numbers}

    def id(self, name):
        return int(self.peak(name)["id"])

    def class_ng(self, name):
        return sum(float(r["amount_ng"]) for r in self.rows("classes.csv") if r["class"] == name)

    @property
    def summary(self):
        return json.loads(Path("out/summary.json").read_text("utf-8"))


@pytest.fixture
def empty(gcvuv):
    return Folder(gcvuv)


@pytest.fixture
def result(empty, xylenes):
    shutil.copytree(xylenes.folder, "out")
    return empty
