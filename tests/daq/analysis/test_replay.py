"""`replay` and `validate`."""

import hashlib
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from tests.daq.processes import gcvuv
from tests.daq.rig import rig_in
from tests.daq.storage.run.runs import spoil

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    with rig_in(tmp_path_factory.mktemp("recorded"), speed=10) as rig:
        rig.end(rig.start(sample="lot 7"))
    return rig


@pytest.fixture
def path(recorded, tmp_path):
    shutil.copytree(recorded.data / "runs", tmp_path / "runs")
    return tmp_path / "runs" / Path(recorded.end()["file"]).name


def alter_area(path, factor):
    with h5py.File(path, "r+") as file:
        results = json.loads(file["results"][()].tobytes())
        results["peaks"][3]["area"] *= factor
        altered = np.frombuffer(json.dumps(results).encode(), np.uint8)
        file["results"].resize(altered.shape)
        file["results"][:] = altered


def test_verify_fails_once_a_stored_result_is_altered(path):
    assert "All 10 peaks are identical" in gcvuv("replay", path, "--verify")
    alter_area(path, 1 + 1e-9)
    error = gcvuv("replay", path, "--verify", status=1)
    assert f"{path}: peak 4 (unnamed, 8.0 s): area was" in error
    assert "release" not in error


def test_verify_names_the_release_that_stored_other_results():
    error = gcvuv(
        "replay", Path(__file__).parents[1] / "storage/version-1/run.h5", "--verify", status=1
    )
    assert "the stored results are of release 0.1.0 and this is" in error


def without_time(bodies):
    return [{k: v for k, v in body.items() if k not in ("time", "replay")} for body in bodies]


def test_a_replay_gives_the_messages_of_the_live_run(lab, recorded, path):
    broker = lab.mosquitto()
    heard = lab.subscriber(broker.port)
    gcvuv("replay", path, "--broker", broker.url, "--speed", 50)
    heard.state("offline")
    for topic in ("slice", "peak"):
        assert without_time(heard.on(topic)) == without_time(recorded.on(topic))
    assert heard.states() == ["running", "idle", "offline"]
    assert (heard.end()["file"], heard.end()["replay"]) == (str(path), True)
    assert heard.on("telemetry", replay=True)


def test_a_replay_leaves_a_live_daemon_its_status(lab, path):
    broker = lab.mosquitto()
    heard = lab.subscriber(broker.port)
    lab.serve_until_idle(broker, heard)
    gcvuv("replay", path, "--broker", broker.url, "--verify")
    assert heard.end()["replay"]
    late = lab.subscriber(broker.port)
    late.wait("telemetry")
    assert heard.states() == late.states() == ["idle"]
    assert not late.on("run")


def test_validate_reports_every_run_and_every_difference(path):
    folder, out = path.parent, path.parent.parent / "report.txt"
    altered = shutil.copy(path, folder / "altered.h5")
    alter_area(altered, 1.001)
    assert "Every run passed" in gcvuv("validate", folder, "--out", out, "--tolerance", "0.2%")
    assert "tolerated   peak 4 (unnamed, 8.0 s): area was" in out.read_text("utf-8")

    spoil(shutil.copy(path, folder / "damaged.h5"), "counts", 39)
    (folder / "empty.h5").touch()
    assert "3 of 4 runs failed" in gcvuv("validate", folder, "--out", out, status=1)
    report = out.read_text("utf-8")
    for words in (
        "FAIL: 1 of 4 runs agree",
        "software      gcxgc-vuv 0.",
        f"PASS  {path}\n  SHA-256     {hashlib.sha256(path.read_bytes()).hexdigest()}",
        f"FAIL  {altered}",
        "differs     peak 4",
        "spectra 390 to 399 (19.48 s to the end)",
        "empty.h5: not a run file",
    ):
        assert words in report
    assert "neither" in gcvuv("validate", folder, "--tolerance", "aera=1", status=2)
