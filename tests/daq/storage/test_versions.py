"""Files of every format version, as that version wrote them. They must open for ever."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from daq.analysis.replay import Replay
from daq.analysis.supervisor import pipeline_for
from daq.formats.library import read_library
from daq.jobs.validation import judge
from daq.mqtt.hub import Hub
from daq.runtime.errors import UserError
from daq.settings.method import load_method
from daq.storage.run.header import FORMAT_VERSION
from daq.storage.run.reader import RecordedRun
from daq.storage.run.stored_results import Tolerance
from tests.daq.rig import rig_in

VERSIONS = range(1, FORMAT_VERSION + 1)


def kept(version):
    return Path(__file__).with_name(f"version-{version}")


@pytest.mark.parametrize("version", VERSIONS)
def test_a_run_opens_whole_with_the_method_library_and_calibrations_beside_it(version):
    method = load_method(kept(version) / "method.toml")
    library = read_library(method.library_path)
    with RecordedRun(kept(version) / "run.h5") as run:
        time_s, absorbance = map(np.concatenate, zip(*run.blocks(), strict=True))
        assert (run.outcome, run.header.sample) == ("completed", f"version {version}")
        assert [peak["name"] for peak in run.results()["peaks"]] == ["n-C8", "m-xylene", "n-C9"]
        assert "suitability" in [event.get("kind") for event in run.journal("events")]
        assert run.journal("telemetry")
        assert run.damage == []
    assert absorbance.shape == (2750, 12)
    assert time_s[absorbance[:, 6].argmax()] == pytest.approx(104, abs=3)  # xylene, at 180 nm
    assert run.header.method.analysis_settings() == method.analysis_settings()
    for inside, beside in zip(run.header.library.entries, library.entries, strict=True):
        np.testing.assert_equal(vars(inside), vars(beside))
    settings = method.analysis_settings()
    assert settings.index_calibration.indices(70, None).lri == 850
    assert settings.amount_calibration.amount("m-xylene", 0.04).value == pytest.approx(20, abs=0.2)


@pytest.mark.parametrize("version", VERSIONS)
def test_a_run_replays_and_can_be_compared_with_the_results_stored_in_it(version):
    with RecordedRun(kept(version) / "run.h5") as run:
        result = Replay(run, Hub()).play()
        verdict = judge(run, result, Tolerance())
    assert (result.spectra, len(result.peaks)) == (2750, 3)
    assert verdict.problems == ()


@pytest.mark.parametrize("name", ["method.toml", "indices.json", "amounts.json"])
def test_a_newer_method_or_calibration_is_refused_by_name(tmp_path, name):
    path = shutil.copytree(kept(1), tmp_path / "copy") / name
    text = path.read_text("utf-8").replace("version = 1", "version = 9")
    path.write_text(text.replace('version": 1', 'version": 9'), "utf-8")
    with pytest.raises(UserError, match=f"{name}: .*format_version is 9"):
        load_method(path.with_name("method.toml"))


def test_a_live_run_keeps_its_calibrations_and_raises_the_alarm_for_suitability(tmp_path):
    shutil.copytree(kept(1), tmp_path / "methods")
    settings = load_method(tmp_path / "methods/method.toml").analysis_settings()
    with rig_in(tmp_path, "[run]\nanalysis_timeout_s = 900", 200, pipeline_for) as rig:
        end = rig.end(rig.start("method"))
    assert "min_markers is 5" in rig.wait("alarm", kind="suitability")["message"]
    shutil.rmtree(tmp_path / "methods")
    with RecordedRun(Path(end["file"])) as run:
        assert run.header.method.analysis_settings() == settings
