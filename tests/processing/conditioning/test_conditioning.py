import numpy as np
import pytest

from processing.absorbance import Photometer
from processing.conditioning.channels import Channels
from processing.conditioning.conditioner import resample
from processing.conditioning.noise import Noise
from processing.conditioning.repair import fill_saturated, highest, remove_spikes

RNG = np.random.default_rng(0)


def test_counts_become_absorbance_or_nothing():
    photometer = Photometer(np.full(4, 100.0), np.array([1100.0, 1100, 1100, 100]), 4000)
    got = photometer.absorbance(np.array([[200, 4000, 90, 500]], np.uint16))
    np.testing.assert_allclose(got, [[1, np.nan, np.nan, np.nan]])


def test_the_ccds_nonlinearity_is_undone():
    photometer = Photometer(np.zeros(1), np.array([1000.0]), 4000, (1, -1e-4))
    expected = np.log10((1000 / 0.9) / (100 / 0.99))
    assert photometer.absorbance(np.array([[100]]))[0, 0] == pytest.approx(expected)


def test_gathered_channels_are_means_of_the_live_pixels():
    frames = RNG.normal(size=(20, 1001)).astype(np.float32)
    frames[:, 5] = np.nan
    channels = Channels.choose(np.linspace(120, 240, 1001), frames)
    expected = np.delete(frames, 5, axis=1).reshape(20, 250, 4).mean(axis=2)
    np.testing.assert_allclose(channels.gather(frames), expected, atol=1e-6)


def test_noise_and_flicker_are_learnt_under_peaks_and_whitened():
    sd = np.linspace(3e-3, 1e-3, 200)
    noise = RNG.normal(size=(6000, 200)) * sd + RNG.normal(0, 1e-3, (6000, 1))
    peak = np.outer(np.exp(-0.5 * ((np.arange(1024) - 500) / 20) ** 2), np.linspace(0.2, 0, 200))
    learnt = Noise.learn(noise[:1024] + peak)
    np.testing.assert_allclose(learnt.sd, sd, rtol=0.15)
    variances = np.linalg.eigvalsh(np.cov((noise @ learnt.projection).T))
    assert 0.7 < variances.min() < variances.max() < 1.4
    whitener, inverse = learnt.whiteners(4.0)
    np.testing.assert_allclose(whitener @ inverse, np.eye(200), atol=1e-9)


def test_spikes_are_replaced_as_numpy_would_and_narrow_peaks_are_not():
    clean = RNG.normal(0, 1e-3, (300, 60)).astype(np.float32)
    clean[100:103] += np.outer([0.2, 0.6, 0.2], np.hanning(60)).astype(np.float32)
    clean[150:153, 20] += 0.2, 0.6, 0.2
    rows, columns = np.array([20, 50, 200, 200, 200]), np.array([10, 30, 40, 41, 42])
    spiked = clean.copy()
    spiked[rows, columns] -= 0.1
    between = (spiked[rows - 1] + spiked[rows + 1]) / 2
    excess, each = spiked[rows] - between, np.arange(5)
    expected = clean.copy()
    expected[rows, columns] = (
        between[each, columns] + (excess[each, columns - 3] + excess[each, columns + 3]) / 2
    )
    assert remove_spikes(spiked, np.full(60, 1e-3, np.float32)) == 5
    np.testing.assert_allclose(spiked, expected, atol=1e-7)


def test_saturated_values_are_rebuilt_from_the_rest_of_their_frame():
    true = np.outer(3 * np.hanning(60), np.hanning(50) + 0.05)
    frames = (true + RNG.normal(0, 1e-3, true.shape)).astype(np.float32)
    frames[true > 2] = np.nan
    fill_saturated(frames, np.full(50, 1e-3), (true > 1.2).any(axis=1), 1.2)
    np.testing.assert_allclose(frames, true, atol=0.01)


def test_the_highest_value_of_each_frame():
    frames = RNG.normal(size=(8, 37)).astype(np.float32)
    frames[1] = -np.abs(frames[1])
    frames[[2, 3, 4, 5], [0, 36, 9, 9]] = np.nan, -np.nan, np.inf, -np.inf
    np.testing.assert_array_equal(highest(frames), np.maximum(frames.max(axis=1), 0))


def test_traces_are_interpolated_but_not_across_a_gap():
    time_s = np.delete(0.23 + np.arange(40) / 10, [20, 21, 22])
    traces = RNG.normal(size=(len(time_s), 2)).astype(np.float32)
    at_s = np.arange(45) / 10
    expected = np.array([np.interp(at_s, time_s, trace) for trace in traces.T])
    expected[:, (at_s < 0.13) | (at_s > 4.23) | ((at_s > 2.18) & (at_s < 2.48))] = np.nan
    np.testing.assert_allclose(resample(time_s, traces, 0.0, 0.1, 45, 0.1), expected, atol=1e-6)
