"""A result made again keeps what was not changed."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from daq.analysis.request import ProcessOptions
from daq.jobs.reprocess import reprocess
from daq.runtime.errors import UserError
from daq.storage.result.archive import read_result

METHOD = """
library = "library"
[modulator]
period_s = 4
phase_s = 0.5
[detector]
cell_flow_ml_min = 30
[analysis]
min_match = 0.9
index_calibration = "indices.json"
amount_calibration = "amounts.json"
filters = [{ name = "rings", low_nm = 170, high_nm = 200 }]
"""
OUT = Path("out")


def made_with():
    summary = read_result(OUT).summary
    keys = ("modulation_period_s", "phase_s", "cell_flow_ml_min", "unit")
    return {key: summary[key] for key in keys} | summary["provenance"] | {"processed": None}


def test_the_method_is_kept_though_its_files_are_gone(gcvuv, injection):
    injection.write_plain("run.h5")
    shutil.copytree(injection.library, "library")
    files = {"m.toml": METHOD}
    for name in ("indices.json", "amounts.json"):
        files[name] = (Path(__file__).parents[1] / "storage/version-1" / name).read_text("utf-8")
    for name, text in files.items():
        Path(name).write_text(text, "utf-8")
    assert gcvuv("process run.h5 --out out --method m.toml --threshold 12").peaks
    before, table = made_with(), (OUT / "peaks.csv").read_bytes()
    assert before["settings"]["detection_snr"] == 12
    for name in files:
        Path(name).unlink()
    reprocess(OUT, ProcessOptions())
    assert made_with() == before
    assert (OUT / "peaks.csv").read_bytes() == table

    Path("other.toml").write_text("[modulator]\nperiod_s = 8\n")
    reprocess(OUT, ProcessOptions(method=Path("other.toml")))
    after = made_with()
    assert (after["method"], after["modulation_period_s"], after["phase_s"]) == ("other", 8, 0.5)
    assert (after["settings"]["min_match"], after["settings"]["detection_snr"]) == (0.97, 12)
    assert after["library"] == before["library"]

    shutil.rmtree("library")
    with pytest.raises(UserError, match="this library is gone"):
        reprocess(OUT, ProcessOptions())
    assert made_with() == after


def test_a_file_is_read_as_before_and_a_higher_threshold_drops_the_weak_peak(gcvuv):
    time_s = np.arange(3000) / 10
    signal = np.random.default_rng(0).normal(0, 0.1, len(time_s))
    for at_s, height in ((100, 200), (200, 2)):
        signal += height * np.exp(-0.5 * ((time_s - at_s) / 1.5) ** 2)
    np.savetxt("values.txt", signal)
    assert len(gcvuv("process values.txt --out out --rate 10 --unit pA").peaks) == 2
    [peak] = reprocess(OUT, ProcessOptions(detection_snr=500)).result.peaks
    assert peak.t1_s == pytest.approx(100, abs=0.1)
    assert made_with()["unit"] == "pA"
