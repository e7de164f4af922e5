"""Damaged exports end in one line, and never in a crash, a hang or a warning."""

import os
import random
import time

import numpy as np
import pytest

from daq.formats.imported_runs import ImportOptions
from daq.jobs.inspection.job import describe
from daq.runtime.errors import UserError
from tests.daq.formats.test_hostile import mutated
from tests.vendor_files import PEAK, TIME_S, arw, ch, labsolutions, ms, pda_3d, section, table

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "60"))
LONGEST_S = 5
SHORT = table(TIME_S[:8], PEAK[:8])
PLANE = np.arange(30).reshape(5, 6) ** 2 % 17
SEEDS = {
    "181": ch(PEAK**4),
    "179": ch(PEAK, "179"),
    "130": ch(PEAK**2, "130"),
    "ms": ms(PEAK[:6]),
    "labsolutions": labsolutions(
        section("LC Status Trace(Oven)", PEAK[:3]), section("Chromatogram")
    ),
    "pda": labsolutions(pda_3d()),
    "empower": arw({"SampleName": "a", "Channel": "b"}, "Wavelength\t210\nTime\n" + SHORT),
    "tables": f"t (s)\tFlow\n{SHORT}[FID]\nt (s)\tpA\n#DIV/0!\t#N/A\n{SHORT}",
    "folded": "\t0\t0.5\t1\t1.5\t2\t2.5\n" + table(3 * np.arange(5), *PLANE.T),
}
FIELDS = (0, 0x108, 0x116, 0x140, 0x104C, 0x1274)
"""Where Agilent's long and mostly empty headers have something to damage."""


def damaged(seed, rng):
    if isinstance(seed, str):
        return mutated(seed.encode(), rng)
    at = rng.choice([*FIELDS, *[len(seed) - 80] * 4]) % len(seed)
    part = mutated(seed[at : at + 80], rng)
    return seed[:at] + (part.ljust(80)[:80] + seed[at + 80 :] if seed[at + 80 :] else part)


@pytest.mark.parametrize("kind", SEEDS)
def test_damaged_export_is_described_or_refused_by_name(tmp_path, kind):
    path, rng, seed = tmp_path / "fuzzed", random.Random(kind), SEEDS[kind]
    options = ImportOptions(rate_hz=2, period_s=3) if kind == "folded" else ImportOptions()
    path.write_bytes(seed.encode() if isinstance(seed, str) else seed)
    assert describe(path, options).facts["Read as"].startswith("a run")
    refusals = []
    for _ in range(ROUNDS):
        path.write_bytes(damaged(seed, rng))
        started = time.process_time()
        try:
            describe(path, options)
        except UserError as error:
            refusals.append(str(error))
        assert time.process_time() - started < LONGEST_S
    assert 0 < len(refusals) < ROUNDS
    assert all(refusal.startswith(str(path)) for refusal in refusals)
