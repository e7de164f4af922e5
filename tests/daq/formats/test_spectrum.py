import numpy as np
import pytest
from numpy.testing import assert_allclose

from daq.formats.spectrum import SpectrumOptions, read_spectrum, spectrum_text
from daq.runtime.errors import UserError

NM = np.array([125.0, 160.0, 200.0, 250.0])
CM2 = np.array([4e-17, 2e-17, 1e-17, 5e-18])
EPSILON = CM2 / 3.82353e-21


def columns(header, x, y, between=","):
    return header + "".join(f"\n{a:.10g}{between}{b:.10g}" for a, b in zip(x, y, strict=True))


def jcamp(table, *labels):
    return "\n".join(["##TITLE=Toluene $$ a remark", "##JCAMP-DX=4.24", *labels, table, "##END="])


CROSS_SECTIONS = {
    "ours": spectrum_text(NM, CM2, relative=False),
    "atlas": columns("", NM, CM2, "\t"),
    "descending": columns("λ,σ", NM[::-1], CM2[::-1]),
    "german": columns("Wellenlänge [nm];σ [cm²]", NM, CM2 * 1.000001, ";").replace(".", ","),
    "spaces": columns("Wavelength (nm)  Cross section (cm2)", NM, CM2, "   "),
    "value first": columns("cross_section_cm2,wavelength_nm", CM2, NM),
    "ångström and Mb": columns("Wavelength (Å),Cross section (Mb)", NM * 10, CM2 * 1e18),
    "eV and a power": columns("Energy (eV),σ (10⁻¹⁸ cm²)", 1239.841984 / NM, CM2 * 1e18),
    "wavenumbers and m²": columns("Wavenumber (cm-1),σ (m^2)", 1e7 / NM, CM2 / 1e4),
    "epsilon": columns("nm,ε (L mol-1 cm-1)", NM, EPSILON),
    "missing values": columns("λ,σ\n120,\n122,nan", NM, CM2),
    "uncertainties": "λ,σ,Δσ" + columns("", NM, CM2).replace("e-17", "e-17,1e-20"),
    "wandering column": columns("λ,σ,Δσ", NM, CM2).replace("0,", "0,,"),
    "repeated wavelength": columns("λ,σ", [125, *NM], [3e-17, 5e-17, *CM2[1:]]),
    "JCAMP-DX pairs": jcamp(
        columns("##XYPOINTS=(XY..XY)", NM, np.log10(EPSILON)),
        "##XUNITS=Wavelength (nm)",
        "##YUNITS=Logarithm epsilon",
    ),
}


@pytest.fixture
def spectrum(tmp_path):
    def read(text, **options):
        (tmp_path / "spectrum.txt").write_text(text, "utf-8")
        return read_spectrum(tmp_path / "spectrum.txt", SpectrumOptions(**options))

    return read


@pytest.mark.parametrize("way", CROSS_SECTIONS)
def test_every_form_gives_the_same_cross_sections(spectrum, way):
    found = spectrum(CROSS_SECTIONS[way])
    assert_allclose(found.wavelength_nm, NM)
    assert_allclose(found.values, CM2, rtol=1e-5)
    assert (found.relative, found.bad_lines, found.warnings) == (False, (), ())


@pytest.mark.parametrize(
    ("header", "values"),
    [("wavelength_nm,absorbance", [2, 1, 1, 0]), ("", [2, 1, 1, 0]), ("nm,%T", [1, 10, 10, 100])],
)
def test_relative_spectra(spectrum, header, values):
    found = spectrum(columns(header, NM, values))
    assert found.relative
    assert_allclose(found.values, [2, 1, 1, 0], atol=1e-12)


def test_units_that_are_not_stated(spectrum):
    text = columns("x,cross section", NM * 10, CM2 * 1e18)
    with pytest.raises(UserError, match=r"cannot be cross sections in cm2.*--y-unit"):
        spectrum(text)
    found = spectrum(text, y_unit="Mb")
    assert_allclose([found.wavelength_nm, found.values], [NM, CM2])
    assert "read as angstrom; see --x-unit" in found.warnings[0]


