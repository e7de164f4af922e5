"""One channel, shared among its maxima."""

import numpy as np
import pytest
from scipy.ndimage import label

from processing.deconvolution.detection.maxima import links
from processing.deconvolution.integration.basins import basins
from tests.processing.deconvolution.made_up import bell

PER_ROW, FLOOR = 40, 1.0


def shared(height, tops, steps=()):
    tops, steps = np.array(tops), np.array(steps, np.int64)
    return basins(height.astype(np.float32), tops, steps, np.full(len(tops), 2.0), FLOOR)


def spot(row, cell, size):
    return size * np.outer(bell(21, row, 1.2), bell(PER_ROW, cell, 2)).ravel()


def test_shares_add_up_to_one_on_the_islands_that_have_a_maximum():
    height = spot(5, 12, 900) + spot(8, 15, 300) + spot(6, 21, 80) + spot(17, 30, 50)
    tops = [5 * PER_ROW + 12, 8 * PER_ROW + 15, 6 * PER_ROW + 21]
    shares = shared(height, tops, [PER_ROW])
    islands = label(height.reshape(-1, PER_ROW) > FLOOR)[0].ravel()
    assert islands.max() == 2
    np.testing.assert_allclose(shares.sum(axis=1), islands == islands[tops[0]], atol=1e-4)
    np.testing.assert_array_equal(shares[tops], np.eye(3))
    assert shares.min() == 0


def test_a_trace_is_cut_at_its_valley():
    height = 500 * bell(100, 40, 5) + 120 * bell(100, 60, 5)
    valley = 40 + height[40:60].argmin()
    shares, cell = shared(height, [40, 60]), np.arange(100)
    expected = np.column_stack([cell < valley, cell > valley]) * (height > FLOOR)[:, None]
    np.testing.assert_allclose(shares[cell != valley], expected[cell != valley], atol=1e-6)


def test_a_symmetric_valley_in_a_trace_is_halved():
    shares = shared(500 * (bell(101, 42, 5) + bell(101, 58, 5)), [42, 58])
    assert shares[50] == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("steps", [[PER_ROW], links(PER_ROW, 2, 0)], ids=["straight", "slanted"])
def test_the_slice_between_two_equal_peaks_is_halved(steps):
    height = spot(8, 20, 500) + spot(12, 20, 500)
    shares = shared(height, [8 * PER_ROW + 20, 12 * PER_ROW + 20], steps)
    assert shares[10 * PER_ROW + 20] == pytest.approx([0.5, 0.5], abs=0.01)
    assert height @ shares / height.sum() == pytest.approx([0.5, 0.5], abs=0.02)


def test_shares_move_no_more_than_the_signal():
    tops = [8 * PER_ROW + 20, 12 * PER_ROW + 20]
    one, other = (spot(8, 20, 500) + spot(12, 20, size) for size in (499.5, 500.5))
    areas = [height @ shared(height, tops, [PER_ROW]) for height in (one, other)]
    assert areas[0] == pytest.approx(areas[1], rel=0.005)
