"""Units, dilutions, masses and volumes, against values worked by hand."""

import pytest

from daq.formats.concentration_units import factor, is_concentration
from daq.jobs.concentrations.preparation import Preparation

SOIL = Preparation(dilution=5, mass=2.0, final_volume=0.010)
WATER = Preparation(volume=0.5, final_volume=0.001)
FUEL = Preparation(mass=1.0, final_mass=20.0)


@pytest.mark.parametrize(
    ("unit", "target", "expected"),
    [
        ("µg/mL", "mg/L", 1),
        ("mg L-1", "ug/l", 1000),
        ("mg/kg", "% m/m", 1e-4),
        ("wt%", "g/kg", 10),
        ("mg/kg", "ppm", 1),
        ("% v/v", "mL/L", 10),
        ("mM", "µmol/L", 1000),
        ("ppm", "ppb", 1000),
        ("mg/L", "mg/kg", None),
        ("mg/L", "ppm", None),
        ("ppm", "mg/kg", None),
        ("µL/L", "mg/kg", None),
        ("% v/v", "% m/m", None),
        ("mmol/mol", "g/kg", None),
        ("mg/L", "mmol/L", None),
        ("mg/L", "ng", None),
    ],
)
def test_units_convert_only_without_a_density_or_molar_mass(unit, target, expected):
    assert factor(unit, target) == (expected and pytest.approx(expected))


@pytest.mark.parametrize("unit", ["ng", "mL", "", "10", "pmol", "bananas", "s/min"])
def test_what_is_no_concentration(unit):
    assert not is_concentration(unit)


@pytest.mark.parametrize(
    ("prepared", "curve_unit", "unit", "expected"),
    [
        (Preparation(dilution=10), "mg/L", "mg/L", 10),
        (SOIL, "mg/L", "mg/kg", 25),
        (SOIL, "ng/mL", "µg/kg", 25),
        (WATER, "mg/L", "mg/L", 0.002),
        (FUEL, "% m/m", "% m/m", 20),
        (Preparation(dilution=2), "ng", "ng", 2),
        (Preparation(injected=2e-6), "ng", "mg/L", 0.5),
        (Preparation(mass=2.0, final_volume=0.01, injected=1e-6), "ng", "mg/kg", 5),
    ],
)
def test_the_factor_and_the_usual_unit(prepared, curve_unit, unit, expected):
    assert prepared.usual_unit(curve_unit) == unit
    assert prepared.factor(curve_unit, unit) == pytest.approx(expected)


def test_the_unit_chooses_between_a_mass_and_a_volume():
    both = Preparation(mass=0.8, volume=0.001, final_volume=0.010)
    assert both.factor("mg/L", "mg/kg") == pytest.approx(12.5)
    assert both.factor("mg/L", "mg/L") == pytest.approx(10)


@pytest.mark.parametrize(
    ("prepared", "curve_unit", "unit", "cause"),
    [
        (SOIL, "mg/L", "mg/L", "comes in mg/kg"),
        (WATER, "mg/L", "mg/kg", "comes in mg/L"),
        (SOIL, "ng", "mg/kg", "injection volume"),
        (SOIL, "ppm", "mg/kg", "by mass or by volume"),
        (FUEL, "mg/L", "mg/kg", "final volume"),
        (SOIL, "mg/kg", "mg/kg", "final mass"),
    ],
)
def test_what_the_sheet_lacks_is_named(prepared, curve_unit, unit, cause):
    with pytest.raises(ValueError, match=cause):
        prepared.factor(curve_unit, unit)
