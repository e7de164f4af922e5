"""Filters, and the noise at the scale of a peak."""

import numpy as np
import pytest
from scipy.ndimage import correlate1d
from scipy.signal import lfilter

from processing.deconvolution.detection.smoothing import (
    block_means,
    convolve,
    lengths,
    lengths_beyond,
    noise_gain,
    noise_sd,
    smooth,
)


def white(*shape):
    return np.random.default_rng(0).standard_normal(shape, np.float32)


@pytest.mark.parametrize("shape", [(60,), (60, 3), (4, 2), (700, 10)])
@pytest.mark.parametrize("stride", [1, 7, 40])
def test_convolve_is_scipys_with_nothing_beyond_the_ends(shape, stride):
    values, weights = white(*shape), np.array([0.1, -0.4, 1.0, 0.7, 0.2])
    spread = np.zeros(4 * stride + 1)
    spread[::stride] = weights
    expected = correlate1d(values, spread, axis=0, mode="constant")
    np.testing.assert_allclose(convolve(values, weights, stride), expected, atol=1e-5)


@pytest.mark.parametrize(("cells", "rows"), [(0.0, 0.0), (2.0, 0.0), (1.5, 0.8)])
def test_smoothing_keeps_the_noise_and_raises_a_constant_by_its_gain(cells, rows):
    assert smooth(white(20_000, 2), cells, rows, 50).std() == pytest.approx(1, rel=0.03)
    level = smooth(np.ones((1000, 1), np.float32), cells, rows, 50)
    assert level[500, 0] == pytest.approx(noise_gain(cells, rows), rel=1e-5)


def test_block_means_leave_out_an_unfinished_block():
    values = white(11, 2)
    expected = values[:9].reshape(3, 3, 2).mean(axis=1)
    np.testing.assert_allclose(block_means(values, 3), expected, atol=1e-6)


@pytest.mark.parametrize("block", [1, 4])
def test_white_noise_is_measured_under_a_slope_and_peaks(block):
    cell = np.arange(8000)[:, None]
    peaks = 500 * np.exp(-0.5 * ((cell % 2000 - 900) / 5) ** 2)
    values = (white(8000, 2) * [1, 5] + 0.05 * cell + peaks).astype(np.float32)
    assert noise_sd(values, block) == pytest.approx([1, 5], rel=0.1)


@pytest.mark.parametrize("block", [1, 4, 30])
def test_correlated_noise_counts_as_it_does_in_means_of_that_length(block):
    values = lfilter([1], [1, -0.7], white(60_000, 1), axis=0).astype(np.float32)
    lags = np.abs(np.subtract.outer(*2 * [np.arange(3 * block)]))
    bend = np.repeat([1, -2, 1], block) / block
    expected = np.sqrt(bend @ (0.7**lags / (1 - 0.7**2)) @ bend * block / 6)
    assert noise_sd(values, block)[0] == pytest.approx(expected, rel=0.08)


@pytest.mark.parametrize("sd", [0.25, 0.5, 2.0])
def test_quantised_noise_is_never_taken_for_none(sd):
    values = np.rint(1000 + sd * white(8000, 1))
    # Noise below one step of the detector may count as much as that step.
    assert 0.7 * values.std() < noise_sd(values, 4)[0] < max(1.3 * values.std(), 1)


def test_what_never_varies_or_is_too_short_has_no_noise():
    values = np.column_stack([np.full(500, 3, np.float32), white(500)])
    assert np.isnan(noise_sd(values, 2)).tolist() == [True, False]
    assert np.isnan(noise_sd(white(5, 2), 2)).all()


def test_a_length_beyond_doubt_is_mahalanobiss():
    vectors, doubt = 3 * white(2, 20, 4)
    covariance = np.eye(4) + doubt[:, :, None] * doubt[:, None]
    squares = np.einsum("ni,nij,nj->n", vectors, np.linalg.inv(covariance), vectors)
    np.testing.assert_allclose(lengths_beyond(vectors, doubt), np.sqrt(squares), rtol=1e-3)


def test_noise_a_modulation_apart_counts_all_its_correlation_and_no_streak():
    values = lfilter([1], [1, -0.9], white(60_000, 1), axis=0).astype(np.float32)
    streak = 100 * np.exp(-0.5 * ((np.arange(60_000)[:, None] % 100 - 50) / 15) ** 2)
    expected = block_means(values, 4).std() * 4**0.5
    assert noise_sd(values + streak, 4, 100)[0] == pytest.approx(expected, rel=0.08)


@pytest.mark.parametrize("shape", [(5,), (9, 1), (9, 10), (2, 3, 32), (0, 4)])
def test_lengths_are_numpys(shape):
    vectors = white(*shape)
    np.testing.assert_allclose(lengths(vectors), np.linalg.norm(vectors, axis=-1), rtol=1e-6)
