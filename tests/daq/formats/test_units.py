import numpy as np
import pytest

from daq.formats import headings, units
from daq.formats.spectrum_units import to_cm2, to_nm

CM2_PER_EPSILON = 3.82353e-21
SAME = {
    "L/mol/cm": {
        1: "M⁻¹ cm⁻¹|M-1cm-1|m-1 cm-1|L/(mol·cm)|L/mol cm|l mol^-1 cm^-1|dm³ mol⁻¹ cm⁻¹|cm-1/M"
        "|Lmol-1cm-1|(M cm)^-1|1/(M*cm)|L.mol−1.cm−1|M^{-1} cm^{-1}|1000 cm2/mol|cm2/mmol",
        10: "m²/mol|m2 mol-1",
        1e3: "mM⁻¹ cm⁻¹|10³ M⁻¹ cm⁻¹|×10^3 L/mol/cm|x10^3 M-1 cm-1|1E3 M-1 cm-1|L/mmol/cm",
        1e6: "µM-1 cm-1|uM-1 cm-1",
    },
    "cm2": {1: "cm²/molecule|cm**2|CM2", 1e-18: "Mb|megabarn|10-18 cm2|1e-22 m2", 1e-16: "Å²"},
    "s": {1: "sec|Sekunden|S", 60: "min.|Minutes|[min]", 1e-3: "MS|msec", 3600: "hr"},
    "AU·s": {1e-3: "mAU*s|mAUs|mAU.sec|mAU x s|mAU-s|MAU*S", 0.06: "mAU·min", 1e-6: "µAU s"},
    "pA·s": {60: "pA*min|pAmin", 1e3: "nA s"},
    "µV·s": {25: "25 uV*s", 6e4: "mV·min"},
    "ng": {1e3: "µg|ug|micrograms", 1e6: "MG"},
    "mg/L": {1: "µg/mL|ng/ul|mg per L|g m-3", 10: "mg/100 mL"},
}


@pytest.mark.parametrize("target", SAME)
def test_every_spelling_of_a_unit_has_its_size(target):
    wanted = {unit: size for size, spelt in SAME[target].items() for unit in spelt.split("|")}
    assert {unit: units.factor(unit, target) for unit in wanted} == pytest.approx(wanted, abs=0)


@pytest.mark.parametrize(
    "unit",
    [
        "L/g/cm",
        "M-1",
        "103 M-1 cm-1",
        "10e3 M-1 cm-1",
        "kilo M-1 cm-1",
        "(M-1 cm-1) 2",
        "L/mol/cm x 10^3",
    ],
)
def test_unit_that_is_understood_in_part_is_none(unit):
    assert units.factor(unit, "L/mol/cm") is None


def test_units_are_told_from_names():
    split = {
        "conc_mg_L": ("conc", "mg/L"),
        "area_mAU_s": ("area", "mAU·s"),
        "Area / pA*min": ("Area", "pA*min"),
        "Area 2 [25 uV*s]": ("Area 2", "25 uV*s"),
        "ε (L/(mol cm))": ("ε", "L/(mol cm)"),
        "Channel A": ("Channel A", ""),
        "Area %": ("Area %", ""),
    }
    assert {heading: headings.split_any_unit(heading) for heading in split} == split


EPSILONS = {
    "ε (mM⁻¹ cm⁻¹)": 8, "ε (10³ M⁻¹ cm⁻¹)": 8, "ε / 10^4 dm3 mol-1 cm-1": 0.8, "ε (m²/mol)": 800,
    "ε × 10⁻³ (M⁻¹ cm⁻¹)": 8, "10^-3 ε [L/(mol cm)]": 8, "ε/1000 M-1 cm-1": 8, "ε (×10³)": 8,
    "ε/10^3 (M-1 cm-1)": 8, "epsilon_mM-1_cm-1": 8, "Molar Extinction (cm-1/M)": 8000,
    "ε (M-1 cm-1) in hexane": 8000, "log ε": np.log10(8000), "lg(ε/m2 mol-1)": np.log10(800),
    "log10 epsilon": np.log10(8000), "ln ε": np.log(8000), "epsilon_L_mol_cm": 8000,
    "Extinction coefficient, mM-1cm-1": 8, "MOLAR ABSORPTIVITY (L/MOL/CM)": 8000,
}  # fmt: skip
SIGMAS = {
    "σ (10⁻²⁰ cm² molecule⁻¹)": 1e-20, "10^20 σ (cm2)": 1e-20, "σ × 10^-18 (cm2)": 1e-18,
    "σ x 1e18 / cm2": 1e-18, "Cross section (Å²)": 1e-16, "sigma (nm^2)": 1e-14,
    "σ(λ) at 298 K [Mb]": 1e-18, "cross_section_m2": 1e4, "1-butene (1E-18 cm2)": 1e-18,
    "Abs. cross section (1e-20 cm2/molec)": 1e-20,
    "Cross section (cm2/molecule, 298 K)": 1, "σ (cm2 x 10^18)": 1e-18, "σ (m2 x 10^22)": 1e-18,
    "cross_section_1e-18_cm2": 1e-18, "Absorption cross-section (cm^2/molecule)": 1,
}  # fmt: skip


@pytest.mark.parametrize("heading", [*EPSILONS, *SIGMAS])
def test_heading_gives_the_cross_section(heading):
    wanted = 8000 * CM2_PER_EPSILON
    value = EPSILONS[heading] if heading in EPSILONS else wanted / SIGMAS[heading]
    found, relative, _ = to_cm2(np.array([value]), heading, None)
    assert (found[0], relative) == (pytest.approx(wanted, rel=1e-5, abs=0), False)


@pytest.mark.parametrize(
    "heading",
    [
        *("ε (L/g/cm)", "ε (103 M-1 cm-1)", "ε (mM)", "ε mM", "ε × 10³ (M-1 cm-1)", "ε (cm2)"),
        *("Cross section (m2/mol)", "millimolar absorptivity", "ε x 1000", "ε (kM-1 cm-1)"),
        *("ε 103 M-1 cm-1", "ε kM-1 cm-1", "σ (cm2/g)"),
    ],
)
def test_heading_that_is_understood_in_part_is_refused(heading):
    with pytest.raises(ValueError, match="--y-unit"):
        to_cm2(np.array([1e-17]), heading, None)


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        *(("Wavenumber (10³ cm⁻¹)", 50), ("ν / 1000 cm-1", 50), ("1/CM", 5e4), ("λ (µm-1)", 5)),
        *(("Wavelength (m)", 2e-7), ("λ (0.1 nm)", 2000), ("Wavelength (A)", 2000), ("NM", 200)),
        *(("wavelength_pm", 2e5), ("Photon energy / eV", 6.19921), ("Wavelength nm.", 200)),
        *(("Wavelength (vacuum)", 200), ("Wavelength (nm, air)", 200), ("WL/nm", 200)),
    ],
)
def test_heading_gives_the_wavelength(heading, value):
    assert to_nm(np.array([value]), heading, None) == (pytest.approx([200], rel=1e-5), "")


def test_axis_in_an_unknown_unit_is_refused():
    with pytest.raises(ValueError, match=r"THz.*--x-unit"):
        to_nm(np.array([800.0]), "Frequency (THz)", None)
