"""The baseline, and what every modulation repeats."""

import numpy as np
import pytest
from scipy.ndimage import grey_opening

from processing.deconvolution.background.steady import (
    baseline,
    emptiest,
    find_background,
    opening,
    repeating,
)
from tests.processing.deconvolution.made_up import bell

ROWS, PER_ROW, WIDTH = 40, 100, 2.0
TIME = np.linspace(0, 1, ROWS * PER_ROW)
UPWARD, EVERYWHERE = np.array([1, 0, 0], np.float32), np.ones(len(TIME), np.float32)
DRIFT = np.outer(40 * TIME**2 + 5 * np.sin(5 * TIME), [1, -0.5, 0.2])
BLEED = np.outer(np.tile(bell(PER_ROW, 30, WIDTH), ROWS) * (1 + TIME / 2), [20, 10, 0])
PEAK = np.outer(np.outer(bell(ROWS, 20, 1), bell(PER_ROW, 32, WIDTH)), [500, 0, 300])


def noisy(values):
    return (values + np.random.default_rng(0).normal(size=(len(TIME), 3))).astype(np.float32)


@pytest.mark.parametrize("length", [1, 5, 13])
def test_opening_is_scipys(length):
    rows = np.random.default_rng(0).random((30, 7), np.float32)
    np.testing.assert_array_equal(
        opening(rows, length), grey_opening(rows, (length, 1), mode="constant")
    )


def test_an_opening_longer_than_the_rows_is_their_minimum():
    rows = np.random.default_rng(0).random((4, 7), np.float32)
    np.testing.assert_array_equal(opening(rows, 9), np.tile(rows.min(axis=0), (4, 1)))


def test_a_baseline_follows_drift_far_below_the_noise():
    assert np.abs(baseline(noisy(DRIFT), EVERYWHERE, PER_ROW) - DRIFT).max() < 0.3


def test_a_baseline_bridges_modulations_that_have_no_weight():
    hidden = np.abs(TIME - 0.5) < 0.08
    line = baseline(noisy(DRIFT + 1000 * hidden[:, None]), EVERYWHERE * ~hidden, PER_ROW)
    assert np.abs(line - DRIFT).max() < 0.4


def test_the_emptiest_cells_avoid_peaks_and_an_undershoot():
    undershoot = np.tile(bell(PER_ROW, 70, 1), ROWS)
    chosen = emptiest(noisy(BLEED + PEAK)[:, 0] - 50 * undershoot, PER_ROW, WIDTH) > 0
    assert chosen.reshape(ROWS, PER_ROW).any(axis=1).all()
    assert (BLEED + PEAK)[chosen].max() < 0.5
    assert undershoot[chosen].max() < 0.5


def test_growing_bleed_repeats_also_under_a_peak():
    steady = repeating(noisy(BLEED + PEAK), EVERYWHERE * (PEAK[:, 0] < 0.1), PER_ROW, WIDTH, UPWARD)
    assert steady[:, 0].sum() == pytest.approx(BLEED[:, 0].sum(), rel=0.03)
    assert np.abs(steady - BLEED)[PEAK[:, 0] > 1].max() < 1


def test_noise_does_not_repeat():
    assert repeating(noisy(0), EVERYWHERE, PER_ROW, WIDTH, UPWARD).std() < 0.05


def test_nothing_repeats_where_no_modulation_is_quiet():
    busy = np.tile(np.abs(np.arange(PER_ROW) - 30) < 20, ROWS)
    steady = repeating(noisy(BLEED), EVERYWHERE * ~busy, PER_ROW, WIDTH, UPWARD)
    assert not steady[BLEED[:, 0] > 0.1].any()


def test_the_background_leaves_a_peak_on_bleed_and_drift_its_area():
    white = noisy(DRIFT + BLEED + PEAK)
    level = baseline(white, emptiest(white[:, 0], PER_ROW, WIDTH), PER_ROW)
    found = find_background(white, level, EVERYWHERE, UPWARD, PER_ROW, WIDTH)
    net, under = white - found.baseline - found.steady, PEAK[:, 0] > 0.1
    assert net[under].sum(axis=0) == pytest.approx(PEAK.sum(axis=0), abs=0.01 * PEAK[:, 0].sum())
    assert net[~under].std() == pytest.approx(1, abs=0.05)
