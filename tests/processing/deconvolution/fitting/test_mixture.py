"""Painting peaks into a plane, and choosing which are fitted together."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from processing.deconvolution.fitting.mixture import (
    LARGEST_GROUP,
    LARGEST_PART,
    TOUCHING,
    Mixture,
    grouped,
    paint,
)
from processing.deconvolution.fitting.shapes import Outline
from tests.processing.deconvolution.made_up import shape_at


def chain(links):
    return np.eye(len(links) + 1) + np.diag(links, 1) + np.diag(links, -1)


def as_lists(groups):
    return sorted(group.tolist() for group in groups)


@pytest.mark.parametrize("basis", [1, 4, 8, 19])
def test_paint_adds_an_outer_product(basis):
    rng = np.random.default_rng(0)
    plane = rng.standard_normal((30, basis), np.float32)
    cells, profile, spectrum = np.array([0, 4, 5, 17, 29]), rng.random(5), rng.normal(size=basis)
    expected = plane.copy()
    expected[cells] += np.outer(profile, spectrum)
    paint(cells, profile, spectrum, plane)
    np.testing.assert_allclose(plane, expected, atol=1e-6)


def test_small_groups_are_the_connected_components():
    order = np.random.default_rng(0).permutation(8)
    overlaps = chain([0.5, 0.9, TOUCHING / 2, 0, 0.7, 0, 2 * TOUCHING])[np.ix_(order, order)]
    count, labels = connected_components(overlaps > TOUCHING)
    assert count == 4
    assert as_lists(grouped(overlaps)) == as_lists(np.flatnonzero(labels == n) for n in range(4))


def test_a_group_that_is_too_large_is_cut_at_its_weakest_link():
    links = np.full(LARGEST_GROUP, 0.9)
    links[4] = 0.5
    assert as_lists(grouped(chain(links))) == [list(range(5)), list(range(5, LARGEST_GROUP + 1))]
    assert as_lists(grouped(chain(links[:-1]))) == [list(range(LARGEST_GROUP))]


def test_each_peak_of_a_crowd_is_in_one_group():
    groups = grouped(np.random.default_rng(0).random((40, 40)))
    assert sorted(np.concatenate(groups)) == list(range(40))
    assert max(map(len, groups)) == LARGEST_PART


def test_overlaps_are_the_cosines_of_the_outlines():
    apexes = 130, 133, 182, 450, 5000
    outlines = [Outline.of(shape_at(apex, 2.5), 50, 900, 1e-3) for apex in apexes]
    dense = np.zeros((len(apexes), 900))
    for row, outline in zip(dense, outlines, strict=True):
        row[outline.cells] = outline.departure / np.linalg.norm(outline.departure)
    found = Mixture.overlaps(SimpleNamespace(outlines=outlines, residual=np.zeros((900, 1))))
    np.testing.assert_allclose(found, dense @ dense.T, atol=1e-8)
    assert (found[0, 1] > 0.5, found[4].any()) == (True, False)
