"""Whatever a table holds, `index` gives every row back or one clear error."""

import math
import random
from pathlib import Path

from daq.formats.calibrations import calibration_text, parse_calibration
from daq.formats.peak_table import PeakRow, PeakTable
from daq.formats.table import Table
from daq.jobs.peak_tables.row_indices import IndexOptions, index_table
from daq.runtime.errors import UserError
from processing.retention import IndexCalibration

ROUNDS = 200
NAMES = [f"C{n}" for n in range(7, 15)] + ["methane", "C10:0", "C12:0", "C14:0", "x", "", "EG"]
NAMES += ["PEG-2", "PEG-3", "PEG-4", "PEG-5", "diglyme", "PEG-2-d8", "PCB 1", "PCB 4", "PCB 19"]


def random_table(rng):
    def time_s(longest_s):
        return rng.choice(
            [None, 0.0, -1.0, longest_s / 2, *(rng.uniform(0, longest_s) for _ in range(9))]
        )

    peaks = [
        PeakRow(rng.choice(NAMES), time_s(900), time_s(6), None) for _ in range(rng.randrange(40))
    ]
    return PeakTable(Table(Path("a.csv"), (), ((),) * len(peaks), ()), tuple(peaks), {})


def test_random_tables_are_indexed_or_refused():
    rng, indexed_count = random.Random(1), 0
    saved = dict.fromkeys(("lri", "kovats", "pcb"))
    for _ in range(ROUNDS):
        table, scale = random_table(rng), rng.choice(list(saved))
        earlier = rng.choice([None, saved[scale]])
        try:
            indexed = index_table(table, IndexOptions(scale, rng.choice([None, 6]), saved=earlier))
        except UserError:
            continue
        indexed_count += 1
        assert [each.peak.name for each in indexed.peaks] == [peak.name for peak in table.peaks]
        values = [value for p in indexed.peaks for value in (p.indices.lri, p.indices.peg2i)]
        assert all(value is None or math.isfinite(value) for value in values)
        if indexed.calibration.has_lri:
            saved[scale] = parse_calibration(
                IndexCalibration, calibration_text(indexed.calibration), ""
            )
    assert indexed_count > ROUNDS / 2
