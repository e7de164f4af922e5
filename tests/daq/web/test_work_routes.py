"""Reprocessing, exports and additions to a library, as a script asks for them."""

import json
import os
import shutil
import sys
from typing import get_args

import pytest

from daq.formats.library import read_library
from daq.runtime.errors import UserError
from daq.runtime.paths import shipped_config
from daq.views.export_choices import Format
from daq.web import job_process
from daq.web.catalogue import Catalogue
from daq.web.work_routes import SUFFIXES
from tests.daq.rig import until
from tests.daq.showpieces import made_up
from tests.daq.web.driving import ask, get, post, rig_with_page

pytestmark = pytest.mark.slow
WRITING = ("reprocess", "export", "peaks/1/library")


def outcome(url):
    return until(lambda: (now := get(url, "/api/reprocessing"))["state"] != "running" and now)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_every_format_of_export_is_offered():
    assert set(SUFFIXES) == set(get_args(Format))


@pytest.mark.parametrize("route", WRITING)
def test_a_writing_route_has_the_guards_of_a_command(view, tmp_path, route):
    url, path = view(made_up(tmp_path / "r")), f"/api/runs/r/{route}"
    assert post(url, path, {}, Origin="http://127.0.0.1:1")[0] == 403
    assert post(url, path, {}, Content_Type="text/plain")[0] == 415
    assert post(url, path, {"library": "x" * 20_000})[0] == 413
    assert post(url, path, {"out": "x"})[::2] == (422, {"error": "out: there is no such field."})
    assert ask(url, path, "{", Content_Type="application/json")[0] == 422
    assert ask(url, path)[0] == 405
    assert get(url, "/api/reprocessing")["state"] == "none"


def test_bad_settings_are_refused_and_names_never_become_paths(view, tmp_path, xylenes):
    shipped = Catalogue(shipped_config() / "methods", tmp_path / "libraries")
    url = view(made_up(tmp_path / "r"), catalogue=shipped)
    for fields, error in (
        ({"period_s": 0}, "period_s: Input should be greater than 0"),
        ({"period_s": "4"}, "period_s: "),
        ({"phase_s": float("nan")}, "phase_s: "),
        ({"detection_snr": True}, "detection_snr: "),
        ({"method": str(shipped_config() / "methods/demo.toml")}, "there is no method"),
        ({"method": "../methods/demo"}, "there is no method"),
        ({"library": str(xylenes.library)}, "there is no library"),
    ):
        status, _, answer = post(url, "/api/runs/r/reprocess", fields)
        assert (status, answer["error"][: len(error)]) == (422, error)
    for library, error in (("../r", "there is no library"), ("demo", "demo is shipped")):
        answer = post(url, "/api/runs/r/peaks/1/library", {"library": library, "name": "x"})[2]
        assert answer["error"].startswith(error)
    stale = {"library": "my-library", "name": "x", "edition": "older"}
    assert post(url, "/api/runs/r/peaks/1/library", stale)[0] == 409
    assert post(url, "/api/runs/nothing/reprocess", {})[0] == 404
    assert [path.name for path in tmp_path.iterdir()] == ["r"]


def test_libraries_are_found_in_their_folder_in_methods_and_in_the_result(tmp_path, xylenes):
    for place in ("libraries/fuel", "elsewhere/fuel", "unknown"):
        shutil.copytree(xylenes.library, tmp_path / place)
    (tmp_path / "libraries/notes").mkdir()
    (tmp_path / "own.toml").write_text('library = "elsewhere/fuel"')
    (tmp_path / "broken.toml").write_text("library = ")
    catalogue = Catalogue(tmp_path, tmp_path / "libraries")
    assert catalogue.libraries(xylenes.library) == {
        "fuel": tmp_path / "libraries/fuel",
        "my-library": tmp_path / "libraries/my-library",
        "fuel (2)": tmp_path / "elsewhere/fuel",
        "library": xylenes.library,
    }
    broken, own = catalogue.described(None)["methods"]
    assert "broken.toml" in broken["error"]
    assert own["library"] == "fuel (2)"


def test_one_run_is_reprocessed_at_a_time_and_a_failure_leaves_its_result(view, tmp_path):
    before = contents(made_up(tmp_path / "r"))
    url = view(tmp_path / "r")
    assert post(url, "/api/runs/r/reprocess", {})[::2] == (202, {"ok": True, "job": 1})
    assert post(url, "/api/runs/r/reprocess", {})[0] == 409
    assert outcome(url)["error"] == "run.h5: the run's file is gone; put it back to reprocess it"
    assert contents(tmp_path / "r") == before


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has classes of priority")
def test_a_job_has_low_priority_and_its_death_is_reported(monkeypatch):
    waits = f"import os, sys\nwhile os.nice(0) <= {os.nice(0)}: pass\nsys.exit('it gave way')"
    monkeypatch.setattr(job_process, "_COMMAND", (sys.executable, "-c", waits))
    with pytest.raises(UserError, match="with status 1: it gave way"):
        job_process.run_job({})


def test_a_daemons_run_is_reprocessed_and_learnt_from_beside_a_live_run(tmp_path):
    with rig_with_page(tmp_path, speed=10) as rig:
        run = rig.start(operator="Ada")
        folder = rig.data / "runs" / rig.end(run)["run"]
        before = json.loads((folder / "summary.json").read_bytes())
        made_up(rig.data / "runs/other")
        rig.state("idle")
        live = rig.under_way()
        assert post(rig.url, f"/api/runs/{live}/reprocess", {})[0] == 404
        assert post(rig.url, f"/api/runs/{run}/reprocess", {"detection_snr": 30})[0] == 202
        entry = {"library": "my-library", "name": "--α <b>", "class": "new"}
        assert post(rig.url, "/api/runs/other/peaks/1/library", entry)[2]["ok"]
        assert outcome(rig.url)["state"] == "done"
        rig.command("abort")
        assert rig.end(live)["missing_spectra"] == 0
    after = json.loads((folder / "summary.json").read_bytes())
    assert after["provenance"]["settings"]["detection_snr"] == 30
    assert after["provenance"]["operator"] == "Ada"
    for key in ("run", "instrument", "outcome", "spectra", "modulation_period_s"):
        assert after[key] == before[key]
    [learnt] = read_library(rig.data / "libraries/my-library").entries
    assert (learnt.name, learnt.compound_class) == ("--α <b>", "new")
