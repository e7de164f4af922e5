"""Each kernel against plain NumPy."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from processing.deconvolution import profiles, shape
from processing.deconvolution.grouping import VALLEY, watershed
from processing.deconvolution.scan import correlate
from processing.deconvolution.sums import add_rows, mark_boxes, products

RNG = np.random.default_rng(0)
MODES = np.array([np.log(0.08), 0.5, 0.3, 0.2, 0.3, -0.05, 0.04, 0.02])


def plain_shape(x, modes):
    """Of unit area."""
    z = np.linspace(-5, 5, 20_001)
    widths = np.interp(z, shape.KNOTS, np.exp(shape.MODE_VALUES[:, : len(modes)] @ modes))
    places = cumulative_trapezoid(widths, z, initial=0)
    heights = np.exp(-(z**2) / 2)
    return np.interp(x, places - places[10_000], heights, 0, 0), np.trapezoid(heights, places)


def peak():
    p = np.zeros(profiles.PARAMETERS)
    p[: profiles.SHAPE] = 3.93, -0.03, 0.01, 0.02, 0.1, -0.2
    p[profiles.SHAPE : profiles.T1] = MODES
    p[profiles.T1 :] = 21.0, np.log(3.0), 0.1, -0.1, 0.05
    return p


def streak():
    p = peak()
    p[[profiles.TRACK_BEND, profiles.STRETCH, profiles.LEAN]] = 0.001, 0, 0
    p[profiles.ENVELOPE :] = 0, 0.05, -0.002, 0
    return p


def test_zero_modes_are_a_gaussian():
    outline = shape.Outline(np.array([np.log(2.0)]))
    assert outline.area == pytest.approx(2 * np.sqrt(2 * np.pi), rel=1e-5)
    assert outline.sides(0.5) == pytest.approx((2.3548, 2.3548), rel=1e-4)
    assert (outline.centre, outline.spread) == pytest.approx((0, 2))


def test_an_unmodulated_profile():
    time_s = np.linspace(3, 7, 500)
    heights, area = plain_shape(time_s - 3.93, MODES)
    p = peak()
    p[profiles.TILT : profiles.SHAPE] = 0
    (got,) = profiles.profiles_at(time_s, p[None], np.array([False]), 0.0, 0.0)
    np.testing.assert_allclose(got, heights / area, atol=1e-4)


def test_a_modulated_profile_across_the_seam():
    p, period_s, phase_s = peak(), 4.0, 0.5
    time_s = np.arange(0, 50, 0.01)
    expected = np.zeros_like(time_s)
    for release_s in phase_s + period_s * np.arange(-1, 13):
        trap_s = release_s + period_s * ((np.arange(6) + 0.5) / 6 - 0.5)
        heights, total = plain_shape(trap_s - p[profiles.T1], p[profiles.ENVELOPE :])
        load, steps = heights.mean(), (release_s - p[profiles.T1]) / period_s
        apex_s = (
            release_s + p[profiles.T2] + p[profiles.TILT] * steps + p[profiles.SHIFT] * (load - 1)
        )
        modes = MODES.copy()
        modes[0] += p[profiles.STRETCH] * (load - 1) + p[profiles.WIDENING] * steps
        modes[1] += p[profiles.LEAN] * (load - 1)
        heights, area = plain_shape(time_s - apex_s, modes)
        expected += load * period_s / total * heights / area
    (got,) = profiles.profiles_at(time_s, p[None], np.array([False]), period_s, phase_s)
    np.testing.assert_allclose(got, expected, atol=2e-4)
    assert got.sum() * 0.01 == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("is_streak", [False, True])
def test_derivatives_are_the_differences(is_streak):
    p, kind = (streak() if is_streak else peak())[None], np.array([is_streak])
    time_s, weights = np.arange(5, 40, 0.02), RNG.uniform(0.5, 2, 1750)
    free = np.arange(profiles.PARAMETERS)
    if is_streak:
        free = np.setdiff1d(free, [profiles.T1, profiles.ENVELOPE, profiles.PARAMETERS - 1])
    columns = np.full(p.shape, -1)
    columns[0, free] = np.arange(len(free))
    jacobian = np.zeros((len(free), len(time_s)))
    profiles.evaluate(time_s, weights, p, kind, 4.0, 0.0, columns, np.zeros((1, 1750)), jacobian)
    for row, step in zip(jacobian, 1e-7 * np.eye(profiles.PARAMETERS)[free], strict=True):
        up, down = (profiles.profiles_at(time_s, p + s, kind, 4.0, 0.0)[0] for s in (step, -step))
        expected = weights * (up - down) / 2e-7
        np.testing.assert_allclose(row, expected, atol=1e-4 * np.abs(expected).max())


def test_products_skip_only_zeros():
    shapes = RNG.normal(size=(5, 200)) * (RNG.random((5, 20)) < 0.4).repeat(10, axis=1)
    firsts = np.array([0, 3, 3, 8, 10, 14])
    owner = np.repeat(np.arange(5), np.diff(firsts))
    jacobian, pulls = RNG.normal(size=(14, 200)) * (shapes != 0)[owner], RNG.normal(size=(5, 200))
    square, cross, gradient = np.zeros((14, 14)), np.zeros((14, 5)), np.zeros(14)
    products(jacobian, firsts, shapes, pulls, square, cross, gradient)
    np.testing.assert_allclose(square, jacobian @ jacobian.T, atol=1e-12)
    np.testing.assert_allclose(cross, jacobian @ shapes.T, atol=1e-12)
    np.testing.assert_allclose(gradient, (jacobian * pulls[owner]).sum(axis=1), atol=1e-12)


def test_add_rows():
    values = RNG.normal(size=(30, 7)).astype(np.float32)
    rows, targets, weights = RNG.integers(0, 30, 50), RNG.integers(0, 4, 50), RNG.random(50)
    got, expected = np.ones((2, 4, 7))
    add_rows(values, rows, targets, weights, got)
    np.add.at(expected, targets, weights[:, None] * values[rows])
    np.testing.assert_allclose(got, expected)


def test_mark_boxes():
    values, upward = RNG.normal(size=(60, 4)), RNG.normal(size=4)
    got = np.zeros(60, bool)
    mark_boxes(np.vstack([np.zeros(4), values.cumsum(axis=0)]), np.arange(61), 2, 4.0, upward, got)
    boxes = np.array([np.convolve(column, np.ones(5), "same") for column in values.T]).T
    frames = np.convolve(np.ones(60), np.ones(5), "same")
    expected = ((boxes**2).sum(axis=1) > 4 * frames * (1 + frames / 30)) & (boxes @ upward > 0)
    assert expected.any()
    np.testing.assert_array_equal(got, expected)


def test_correlate():
    values, precision, gains = RNG.normal(size=(40, 3)), RNG.uniform(1, 2, 40), RNG.random(5)
    beside = RNG.integers(-1, 40, (40, 5))
    weights = gains * precision[beside] * (beside >= 0)
    expected = np.einsum("it,itj->ij", weights, values[beside]) / np.sqrt(weights @ gains)[:, None]
    np.testing.assert_allclose(correlate(values, precision, beside, gains), expected)


def test_watershed_keeps_the_maxima_that_are_prominent():
    from scipy.signal import find_peaks, peak_prominences

    heights = np.pad(np.convolve(RNG.random(300), np.ones(4), "valid"), 1)
    beside = np.arange(len(heights))[:, None] + [-1, 1]
    beside[-1, 1] = -1
    tops, _ = find_peaks(heights)
    prominent = tops[peak_prominences(heights, tops)[0] >= VALLEY * heights[tops]]
    assert 1 < len(prominent) < len(tops)
    got = watershed(heights, np.argsort(-heights), beside)
    np.testing.assert_array_equal(np.unique(got), prominent)
