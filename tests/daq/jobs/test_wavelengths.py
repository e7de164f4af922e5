import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial import Polynomial

TRUE_NM = Polynomial([243.0, -0.116, -4e-6])(np.arange(1024))
"""Of a mirrored spectrograph."""
LINES_NM = [130.49, 149.26, 156.1, 165.72, 174.27, 193.09, 214.9]
CONFIG = 'name = "a"\n[detector]\ndriver = "andor-sdk2"\nwavelength_coefficients = [240, -0.115]\n'


@pytest.fixture
def run(gcvuv):
    counts = 300 + 9000 * np.exp(-0.5 * ((TRUE_NM[:, None] - LINES_NM) / 0.2) ** 2).sum(axis=1)
    columns = {"pixels": np.arange(1, 1025), "rough": 240 - 0.115 * np.arange(1024)}
    for name, first in columns.items():
        np.savetxt(f"{name}.asc", np.column_stack([first, counts]), "%.6g", "\t")
    Path("lines.csv").write_text("Wavelength (Å)\n" + "".join(f"{10 * n:g}\n" for n in LINES_NM))
    Path("config.toml").write_text(CONFIG)
    return gcvuv


def axis_of(out):
    return Polynomial(tomllib.loads(out.splitlines()[-1])["wavelength_coefficients"])


@pytest.mark.parametrize("spectrum", ["rough.asc", "pixels.asc --config config.toml"])
def test_a_lamps_spectrum_gives_the_line_for_the_config(run, spectrum):
    done = run(f"wavelengths {spectrum} --lines lines.csv --plot residuals.png")
    assert (done.status, done.err) == (0, "")
    assert axis_of(done.out)(np.arange(1024)) == pytest.approx(TRUE_NM, abs=0.01)
    assert "7 of the 7 listed lines" in done.out
    assert float(re.search(r"Residual: (\S+) nm", done.out)[1]) < 0.005
    assert Path("residuals.png").stat().st_size > 5000


def test_a_missing_row_is_refused_since_it_would_renumber_the_pixels(run):
    rows = Path("rough.asc").read_text().splitlines()
    Path("rough.asc").write_text("\n".join(rows[:500] + rows[501:]))
    assert "one row for each pixel" in run("wavelengths rough.asc --lines lines.csv").err


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("pixels.asc --lines lines.csv", 1, "counts pixels. Give --config"),
        ("rough.asc --entry benzene", 1, "give --library"),
        ("rough.asc --lines lines.csv --at 5", 1, "--at is for a recorded run"),
        ("rough.asc --lines lines.csv --within 0.5", 1, "right to within 0.5 nm"),
        ("rough.asc --lines config.toml", 1, "it needs 'wavelength_nm'"),
        ("absent.asc --lines lines.csv", 1, "absent.asc"),
        ("rough.asc", 2, "give either"),
    ],
)
def test_what_cannot_be_fitted_is_named(run, arguments, status, cause):
    done = run(f"wavelengths {arguments}")
    assert (done.status, cause in done.err) == (status, True), done.err
