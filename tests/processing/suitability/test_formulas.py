import math

import pytest

from processing.suitability import formulas


def test_plates():
    assert formulas.plates(52.3, 9.0) == pytest.approx(540.3, abs=0.05)
    assert formulas.plates(385, 17) == pytest.approx(8206, abs=0.5)
    assert formulas.plates(1, formulas.BASE_PER_HALF_WIDTH) == pytest.approx(5.545, abs=5e-4)
    assert formulas.plates(385, 17, hold_up=45) == pytest.approx(6400)
    assert formulas.plate_height_mm(30, 120_000) == 0.25


def test_plates_of_a_tailing_peak():
    assert formulas.tailing_plates(1, 1, 1) == pytest.approx(18.53, abs=0.005)
    assert formulas.tailing_plates(1, 1, 0.5) == pytest.approx(41.7 / 3.25)


def test_retention_and_resolution():
    assert formulas.retention_factor(52.3, 8.0) == pytest.approx(5.5375)
    assert formulas.separation_factor(370, 385, 10) == pytest.approx(1.0417, abs=5e-5)
    assert formulas.resolution(370, 385, 16, 17) == pytest.approx(0.909, abs=5e-4)
    assert formulas.purnell_resolution(8206, 370, 385, 10) == pytest.approx(0.900, abs=5e-4)


def test_band_broadening_is_least_where_its_two_terms_are_equal():
    heights = [formulas.van_deemter_height(u, b=4, c=0.01) for u in (10, 20, 40)]
    assert heights == pytest.approx([0.5, 0.4, 0.5])
    assert formulas.van_deemter_height(20, b=4, c=0.01, a=1) == pytest.approx(1.4)


def test_ln_k_is_linear_in_reciprocal_temperature():
    def k(t_c):
        return math.exp(5000 / (t_c + 273.15) - 11)

    assert formulas.retention_factor_at(150, (80, k(80)), (100, k(100))) == pytest.approx(k(150))
