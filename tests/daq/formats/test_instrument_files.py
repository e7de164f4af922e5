import struct
import tracemalloc
import warnings

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from daq.formats.imported_runs import import_run
from daq.runtime.errors import UserError
from tests.outside import shared

with warnings.catch_warnings(action="ignore"):  # it warns if built against another NumPy
    import netCDF4

VALUES = np.arange(50, dtype="f4") ** 2
FORMATS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]


@pytest.fixture
def netcdf(tmp_path):
    """Writes with Unidata's library. A variable is an array, or an array and its attributes."""

    def write(variables, form="NETCDF3_CLASSIC", unlimited=None, **attributes):
        with netCDF4.Dataset(tmp_path / "run.cdf", "w", format=form) as file:
            file.setncatts(attributes)
            for name, given in variables.items():
                values, own = given if isinstance(given, tuple) else (given, {})
                values = np.asarray(values, getattr(values, "dtype", "f4"))
                for length in values.shape:
                    if f"n{length}" not in file.dimensions:
                        file.createDimension(f"n{length}", None if length == unlimited else length)
                variable = file.createVariable(name, values.dtype, [f"n{n}" for n in values.shape])
                variable[...] = values
                variable.setncatts(own)
        return tmp_path / "run.cdf"

    return write


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("unlimited", [None, 50])
def test_andi_chromatogram_in_every_container(netcdf, load, form, unlimited):
    variables = {"flags": np.ones(50, "i2"), "ordinate_values": VALUES}
    variables |= {"actual_sampling_interval": 0.2, "actual_delay_time": -0.25}
    run = load(netcdf(variables, form, unlimited, detector_unit="pA  ", sample_name="lot 7"))
    assert_allclose(run.time_s, -0.25 + 0.2 * np.arange(50), atol=1e-12)
    assert_array_equal(run.values[:, 0], VALUES)
    assert (run.unit, run.sample, run.period_s) == ("pA", "lot 7", None)


@pytest.mark.parametrize(
    ("variables", "unit"),
    [
        ({"actual_sampling_interval": 0.3}, None),
        ({"actual_sampling_interval": 0.005}, "Minutes"),
        ({"actual_sampling_interval": 0.3}, "time in minutes"),
        ({"actual_sampling_interval": 0.005, "actual_run_time_length": 15}, "seconds"),
        ({"actual_sampling_interval": 0.3, "actual_run_time_length": 99}, "Time-Sec"),
        ({"actual_sampling_interval": -9999, "actual_run_time_length": 15}, None),
        ({"actual_sampling_interval": 0.3, "raw_data_retention": np.zeros(50)}, None),
        ({"raw_data_retention": 0.3 * np.arange(50)}, None),
    ],
)
def test_andi_times_as_vendors_state_them(netcdf, load, variables, unit):
    stated = {"retention_unit": unit} if unit else {}
    run = load(netcdf({"ordinate_values": VALUES, **variables}, **stated))
    assert_allclose(run.time_s, 0.3 * np.arange(50), atol=1e-9)
    assert run.unit == ""


def test_andi_without_times_needs_a_rate_and_mau_becomes_au(netcdf, load):
    path = netcdf({"ordinate_values": VALUES}, detector_units="mAU")
    with pytest.raises(UserError, match="--rate"):
        load(path)
    run = load(path, rate_hz=10)
    assert (run.time_s[10], run.values[10, 0], run.unit) == (1, pytest.approx(0.1), "AU")


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("shape", [(50,), (1, 50), (50, 1)])
def test_andi_ms_total_in_any_shape(netcdf, load, form, shape):
    times = 400 + 0.04 * np.arange(50)
    variables = {"scan_acquisition_time": times, "total_intensity": VALUES}
    run = load(netcdf({name: v.reshape(shape) for name, v in variables.items()}, form))
    assert_allclose(run.time_s, times)
    assert_array_equal(run.values[:, 0], VALUES)


@pytest.mark.parametrize("total", [{}, {"total_intensity": np.full(4, -9999.0)}])
def test_andi_ms_without_a_total_is_summed(netcdf, load, total):
    variables = {
        "scan_acquisition_time": np.arange(4.0),
        "scan_index": np.array([0, 2, 2, 5], "i4"),
        "intensity_values": (np.arange(1, 7, dtype="i4"), {"scale_factor": 0.5}),
    }
    assert load(netcdf(variables | total, unlimited=6)).values[:, 0].tolist() == [1.5, 0, 6, 3]


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("kept", [0.01, 0.1, 0.9])
def test_cut_off_netcdf_is_refused(netcdf, load, form, kept):
    path = netcdf({"actual_sampling_interval": 1, "ordinate_values": np.ones(999)}, form)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(UserError, match=r"run\.cdf.*cut off"):
        load(path)


def test_netcdf_of_something_else_says_what_it_holds(netcdf, load):
    with pytest.raises(UserError, match=r"holds no run.*has rainfall"):
        load(netcdf({"rainfall": VALUES}))


