import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from daq.analysis.from_file import process_file
from daq.analysis.request import ProcessOptions
from daq.formats.library import read_library
from daq.runtime.errors import UserError
from daq.settings.method import parse_method
from daq.storage.run.header import RunHeader
from daq.storage.run.spectra import Spectra
from daq.storage.run.writer import Outcome, RunWriter

pytestmark = pytest.mark.slow
STATED = {"modulation_period_s": 4, "path_length_cm": 10, "cell_flow_ml_min": 60}
METHOD = "[modulator]\nperiod_s = 4\n[detector]\ncell_flow_ml_min = 60\n"


def xylene_ng(done):
    (row,) = (row for row in done.peaks if row["name"] == "m-xylene")
    return float(row["amount_ng"])


def write_trace(header="Time (s),FID (pA)", form="{0:.2f},{1:.3f}"):
    """One peak of 250 pA·s at 30 s."""
    time_s = np.arange(0, 60, 0.05)
    signal = 250 / (0.5 * np.sqrt(2 * np.pi)) * np.exp(-2 * (time_s - 30) ** 2)
    signal += np.random.default_rng(1).normal(12, 0.05, time_s.size)
    Path("trace.csv").write_text("\n".join([header, *map(form.format, time_s, signal)]))


def test_plain_hdf5_with_a_library(gcvuv, injection):
    injection.write_plain("run.h5", **STATED)
    done = gcvuv("process run.h5 --out out --library", injection.library)
    assert xylene_ng(done) == pytest.approx(injection.amount_ng, rel=0.03)
    assert (done.err, done.out) == ("", "4 peaks, 4 named (21000 spectra, period 4 s): out\n")
    wanted = {"modulation_period_s": 4, "spectra": 21000, "missing_spectra": 0}
    assert {key: done.summary[key] for key in wanted} == wanted
    assert done.summary["provenance"]["library"] == str(injection.library)


def test_method_gives_what_the_file_lacks(gcvuv, injection):
    injection.write_plain("run.h5")
    lacking = gcvuv("process run.h5 --out out --period 4 --library", injection.library)
    assert "need path_length_cm and cell_flow_ml_min" in lacking.err
    # As Notepad saves it.
    Path("m.toml").write_text(
        f"library = '{injection.library}'\n{METHOD}", "utf-16", newline="\r\n"
    )
    done = gcvuv("process run.h5 --out out --method m.toml")
    assert xylene_ng(done) == pytest.approx(injection.amount_ng, rel=0.03)
    assert (done.err, done.summary["provenance"]["method"]) == ("", "m")


def test_flags_override_the_method_and_the_method_the_file(gcvuv, injection):
    injection.write_plain("run.h5", modulation_period_s=5, cell_flow_ml_min=30, path_length_cm=7)
    Path("m.toml").write_text(METHOD)
    done = gcvuv("process run.h5 --out out --method m.toml --period 8 --phase 1.5")
    keys = ("modulation_period_s", "phase_s", "cell_flow_ml_min", "path_length_cm")
    assert [done.summary[key] for key in keys] == [8, 1.5, 60, 7]
    assert "its cell_flow_ml_min (60) replaces the file's (30)" in done.err


def test_recorded_run_brings_its_own_method_and_library(gcvuv, injection):
    method, run = parse_method(METHOD, Path("own.toml")), injection.run
    library = read_library(injection.library)
    header = RunHeader(
        "r1", "sim", "lot 7", method, library, run.wavelength_nm, injection.photometer
    )
    writer = RunWriter(Path("recorded.h5"), header, run.dtype)
    for block in injection.blocks:
        writer.append(Spectra(block.time_s, block.frame, block.counts))
    writer.set_outcome(Outcome.STOPPED)
    writer.close()
    done = gcvuv("process recorded.h5 --out out")
    assert (done.summary["outcome"], done.summary["provenance"]["sample"]) == ("stopped", "lot 7")
    own = done.peaks
    injection.write_plain("run.h5", **STATED)
    assert gcvuv("process run.h5 --out out --library", injection.library).peaks == own
    Path("empty").mkdir()
    Path("empty/library.csv").write_text("name,file\n")
    unnamed = gcvuv("process recorded.h5 --out out --library empty").peaks
    assert [row["name"] for row in unnamed] == [""] * 4


def test_period_that_is_not_stated(gcvuv, injection):
    injection.write_plain("run.h5")
    done = gcvuv("process run.h5 --out out")
    assert "looks modulated, with a period of 4 s" in done.err
    assert "use --period 4 " in done.summary["warnings"][0]
    assert done.summary["modulation_period_s"] is None
    assert gcvuv("process run.h5 --out out --period none").err == ""
    found = gcvuv("process run.h5 --out out --period auto")
    assert (found.summary["modulation_period_s"], len(found.peaks)) == (4, 4)


