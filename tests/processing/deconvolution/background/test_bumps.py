"""Where an unmodulated run leaves its baseline, and which bumps share one."""

import numpy as np
import pytest
from scipy.special import ndtr

from processing.deconvolution.background.bumps import find_bumps
from processing.deconvolution.background.clusters import find_clusters, first_open
from tests.processing.deconvolution.made_up import bell

CELLS = 4000
CELL = np.arange(CELLS)
NO_PEAKS = {
    "noise": 0 * CELL,
    "slope": 0.2 * CELL,
    "step up": 300 * ndtr((CELL - 2000) / 5),
    "step down": -300 * ndtr((CELL - 2000) / 5),
    "sudden step": 300 * (CELL > 2000),
    "dip": -300 * bell(CELLS, 2000, 8),
    "two dips": -300 * (bell(CELLS, 1950, 8) + bell(CELLS, 2050, 8)),
    "stairs": 300 * (ndtr((CELL - 2000) / 10) + ndtr((CELL - 2200) / 10)),
    "step and dip": 300 * (ndtr((CELL - 2000) / 5) - bell(CELLS, 2100, 10)),
}


def bumps_of(trace, basis=1):
    upward = np.full(basis, basis**-0.5, np.float32)
    white = np.outer(trace, upward) + np.random.default_rng(0).normal(size=(CELLS, basis))
    return find_bumps(white.astype(np.float32), upward, 6.0)[0], white


@pytest.mark.parametrize("basis", [1, 5])
@pytest.mark.parametrize("name", NO_PEAKS)
def test_what_is_no_peak_gives_no_bump_and_no_cluster(name, basis):
    bumps, white = bumps_of(NO_PEAKS[name], basis)
    assert bumps == []
    assert find_clusters(bumps, white) == []


@pytest.mark.parametrize("basis", [1, 5])
@pytest.mark.parametrize("width", [2, 9, 40])
def test_a_peak_on_a_slope_is_one_bump_of_about_its_size(width, basis):
    (bump,), _ = bumps_of(100 * bell(CELLS, 1700, width) + 0.02 * CELL, basis)
    assert bump.cell == pytest.approx(1700, abs=width / 2)
    assert width / 2 < bump.width < 2 * width
    assert bump.height == pytest.approx(100, rel=0.3)


def test_peaks_that_touch_share_a_cluster_which_holds_their_area():
    pair = 400 * bell(CELLS, 1000, 6) + 200 * bell(CELLS, 1030, 6)
    lone = 100 * bell(CELLS, 3000, 6)
    small, large = find_clusters(*bumps_of(pair + lone))
    assert (len(small.bumps), len(large.bumps)) == (1, 2)
    for cluster, signal in ((small, lone), (large, pair)):
        assert signal[cluster.start : cluster.stop].sum() > 0.995 * signal.sum()
        assert cluster.stop - cluster.start < 200


def test_a_cluster_at_the_end_waits_unless_it_is_overdue():
    bumps, white = bumps_of(400 * bell(CELLS, 1000, 6) + 200 * bell(CELLS, CELLS - 45, 6))
    last, first = clusters = find_clusters(bumps, white)
    assert first.stop < first_open(clusters, white[:, 0], 0, CELLS) == last.start
    assert first_open(clusters, white[:, 0], last.start + 1, CELLS) == CELLS
