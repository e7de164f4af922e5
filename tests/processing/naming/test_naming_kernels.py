"""The kernels of the naming against plain NumPy."""

import numpy as np
import pytest

from processing.naming.retention_match import GATE_SDS, NO_EXPECTED_RETENTION, _log_likelihood
from processing.naming.spectral_match import _regress

RNG = np.random.default_rng(0)


def test_one_and_two_entries_are_fitted_by_least_squares():
    vectors, pairs = RNG.normal(size=(4, 30)), np.array([[0, -1], [2, 1]])
    sizes, sds, chi2 = _regress((vectors @ vectors.T)[None], pairs, 3)
    for n, rows in enumerate(([0], [2, 1])):
        design = vectors[rows].T
        best, (left,), *_ = np.linalg.lstsq(design, vectors[3])
        np.testing.assert_allclose(sizes[0, n, : len(rows)], best)
        np.testing.assert_allclose(
            sds[0, n, : len(rows)] ** 2, np.linalg.inv(design.T @ design).diagonal()
        )
        assert chi2[0, n] == pytest.approx(left)


def test_places_are_judged_by_what_is_known_of_them():
    expected = RNG.normal([1000, 30, 500], [30, 6, 40], (60, 3))
    expected[RNG.random(expected.shape) < 0.3] = np.nan
    seen = np.array([[1000, 997], [30, 36], [500, 496], [0, -3.0]])
    lri, peg2i, t1_s = expected.T[:, :, None]
    first = np.where(np.isnan(lri), (seen[2] - t1_s) / (0.01 * t1_s + 15), (seen[0] - lri) / 8)
    second = (seen[1] - peg2i) / np.hypot(0.05 * peg2i, 1.2)
    both = np.array([first, second])
    each = np.where(np.abs(both) > GATE_SDS, -np.inf, -3 * np.log1p(both**2 / 5))
    total = (
        np.where(np.isnan(both), NO_EXPECTED_RETENTION, each).sum(axis=0)
        + np.isnan(second) * seen[3]
    )
    assert np.isinf(total).any()
    np.testing.assert_allclose(_log_likelihood(expected, seen, 8.0, 0.05, 1.2), total)
