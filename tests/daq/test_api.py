import gc
import runpy
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import daq
from tests.daq.processes import ROOT, ending
from tests.daq.rig import PATIENCE_S
from tests.daq.showpieces import BALANCE, made_up

pytestmark = pytest.mark.slow
EXAMPLES = ROOT / "docs" / "examples"


def test_a_run_gives_its_spectra(xylenes):
    run = daq.open_run(str(xylenes.run))
    spectra = run.spectra(300, 310)
    assert (run.sample, run.period_s, spectra.shape) == ("lot 7", 4, (1000, 125))
    assert 300 <= spectra.index[0] < spectra.index[-1] < 310
    assert run.spectra(9000).empty


def test_an_unsaved_result_equals_a_saved_one_and_leaves_nothing(xylenes):
    result = daq.open_run(xylenes.run).process(library=xylenes.library)
    pd.testing.assert_frame_equal(result.peaks, daq.open_result(xylenes.folder).peaks)
    folder = result.folder
    assert result.report.is_file()
    del result
    gc.collect()
    assert not folder.exists()


def test_tables_and_traces_agree(xylenes):
    result = daq.open_result(xylenes.folder)
    saved = pd.read_csv(xylenes.folder / "peaks.csv")
    assert result.peaks["area"].tolist() == saved["area"].tolist()
    assert result.table("classes")["mass_pct"].sum() == pytest.approx(100)
    measured = result.chromatogram("170-200")
    pair = sum(result.chromatogram("170-200", name) for name in ("m-xylene", "p-xylene"))
    assert pair.max() == pytest.approx(measured.max(), rel=0.03)
    t1_s, t2_s = result.plane("170-200").stack().idxmax()
    assert t1_s + t2_s == pytest.approx(measured.idxmax())
    spectrum = result.spectrum("m-xylene")
    assert np.corrcoef(spectrum["measured"], spectrum["library"])[0, 1] > 0.99


def test_a_notebook_can_show_a_figure(tmp_path):
    result = daq.open_result(made_up(tmp_path, period_s=None, wavelength_nm=(np.nan,)))
    for figure in (result.figure(), result.peak_figure(1)):
        assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: daq.open_run(result.folder / "none.h5"), "none.h5"),
        (lambda result: daq.open_result(result.folder.parent), "not a result folder"),
        (lambda result: result.table("peak"), "one of peaks, classes"),
        (lambda result: result.figure(colour="red"), "one of log, linear"),
        (lambda result: result.figure(axes="indices"), "too few markers"),
        (lambda result: result.spectrum("twin"), "give one id of 1, 2"),
    ],
)
def test_a_mistake_is_a_user_error(tmp_path, call, message):
    with pytest.raises(daq.UserError, match=message):
        call(daq.open_result(made_up(tmp_path, ("twin", "twin"))))


def test_the_notebook_example(xylenes, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["notebook.py", str(xylenes.run), str(xylenes.library)])
    runpy.run_path(str(EXAMPLES / "notebook.py"))
    assert "p-xylene" in capsys.readouterr().out
    written = {path.name for path in tmp_path.iterdir()}
    assert written == {"result", "plane.png", "xylenes.svg", "result.xlsx"}


def test_the_subscriber_example(lab):
    broker = lab.mosquitto()
    operator = lab.subscriber(broker.port)
    lab.serve_until_idle(broker, operator)
    command = [sys.executable, EXAMPLES / "subscriber.py", "127.0.0.1", str(broker.port)]
    with ending(subprocess.Popen(command, stdout=subprocess.PIPE, text=True)) as example:
        assert example.stdout.readline() == "sim is idle\n"
        results = operator.end(operator.start(sample="lot 7"))["results"]
        table = example.communicate(timeout=PATIENCE_S)[0].partition("lot 7: completed\n")[2]
    printed = [float(line.split()[0]) for line in table.splitlines()]
    assert printed == pytest.approx(daq.open_result(results).peaks["t1_s"].tolist(), abs=0.1)
    assert printed


def test_the_balance_is_in_the_summary_and_the_workbook(tmp_path):
    result = daq.open_result(made_up(tmp_path / "result", balance=BALANCE))
    assert result.summary["signal_balance"]["unresolved_pct"] == 31.25
    result.export(tmp_path / "result.xlsx")
    sheets = pd.read_excel(tmp_path / "result.xlsx", sheet_name=None, engine="openpyxl")
    assert sheets["signal-balance"].to_numpy().tolist() == [
        *(["named", 4, 50], ["unnamed", 1, 12.5]),
        *(["unresolved", 2.5, 31.25], ["background", 0.5, 6.25]),
    ]
    assert sheets["classes"]["unresolved_ng"].tolist() == [0.5]
    assert daq.open_result(made_up(tmp_path / "unknown")).table("signal-balance").empty
