"""The spectral directions in which a group is fitted."""

import numpy as np
import pytest

from processing.deconvolution.fitting.linear import spanning


@pytest.mark.parametrize("count", [1, 4, 9])
def test_the_directions_are_those_of_a_qr_factorisation(count):
    rows = np.random.default_rng(0).normal(size=(count, 6))
    np.testing.assert_allclose(abs(spanning(rows)), abs(np.linalg.qr(rows.T)[0].T), atol=1e-12)


def test_a_spectrum_that_is_a_multiple_of_another_adds_no_direction():
    one, other = np.random.default_rng(0).normal(size=(2, 6))
    found = spanning(np.array([one, 0.37 * one, 0 * one, other]))
    np.testing.assert_allclose(found, spanning(np.array([one, other])), atol=1e-12)


def test_no_spectrum_at_all_still_has_a_direction():
    assert spanning(np.zeros((2, 3))).tolist() == [[1, 0, 0]]