@pytest.mark.parametrize("line", [2, 3])
def test_damaged_line_is_left_out_and_named(spectrum, line):
    lines = columns("λ,σ", NM, CM2).split("\n")
    lines[line - 1] = lines[line - 1].replace("e-", "?e-")
    found = spectrum("\n".join(lines))
    assert found.bad_lines == (line,)
    assert_allclose(found.wavelength_nm, np.delete(NM, line - 2))


@pytest.mark.parametrize("title", ["", "benzene\n", "1983,Smith\n", "x,y\n"])
@pytest.mark.parametrize("place", [0, 3])
@pytest.mark.parametrize("damage", ["{},#VALUE!x", "{}?,1e-17"])
def test_a_damaged_line_at_either_end_is_no_title_or_total(spectrum, title, place, damage):
    lines = columns("", NM, CM2).split("\n")[1:]
    lines[place] = damage.format(NM[place])
    found = spectrum(title + "\n".join([*lines, "4 points", "total,7.5e-17"]))
    assert found.bad_lines == (place + 1 + bool(title),)
    assert_allclose(found.wavelength_nm, np.delete(NM, place))


EVEN = ("##XUNITS=NANOMETERS", "##YUNITS=ABSORBANCE", "##FIRSTX=209", "##LASTX=200", "##NPOINTS=10")


@pytest.mark.parametrize(
    "table",
    [
        "209 1 2 3 3 2\n204 1 0 -1 -2 -3",
        "209 1E+00 2.0 0.3E+01 3 2\n204 1 0-1-2-3",
        "209ABCCB\n204A@abc",
        "209AJJ%j\n205Bjjjjj\n200c",
        "209AJT%jU\n203@jU\n200c",
    ],
    ids=["plain", "packed", "squeezed", "differences", "repeats"],
)
def test_jcamp_compression(spectrum, table):
    credit = ("##YFACTOR=0.5", "##ORIGIN=A lab", "##MOLFORM=C7 H8")
    found = spectrum(jcamp(f"##XYDATA=(X++(Y..Y))\n{table}", *EVEN, *credit))
    assert found.wavelength_nm.tolist() == list(range(200, 210))
    assert (found.values[::-1] * 2).tolist() == [1, 2, 3, 3, 2, 1, 0, -1, -2, -3]
    assert (found.name, found.formula, found.credit) == ("Toluene", "C7H8", "A lab")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("wavelength_nm,absorbance\n", "no spectrum found"),
        (columns("wavelength_nm,absorbance", NM, 0 * NM), "no value is above zero"),
        (columns("cm-1,absorbance", NM * 10, NM), "no ultraviolet or visible spectrum"),
        (jcamp("##XYDATA=(X++(Y..Y))\n209ABC", *EVEN), "3 points but NPOINTS is 10"),
        (jcamp("##XYDATA=(X++(Y..Y))\n209AJJ\n207DJ", *EVEN), "fails its check"),
        (jcamp("##XYDATA=(X++(Y..Y))\n209As99999999999", *EVEN), "more than 1,000,000 points"),
        (jcamp("##XYDATA=(X++(Y..Y))\n209ABC", *EVEN)[:-6], "cut off"),
        (jcamp("##PEAK TABLE=(XY..XY)\n1,2"), "0 tables"),
    ],
    ids=range(8),
)
def test_bad_spectrum_names_the_file_and_the_cause(spectrum, text, cause):
    with pytest.raises(UserError, match=rf"spectrum\.txt.*{cause}"):
        spectrum(text)


def rows(header, *values):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*values, strict=True))])


