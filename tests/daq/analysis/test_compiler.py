"""A run that begins before its analysis has been compiled."""

import sys
import threading
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from numba.core import event

from daq.analysis.compiler import Compiler, compile_the_fit
from daq.analysis.raw_plane import raw_slices
from daq.runtime.compiling import without_compiling
from daq.storage.data_folder import DataFolder
from daq.storage.run.reader import RecordedRun
from processing.deconvolution.fitting import fit
from processing.settings import MEAN_TRACE, Acquisition, Filter
from tests.daq.rig import Tally, method_text, rig_in, until
from tests.daq.web.driving import get, rig_with_page

FOR_EVER = (sys.executable, "-c", "import threading; threading.Event().wait()")


@pytest.fixture
def compiling():
    busy = threading.Event()
    busy.set()
    return busy


def not_in_the_cache():
    """What numba does before it compiles."""
    with event.trigger_event("numba:compile"):
        pass


def test_kernels_in_the_cache_are_loaded_and_nothing_is_started():
    loads = []
    with closing(Compiler(lambda: loads.append(1), FOR_EVER)) as compiler:
        compiler.start()
        assert loads == [1]
        assert not compiler.busy()


@pytest.mark.parametrize("status", [0, 1])
def test_kernels_are_loaded_once_the_other_process_has_ended(tmp_path, status):
    cache, loaded = tmp_path / "cache", []

    def load():
        not_in_the_cache()
        loaded.append(cache.exists())

    fill = f"import sys; open(sys.argv[1], 'w').close(); sys.exit({status})"
    with closing(Compiler(load, (sys.executable, "-c", fill, str(cache)))) as compiler:
        compiler.start()
        until(lambda: not compiler.busy())
    assert loaded == [True]


def test_closing_ends_the_compiling():
    with closing(Compiler(not_in_the_cache, FOR_EVER)) as compiler:
        compiler.start()
        assert compiler.busy()
    assert not compiler.busy()


def test_the_page_draws_the_run_meanwhile_and_the_analysis_then_gets_all_of_it(tmp_path, compiling):
    options = {"extra": "[run]\nlag_alarm_s = 1e-6", "short": method_text(hold_s=60)}
    with rig_with_page(tmp_path, speed=200, compiling=compiling.is_set, **options) as rig:
        run = rig.start()

        def shown():
            return get(rig.url, f"/api/runs/{run}")

        rig.state("cooling")
        until(lambda: (shown()["extent"] or {}).get("slices") == 30, "the whole raw plane")
        assert get(rig.url, "/api/instrument")["compiling"]
        assert not rig.on("slice") + rig.on("peak")
        compiling.clear()
        end = rig.end(run)
        assert not get(rig.url, "/api/instrument")["compiling"]
        assert shown()["stored"]
    again = Tally()
    with RecordedRun(rig.daemon.folder.run_file(run)) as recorded:
        for block in recorded.blocks():
            again.feed(*block)
    assert (end["outcome"], end["spectra"], end["missing_spectra"]) == ("completed", 1200, 0)
    assert [each["modulation"] for each in rig.on("slice")] == list(range(30))
    areas = [each["area"] for each in rig.on("peak", final=True)]
    assert areas == pytest.approx([peak.area for peak in again.peaks], rel=1e-5)
    assert not rig.on("alarm", kind="lag")


def test_a_run_that_is_cut_short_waits_for_a_start_that_has_the_kernels(tmp_path, compiling):
    with rig_in(tmp_path, compiling=compiling.is_set) as rig:
        run = rig.start("long")
        until(lambda: rig.daemon.raw_plane(run), "the raw plane")
    with rig_in(tmp_path, compiling=compiling.is_set):
        assert list(DataFolder(rig.data).open_runs()) == [run]
    with rig_in(tmp_path) as rig:
        assert rig.end(run)["results"]


def test_the_raw_plane_is_the_mean_of_the_known_pixels_in_each_band():
    time_s, nm = np.arange(25) / 10, np.array([130.0, 140.0, 200.0, 210.0])
    absorbance = np.outer(time_s, [1, 3, 8, np.nan]).astype(np.float32)
    filters = [Filter("low", 125, 160), Filter("outside", 300, 400)]
    blocks = [(time_s[:7], absorbance[:7]), (time_s[7:], absorbance[7:])]
    slices = list(raw_slices(blocks, Acquisition(nm, period_s=1.0), filters))
    assert [(each.modulation, each.start_s) for each in slices] == [(0, 0), (1, 1), (2, 2)]
    assert list(slices[1].traces) == [MEAN_TRACE, "low"]
    assert slices[1].traces[MEAN_TRACE] == pytest.approx(4 * time_s[10:20])
    assert slices[1].traces["low"] == pytest.approx(2 * time_s[10:20])
    assert np.isnan(slices[2].traces["low"][6:]).all()


def compiled(name):
    with event.trigger_event("numba:compile", {"dispatcher": SimpleNamespace(__name__=name)}):
        pass


def test_the_fit_is_left_to_another_process_while_this_one_compiles_the_rest(tmp_path, monkeypatch):
    cache, done = tmp_path / "cache", []

    def load():
        for name in ("paint", "descend", "basins"):
            compiled(name)
            done.append(name)

    monkeypatch.setattr(fit, "warm_up_the_fit", not_in_the_cache)
    monkeypatch.setattr("daq.analysis.compiler._load_kernels", load)
    compile_the_fit(
        (sys.executable, "-c", "import sys; open(sys.argv[1], 'w').close()", str(cache))
    )
    assert (done, cache.exists()) == (["paint"], True)
    compile_the_fit([str(tmp_path / "no such program")])
    assert done == ["paint"]


def test_no_process_is_started_for_a_fit_that_is_in_the_cache():
    fit.warm_up_the_fit()
    assert without_compiling(lambda: compile_the_fit(FOR_EVER))