def test_memory_does_not_follow_the_size_of_a_netcdf_run(netcdf):
    path = netcdf({"actual_sampling_interval": 0.01, "ordinate_values": np.ones(5_000_000, "f4")})
    tracemalloc.start()
    with import_run(path) as run:
        total = sum(values.sum(dtype=np.float64) for _, values in run.blocks())
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == 5_000_000
    assert most < path.stat().st_size / 10


@pytest.mark.parametrize(
    ("name", "step_s", "first_s", "unit"),
    [
        ("Shimadzu_CLASSVP.CDF", 0.25, 0, "Volts"),
        ("Thru-PutSystems_tgnthplas.cdf", 0.25, -0.25, "uVolts"),
        ("Varian_VARIAN2.CDF", 0.2, 0, "AU"),
        ("Waters_WAT_490.CDF", 1, 0, "AU"),
        ("EXAMPLE.CDF", 0.1, 0, "abundance units"),
    ],
)
def test_real_andi_files_agree_with_unidatas_library(load, name, step_s, first_s, unit):
    run = load(shared("data", "andi", name))
    with netCDF4.Dataset(shared("data", "andi", name)) as file:
        assert_array_equal(run.values[:, 0], file["ordinate_values"][:])
    assert_allclose(run.time_s[:2], [first_s, first_s + step_s], atol=1e-6)
    assert run.unit == unit


@pytest.fixture
def plain(tmp_path):
    def write(attributes=(), **changes):
        arrays = {"time_s": [0, 0.1, 0.35], "wavelength_nm": [240, 125], "absorbance": np.eye(3, 2)}
        with h5py.File(tmp_path / "run.h5", "w") as file:
            file.attrs.update(attributes)
            file.update({name: v for name, v in (arrays | changes).items() if v is not None})
        return tmp_path / "run.h5"

    return write


def test_plain_hdf5(plain, load):
    stated = {"modulation_period_s": [6], "path_length_cm": "10", "cell_flow_ml_min": np.nan}
    run = load(plain(stated, absorbance=[[1, 2], [3, np.inf], [5, 6]]))
    assert run.time_s.tolist() == [0, 0.1, 0.35]
    assert run.wavelength_nm.tolist() == [125, 240]
    assert_array_equal(run.values, [[2, 1], [np.nan, 3], [6, 5]])
    assert (run.period_s, run.path_length_cm, run.cell_flow_ml_min) == (6, 10, None)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"absorbance": np.ones((2, 3))}, r"shape \(2, 3\).*call for \(3, 2\)"),
        ({"wavelength_nm": None}, "wavelength_nm is missing"),
        ({"wavelength_nm": [125, np.nan]}, "numbers above 0"),
        ({"time_s": None}, "--rate"),
        ({"time_s": [0, 2, 1]}, "point 3: the time goes from 2 to 1 s"),
        ({"time_s": [0, 1, 1e12]}, "the limit is 2,592,000 s"),
        ({"time_s": ["a", "b", "c"]}, "time_s must be an array of numbers"),
        ({"attributes": {"modulation_period_s": -6}}, "modulation_period_s is '-6'"),
        ({"attributes": {"modulation_period_s": "six"}}, "modulation_period_s is 'six'"),
    ],
)
def test_bad_plain_hdf5_names_the_cause(plain, load, changes, cause):
    with pytest.raises(UserError, match=rf"run\.h5.*{cause}"):
        load(plain(**changes))


def agilent(version, body):
    """A .ch file from 1 s to 1.4 s, in mAU at 210 nm and scaled by 2."""
    data = bytearray(0x1800)
    data[:4] = b"\x03" + version.encode()
    data[0x11A:0x122] = struct.pack(">ii" if version == "130" else ">ff", 1000, 1400)
    data[0x127C:0x1284] = struct.pack(">d", 2)
    for offset, text in [(0x104C, "mAU"), (0x1075, "DAD1A,Sig=210,4"), (0x35A, "lot 7")]:
        data[offset : offset + 1 + 2 * len(text)] = bytes([len(text)]) + text.encode("utf-16-le")
    return bytes(data) + body


@pytest.mark.parametrize(
    "content",
    [
        agilent("179", struct.pack("<9d", *range(1, 10))),
        agilent("181", struct.pack(">9h", 1, *[0] * 8)),
        agilent("130", b"\x10\x09" + struct.pack(">9h", *[1] * 9) + b"\0\0"),
    ],
    ids=["179", "181", "130"],
)
def test_agilent_ch(tmp_path, load, content):
    (tmp_path / "DAD1A.ch").write_bytes(content)
    run = load(tmp_path / "DAD1A.ch")
    assert_allclose(run.time_s, np.linspace(1, 1.4, 9))
    assert_allclose(run.values[:, 0], 0.002 * np.arange(1, 10))
    assert (run.unit, run.sample) == ("AU", "lot 7")


@pytest.mark.parametrize(
    ("content", "cause"),
    [(agilent("179", b"")[:900], "cut off"), (agilent("180", b""), "version 180.*ANDI")],
    ids=["cut off", "another version"],
)
def test_bad_agilent_file(tmp_path, load, content, cause):
    (tmp_path / "DAD1A.ch").write_bytes(content)
    with pytest.raises(UserError, match=cause):
        load(tmp_path / "DAD1A.ch")


