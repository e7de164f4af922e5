"""The kernels that choose a place's neighbours, and fit their spectra to it."""

import numpy as np
import pytest

from processing.deconvolution.counting.neighbours import largest, leftover


@pytest.mark.parametrize("count", [0, 1, 6, 9])
def test_the_largest_are_those_of_a_stable_sort(count):
    values = np.random.default_rng(0).integers(0, 5, (9, 21)).astype(float)
    expected = np.argsort(-values.T, axis=1, kind="stable")[:, :count]
    np.testing.assert_array_equal(largest(values, count), expected)


@pytest.mark.parametrize("rows", [0, 1, 3, 9])
def test_leftover_is_a_ridge_regression(rows):
    rng = np.random.default_rng(0)
    vectors, doubts, spectra = (rng.normal(0, 5, (10, basis)) for basis in (11, 14, 14))
    nearest, heights = rng.integers(0, 10, (10, rows)), rng.random((10, rows))
    chi2, multiples = leftover(vectors, spectra, nearest, heights, doubts)
    for n, vector in enumerate(vectors):
        freedom = np.vstack([spectra[nearest[n]] * heights[n, :, None], doubts[n]])[:, :11]
        design, wanted = np.vstack([freedom.T, np.eye(rows + 1)]), np.pad(vector, (0, rows + 1))
        best, squares, *_ = np.linalg.lstsq(design, wanted)
        assert multiples[n] == pytest.approx(best[:-1])
        assert chi2[n] == pytest.approx(squares[0])


def test_a_neighbour_explains_its_own_spectrum_and_no_other():
    vectors, spectra = np.array([[100.0, 0, 0], [100, 30, 0], [0, 30, 0]]), np.eye(3)
    chi2, _ = leftover(vectors, spectra, np.zeros((3, 1), int), np.full((3, 1), 1e3), 0 * vectors)
    assert chi2 == pytest.approx([0, 900, 900], abs=0.02)
