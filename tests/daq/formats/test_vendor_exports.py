import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from daq.runtime.errors import UserError
from tests.outside import shared
from tests.vendor_files import PEAK, TIME_S, arw, ch, labsolutions, ms, pda_3d, section, table

PUMP = section("LC Status Trace(Pump A Pressure)", np.full(900, 120), "MPa", 0.1)
A, B = section("LC Chromatogram(Detector A-Ch1)"), section("LC Chromatogram(Detector B)", 2 * PEAK)
MINUTES = table(TIME_S / 60, PEAK)


def assert_peak(run, scale=1):
    assert_allclose(run.time_s, TIME_S, atol=1e-3)
    assert_allclose(run.values[:, 0], scale * PEAK, rtol=1e-6)


@pytest.mark.parametrize(("version", "top"), [("181", 2**40), ("179", 2**40), ("130", 2**31 - 1)])
def test_agilent_values_of_any_size(tmp_path, load, version, top):
    edges = [2**31 - 1, 2**31, 2**31 + 5, 2**32 - 1, 2**32, 0x7FFF_7FFF_7FFF, -(2**31) - 9, -3]
    walk = np.cumsum(np.cumsum(np.random.default_rng(1).integers(-40_000, 40_000, 300)))
    counts = np.clip([0, 1, 3, *edges, *walk, *(walk + 2**33), 7], -top, top)
    (tmp_path / "a.ch").write_bytes(ch(counts, version, scale=1 / 7680))
    assert_array_equal(load(tmp_path / "a.ch").values[:, 0], np.float32(counts * (1 / 7680)))


@pytest.mark.parametrize(
    "content",
    [
        ch(PEAK, "130")[:-20],
        ch(PEAK, "130").replace(b"\x10\x0f", b"\x11\x0f"),
        ch(PEAK, "179")[:-3],
        ch([0, 1, 2**33])[:-2],
        ms(PEAK)[:-30],
    ],
    ids=range(5),
)
def test_cut_off_agilent_file_is_not_stretched_over_the_run(tmp_path, load, content):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(UserError, match="cut off or damaged"):
        load(tmp_path / "a")


def test_agilent_179_that_lacks_points_says_so(tmp_path, load):
    (tmp_path / "a").write_bytes(ch(PEAK, "179")[:-80])
    assert "30 of the 40 points" in load(tmp_path / "a").warnings


def test_agilent_ms_gives_its_total_ion_current_or_nothing(tmp_path, load):
    (tmp_path / "DATA.MS").write_bytes(ms(PEAK))
    assert_peak(load(tmp_path / "DATA.MS"))
    (tmp_path / "DATA.MS").write_bytes(ms(PEAK, counted=30))
    with pytest.raises(UserError, match="more scans than the 30"):
        load(tmp_path / "DATA.MS")


@pytest.mark.parametrize(
    ("name", "points", "step_s", "unit"),
    [("chemstation_179_mustang.ch", 54_704, 0.02, "pA"), ("chemstation_30.ch", 38_405, 0.05, "AU")],
)
def test_real_agilent_traces(load, name, points, step_s, unit):
    run = load(shared("data", "traces", name))
    assert (len(run.time_s), run.unit, run.warnings) == (points, unit, "")
    assert_allclose(np.diff(run.time_s), step_s, rtol=1e-4)


def test_folder_reads_a_detector_and_says_which(tmp_path, load):
    (folder := tmp_path / "lot7.d").mkdir()
    (folder / "AUX1A.ch").write_bytes(ch(PEAK + 9, "179", "Inlet Pressure", "psi"))
    with pytest.raises(UserError, match=r"lot7\.d.*status trace.*Inlet Pressure"):
        load(folder)
    (folder / "FID1A.ch").write_bytes(ch(PEAK))
    (folder / "FID2B.CH").write_bytes(ch(2 * PEAK, signal="Back Signal"))
    assert_peak(run := load(folder))
    assert "read FID1A.ch [Front Signal], and left out AUX1A.ch" in run.warnings
    for signal in ("FID2B", "fid2b.ch", "back", "3"):
        assert_peak(run := load(folder, signal=signal), 2)
        assert not run.warnings
    assert load(folder, signal="pressure").unit == "psi"
    for signal, cause in (("FID", "several signals match"), ("TCD", "no signal matches")):
        with pytest.raises(UserError, match=f"{cause}.*FID2B"):
            load(folder, signal=signal)


@pytest.mark.parametrize("marks", ["\t.", "\t,", ",.", ";,"])
def test_labsolutions_reads_a_detector_with_its_own_multiplier(trace, marks):
    text = labsolutions(PUMP, A, B, "[Fraction]\n1\t2\n3\t4\n")
    text = text.translate(str.maketrans("\t.", marks)).replace("R,Time", "R.Time")
    assert_peak(run := trace(text), 0.001)
    assert (run.unit, run.sample) == ("mV", "lot 7")
    assert "read Detector A-Ch1, and left out Pump A Pressure (status), Detector B" in run.warnings
    assert_peak(run := trace(text, signal="detector b"), 0.002)
    assert not run.warnings


def test_labsolutions_diode_array(trace):
    multi = section("PDA Multi Chromatogram(Ch1)", unit="mAU", more="Wavelength(nm)\t254\n")
    text = labsolutions(multi, pda_3d(), PUMP)
    assert_peak(run := trace(text), 1e-6)
    assert (run.unit, run.wavelength_nm.tolist()) == ("AU", [254])
    run = trace(text, signal="3D")
    assert_allclose(run.values, np.outer(PEAK, [1e-6, 2e-6, 3e-6]), rtol=1e-6)
    assert (run.wavelength_nm.tolist(), run.warnings) == ([199.87, 201.12, 202.37], "")


