"""Sample files, and the methods and libraries that are shipped."""

import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from daq.formats.library import read_library
from daq.instrument.simulation import read_sample, simulate
from daq.runtime.errors import UserError
from daq.runtime.paths import shipped_config
from daq.settings.method import load_method
from simulator import SHAPES, Analyte, Conditions, SimulatedRun

pytestmark = pytest.mark.slow
DOCS = Path(__file__).resolve().parents[4] / "docs"
HEADER = "name,amount_ng,lri,peg2i,class,formula,marker,shape,isomers\n"
METHOD = "[oven]\nstart_c = 60\nhold_s = 400\n[simulation]\nsample = 'sample.csv'\n"


def shipped(name):
    method = load_method(shipped_config() / "methods" / f"{name}.toml")
    library = read_library(method.library_path)
    return method, library, {peak.name: peak for peak in simulate(method, library).truth()}


def own(folder, rows, method=METHOD):
    (folder / "sample.csv").write_text(HEADER + rows, "utf-8")
    (folder / "method.toml").write_text(method, "utf-8")
    return simulate(load_method(folder / "method.toml"))


def test_the_demo_shows_what_it_promises():
    method, _, peaks = shipped("demo")
    assert method.duration_s == pytest.approx(1200, rel=0.05)
    assert sum(not peak.marker for peak in peaks.values()) == 40
    assert {peak.marker for peak in peaks.values()} == {"", "alkane", "peg"}
    assert any(peak.wrapped for peak in peaks.values())
    for one, other in (("m-xylene", "p-xylene"), ("methyl linolenate", "methyl behenate")):
        assert peaks[one].t1_s == pytest.approx(peaks[other].t1_s, abs=1)
        assert peaks[one].t2_s == pytest.approx(peaks[other].t2_s, abs=0.03)


def test_the_other_samples_elute_whole():
    assert sum(not peak.marker for peak in shipped("megamix")[2].values()) == 72
    _, library, diesel = shipped("diesel")
    assert (len(diesel), len(library.entries)) == (1458, 105)
    oxygen, monoxide = shipped("gases")[2].values()
    assert (oxygen.name, oxygen.t2_s) == ("oxygen", None)
    assert monoxide.t1_s == pytest.approx(oxygen.t1_s, abs=1)


@pytest.mark.parametrize("name", ["demo", "megamix", "diesel", "gases"])
def test_a_shipped_library_is_what_its_script_writes(name):
    method = load_method(shipped_config() / "methods" / f"{name}.toml")
    script = runpy.run_path(str(shipped_config() / "libraries" / "regenerate.py"))
    fresh, stored = script["modelled_library"](method), read_library(method.library_path)
    for new, old in zip(fresh.entries, stored.entries, strict=True):
        assert "modelled" in old.source
        assert (new.name, new.lri, new.peg2i) == pytest.approx((old.name, old.lri, old.peg2i))
        assert np.allclose(new.values, old.values, rtol=2e-3, atol=1e-5 * new.values.max())


def test_a_copy_of_a_shipped_library_can_be_checked_and_extended(gcvuv):
    shutil.copytree(shipped_config() / "libraries" / "gases", "mine")
    assert (
        gcvuv("library import --library mine --name own", DOCS / "examples/spectrum.csv").status
        == 0
    )
    assert "3 sound, 0 broken" in gcvuv("library check mine").out
    Path("mine/library.csv").write_text("name,file,class,formula\nx,(modelled),wax,C9H20\n")
    assert "line 2: x: " in gcvuv("library list mine").err


def test_library_indices_are_a_little_off_and_markers_exact():
    _, library, peaks = shipped("demo")
    errors = [e.lri - peaks[e.name].lri for e in library.entries if not e.marker]
    assert 1.5 < np.std(errors) < 3.5
    markers = {e.name: (e.lri, e.peg2i) for e in library.entries if e.marker}
    assert (markers["n-C12"], markers["PEG-4"][1]) == ((1200, 0), 70)


