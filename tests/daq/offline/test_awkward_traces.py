"""One-channel traces on which peak finders often go wrong, with their true areas."""

import numpy as np
import pytest


def gaussian(time_s, at_s, sd_s, height):
    return height * np.exp(-0.5 * ((time_s - at_s) / sd_s) ** 2)


@pytest.fixture(params=[1, 2, 3], ids="seed {}".format)
def found(request, gcvuv):
    """The times and areas that `process` finds in a trace with a little noise added."""

    def process(time_s, signal):
        noisy = signal + np.random.default_rng(request.param).normal(0, 0.01, len(signal))
        np.savetxt("a.csv", np.c_[time_s, noisy], "%.5f", ",", header="time_s,pA", comments="")
        peaks = gcvuv("process a.csv --out out").peaks
        return np.array([(float(peak["t1_s"]), float(peak["area"])) for peak in peaks]).T

    return process


@pytest.mark.parametrize("at_s", [100.0, 100.07])
def test_a_peak_three_samples_wide_is_no_spike(found, at_s):
    time_s = np.arange(0, 200, 0.2)
    peak = gaussian(time_s, at_s, 0.12, 10)
    times_s, areas = found(time_s, peak)
    assert times_s == pytest.approx([at_s], abs=0.1)
    assert areas == pytest.approx([peak.sum() * 0.2], rel=0.05)


def test_a_baseline_below_zero(found):
    time_s = np.arange(0, 300, 0.1)
    peaks = [gaussian(time_s, at_s, 1.5, 3) for at_s in (60, 150, 240)]
    times_s, areas = found(time_s, sum(peaks) - 20 - time_s / 100)
    assert times_s == pytest.approx([60, 150, 240], abs=0.1)
    assert areas == pytest.approx([peak.sum() * 0.1 for peak in peaks], rel=0.05)
