"""Maxima, their prominences and their widths."""

import numpy as np
import pytest
from scipy.ndimage import label
from scipy.signal import find_peaks, peak_prominences, peak_widths

from processing.deconvolution.detection.maxima import (
    find_maxima,
    flood,
    half_widths,
    heights,
    links,
)
from tests.processing.deconvolution.made_up import bell


def saddles_of(height, steps):
    order = np.argsort(-height, kind="stable")[: np.count_nonzero(height)]
    saddles = flood(height, order, np.array([*steps, *(-step for step in steps)]))
    return {int(c): float(s) for c, s in zip(order, saddles, strict=True) if s < np.inf}


@pytest.mark.parametrize("seed", range(3))
def test_prominences_along_a_trace_are_scipys(seed):
    height = np.pad(np.random.default_rng(seed).uniform(1, 9, 300), 1).astype(np.float32)
    tops = find_peaks(height)[0]
    expected = height[tops] - peak_prominences(height, tops)[0]
    assert saddles_of(height, [1]) == pytest.approx(dict(zip(tops, expected, strict=True)))


def test_a_saddle_in_a_plane_is_the_level_at_which_a_taller_maximum_is_reached():
    plane = np.pad(np.random.default_rng(0).uniform(1, 9, (8, 10)), 1).astype(np.float32)
    expected = dict.fromkeys(np.flatnonzero(plane).tolist(), 0.0)
    for level in np.sort(plane[plane > 0]):
        islands = label(plane >= level)[0].ravel()
        for cell in np.flatnonzero(islands).tolist():
            if plane.flat[cell] < plane.ravel()[islands == islands[cell]].max():
                expected[cell] = float(level)
    expected = {cell: saddle for cell, saddle in expected.items() if saddle < plane.flat[cell]}
    assert len(expected) > 5
    assert saddles_of(plane.ravel(), [1, plane.shape[1]]) == expected


def test_half_widths_are_scipys():
    skewed = np.where(np.arange(300) < 200, bell(300, 200, 3), bell(300, 200, 11))
    height, tops = (900 * bell(300, 60, 4.3) + 400 * skewed).astype(np.float32), np.array([60, 200])
    left, right = peak_widths(height, tops)[2:]
    np.testing.assert_allclose(half_widths(height, tops), [tops - left, right - tops], rtol=1e-4)


def test_a_width_ends_at_a_valley_above_half_the_height():
    height = (1000 * (bell(100, 42, 5) + bell(100, 58, 5))).astype(np.float32)
    front, back = half_widths(height, np.array([42, 58]))
    assert (back[0], front[1]) == (8, 8)


def test_maxima_come_tallest_first_with_the_widths_of_their_gaussians():
    height = 100 * bell(400, 80, 3) + 700 * bell(400, 200, 8) + 2 * bell(400, 330, 3)
    maxima = find_maxima(height.astype(np.float32), 1.0)
    assert maxima.cell.tolist() == [200, 80]
    assert maxima.prominence == pytest.approx([700, 100])
    assert maxima.width == pytest.approx([8, 3], rel=0.01)


def test_ripple_on_a_tall_peak_makes_no_maxima():
    height = 1e5 * bell(600, 300, 60) * (1 + 0.01 * np.sin(np.arange(600)))
    assert len(find_peaks(height)[0]) > 5
    assert len(find_maxima(height.astype(np.float32), 3.0)) == 1


@pytest.mark.parametrize("place", [25, 49, 52])
def test_slices_are_one_maximum_even_across_the_seam(place):
    slices = (size * bell(500, 49 * row + place, 2) for row, size in enumerate([30, 90, 50], 3))
    height = sum(slices).astype(np.float32)
    assert len(find_maxima(height, 3.0)) == 3
    assert find_maxima(height, 3.0, links(50, 2, -1)).cell.tolist() == [49 * 4 + place]


def test_a_spectrum_that_points_down_has_no_height():
    spectra = np.array([[300, 400], [-300, -400]], np.float32)
    assert heights(spectra, np.array([1, 0], np.float32)) == pytest.approx([500, 0], rel=1e-4)