def test_the_examples_in_the_manual_work(capsys):
    page = (DOCS / "reference" / "simulator.md").read_text("utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], {})
    assert "styrene" in capsys.readouterr().out
    run = SimulatedRun(Conditions(), read_sample(DOCS / "examples" / "my-sample.csv"))
    assert [peak.name for peak in run.truth()] == ["n-C8", "styrene", "PEG-2", "phenol", "n-C10"]


def test_a_sample_saved_by_a_german_spreadsheet(tmp_path):
    text = (
        "Name;Amount (µg);LRI;Class;Formula;Shape\r\nToluol;0,5;765,5;monoaromatic;C7H8;Tailing\r\n"
    )
    (tmp_path / "sample.csv").write_text(text, "utf-16")
    toluene = Analyte("Toluol", 500, 765.5, 0, "monoaromatic", "C7H8", shape=SHAPES["tailing"])
    assert read_sample(tmp_path / "sample.csv").analytes == (toluene,)


def test_a_method_sets_the_wear_and_may_have_no_sample(tmp_path):
    run = own(tmp_path, "", METHOD + "wear = { first_counter = 7, lamp = 0.5 }\n")
    assert (run.frames(0, 1).counter[0], run.conditions.wear.lamp, run.truth()) == (7, 0.5, ())


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,,800,,alkene,C8H16", "line 2: name, amount_ng and lri"),
        ("a,-1,800,,alkene,C8H16", r"line 2: amount_ng \(-1\) must be from 0"),
        ("a,1,80000,,alkene,C8H16", r"line 2: lri \(80000\) must be from 100"),
        ("a,1,800,,alkene,c8h16", "line 2: formula 'c8h16' must be written like"),
        ("a,1,800,,alkene,C8H16,maybe", "line 2: marker is 'maybe'; write one of"),
        ("a,1,800,,alkene,C8H16,,wobbly", "line 2: shape is 'wobbly'; write one of normal"),
        ("a,1,800,,alkene,C8H16,,,2.5", "line 2: isomers .* whole number"),
        ("a,1,800,,alkene,C8H16,,,1e9", "line 2: a sample may hold at most 5000"),
        ("a,1,800,,alkene,C8H16,alkane,,2", "line 2: a marker is one compound"),
        ("a,1,800,,alkene,C8H16\nA,1,900,,alkene,C9H18", "line 3: A is in the sample twice"),
        ("a,1,800,,potion,C8H16", r"sample\.csv: a has no cross section .* classes n-alkane"),
        ("a,1,4000,,alkene,", r"sample\.csv: a has no cross section .* give its formula"),
    ],
)
def test_a_wrong_sample_names_the_place_and_the_remedy(tmp_path, rows, message):
    with pytest.raises(UserError, match=message):
        own(tmp_path, rows + "\n")


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (METHOD.replace("sample.csv", "other.csv"), "simulation.sample: there is no file"),
        (METHOD + "wear = { rust = 1 }", "simulation.wear: rust is not known; choose from lamp"),
        (METHOD + "wear = { dropped_share = 5 }", "simulation.wear: dropped_share .* at most 0.5"),
    ],
)
def test_a_wrong_simulation_table_is_named(tmp_path, method, message):
    with pytest.raises(UserError, match=message):
        own(tmp_path, "", method)


@pytest.mark.parametrize(
    "tables",
    [
        "[oven]\nstart_c = -100\nhold_s = 5",
        "[oven]\nstart_c = 350\nhold_s = 100\nsecond_offset_c = -300\n[modulator]\nperiod_s = 0.3",
        "[oven]\nstart_c = 90\nhold_s = 200\n[modulator]\nperiod_s = 40\n[detector]\nrate_hz = 0.5",
    ],
)
def test_odd_methods_still_give_counts(tmp_path, tables):
    rows = "a,1,800,400,alkene,C8H16\nb,0,100,-20,alkene,C2H4\nc,1e6,900,0,alkene,C9H18\n"
    run = own(tmp_path, rows, tables + "\n[simulation]\nsample = 'sample.csv'")
    assert all(block.counts.min() > 1000 for block in run.blocks())


def test_a_guess_at_the_code_page_of_a_sample_is_logged(tmp_path, caplog):
    (tmp_path / "sample.csv").write_text(HEADER + "α-pinene,5,936,8,alkene,C10H16,,,", "cp1253")
    read_sample(tmp_path / "sample.csv")
    assert "save it as UTF-8" in caplog.text
