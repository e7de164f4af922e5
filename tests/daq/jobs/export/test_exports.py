"""Each format is read back with a library other than the one that wrote it."""

import shutil
from xml.etree import ElementTree

import h5py
import jcamp
import netCDF4
import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader
from python_calamine import CalamineWorkbook
from typer.testing import CliRunner

from daq.cli import build_app
from daq.formats.imported_runs import import_run
from daq.formats.spectrum import read_spectrum
from daq.formats.table import read_table
from daq.runtime.errors import UserError
from daq.storage.result.archive import read_result
from tests.daq.showpieces import AWKWARD_NAMES, ODD_SHAPES, made_up

pytestmark = pytest.mark.slow


@pytest.fixture
def export(tmp_path):
    def run(source, name, *flags):
        arguments = ["export", str(source), "--out", str(tmp_path / name), *flags]
        done = CliRunner().invoke(build_app(), arguments, catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return tmp_path / name

    return run


def netcdf(path):
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        content = {name: variable[...] for name, variable in file.variables.items()}
        if "peak_name" in content:
            content["peak_name"] = list(netCDF4.chartostring(content["peak_name"], "utf-8"))
        return content | file.__dict__


def peak_named(stored, name):
    return next(peak for peak in stored.result.peaks if peak.name == name)


def svg_texts(path):
    return [text.text for text in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def test_andi_has_a_filters_trace_and_its_peaks(export, xylenes):
    path = export(xylenes.folder, "a.cdf", "--filter", "170-200")
    andi, stored = netcdf(path), read_result(xylenes.folder)
    time_s, signal = (each[: stored.result.spectra] for each in stored.plane("170-200").trace())
    np.testing.assert_array_equal(andi["ordinate_values"], signal)
    times_s = andi["actual_delay_time"] + andi["actual_sampling_interval"] * np.arange(len(signal))
    assert times_s == pytest.approx(time_s, abs=1e-4)
    assert (andi["sample_name"], andi["detector_unit"]) == ("lot 7", "AU")
    pair = [andi["peak_name"].index(name) for name in ("m-xylene", "p-xylene")]
    assert andi["peak_amount"][pair] == pytest.approx([8, 5], rel=0.1)
    near = abs(time_s - andi["peak_retention_time"][pair[0]]) < 10
    assert time_s[signal.argmax()] == pytest.approx(andi["peak_retention_time"][pair[0]], abs=0.05)
    area = (signal[near] - np.median(signal[near])).sum() * andi["actual_sampling_interval"]
    assert andi["peak_area"][pair].sum() == pytest.approx(area, rel=0.03)
    with import_run(path) as run:
        assert (run.acquisition.period_s, run.spectra) == (4, len(signal))


def test_andi_has_one_compound_under_any_band(export, xylenes):
    andi = netcdf(export(xylenes.folder, "a.cdf", "--peak", "P-Xylene", "--filter", "180-195"))
    assert andi["peak_name"] == ["p-xylene"]
    area = andi["ordinate_values"].sum() * andi["actual_sampling_interval"]
    assert area == pytest.approx(andi["peak_area"][0], rel=0.02)
    assert area > 3 * peak_named(read_result(xylenes.folder), "p-xylene").area


def test_andi_lists_the_times_of_a_run_with_a_gap_and_keeps_long_names(export, tmp_path):
    names = ["α-" + "methyl" * 9, "苯" * 200]
    andi = netcdf(export(made_up(tmp_path / "r", names, slices=(0, 1, 4)), "a.cdf"))
    assert andi["raw_data_retention"][79:81] == pytest.approx([3.95, 8])
    assert andi["peak_name"] == [names[0], "苯" * 84]


def test_a_trace_comes_back_point_for_point(export, tmp_path):
    time_s = 7 + np.arange(1500) / 5
    signal = np.exp(-((time_s - 100) ** 2) / 8) + np.random.default_rng(0).normal(0, 1e-3, 1500)
    source = tmp_path / "trace.csv"
    np.savetxt(source, np.c_[time_s, signal], delimiter=",", header="time_s,signal", comments="")
    andi = netcdf(export(source, "a.cdf"))
    assert andi["ordinate_values"] == pytest.approx(signal, abs=1e-6)
    assert andi["peak_retention_time"] == pytest.approx([100], abs=0.05)


def test_plain_hdf5_has_every_spectrum(export, xylenes):
    plain = netcdf(export(xylenes.folder, "plain.h5"))
    with h5py.File(xylenes.run) as run:
        for name in ("time_s", "wavelength_nm", "absorbance"):
            np.testing.assert_array_equal(plain[name], run[name])
    facts = [plain[name] for name in ("modulation_period_s", "cell_flow_ml_min", "sample")]
    assert facts == [4, 60, "lot 7"]


def test_the_workbook_equals_the_table(export, xylenes):
    with CalamineWorkbook.from_path(export(xylenes.folder, "a.xlsx")) as book:
        assert {"peaks", "classes", "markers", "suitability", "run"} <= set(book.sheet_names)
        header, *rows = book.get_sheet_by_name("peaks").to_python()
        assert ["sample", "lot 7"] in book.get_sheet_by_name("run").to_python()
    table = read_table(xylenes.folder / "peaks.csv")
    assert tuple(header) == table.header
    assert [row[1] for row in rows] == table.texts("name")
    assert [row[header.index("area")] for row in rows] == table.numbers("area")


def test_in_the_workbook_names_stay_text_and_numbers_numbers(export, tmp_path):
    path = export(made_up(tmp_path / "r", AWKWARD_NAMES, peg2i=-3.5), "a.xlsx")
    with CalamineWorkbook.from_path(path) as book:
        header, *rows = book.get_sheet_by_name("peaks").to_python()
    assert rows[2][1] == "=1+1"  # a formula that was never calculated would read as empty
    assert {row[header.index("peg2i")] for row in rows} == {-3.5}
    assert read_table(path, sheet="peaks").texts("name")[:-1] == list(AWKWARD_NAMES[:-1])


def test_a_name_that_is_guarded_already_gains_no_second_apostrophe(export, tmp_path):
    folder = made_up(tmp_path / "r", ["'=2"])
    with CalamineWorkbook.from_path(export(folder, "a.xlsx")) as book:
        assert book.get_sheet_by_name("peaks").to_python()[1][1] == "'=2"
    assert ",'=2," in (folder / "peaks.csv").read_text("utf-8")


def test_jcamp_has_the_spectrum_at_the_apex(export, xylenes):
    path = export(xylenes.folder, "a.jdx", "--peak", "m-xylene")
    read, stored = jcamp.readfile(path), read_result(xylenes.folder)
    peak = peak_named(stored, "m-xylene")
    expected = peak.height * stored.result.details[peak.id].spectrum
    assert (read["title"], read["xunits"]) == ("m-xylene", "NANOMETERS")
    assert read["x"] == pytest.approx(stored.acquisition.wavelength_nm, abs=1e-3)
    assert read["y"] == pytest.approx(expected, abs=1e-6 * float(expected.max()))
    assert read_spectrum(path).values == pytest.approx(read["y"])


def test_jcamp_of_all_peaks_on_uneven_wavelengths(export, tmp_path):
    folder = made_up(tmp_path / "r", AWKWARD_NAMES)
    blocks = jcamp.readfile(export(folder, "all.jdx"))["children"]
    assert [block["title"] for block in blocks] == [*AWKWARD_NAMES[:-1], "_two ##END=lines"]
    assert (list(blocks[-1]["x"]), blocks[-1]["y"]) == (
        [130, 150, 190],
        pytest.approx([0.5, 1, 1.5]),
    )
    files = sorted(path.name for path in export(folder, "spectra", "--format", "jcamp").iterdir())
    assert files == [f"peak-{id_}.jdx" for id_ in range(1, 8)]


def test_png_is_of_print_size_and_shows_the_peak(export, tmp_path):
    with Image.open(export(made_up(tmp_path / "r"), "a.png", "--no-names")) as image:
        assert (image.width, round(image.info["dpi"][0])) == (2160, 300)
        plane = np.array(image.convert("L"))[60:1100, 190:1860]
    down, across = np.argwhere(plane < 60).mean(axis=0) / plane.shape
    assert (across, down) == pytest.approx((1.5 / 6, 0.5), abs=0.03)


def test_pdf_is_of_print_size_and_has_text_as_text(export, tmp_path):
    (page,) = PdfReader(export(made_up(tmp_path / "r"), "a.pdf"), strict=True).pages
    assert page.mediabox.width / 72 * 25.4 == pytest.approx(183, abs=0.5)
    assert {"benzene", "First dimension (min)"} <= set(page.extract_text().splitlines())


@pytest.mark.parametrize(("period_s", "axis"), [(2.0, "First dimension"), (None, "Time")])
def test_the_first_axis_is_in_minutes_unless_seconds_are_asked_for(
    export, tmp_path, period_s, axis
):
    folder = made_up(tmp_path / "r", period_s=period_s, slices=range(200))
    assert {f"{axis} (min)", "6"} <= set(svg_texts(export(folder, "a.svg")))
    assert {f"{axis} (s)", "350"} <= set(svg_texts(export(folder, "b.svg", "--axes", "seconds")))
    assert export(folder, "a.cdf", "--axes", "seconds").is_file()


def test_svg_has_text_as_text(export, xylenes, tmp_path):
    texts = svg_texts(export(xylenes.folder, "a.svg", "--axes", "indices", "--colour", "linear"))
    assert {"LRI", "PEG-²I", "m-xylene", "900"} <= set(texts)
    texts = svg_texts(export(xylenes.folder, "b.svg", "--peak", "m-xylene"))
    assert {"m-xylene", "p-xylene", "residual", "library"} <= set(texts)
    texts = svg_texts(export(made_up(tmp_path / "r", AWKWARD_NAMES[5:]), "c.svg"))
    assert {AWKWARD_NAMES[5], "_two ##END=lines"} <= set(texts)


@pytest.mark.parametrize("shape", [shape for shape in ODD_SHAPES if shape != "no spectra"])
def test_every_shape_of_run_is_exported(export, tmp_path, shape):
    folder = made_up(tmp_path / "r", **ODD_SHAPES[shape])
    stored = read_result(folder)
    assert len(netcdf(export(folder, "a.cdf"))["ordinate_values"]) == stored.result.spectra
    assert len(read_table(export(folder, "a.xlsx"), sheet="peaks").rows) == len(stored.result.peaks)
    assert "Absorbance (AU)" in svg_texts(export(folder, "a.svg"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a.txt"], "end the name with"),
        (["a.cdf", "--filter", "UV"], "no filter 'UV'; it has mean, 125-240"),
        (["a.cdf", "--peak", "m-xylene", "--filter", "300-400"], "no wavelength in 300-400"),
        (["a.jdx", "--peak", "m-xylen"], "did you mean m-xylene"),
        (["a.xlsx", "--filter", "170-200"], "--filter does not apply to xlsx"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(export, xylenes, tmp_path, arguments, message):
    with pytest.raises(UserError, match=message):
        export(xylenes.folder, *arguments)
    assert not list(tmp_path.iterdir())


def test_no_run_is_overwritten(export, xylenes, tmp_path):
    shutil.copy(xylenes.run, tmp_path / "own.h5")
    with h5py.File(tmp_path / "recorded.h5", "w") as file:
        file["counts"] = [[1]]
    for name in ("own.h5", "recorded.h5"):
        with pytest.raises(UserError, match="is not overwritten"):
            export(tmp_path / "own.h5", name)
    with pytest.raises(UserError, match="is not overwritten"):
        export(xylenes.folder, xylenes.run, "--format", "andi")


def test_spectra_need_the_run_that_made_the_result(export, xylenes, tmp_path):
    folder = made_up(tmp_path / "run")
    with pytest.raises(UserError, match="which is gone"):
        export(folder, "a.h5")
    shutil.copy(xylenes.run, tmp_path / "run.h5")
    with pytest.raises(UserError, match="it has changed since"):
        export(folder, "a.h5")
    assert not (tmp_path / "a.h5").exists()
