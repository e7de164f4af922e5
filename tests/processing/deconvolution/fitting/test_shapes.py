"""The expected shape of a peak, and its derivatives."""

import numpy as np
import pytest

from processing.deconvolution.fitting.shapes import (
    APEX,
    CENTRE,
    CURVE,
    LONGER_TAIL,
    PARAMETERS,
    REACH_BACK,
    REACH_FRONT,
    SKEW,
    SLOPES,
    TAIL,
    TAIL_LENGTH,
    TALLER_TAIL,
    TILT,
    WIDENING,
    WIDTH,
    Outline,
    reaches,
)
from tests.processing.deconvolution.made_up import bell, evaluated, shape_at

PER_ROW, CELLS = 80, np.arange(1200)


def odd_shape(seed):
    rng = np.random.default_rng(seed)
    shape = shape_at(430, 3) + rng.uniform(-0.4, 0.4, PARAMETERS)
    shape[[TAIL, CURVE + TAIL]] += 3
    shape[WIDENING] /= 4
    return shape


def differences(shape, per_row, parameter):
    step = 1e-6 * np.eye(PARAMETERS)[parameter]
    up, down = (evaluated(shape + way * step, per_row, CELLS)[:, 0] for way in (1, -1))
    return (up - down) / 2e-6


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("per_row", [0, PER_ROW])
def test_derivatives_are_those_of_finite_differences(per_row, seed):
    shape = odd_shape(seed)
    # The derivative by the centre leaves out that the widening moves with it.
    shape[WIDENING] = 0
    for parameter, slope in enumerate(evaluated(shape, per_row, CELLS)[:, SLOPES:].T):
        expected = differences(shape, per_row, parameter)
        assert np.abs(expected).max() > 1e-3, parameter
        np.testing.assert_allclose(slope, expected, atol=1e-6, err_msg=f"parameter {parameter}")


@pytest.mark.parametrize("seed", range(4))
def test_derivatives_hold_for_slices_that_widen(seed):
    shape = odd_shape(seed)
    for parameter, slope in enumerate(evaluated(shape, PER_ROW, CELLS)[:, SLOPES:].T):
        allowed = abs(shape[WIDENING]) if parameter == CENTRE else 1e-6
        np.testing.assert_allclose(slope, differences(shape, PER_ROW, parameter), atol=allowed)


def test_with_no_skew_and_no_tail_it_is_a_gaussian():
    shape = shape_at(50.3, 4)
    shape[TAIL] = -30
    np.testing.assert_allclose(evaluated(shape, 0, range(100))[:, 0], bell(100, 50.3, 4), atol=1e-5)


def test_the_opposite_skew_is_the_mirror_image():
    tailing, fronting = shape_at(50, 3), shape_at(50, 3)
    tailing[[SKEW, TAIL]], fronting[[SKEW, TAIL]] = (1, -30), (-1, -30)
    one, other = (evaluated(shape, 0, range(101))[:, 0] for shape in (tailing, fronting))
    assert one[51:].sum() > 1.5 * one[:50].sum()
    np.testing.assert_allclose(one, other[::-1], atol=1e-9)


def test_slices_follow_the_tilt_and_hold_what_came_in_their_period():
    shape = shape_at(440, 2)
    shape[[TAIL, CURVE + TAIL, TILT]] = -30, -30, -3
    plane = evaluated(shape, PER_ROW, CELLS)[:, 0].reshape(-1, PER_ROW)
    assert plane[3:8].argmax(axis=1).tolist() == [46, 43, 40, 37, 34]
    shares = plane[3:8].sum(axis=1) / plane.sum()
    assert shares == pytest.approx([0.0606, 0.2417, 0.3829, 0.2417, 0.0606], abs=1e-4)


@pytest.mark.parametrize("per_row", [0, PER_ROW])
def test_an_outline_leaves_out_only_what_is_faint(per_row):
    shape = odd_shape(0)
    whole, outline = evaluated(shape, per_row, CELLS)[:, 0], Outline.of(shape, per_row, 1200, 0.01)
    np.testing.assert_allclose(outline.height, whole[outline.cells])
    assert 0 < np.delete(whole, outline.cells).max() <= 0.01
    assert (outline.departure > 0).all()


@pytest.mark.parametrize("per_row", [0, PER_ROW])
def test_a_peak_reaches_further_than_its_shape_and_further_back_than_forward(per_row):
    shape = shape_at(440, 3)
    reach = reaches(CELLS.astype(float), shape[None], per_row)[0]
    apex, away = round(shape[APEX]), round(3 * np.exp(shape[WIDTH]))
    assert reach[apex] == 1
    assert reach[apex + away] > reach[apex - away]
    assert (reach >= evaluated(shape, per_row, CELLS)[:, 0] - 0.02).all()


def test_a_reach_is_a_lorentzian_or_a_slow_tail():
    shape = shape_at(440, 3)
    shape[[TAIL, TAIL_LENGTH]], away = (-1, 2.5), CELLS - 440.0
    body = 1 / (1 + (away / (3 * np.where(away > 0, REACH_BACK, REACH_FRONT))) ** 2)
    length = np.exp(shape[TAIL_LENGTH])
    onset = TALLER_TAIL * np.sqrt(2 * np.pi) * np.exp(-1) / length
    slow = onset * (away > 0) * np.exp(-abs(away) / (LONGER_TAIL * 3 * length))
    assert (slow > body).any()
    assert reaches(CELLS.astype(float), shape[None], 0)[0] == pytest.approx(np.maximum(body, slow))