SPECTRA_MAU = np.array([[2, 4, 200_000], [6, -8, 10], [12, 14, 16], [0, 2, 4]])


def agilent_uv(kind="LC", span_nm=(200, 204, 2), count=4, time_ms=(100, 150, 200, 900)):
    """A .uv file of `SPECTRA_MAU`, scaled by 2. `kind` is ChemStation's LC, OpenLab's OL, or 31."""
    if kind == "31":
        data, scale_at, coding = bytearray(b"\x0231".ljust(0x200, b"\0")), 0x13E, "ascii"
        texts = {0x18: "lot 7", 0x146: "mAU"}
    else:
        data, scale_at, coding = bytearray(b"\x03131".ljust(0x1000, b"\0")), 0xC0D, "utf-16-le"
        texts = {0x15B: f"{kind} DATA FILE", 0x35A: "lot 7", 0xC15: "mAU"}
    struct.pack_into(">I", data, 0x116, count)
    struct.pack_into(">d", data, scale_at, 2)
    for offset, text in texts.items():
        coded = bytes([len(text)]) + text.encode(coding)
        data[offset : offset + len(coded)] = coded
    for at_ms, row in zip(time_ms, SPECTRA_MAU // 2, strict=True):
        steps = (
            struct.pack("<h", step) if abs(step) < 2**15 else struct.pack("<hi", -(2**15), value)
            for step, value in zip(np.diff(row, prepend=0), row, strict=True)
        )
        body = struct.pack("<3d", *row) if kind == "OL" else b"".join(steps)
        span = (round(20 * nm) for nm in span_nm)
        data += struct.pack("<HHI3H8x", 67, 22 + len(body), at_ms, *span) + body
    return bytes(data)


@pytest.mark.parametrize("kind", ["LC", "OL", "31"])
@pytest.mark.parametrize("first_nm", [200, 200.5])
def test_agilent_uv(tmp_path, load, kind, first_nm):
    (tmp_path / "DAD1.UV").write_bytes(agilent_uv(kind, (first_nm, first_nm + 4, 2)))
    run = load(tmp_path / "DAD1.UV")
    assert_allclose(run.time_s, [0.1, 0.15, 0.2, 0.9])
    assert_array_equal(run.wavelength_nm, first_nm + np.array([0, 2, 4]))
    assert_allclose(run.values, SPECTRA_MAU / 1000, rtol=1e-6)
    assert (run.unit, run.sample) == ("AU", "lot 7")


@pytest.mark.parametrize("kind", ["LC", "OL", "31"])
def test_agilent_uv_that_is_cut_off_anywhere_is_refused(tmp_path, load, kind):
    content = agilent_uv(kind)
    for kept in (4, 0x118, 0x180, *range(len(content) - 200, len(content))):
        (tmp_path / "DAD1.UV").write_bytes(content[:kept])
        with pytest.raises(UserError, match=r"DAD1\.UV: cut off"):
            load(tmp_path / "DAD1.UV")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (agilent_uv(count=0), "once the run has ended"),
        (agilent_uv(count=2**32 - 1), "damaged"),
        (agilent_uv("XY"), "damaged"),
        (agilent_uv(span_nm=(200, 204, 0)), "damaged"),
        (agilent_uv(span_nm=(200, 202, 2)), "damaged"),
        (agilent_uv().replace(b"\x00\x80", b"\x00\x70") + bytes(99), "damaged"),
        (agilent_uv()[:-28] + bytes(99), "damaged"),
        (agilent_uv(span_nm=(200, 205, 2.5)), r"2\.5 nm apart.*CSV"),
        (agilent_uv(time_ms=(100, 150, 120, 300)), "point 3: the time goes"),
    ],
    ids=["running", "count", "kind", "no step", "range", "value", "zeros", "fine step", "time"],
)
def test_bad_agilent_uv_names_the_cause(tmp_path, load, content, cause):
    (tmp_path / "DAD1.UV").write_bytes(content)
    with pytest.raises(UserError, match=rf"DAD1\.UV.*{cause}"):
        load(tmp_path / "DAD1.UV")


def test_real_agilent_uv(load):
    run = load(shared("data", "traces", "caffeine_DAD1.UV"))
    assert_allclose(run.time_s, 0.012 + 0.05 * np.arange(4201))
    assert_array_equal(run.wavelength_nm, np.arange(190, 401, 2))
    assert (run.unit, run.sample, run.warnings) == ("AU", "0394783-1156_caffeine", "")
    mean = run.values.mean(axis=1)
    apex = mean.argmax()
    assert run.time_s[apex] == pytest.approx(61.26, abs=0.05)
    beyond_240_nm = run.wavelength_nm > 240
    assert run.wavelength_nm[beyond_240_nm][run.values[apex, beyond_240_nm].argmax()] in (272, 274)
    baseline = np.median(mean[(run.time_s > 50) & (run.time_s < 55)])
    assert 0.26 < 0.05 * (mean[apex - 100 : apex + 100] - baseline).sum() < 0.29
