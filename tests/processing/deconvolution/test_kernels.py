"""Each kernel against plain NumPy."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from processing.deconvolution import parameters as at
from processing.deconvolution import shape
from processing.deconvolution.grouping import VALLEY, watershed
from processing.deconvolution.profiles import Model, profiles_at
from processing.deconvolution.quiet import Leveller
from processing.deconvolution.region import Knots, _beside
from processing.deconvolution.scan import correlate
from processing.deconvolution.sums import add_rows, rising_spans, take_away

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
    p = np.zeros(at.PARAMETERS)
    p[: at.SHAPE] = 3.93, -0.03, 0.01, 0.02, 0.1, -0.2
    p[at.SHAPE : at.T1] = MODES
    p[at.T1 :] = 21.0, np.log(3.0), 0.1, -0.1, 0.05
    return p


def streak():
    p = peak()
    p[[at.TRACK_BEND, at.STRETCH, at.LEAN]] = 0.001, 0, 0
    p[at.ENVELOPE :] = 0, 0.05, -0.002, 0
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
    p[at.TILT : at.SHAPE] = 0
    (got,) = profiles_at(time_s, p[None], np.array([False]), 0.0, 0.0)
    np.testing.assert_allclose(got, heights / area, atol=1e-4)


def test_a_modulated_profile_across_the_seam():
    p, period_s, phase_s = peak(), 4.0, 0.5
    time_s = np.arange(0, 50, 0.01)
    expected = np.zeros_like(time_s)
    for release_s in phase_s + period_s * np.arange(-1, 13):
        trap_s = release_s + period_s * ((np.arange(6) + 0.5) / 6 - 0.5)
        heights, total = plain_shape(trap_s - p[at.T1], p[at.ENVELOPE :])
        load, steps = heights.mean(), (release_s - p[at.T1]) / period_s
        apex_s = release_s + p[at.T2] + p[at.TILT] * steps + p[at.SHIFT] * (load - 1)
        modes = MODES.copy()
        modes[0] += p[at.STRETCH] * (load - 1) + p[at.WIDENING] * steps
        modes[1] += p[at.LEAN] * (load - 1)
        heights, area = plain_shape(time_s - apex_s, modes)
        expected += load * period_s / total * heights / area
    (got,) = profiles_at(time_s, p[None], np.array([False]), period_s, phase_s)
    np.testing.assert_allclose(got, expected, atol=2e-4)
    assert got.sum() * 0.01 == pytest.approx(1, abs=1e-3)


def test_slices_that_overlap_add_up():
    p = peak()
    p[at.TILT : at.SHAPE], p[at.SHAPE : at.T1] = 0, 0
    p[at.SHAPE] = np.log(2.5)
    time_s = np.arange(0, 60, 0.02)
    expected = np.zeros_like(time_s)
    for release_s in 4.0 * np.arange(-1, 15):
        trap_s = release_s + 4.0 * ((np.arange(6) + 0.5) / 6 - 0.5)
        heights, total = plain_shape(trap_s - p[at.T1], p[at.ENVELOPE :])
        slice_, area = plain_shape(time_s - release_s - p[at.T2], p[at.SHAPE : at.T1])
        expected += heights.mean() * 4.0 / total * slice_ / area
    (got,) = profiles_at(time_s, p[None], np.array([False]), 4.0, 0.0)
    np.testing.assert_allclose(got, expected, atol=1e-5)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e300, -800.0])
@pytest.mark.parametrize("is_streak", [False, True])
def test_a_wild_parameter_spoils_no_other_profile(value, is_streak):
    time_s, kinds = np.arange(0, 50, 0.02), np.array([is_streak, False])
    (expected,) = profiles_at(time_s, peak()[None], kinds[1:], 4.0, 0.0)
    for column in range(at.PARAMETERS):
        both = np.array([peak(), peak()])
        both[0, column] = value
        np.testing.assert_array_equal(profiles_at(time_s, both, kinds, 4.0, 0.0)[1], expected)


@pytest.mark.parametrize("is_streak", [False, True])
@pytest.mark.parametrize(
    "left_out", [[], [*range(at.WIDENING, at.SHAPE), *range(at.SHAPE + 2, at.T1)]]
)
def test_derivatives_are_the_differences(is_streak, left_out):
    p, kind = (streak() if is_streak else peak())[None], np.array([is_streak])
    time_s, weights = np.arange(5, 40, 0.02), RNG.uniform(0.5, 2, 1750)
    free = np.setdiff1d(np.arange(at.PARAMETERS), left_out)
    if is_streak:
        free = np.setdiff1d(free, [at.T1, at.ENVELOPE, at.PARAMETERS - 1])
    model = Model(time_s, weights, kind, 4.0, 0.0, np.isin(np.arange(at.PARAMETERS), free)[None])
    jacobian = model(p).derivatives_times(np.eye(len(time_s)))
    for row, step in zip(jacobian, 1e-7 * np.eye(at.PARAMETERS)[free], strict=True):
        up, down = (profiles_at(time_s, p + s, kind, 4.0, 0.0)[0] for s in (step, -step))
        expected = weights * (up - down) / 2e-7
        np.testing.assert_allclose(row, expected, atol=1e-4 * np.abs(expected).max())


def test_add_rows():
    values = RNG.normal(size=(30, 7)).astype(np.float32)
    rows, targets = RNG.integers(0, 30, 50), RNG.integers(0, 4, 50)
    got, expected = np.ones((2, 4, 7))
    add_rows(values, rows, targets, got)
    np.add.at(expected, targets, values[rows])
    np.testing.assert_allclose(got, expected)


def test_take_away():
    shapes = RNG.normal(size=(5, 150)) * (RNG.random((5, 150)) < 0.4)
    spectra, got = RNG.normal(size=(5, 21)), np.ones((150, 21))
    take_away(shapes, spectra, got)
    np.testing.assert_allclose(got, 1 - shapes.T @ spectra)


def test_a_baseline_joins_its_knots_and_goes_on_for_one_interval():
    knots = Knots(np.array([0.0, 1, 3]), np.array([[0.0], [2], [3]]))
    got = knots.shares(np.array([-5, -0.5, 0, 0.5, 1, 2, 4, 50])).T @ knots.levels
    np.testing.assert_allclose(got[:, 0], [-2, -1, 0, 1, 2, 2.5, 3.5, 4])


@pytest.mark.parametrize("rows_of_offsets", [1, 12])
def test_bins_beside_others(rows_of_offsets):
    bins = np.flatnonzero(RNG.random(60) < 0.6)
    rows, offsets = RNG.integers(0, len(bins), 12), RNG.integers(-70, 70, (rows_of_offsets, 40))
    same = (bins[rows, None] + offsets)[..., None] == bins
    expected = np.where(same.any(axis=2), same.argmax(axis=2), -1)
    np.testing.assert_array_equal(_beside(bins, rows, offsets), expected)


def test_rising_spans():
    values, upward = RNG.normal(size=(60, 4)), RNG.normal(size=4)
    sums = np.vstack([np.zeros(4), values.cumsum(axis=0)])
    means, spans = rising_spans(sums, np.arange(61), np.array([0, 2]), 4.0, upward)
    expected = np.zeros(60, bool)
    for box in (np.ones(1), np.ones(5)):
        boxes = np.array([np.convolve(column, box, "same") for column in values.T]).T
        frames = np.convolve(np.ones(60), box, "same")
        expected |= ((boxes**2).sum(axis=1) > 4 * frames * (1 + frames / 30)) & (boxes @ upward > 0)
    assert len(spans) > 1
    edges = np.flatnonzero(np.diff(expected, prepend=False, append=False))
    np.testing.assert_array_equal(spans.ravel(), edges)
    np.testing.assert_allclose(means, values)


def test_levelling_leaves_the_peak_and_takes_a_drifting_baseline():
    offsets_s, upward = np.arange(480) / 120, np.eye(8)[0]
    cells, bump = np.arange(480) // 2, 40 * np.exp(-0.5 * ((offsets_s - 2) / 0.1) ** 2)
    leveller = Leveller(upward, 240, 4.0)
    for start_s in 4.0 * np.arange(8):
        drift = np.outer(start_s + offsets_s, np.linspace(0.02, -0.02, 8))
        white = (drift + np.outer(bump, upward) + RNG.normal(0, 2, (480, 8))).astype(np.float32)
        sums, ends, rows, quiet_s, variance = leveller(white, offsets_s, cells, start_s)
    assert variance == pytest.approx(4, rel=0.2)
    assert len(rows) > 300
    assert bump[rows].max() < 2
    assert quiet_s == pytest.approx(start_s + offsets_s[rows].mean())
    np.testing.assert_array_equal(ends, 2 * np.arange(241))
    np.testing.assert_allclose((sums[150] - sums[90])[:8], bump.sum() * upward, atol=90)


def test_correlate():
    values, precision, gains = RNG.normal(size=(40, 35)), RNG.uniform(1, 2, 40), RNG.random(5)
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
