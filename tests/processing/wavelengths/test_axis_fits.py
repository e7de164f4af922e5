import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.ndimage import gaussian_filter1d

from processing.library import LibraryEntry
from processing.wavelengths.axis import Axis
from processing.wavelengths.gas import fit_gas
from processing.wavelengths.lines import fit_lines

pytestmark = pytest.mark.slow
PIXEL = np.arange(1024.0)
TRUE_NM = Polynomial([120, 0.1241, -4e-6])(PIXEL)
ROUGH = Axis(PIXEL, 123 + 0.116 * PIXEL)
"""Up to 3 nm off, and without the curvature."""


def lines_at(centres_nm, heights, sd_nm=0.2, axis_nm=TRUE_NM):
    return np.exp(-0.5 * ((axis_nm[:, None] - centres_nm) / sd_nm) ** 2) @ heights


def lamp(seed, listed=12, unlisted=8, absent=3):
    rng = np.random.default_rng(seed)
    every_nm = rng.permutation(np.arange(123, 240, 3.0) + rng.uniform(-1, 1, 39))
    shown_nm = every_nm[: listed + unlisted]
    values = lines_at(shown_nm, rng.uniform(300, 20_000, len(shown_nm)))
    values += 2000 * np.exp(-(((TRUE_NM - 170) / 40) ** 2)) + rng.normal(0, 10, len(PIXEL))
    return values, every_nm[unlisted : listed + unlisted + absent]


@pytest.mark.parametrize("seed", range(5))
def test_lines_give_the_axis_though_some_are_unlisted_and_some_absent(seed):
    values, known_nm = lamp(seed)
    fit = fit_lines(ROUGH, values, known_nm, order=2, within_nm=10)
    assert len(fit.known_nm) == 12
    assert fit.residual_nm < 0.01
    assert Polynomial(fit.coefficients)(PIXEL) == pytest.approx(TRUE_NM, abs=0.03)


def test_an_order_that_is_too_low_shows_in_the_residual():
    values, known_nm = lamp(0)
    bowed = Axis(PIXEL, TRUE_NM + 1 + 0.15 * ((PIXEL - 512) / 512) ** 2)
    assert fit_lines(bowed, values, known_nm, 0, 3).residual_nm > 0.03
    assert fit_lines(bowed, values, known_nm, 2, 3).residual_nm < 0.01


@pytest.mark.parametrize("seed", range(5))
def test_the_lines_of_another_lamp_are_refused(seed):
    with pytest.raises(ValueError, match="no better than by chance"):
        fit_lines(ROUGH, lamp(seed)[0], lamp(seed + 100)[1], order=2, within_nm=10)


def test_evenly_spaced_lines_that_fit_twice_are_refused():
    values = lines_at(np.arange(110.0, 260, 6), np.ones(25))
    with pytest.raises(ValueError, match=r"in two ways, 6\.00 nm apart"):
        fit_lines(Axis(PIXEL, TRUE_NM + 1), values, np.arange(140.0, 220, 6), 0, within_nm=10)


def test_a_saturated_line_is_left_out():
    known_nm = np.array([130.0, 151.0, 184.95, 194.23, 226.2, 237.8])
    values = lines_at(known_nm, np.array([1, 1, 9, 1, 1, 1]))
    fit = fit_lines(ROUGH, np.where(values > 2, np.nan, values), known_nm, 2, 10)
    assert fit.known_nm.tolist() == [130.0, 151.0, 194.23, 226.2, 237.8]


def test_too_few_lines_for_a_residual_are_refused():
    with pytest.raises(ValueError, match="order 2 needs 4 lines, and the list has 3"):
        fit_lines(ROUGH, lamp(0)[0], np.array([130.0, 150, 170, 400]), 2, 10)


def gas(seed, low_nm=122, high_nm=238):
    """Broad bands under sharp ones."""
    rng, fine_nm = np.random.default_rng(seed), np.arange(110, 260, 0.02)
    values = lines_at(rng.uniform(low_nm, high_nm, 4), np.ones(4), 9, fine_nm)
    values += lines_at(rng.uniform(low_nm, high_nm, 25), rng.random(25), 0.3, fine_nm)
    return LibraryEntry(f"gas {seed}", fine_nm, 1e-17 * values)


def absorbance(entry):
    """At a lower resolution than the library's, on a sloping baseline, with noise."""
    values = np.interp(TRUE_NM, entry.wavelength_nm, gaussian_filter1d(entry.values, 12))
    noise = np.random.default_rng(0).normal(0, 0.002, len(PIXEL))
    return 0.5 * values / values.max() + 2e-5 * PIXEL + noise


def test_a_gas_gives_the_axis():
    measured = absorbance(gas(1))
    fit = fit_gas(ROUGH, np.where(measured > 0.45, np.nan, measured), gas(1), 2, 10)
    assert fit.residual_nm < 0.03
    assert fit.misfit < 0.02
    assert Polynomial(fit.coefficients)(PIXEL) == pytest.approx(TRUE_NM, abs=0.03)


def test_the_axis_is_less_sure_far_from_the_bands():
    narrow = gas(2, 125, 150)
    fit = fit_gas(ROUGH, absorbance(narrow), narrow, 2, 10)
    assert fit.uncertainty_nm[-1] > 10 * fit.uncertainty_nm[150]
    assert np.all(np.abs(fit.wavelength_nm - TRUE_NM) < 3 * fit.uncertainty_nm)


def test_another_gas_is_refused():
    with pytest.raises(ValueError, match="does not fit that of gas 4"):
        fit_gas(ROUGH, absorbance(gas(3)), gas(4), 2, 10)


def test_a_reference_for_other_wavelengths_is_refused():
    visible = LibraryEntry("dye", np.array([400.0, 700.0]), np.array([1.0, 2.0]))
    with pytest.raises(ValueError, match="hardly overlaps"):
        fit_gas(ROUGH, absorbance(gas(3)), visible, 2, 10)
