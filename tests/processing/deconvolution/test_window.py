"""Frames into cells."""

import numpy as np
import pytest

from processing.deconvolution.window import resample


def resampled(at, reach, frames, cells):
    out = np.full((cells, frames.shape[1]), np.nan, np.float32)
    return out, resample(at, reach, frames.astype(np.float32), out)


@pytest.mark.parametrize("step", [0.3, 1.0, 1.7])
def test_a_cell_is_the_mean_of_the_frames_by_their_overlap_with_it(step):
    rng = np.random.default_rng(0)
    at = step * (np.arange(-2, 40 / step + 2) + rng.uniform(-0.4, 0.4, int(np.ceil(40 / step)) + 4))
    frames, reach = rng.normal(size=(len(at), 3)), 0.6 * step
    halfway = (at[1:] + at[:-1]) / 2
    low = np.maximum(at - reach, np.append(-np.inf, halfway))
    high = np.minimum(at + reach, np.append(halfway, np.inf))
    cell = np.arange(40)[:, None]
    overlap = (np.minimum(high, cell + 1) - np.maximum(low, cell)).clip(0)
    out, covered = resampled(at, reach, frames, 40)
    np.testing.assert_allclose(covered, overlap.sum(axis=1), atol=1e-3)
    np.testing.assert_allclose(out, overlap @ frames / overlap.sum(axis=1)[:, None], atol=1e-3)


@pytest.mark.parametrize("step", [0.13, 0.5, 0.77, 1.0, 1.6])
def test_areas_are_kept(step):
    at = np.arange(-1, 51, step) + 0.21
    frames = np.exp(-0.5 * ((at[:, None] - 25) / [0.7, 3.0]) ** 2)
    out, covered = resampled(at, 0.75 * step, frames, 50)
    np.testing.assert_allclose(out.sum(axis=0), step * frames.sum(axis=0), rtol=1e-4)
    np.testing.assert_allclose(covered, 1, atol=1e-4)


def test_a_gap_is_uncovered_and_bridged_by_a_straight_line():
    at = np.delete(np.arange(30) + 0.5, np.s_[10:20])
    out, covered = resampled(at, 0.5, 3 + 2 * at[:, None], 30)
    assert covered.tolist() == [1] * 10 + [0] * 10 + [1] * 10
    np.testing.assert_allclose(out[:, 0], 3 + 2 * (np.arange(30) + 0.5), rtol=1e-6)


def test_cells_beyond_the_frames_hold_the_nearest_value():
    out, covered = resampled(np.array([3.5, 4.5]), 0.5, np.array([[1.0], [7.0]]), 8)
    assert covered.tolist() == [0, 0, 0, 1, 1, 0, 0, 0]
    assert out[:, 0].tolist() == [1, 1, 1, 1, 7, 7, 7, 7]
