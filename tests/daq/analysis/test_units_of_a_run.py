"""A method's calibration meets the unit of the run that it is used on."""

import shutil
from pathlib import Path

import pytest

from daq.analysis.request import ProcessOptions, open_job
from daq.runtime.errors import UserError
from daq.settings.method import load_method

KEPT = Path(__file__).parents[1] / "storage"


@pytest.fixture
def opened(tmp_path):
    """The amount that a run gives for an area, and its warnings."""
    folder = shutil.copytree(KEPT / "version-1", tmp_path / "kept")

    def run(version, signal, area, unit="mAU·s"):
        text = (KEPT / f"version-{version}/amounts.json").read_text("utf-8")
        (folder / "amounts.json").write_text(text.replace("mAU·s", unit), "utf-8")
        rows = "".join(f"{i / 10},{i % 3}\n" for i in range(50))
        (folder / "run.csv").write_text(f"Time (s),{signal}\n{rows}")
        with open_job(folder / "run.csv", ProcessOptions(method=folder / "method.toml")) as job:
            return job.settings.amount_calibration.amount("m-xylene", area).value, job.warnings

    return run


def test_calibration_is_converted_to_the_runs_unit(opened, tmp_path):
    assert opened(2, "FID (pA)", 2400, "pA·min") == (pytest.approx(20, abs=0.2), [])
    assert opened(2, "UV (mAU)", 0.04) == (pytest.approx(20, abs=0.2), [])
    live = load_method(tmp_path / "kept/method.toml").analysis_settings().amount_calibration
    assert live.amount("m-xylene", 0.04).value == pytest.approx(20, abs=0.2)


def test_calibration_of_another_detector_is_refused(opened):
    with pytest.raises(UserError, match=r"run\.csv: its areas are in pA·s and .* in AU·s"):
        opened(2, "FID (pA)", 1)


def test_calibration_of_version_1_has_no_unit_and_says_so(opened):
    amount, (warning,) = opened(1, "UV (AU)", 0.04)
    assert amount == pytest.approx(20, abs=0.2)
    assert "the calibration states no unit" in warning


def test_doubt_about_the_library_is_among_the_runs_warnings(opened, tmp_path):
    (tmp_path / "kept/library/library.csv").write_text("name,file\nřepa,n-c8.csv\n", "cp1250")
    assert "library.csv: it does not state its encoding" in opened(2, "UV (AU)", 1)[1][0]
