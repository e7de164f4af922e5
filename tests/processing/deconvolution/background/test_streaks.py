"""Slices that follow a smooth track are taken off, and peaks are left."""

import numpy as np
import pytest

from processing.deconvolution.background.streaks import follow, take_streaks
from tests.processing.deconvolution.made_up import bell

ROWS, PER_ROW, WIDTH = 40, 120, 2.0
CELLS, ROW = ROWS * PER_ROW, np.arange(ROWS)
UPWARD = np.array([1, 0, 0], np.float32)
LEVEL = ROW * PER_ROW + 40.0
STEEP = ROW * PER_ROW + 15 + 100 * np.exp(-ROW / 20)
OVER_THE_SEAM = (ROW * PER_ROW + 50 - 2.5 * ROW)[:-1]


def slices(track, sizes, spectrum=(1, 0.5, 0)):
    sizes = np.broadcast_to(sizes, track.shape)
    return np.outer(sizes @ bell(CELLS, track[:, None], WIDTH), spectrum)


def taken_from(signal):
    """The streaks, and what is left but for the noise."""
    noise = np.random.default_rng(0).normal(size=signal.shape)
    net = (signal + noise).astype(np.float32)
    return take_streaks(net, np.zeros(len(net), np.float32), UPWARD, PER_ROW, WIDTH), net - noise


@pytest.mark.parametrize("track", [LEVEL, STEEP, OVER_THE_SEAM], ids=["level", "steep", "seam"])
def test_a_fading_streak_is_taken_off_whole(track):
    signal = slices(track, 300 * np.exp(-np.arange(len(track)) / 30))
    (streak,), left = taken_from(signal)
    assert streak.track[: len(track)] == pytest.approx(track, abs=WIDTH / 4)
    assert streak.white.sum(axis=0) == pytest.approx(
        signal.sum(axis=0), abs=0.03 * signal[:, 0].sum()
    )
    assert np.linalg.norm(left) < 0.1 * np.linalg.norm(signal)


def test_a_peak_on_a_streak_keeps_its_area():
    peak = slices(LEVEL + 1, 2000 * bell(ROWS, 20, 1), (1, 0, 1))
    streaks, left = taken_from(slices(LEVEL, 100) + peak)
    assert len(streaks) == 1
    assert left[peak[:, 0] > 0.1, 0].sum() == pytest.approx(peak[:, 0].sum(), rel=0.02)


def test_a_lumpy_band_is_left():
    rng = np.random.default_rng(1)
    band = sum(slices(LEVEL + cells, 100 * rng.lognormal(0, 0.5, ROWS)) for cells in (-3, 0, 3))
    streaks, left = taken_from(band)
    assert not streaks
    assert left[:, 0].sum() == pytest.approx(band[:, 0].sum(), rel=0.01)


@pytest.mark.parametrize("length", [1, 2.5])
def test_a_peak_is_no_streak(length):
    peak = slices(LEVEL, 2000 * bell(ROWS, 20, length))
    streaks, left = taken_from(peak)
    assert not streaks
    np.testing.assert_allclose(left, peak, atol=1e-3)


def test_each_slice_gets_the_number_of_its_track_and_a_stray_one_none():
    apexes = np.concatenate([LEVEL, LEVEL + 70 - ROW, LEVEL[[7, 8, 30]] - 25])
    expected, order = np.repeat([0, 1, -1], [ROWS, ROWS, 3]), np.argsort(apexes)
    tops = np.array([200.0, 80, 500])[expected]
    height = slices(apexes, tops)[:, 0].astype(np.float32)
    apexes, tops, widths = apexes[order], tops[order], np.full(len(order), WIDTH)
    labels = follow(
        apexes, tops, widths, height, 0 * height, PER_ROW, np.argsort(-tops, kind="stable")
    )
    assert labels.tolist() == expected[order].tolist()
