"""A damaged table, spectrum or settings file gets one line: no crash, hang or flood of memory."""

import os
import random
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from daq.formats.calibrations import read_calibration
from daq.formats.library import read_library
from daq.formats.peak_table import read_peak_table
from daq.formats.spectrum import read_spectrum
from daq.instrument.simulation.samples import read_sample
from daq.jobs.peak_tables.measurements import measurements, read_samples
from daq.jobs.peak_tables.table_options import Reading
from daq.runtime.errors import UserError
from daq.settings.method import load_method
from daq.settings.sequence import read_sequence
from processing.quantitation import AmountCalibration
from tests.daq.formats.vendor_tables import AREA_PERCENT, EXTERNAL_STANDARD, LABSOLUTIONS

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "60"))
KEPT = Path(__file__).parents[1] / "storage"
PIECES = [
    *"\0\n\t ,;.\"'-#=()[]|/^%<e0⁻³×ε",
    *("\n\n", "\n[a]\n", "1e999", "1e-99", "10^99", "nan", "Total", "#DIV/0!", "##END=", "min"),
]


def sound_spectrum(path):
    spectrum = read_spectrum(path)
    assert (np.diff(spectrum.wavelength_nm) > 0).all()
    assert np.isfinite(spectrum.values).all()


def areas(path):
    table = read_samples(path, Reading())
    assert len(measurements(table, Reading(), "d8").means()) == len(table.rows)


SEEDS = {
    "area percent": (read_peak_table, AREA_PERCENT),
    "external standard": (read_peak_table, EXTERNAL_STANDARD),
    "labsolutions": (read_peak_table, LABSOLUTIONS),
    "spaces": (read_peak_table, "Name RT (min) Area\na 1.5 10\nb 2.5 <LOD\n\nTotal 4 10\n"),
    "standards": (areas, "name,area 1 (pA*s),area 2 (pA*min),is_area\na,1,2,3\nb,4,n.q.,6\n"),
    "sequence": (read_sequence, "vial,sample,method\n1,# 5,gc\n2,Total,gc\n"),
    "sample": (read_sample, "name,amount (pg),lri,isomers\na,1,900,2\nb,2,950,\n"),
    "library": (read_library, "name;file;molar_mass (g/mol);t1 (min)\na;a.csv;92,1;3\n"),
    "spectrum": (
        sound_spectrum,
        "λ,Δε,ε\nnm,,10³ M⁻¹ cm⁻¹\n200,1,8\n201,1,9\n202,1,7\n\nnm,A\n1,2\n",
    ),
    "jcamp": (
        sound_spectrum,
        "##TITLE=a\n##TITLE=b\n##YUNITS=log ε\n##FIRSTX=200,0\n##LASTX=202\n##NPOINTS=3\n"
        "##XYDATA=(X++(Y..Y))\n200,0 0,5 1,25\n202,0 2,5\n##END=\n##END=\n",
    ),
    "calibration": (
        lambda path: read_calibration(AmountCalibration, path),
        (KEPT / "version-2/amounts.json").read_text("utf-8"),
    ),
    "method": (load_method, (KEPT / "version-1/method.toml").read_text("utf-8")),
}


def damaged(text, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        start, lines = rng.randrange(len(text) + 1), text.split("\n")
        if rng.random() < 0.2:
            lines.insert(rng.randrange(len(lines)), lines.pop(rng.randrange(len(lines))))
            text = "\n".join(lines)
        else:
            piece = rng.choice(PIECES) * rng.choice([0, 1, 1, 1, 1, 1, 3, 2000])
            text = text[:start] + piece + text[start + rng.choice([0, 1, 1, 5, 30, len(text)]) :]
    return text.encode(rng.choice(["utf-8", "utf-8", "utf-16", "cp1250", "cp932"]), "replace")


@pytest.mark.parametrize("kind", SEEDS)
def test_damaged_file_is_read_or_refused_quickly(tmp_path, kind):
    (read, seed), path, rng = SEEDS[kind], tmp_path / "damaged", random.Random(kind)
    (tmp_path / "a.csv").write_text("nm,absorbance\n200,1\n201,2\n")
    for name in ("amounts.json", "indices.json"):
        (tmp_path / name).write_bytes((KEPT / "version-1" / name).read_bytes())
    path.write_text(seed, "utf-8")
    read(path)
    refusals = []
    tracemalloc.start()
    try:
        for _ in range(ROUNDS):
            path.write_bytes(damaged(seed, rng))
            began_s = time.process_time()
            try:
                read(path)
            except UserError as error:
                refusals.append(str(error))
            assert time.process_time() - began_s < 5
            assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
    assert refusals
    assert [refusal for refusal in refusals if str(tmp_path) not in refusal] == []
