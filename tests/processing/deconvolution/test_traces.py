"""One channel, and runs with no modulator."""

import numpy as np
import pytest
from scipy.stats import exponnorm, norm

from simulator import Analyte
from tests.processing.runs import ANALYTES, analysed, peaks_of_trace, recorded, simulated

pytestmark = pytest.mark.slow


def noise(size, sd, seed=0):
    return np.random.default_rng(seed).normal(0, sd, size)


def nearest(peaks, time_s):
    return min(peaks, key=lambda peak: abs(peak.t1_s - time_s))


@pytest.mark.parametrize("offset_s", [0, 0.03, 0.05])
def test_a_peak_three_samples_wide_is_no_spike(offset_s):
    time_s = np.arange(3000) / 10
    trace = 4 * norm.pdf(time_s, 100 + offset_s, 0.07) + noise(3000, 0.02)
    (peak,) = peaks_of_trace(time_s, trace)
    assert peak.t1_s == pytest.approx(100 + offset_s, abs=0.02)
    assert peak.area == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize(
    ("at_s", "tail_s"),
    [(66, 4), (75, 4), (65, 12), (74, 12), (95, 12), (130, 12), (71, 30), (150, 30)],
)
def test_a_peak_on_the_tail_of_a_solvent_500_times_as_tall(at_s, tail_s):
    time_s = np.arange(6000) / 10
    solvent = exponnorm.pdf(time_s, tail_s / 1.5, 50, 1.5)
    rider = norm.pdf(time_s, at_s, 1.0)
    trace = 500 * rider.max() * solvent / solvent.max() + rider + noise(6000, 0.001)
    peaks = peaks_of_trace(time_s, trace)
    assert len(peaks) == 2
    assert nearest(peaks, at_s).t1_s == pytest.approx(at_s, abs=0.1)
    assert nearest(peaks, at_s).area == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize("tail_s", [2, 6, 20, 60])
@pytest.mark.parametrize("sd", [1e-5, 1e-3, 0.1])
def test_a_bare_solvent_tail_has_no_riders(tail_s, sd):
    time_s = np.arange(6000) / 10
    solvent = exponnorm.pdf(time_s, tail_s / 1.5, 50, 1.5)
    assert len(peaks_of_trace(time_s, 200 * solvent / solvent.max() + noise(6000, sd))) == 1


@pytest.mark.parametrize("after_s", [30, 60, 120])
def test_a_rider_on_a_tail_that_is_no_exponential(after_s):
    time_s = np.arange(6000) / 10
    solvent = np.convolve(norm.pdf(time_s, 100, 1.5), (1 + time_s / 8) ** -1.5)[: len(time_s)]
    rider = norm.pdf(time_s, 100 + after_s, 1.2)
    trace = 500 * rider.max() * solvent / solvent.max() + rider + noise(6000, 0.001)
    _, peak = peaks_of_trace(time_s, trace)
    assert peak.area == pytest.approx(1, rel=0.05)


def test_a_solvent_that_tails_through_a_short_run_is_a_peak():
    time_s = np.arange(3000) / 10
    (peak,) = peaks_of_trace(time_s, 1e4 * exponnorm.pdf(time_s, 20, 40, 1.5) + noise(3000, 0.01))
    assert peak.area == pytest.approx(1e4, rel=0.03)


@pytest.mark.parametrize("spacing_s", [3.2, 4.5])
def test_sixty_peaks_with_no_baseline_between_them_below_zero(spacing_s):
    time_s = np.arange(4000) / 10
    apexes_s = 50 + spacing_s * np.arange(60)
    areas = np.random.default_rng(1).uniform(4, 10, 60)
    trace = areas @ norm.pdf(time_s, apexes_s[:, None], 1.0) - 50 + noise(4000, 0.01)
    peaks = peaks_of_trace(time_s, trace)
    assert [peak.t1_s for peak in peaks] == pytest.approx(apexes_s, abs=0.2)
    assert [peak.area for peak in peaks] == pytest.approx(areas, rel=0.1)


def test_widths_may_grow_tenfold_on_a_drifting_baseline_in_a_long_run():
    time_s = np.arange(150_000) / 50
    apexes_s = np.geomspace(100, 2800, 12)
    trace = norm.pdf(time_s, apexes_s[:, None], apexes_s[:, None] ** 0.7 / 25).sum(axis=0)
    peaks = peaks_of_trace(time_s, trace + 2e-3 * np.sin(time_s / 400) + noise(len(time_s), 1e-3))
    assert [peak.t1_s for peak in peaks] == pytest.approx(apexes_s, abs=0.3)
    assert [peak.area for peak in peaks] == pytest.approx(np.ones(12), rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_noise_and_drift_alone_are_no_peaks(seed):
    time_s = np.arange(40_000) / 20
    filtered = np.convolve(noise(len(time_s) + 4, 0.01, seed), np.ones(5) / 5, "valid")
    assert not peaks_of_trace(time_s, 0.05 * np.sin(time_s / 150) + filtered)


def test_two_compounds_in_one_unmodulated_peak():
    pair = (
        Analyte("first", 300, 800, 0, "alkene", "C8H16"),
        Analyte("second", 100, 800.5, 0, "monoaromatic", "C7H8"),
        Analyte("third", 200, 900, 0, "ester", "C6H12O2"),
    )
    outcome = analysed(simulated(pair, (), period_s=None))
    outcome.assert_all_named()
    assert {peak.t2_s for peak in outcome.peaks} == {None}


def test_one_channel_of_a_modulated_run_gives_one_row_for_each_peak():
    run = simulated(tuple(analyte for analyte in ANALYTES if analyte.name != "p-xylene"))
    time_s, absorbance = recorded(run)
    peaks = peaks_of_trace(time_s, absorbance.mean(axis=1), run.conditions.period_s)
    truth = sorted(run.truth(), key=lambda peak: peak.t1_s)
    assert [peak.t1_s for peak in peaks] == pytest.approx([t.t1_s for t in truth], abs=0.3)
    assert [peak.area for peak in peaks] == pytest.approx([t.area for t in truth], rel=0.04)


def test_a_blip_beside_a_broad_peak_does_not_hide_it():
    time_s = np.arange(30_000) / 100
    broad, blip = norm.pdf(time_s, 150, 2.0), norm.pdf(time_s, 152.5, 0.012)
    peaks = peaks_of_trace(time_s, broad + blip * broad.max() / blip.max() + noise(30_000, 0.015))
    assert nearest(peaks, 150).area == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize("at_s", [50, 400])
def test_a_faint_swell_among_narrow_peaks_is_background(at_s):
    time_s = np.arange(6000) / 10
    narrow = norm.pdf(time_s, np.array([[100], [150], [200], [250]]), 1.0).sum(axis=0)
    peaks = peaks_of_trace(time_s, narrow + 0.05 * norm.pdf(time_s, at_s, 6) + noise(6000, 0.001))
    assert [round(peak.t1_s) for peak in peaks] == [100, 150, 200, 250]
