"""The demo method from `start` to a verified replay: real daemon, pipeline and Mosquitto."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest

from daq.formats.library import read_library
from daq.instrument.simulation import simulate
from daq.runtime.paths import shipped_config
from daq.settings.method import load_method
from tests.daq.processes import Lab, gcvuv
from tests.daq.rig import stored

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]


def table(folder):
    return Path(folder, "peaks.csv").read_text("utf-8-sig")


def test_the_demo_method_live(tmp_path):
    with Lab(tmp_path) as lab:
        lab.config = None
        broker = lab.mosquitto()
        heard = lab.subscriber(broker.port)
        daemon = lab.serve_until_idle(broker, heard, speed=60, real=True)
        run = heard.start("demo", sample="lot 7")
        while not any("outcome" in body for body in heard.on("run")):
            heard.wait("telemetry", since=len(heard.messages))
        daemon.terminate()
        daemon.wait()
        end = heard.end(run)
        peaks = heard.on("peak")

        since = len(heard.messages)
        assert "verified" in gcvuv(
            "replay", end["file"], "--verify", "--broker", broker.url, real=True
        )
        heard.wait("run", since, replay=True, outcome="completed")
        replayed = heard.on("peak", since, final=True)

    method = load_method(shipped_config() / "methods/demo.toml")
    frame = stored(end["file"], "frame")
    assert (end["outcome"], end["missing_spectra"]) == ("completed", 0)
    assert len(frame) == round(method.duration_s * 100)
    assert np.all(np.diff(frame) == 1)

    early = [peak for peak in peaks if not peak["final"] and peak["run_time_s"] < 600]
    assert {"m-xylene", "p-xylene"} <= {peak["name"] for peak in early}

    first = {peak["id"]: peak for peak in reversed(peaks)}
    delays_s = [peak["run_time_s"] - peak["t1_s"] for peak in first.values()]
    assert np.median(delays_s) <= 5 * method.period_s

    last = {peak["id"]: peak for peak in peaks}
    finals = {number: peak for number, peak in last.items() if not peak["withdrawn"]}
    assert all(peak["final"] for peak in finals.values())
    rows = list(csv.DictReader(io.StringIO(table(end["results"]))))
    assert {int(row["id"]) for row in rows} == set(finals)
    for row in rows:
        for key, cell in row.items():
            sent = finals[int(row["id"])][key]
            assert sent == float(cell) if isinstance(sent, int | float) else (sent or "") == cell
    again = {peak["id"]: peak for peak in replayed if not peak["withdrawn"]}
    assert {n: [peak[key] for key in rows[0]] for n, peak in again.items()} == {
        n: [peak[key] for key in rows[0]] for n, peak in finals.items()
    }

    gcvuv("process", end["file"], "--out", tmp_path / "again", real=True)
    assert table(tmp_path / "again") == table(end["results"])

    named = {peak["name"]: peak for peak in finals.values()}
    truth = simulate(method, read_library(method.library_path)).truth()
    assert {true.name for true in truth} <= set(named)
    for true in truth:
        peak = named[true.name]
        allowed_ng = 0.05 * true.amount_ng + 4 * peak["amount_sd_ng"]
        assert peak["amount_ng"] == pytest.approx(true.amount_ng, abs=allowed_ng), true.name
        assert peak["lri"] == pytest.approx(true.lri, abs=3), true.name
        assert peak["peg2i"] == pytest.approx(true.peg2i, rel=0.05, abs=1.5), true.name
