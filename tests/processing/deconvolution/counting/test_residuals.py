"""What is left of a spectrum once its neighbours have explained what they can."""

import numpy as np
import pytest

from processing.deconvolution.counting.residuals import leftover


@pytest.mark.parametrize("rows", [1, 3, 9])
def test_leftover_is_a_ridge_regression(rows):
    rng = np.random.default_rng(0)
    vectors, freedoms = rng.normal(0, 5, (10, 6)), rng.normal(0, 2, (10, rows, 6))
    chi2, multiples = leftover(vectors, freedoms)
    for n, (vector, freedom) in enumerate(zip(vectors, freedoms, strict=True)):
        design, wanted = np.vstack([freedom.T, np.eye(rows)]), np.pad(vector, (0, rows))
        best, squares, *_ = np.linalg.lstsq(design, wanted)
        assert multiples[n] == pytest.approx(best)
        assert chi2[n] == pytest.approx(squares[0])


def test_a_neighbour_explains_its_own_spectrum_and_no_other():
    vectors = np.array([[100.0, 0, 0], [100, 30, 0], [0, 30, 0]])
    chi2, _ = leftover(vectors, np.tile([1000.0, 0, 0], (3, 1, 1)))
    assert chi2 == pytest.approx([0, 900, 900], abs=0.02)