def test_labsolutions_batch_and_mass_chromatogram(trace):
    text = labsolutions(A) + labsolutions(B.replace("B)", "A-Ch1)"), sample="lot 8")
    assert_peak(trace(text, signal="lot 8"), 0.002)
    top = "[MS Chromatogram]\nm/z\t1-1 TIC\nRet.Time\tAbsolute Intensity\tRelative Intensity\n"
    assert_peak(trace(labsolutions(top + table(TIME_S / 60, PEAK, PEAK / 9)), signal="TIC"))


def test_labsolutions_that_is_cut_off_says_so(trace):
    assert "states 40 points but holds 39" in trace(labsolutions(A[: A.rindex("0.325")])).warnings


@pytest.mark.parametrize(
    "text",
    [
        arw({"SampleName": "14", "Channel": "A", "Sample Set Name": "Batch3_SEC"}, MINUTES),
        arw({"SampleName": "14", "Sample Set Name": "Batch3_SEC"}, MINUTES),
        arw({"Sample Set Name": "run_ms", "SampleName": "14"}, MINUTES),
        arw({"SampleName": "14", "Vial": "3"}, MINUTES).replace('"', ""),
        '"SampleName"\t"14"\n"Channel"\t"time (s)"\n"Vial"\t"3"\n' + MINUTES,
        "a title\n" + arw({"SampleName": "14", "Sample Set Name": "Batch3_SEC"}, MINUTES),
    ],
    ids=range(6),
)
@pytest.mark.parametrize("name", ["a.arw", "a.txt"])
def test_empower_has_minutes_whatever_its_fields_say(trace, text, name):
    assert_peak(run := trace(text, name=name))
    assert (run.sample, run.unit, run.warnings) == ("14", "", "")


def test_empower_diode_array(trace):
    body = "Wavelength\t210.4\t211.6\nTime\n" + table(TIME_S / 60, PEAK / 1000, PEAK / 500)
    run = trace(arw({"SampleName": "5 mAU", "Sample Set Name": "x_SEC"}, body), name="a.arw")
    assert_peak(run, 0.001)
    assert (run.wavelength_nm.tolist(), run.unit, run.warnings) == ([210.4, 211.6], "AU", "")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (labsolutions(PUMP), "status trace.*Pump A Pressure"),
        (labsolutions(), "no chromatogram.*gcvuv index"),
        (labsolutions(A.replace("0.001", "x")), "Intensity Multiplier"),
        (arw({"SampleName": "a", "Channel": "System Pressure"}, MINUTES), "status trace"),
        ("Channel\tPump_Pressure\n\nTime (min)\tValue (bar)\n" + MINUTES, "status trace"),
        ("Signal: PMP1, Pressure\nTime (min)\tValue\n" + MINUTES, "status trace"),
        ('#"BinPump1 - A: Pressure a.d"\n#X(Minutes)\tY(bar)\n' + MINUTES, "status trace"),
        ("Time (min)\tOven (°C)\n" + MINUTES, r"status trace.*--signal 2"),
        ("Time (min)\tFID Temperature\n" + MINUTES, "status trace"),
        ("Time (min)\tPressure (Pa)\n" + MINUTES, "status trace"),
    ],
    ids=range(10),
)
def test_export_with_no_chromatogram_is_refused(trace, text, cause):
    with pytest.raises(UserError, match=rf"trace\.csv.*{cause}"):
        trace(text)


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("a", b'<?xml version="1.0"?>\n<indexedmzML><mzML>', "mzML.*ANDI-MS"),
        ("a", b'<?xml version="1.0"?>\n<mzXML>', "mzXML"),
        ("a", b"\x01\xa1" + "Finnigan".encode("utf-16-le"), "Thermo.*File Converter"),
        ("a", b"%PDF-1.7\n1 0 obj\n2 0 obj\n", "PDF"),
        ("a.ch", b"\x0281" + bytes(2000), "version 81.*ANDI"),
        ("a.gcd", b"\xd0\xcf\x11\xe0" + bytes(99), r"Shimadzu \.gcd.*ASCII"),
        ("a.peg", bytes(range(256)), r"LECO \.peg.*ChromaTOF"),
        ("a.dx", b"##TITLE=x\n##JCAMP-DX=4.24\n1 2\n3 4\n", "JCAMP-DX.*library import"),
        ("a.dx", None, "OpenLab.*AIA"),
        ("a.cmbx", None, "Chromeleon"),
        ("a.raw/_FUNC001.DAT", b"", "Waters.*DataBridge"),
        ("a.d/AcqData", b"", "MassHunter"),
    ],
    ids=range(12),
)
def test_format_that_is_not_read_is_named_with_a_remedy(tmp_path, load, name, content, kind):
    (path := tmp_path / name).parent.mkdir(exist_ok=True)
    if content is None:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("[Content_Types].xml", "")
    else:
        path.write_bytes(content)
    with pytest.raises(UserError, match=kind):
        load(tmp_path / name.split("/")[0])


def test_text_is_read_whatever_its_ending(trace):
    assert_peak(trace("Time (min)\tpA\n" + MINUTES, name="a.raw"))
