import numpy as np
import pytest

from processing.conditioning.clipping import Clipping

FRAME = np.arange(3000)
NOISE = np.random.default_rng(0).normal(0, 1, len(FRAME))


def peak(height, at, sd):
    return height * np.exp(-0.5 * ((FRAME - at) / sd) ** 2)


def clipped(values, block=120):
    values = values.astype(np.float32)
    clipping = Clipping(values[:1024], noise_sd=1.0)
    return np.concatenate([clipping(values[n : n + block]) for n in range(0, len(values), block)])


@pytest.mark.parametrize("block", [120, 1499, 1501])
def test_once_the_limit_is_known_a_single_frame_at_it_counts(block):
    values = np.minimum(peak(5000, 1500, 10) + peak(4100, 2500, 1) + NOISE, 4000)
    found = clipped(values, block)
    assert np.all(values[found] == 4000)
    assert found[[1501, 2500]].all()


@pytest.mark.parametrize("sd", [3, 10, 30, 100, 300])
@pytest.mark.parametrize("height", [30, 100, 1000])
def test_a_round_top_in_coarse_steps_is_not_clipped(height, sd):
    assert not clipped(np.round(peak(height, 2000.3, sd) + 0.1 * NOISE)).any()


@pytest.mark.parametrize("held", [2, 3, 5])
def test_a_detector_that_holds_each_value_is_clipped_only_if_it_is(held):
    values = (peak(5000, 2000, 40) + NOISE)[::held].repeat(held)
    assert not clipped(values).any()
    assert clipped(np.minimum(values, 4000)).any()


def test_zeros_in_place_of_a_baseline_are_no_limit():
    assert not clipped(np.minimum(NOISE, 0)).any()