@pytest.mark.parametrize(
    ("in_file_s", "flags", "stated_s"),
    [(4, "--period 5", 5), (4, "--period 2", 2), (4, "--method m.toml", 8), (6, "", 6)],
)
def test_period_that_the_signal_contradicts(gcvuv, injection, in_file_s, flags, stated_s):
    injection.write_plain("run.h5", modulation_period_s=in_file_s)
    Path("m.toml").write_text("[modulator]\nperiod_s = 8\n")
    done = gcvuv(f"process run.h5 --out out {flags}")
    (warning,) = (text for text in done.summary["warnings"] if "repeats" in text)
    assert f"a period of 4 s, not the {stated_s} s" in warning
    assert "use --period 4," in done.err
    assert done.summary["modulation_period_s"] == stated_s


def test_trace_keeps_its_unit_and_has_no_period(gcvuv):
    write_trace()
    done = gcvuv("process trace.csv --out out --period auto")
    (peak,) = done.peaks
    assert (float(peak["t1_s"]), peak["t2_s"]) == (pytest.approx(30, abs=0.02), "")
    assert float(peak["area"]) == pytest.approx(250, rel=0.01)
    assert (done.summary["area_unit"], done.summary["modulation_period_s"]) == ("pA·s", None)
    assert "no modulation was found" in done.err


def test_values_with_no_times(gcvuv):
    write_trace("FID (pA)", "{1:.3f}")
    assert "--rate" in gcvuv("process trace.csv --out out").err
    (peak,) = gcvuv("process trace.csv --out out --rate 20").peaks
    assert float(peak["area"]) == pytest.approx(250, rel=0.01)


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("gone.csv", 1, "gone.csv: no such file"),
        ("empty.cdf", 1, "empty.cdf: the file is empty"),
        ("run.D", 1, "FID1A.ch: cut off or damaged"),
        (".", 1, "this is a folder; name a run in it, such as empty.cdf"),
        ("out/result.hdf", 1, "holds no run"),
        ("out/peaks.csv", 1, "peaks.csv: "),
        ("trace.csv --library gone", 1, "gone: no such library"),
        ("trace.csv --method trace.csv", 1, "trace.csv"),
        ("trace.csv --period 0.1", 1, "trace.csv: a period of 0.1 s holds fewer"),
        ("trace.csv --period 6000", 1, "give it in seconds"),
        ("trace.csv --period -1", 2, "seconds above 0"),
        ("trace.csv --period nan", 2, "seconds above 0"),
        ("trace.csv --phase inf", 2, "give a number"),
        ("trace.csv --rate 0", 2, "above 0"),
    ],
)
def test_bad_request_leaves_earlier_results(gcvuv, words, status, cause):
    write_trace()
    Path("empty.cdf").touch()
    Path("run.D").mkdir()
    Path("run.D/FID1A.ch").touch()
    assert gcvuv("process trace.csv --out out").status == 0
    before = {path: path.is_file() and path.read_bytes() for path in Path("out").rglob("*")}
    done = gcvuv(f"process {words} --out out")
    assert done.status == status
    assert cause in done.err
    assert {path: path.is_file() and path.read_bytes() for path in Path("out").rglob("*")} == before


def test_progress_counts_every_spectrum_and_an_interruption_leaves_nothing(tmp_path, injection):
    injection.write_plain(tmp_path / "run.h5", **STATED)
    seen = []
    process_file(tmp_path / "run.h5", tmp_path / "out", progress=lambda *step: seen.append(step))
    assert (seen[0], seen[-1]) == (("Analysing", 0, 21000), ("Analysing", 21000, 21000))

    def interrupt(stage, done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        process_file(tmp_path / "run.h5", tmp_path / "second", progress=interrupt)
    assert not (tmp_path / "second").exists()
    assert not [thread for thread in threading.enumerate() if "read-ahead" in thread.name]
    with pytest.raises(UserError, match="not between 0 and 600"):
        process_file(tmp_path / "run.h5", tmp_path / "second", ProcessOptions(period_s=0))


def test_progress_bar_is_drawn_on_a_terminal(gcvuv):
    pty = pytest.importorskip("pty", reason="Windows has no pseudo-terminals")
    write_trace()
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "daq", "process", "trace.csv", "--out", "out"]
    environment = os.environ | {"TERM": "xterm"}
    drawn = b""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal, env=environment):
        os.close(terminal)
        with os.fdopen(screen, "rb", buffering=0) as file, suppress(OSError):
            while text := file.read(4096):
                drawn += text
    assert b"Analysing" in drawn
    assert b"100%" in drawn
