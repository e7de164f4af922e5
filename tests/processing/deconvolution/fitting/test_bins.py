"""Cells into bins."""

from itertools import pairwise

import numpy as np
import pytest

from processing.deconvolution.detection.smoothing import bin_means
from processing.deconvolution.fitting.bins import edges, gather
from processing.deconvolution.fitting.shapes import Outline
from tests.processing.deconvolution.made_up import shape_at


@pytest.mark.parametrize("seed", range(3))
def test_bins_tile_the_wanted_cells_and_are_as_long_as_all_their_cells_allow(seed):
    rng = np.random.default_rng(seed)
    widest = np.repeat(rng.uniform(0.3, 9, 60), 5)
    widest[rng.random(300) < 0.1] = np.inf
    expected, cell = [], 0
    while cell < len(widest):
        ahead = widest[cell:]
        fits = np.minimum.accumulate(ahead) + 0.5 >= np.arange(1, len(ahead) + 1)
        length = max(int(np.cumprod(fits & np.isfinite(ahead)).sum()), 1)
        expected += [[cell, length]] * bool(np.isfinite(ahead[0]))
        cell += length
    assert np.transpose(edges(widest)).tolist() == expected


def test_no_wanted_cells_give_no_bins():
    assert np.shape(edges(np.full(9, np.inf))) == (2, 0)


def test_means_are_numpys():
    values = np.random.default_rng(0).standard_normal((40, 3), np.float32)
    bounds = np.array([2, 3, 7, 8, 25, 40])
    expected = [values[start:stop].mean(axis=0) for start, stop in pairwise(bounds)]
    np.testing.assert_allclose(bin_means(values, bounds[:-1], np.diff(bounds)), expected, atol=1e-6)


def gathered(width):
    outline = Outline.of(shape_at(1000, width), 0, 3000, 1e-4)
    white = np.zeros((3000, 1), np.float32)
    white[outline.cells, 0] = outline.height
    weight = np.full(3000, 0.5, np.float32)
    return outline, gather([outline], np.array([width]), white, 0 * white, weight, 0)


def test_bins_keep_a_peaks_cells_area_and_weight():
    outline, bins = gathered(12)
    assert bins.cells.tolist() == outline.cells.tolist()
    assert bins.white[:, 0] @ bins.length == pytest.approx(outline.height.sum(), rel=1e-5)
    assert bins.weight.tolist() == (0.5 * bins.length).tolist()
    assert 2 * bins.length[bins.white.argmax()] < bins.length.max()


def test_a_wide_peak_takes_no_more_bins_than_a_narrow_one():
    assert len(gathered(60)[1]) == pytest.approx(len(gathered(12)[1]), rel=0.2)