@pytest.mark.parametrize(
    "header",
    [
        "nm,Uncertainty (cm2),Cross section (cm2)",
        "λ,Δσ,σ",
        "Wavelength,σ error (cm2),σ (cm2)",
        "nm,Absorbance,Cross section",
        "nm,Temperature,toluene (cm2)",
    ],
)
def test_values_are_chosen_by_heading_and_the_choice_is_named(spectrum, header):
    text = rows(header, NM, CM2 / 20, CM2)
    found = spectrum(text)
    assert_allclose(found.values, CM2)
    assert f"from {header.split(',')[2]!r}, and not" in found.choice
    assert_allclose(spectrum(text, y_column="2", y_unit="cm2").values, CM2 / 20)


def test_first_of_like_columns_comes_with_a_warning(spectrum):
    text = rows("nm,Abs 1,Abs 2", NM, NM, 2 * NM)
    assert "'Abs 1', and not from 'Abs 2'; see --y-column" in spectrum(text).warnings[0]
    assert_allclose(spectrum(text, y_column="abs 2").values, 2 * NM)
    with pytest.raises(UserError, match="no values under 'Abs 3'; it has 'Abs 1', 'Abs 2'"):
        spectrum(text, y_column="Abs 3")


@pytest.mark.parametrize(
    ("top", "bad"),
    [
        ("nm,Cross section (Mb)\n#DIV/0!,#DIV/0!", (2,)),
        ("nm,Cross section (Mb)\n#N/A,#N/A", (2,)),
        ("x,Cross section (Mb)\n#REF!,#REF!", (2,)),
        ("nm,Cross section (Mb)\n# measured twice, at 298 K\n---,---", ()),
        ("Wavelength,Cross section\nnm,Mb", ()),
        ("XUNITS,NANOMETERS\nYUNITS,Mb\nXYDATA", ()),
    ],
)
def test_units_outlast_what_stands_between_them_and_the_numbers(spectrum, top, bad):
    found = spectrum(columns(top, NM, CM2 * 1e18))
    assert_allclose(found.values, CM2)
    assert found.bad_lines == bad


@pytest.mark.parametrize("between", ["\nnm,Absorbance", "\n\nBlank", "\n[Baseline]", "\n"])
def test_second_table_is_no_part_of_the_spectrum(spectrum, between):
    found = spectrum(columns("nm,σ", NM, CM2) + columns(between, NM, NM))
    assert_allclose(found.values, CM2)
    assert "save it as a file of its own" in found.warnings[0]


def test_each_jcamp_block_keeps_its_own_labels(spectrum):
    first = jcamp(columns("##XYPOINTS=(XY..XY)", NM, EPSILON), "##XUNITS=nm", "##YUNITS=EPSILON")
    later = ("##XUNITS=ANGSTROMS", "##YUNITS=ABSORBANCE", "##YFACTOR=2")
    second = jcamp(columns("##XYPOINTS=(XY..XY)", NM * 10, NM), *later).replace("Toluene", "Blank")
    text = f"##TITLE=Both\n##ORIGIN=A lab\n{first}\n{second}\n##END="
    found = spectrum(text)
    assert_allclose([found.wavelength_nm, found.values], [NM, CM2], rtol=1e-5)
    assert (found.name, found.credit) == ("Toluene", "A lab")
    assert "read spectrum 1 of 1 (Toluene), 2 (Blank)" in found.warnings[0]
    assert_allclose(spectrum(text, y_column="blank").values, 2 * NM)


@pytest.mark.parametrize(
    "table",
    [
        "##XYDATA=(X++(Y..Y))\n200,0 0,5 1,25\n202,0 2,5E-01",
        "##XYPOINTS=(XY..XY)\n200,0 0,5\n201,0 1,25\n202,0 0,25",
        "##XYPOINTS=(XY..XY)\n200,0, 0,5; 201,0, 1,25; 202,0, 0,25",
        "##YFACTOR=0.01\n##XYPOINTS=(XY..XY)\n200,50 201,125 202,25",
    ],
)
def test_jcamp_with_commas(spectrum, table):
    found = spectrum(jcamp(table, "##FIRSTX=200", "##LASTX=202", "##NPOINTS=3"))
    assert_allclose([found.wavelength_nm, found.values], [[200, 201, 202], [0.5, 1.25, 0.25]])
