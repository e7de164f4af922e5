"""What makes real runs hard: curved tails, rippled overload, correlated noise and humps."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.signal import find_peaks

from simulator import (
    SHAPES,
    Analyte,
    Ccd,
    Conditions,
    Hump,
    Sample,
    Shape,
    SimulatedRun,
    Wear,
    alkanes,
    isomers,
)
from simulator.shapes import profile, with_slow_tail

XYLENE = Analyte("m-xylene", 10, 869, 20, "monoaromatic", "C8H10")
CLEAN = Conditions(duration_s=900, ccd=Ccd(25, (120.0, 5.0)), wear=Wear(bleed_ng_s=0))
AROMATICS = Hump("monoaromatic", 500, (1000, 1600), (20, 40))
FRAME_S = 0.01


def alone(shape, period_s=4.0):
    """The true peak of one compound, and the whole run's signal."""
    run = SimulatedRun(replace(CLEAN, shape=shape, period_s=period_s), Sample((XYLENE,)))
    return run.truth()[0], signal_of(run)


def signal_of(run):
    frames = round(run.conditions.duration_s / FRAME_S)
    return run.true_absorbance(0, frames).mean(axis=1, dtype=float)


@pytest.mark.parametrize("period_s", [4.0, None])
@pytest.mark.parametrize(
    "shape",
    [SHAPES["curved"], SHAPES["rippled"], replace(SHAPES["curved"], overload=200, ripple=0.1)],
    ids=["curved", "rippled", "both"],
)
def test_a_hard_shape_keeps_the_area(shape, period_s):
    peak, signal = alone(shape, period_s)
    assert peak.area == alone(Shape(), period_s)[0].area
    assert signal.sum() * FRAME_S == pytest.approx(peak.area, rel=2e-5)
    assert signal.min() >= 0


def test_a_slow_tail_is_a_second_exponentially_modified_gaussian():
    band = with_slow_tail(profile(0.0), 0.25, 12.0)
    expected = 0.75 * stats.norm.cdf(band.x) + 0.25 * stats.exponnorm.cdf(band.x, 12.0)
    assert band.passed == pytest.approx(expected, abs=0.001)


def test_a_slow_tail_curves_through_many_modulations_and_leaves_the_peak_in_its_place():
    peak, signal = alone(SHAPES["curved"])
    without, _ = alone(replace(SHAPES["curved"], slow_share1=0, slow_share2=0))
    assert (peak.t1_s, peak.t2_s) == (without.t1_s, pytest.approx(without.t2_s, abs=0.002))
    plane = signal.reshape(-1, 400)
    centre = round(peak.t1_s / 4)
    assert plane[centre].argmax() * FRAME_S == pytest.approx(peak.t2_s, abs=0.03)
    assert plane[centre + 15].sum() > 0.005 * plane[centre].sum()
    falls = -np.diff(plane[centre : centre + 46 : 15].argmax(axis=1))
    assert falls[0] > 1.2 * falls[1] > 1.2**2 * falls[2] > 0
    late = plane[centre].argmax() + 50
    assert plane[centre, late] > 0.005 * plane[centre].max()


def test_no_tilt_takes_a_slow_tail_ahead_of_the_carrier_gas():
    _, signal = alone(replace(SHAPES["curved"], tilt=10.0))
    plane = signal.reshape(-1, 400)
    filled = plane[plane.sum(axis=1) > 1e-4 * plane.sum()]
    assert filled[-1].argmax() * FRAME_S == pytest.approx(1.9, abs=0.3)


def test_heavy_overload_is_a_triangle_that_ends_where_theory_says():
    band = profile(0.0, 50.0)
    shares = np.diff(band.passed)
    back = band.x[1:][shares > shares.max() / 2][-1]
    assert back == pytest.approx(stats.norm.isf(np.exp(-50)), abs=0.05)
    assert band.mean == pytest.approx(2 / 3 * back, rel=0.05)
    assert shares.min() > 0


def test_an_overloaded_top_ripples_by_a_few_per_cent():
    peak, rippled = alone(SHAPES["rippled"], None)
    _, smooth = alone(replace(SHAPES["rippled"], ripple=0), None)
    top = smooth > 0.3 * smooth.max()
    assert (rippled[top] / smooth[top]).std() == pytest.approx(0.03, rel=0.35)
    maxima = [len(find_peaks(each, prominence=0.005 * each.max())[0]) for each in (smooth, rippled)]
    assert maxima[0] == 1
    assert maxima[1] >= 3
    assert smooth.argmax() * FRAME_S == pytest.approx(peak.t1_s, abs=0.05)


def test_modulated_overload_ripples_about_the_true_place():
    peak, rippled = alone(SHAPES["rippled"])
    _, smooth = alone(replace(SHAPES["rippled"], ripple=0))
    plane, top = rippled.reshape(-1, 400), smooth > 0.3 * smooth.max()
    assert 0.015 < (rippled[top] / smooth[top]).std() < 0.06
    releases_s = 4.0 * np.arange(len(plane))
    assert np.average(releases_s, weights=plane.sum(axis=1)) == pytest.approx(peak.t1_s, abs=0.1)
    apexes_s = smooth.reshape(-1, 400).argmax(axis=1) * FRAME_S
    assert np.interp(peak.t1_s, releases_s, apexes_s) == pytest.approx(peak.t2_s, abs=0.03)


def reference_counts(frames, **wear):
    run = SimulatedRun(replace(CLEAN, wear=Wear(**wear)), Sample())
    return run.frames(0, frames, "reference").counts.astype(float)


def correlation(values, lag):
    values = values - values.mean(axis=0)
    return ((values[lag:] * values[:-lag]).mean(axis=0) / values.var(axis=0)).mean()


@pytest.mark.parametrize("frames", [3, 80])
def test_correlated_noise_keeps_its_size_and_has_its_time_constant(frames):
    white = reference_counts(20_000, flicker=0)
    slow = reference_counts(20_000, flicker=0, noise_correlation_s=frames * FRAME_S)
    assert (slow.std(axis=0) / white.std(axis=0)).mean() == pytest.approx(1, abs=0.03)
    assert correlation(white, 1) == pytest.approx(0, abs=0.01)
    for lag in (1, frames, 2 * frames):
        assert correlation(slow, lag) == pytest.approx(np.exp(-lag / frames), abs=0.03)
    assert np.abs(np.corrcoef(slow.T)[0, 1:]).mean() < 0.1


def test_correlated_flicker_moves_all_wavelengths_together():
    counts = reference_counts(40_000, noise=0, flicker=0.01, flicker_correlation_s=0.2)
    assert correlation(counts, 20) == pytest.approx(np.exp(-1), abs=0.06)
    assert np.corrcoef(counts.T).min() > 0.99


def test_correlated_noise_depends_on_the_seed_and_not_on_the_reader():
    conditions = replace(CLEAN, wear=Wear(noise_correlation_s=0.3, flicker_correlation_s=1.0))

    def counts(frames, start_s, seed=0):
        blocks = SimulatedRun(conditions, Sample(), seed=seed).blocks(frames, start_s, 30)
        return np.vstack([block.counts for block in blocks])[-500:]

    assert np.array_equal(counts(1000, 0), counts(7, 24.3))
    assert not np.array_equal(counts(1000, 0), counts(1000, 0, seed=1))


@pytest.mark.parametrize("period_s", [4.0, None])
@pytest.mark.parametrize(("duration_s", "shares"), [(900, (1, 1)), (600, (0.1, 0.9)), (99, (0, 0))])
def test_the_truth_of_a_hump_is_what_reached_the_detector(period_s, duration_s, shares):
    conditions = replace(CLEAN, period_s=period_s, duration_s=duration_s)
    run = SimulatedRun(conditions, Sample(humps=(AROMATICS,)))
    (hump,) = run.true_humps()
    assert (hump.compound_class, run.truth()) == ("monoaromatic", ())
    assert shares[0] <= round(hump.amount_ng / 500, 5) <= shares[1]
    assert signal_of(run).sum() * FRAME_S == pytest.approx(hump.area, rel=1e-5)


def test_a_hump_lies_and_absorbs_as_its_compounds_would():
    narrow = Hump("monoaromatic", 100, (1220, 1320), (25, 35))
    family = isomers(Analyte("C12", 100, 1270, 30, "monoaromatic", "C12H18"), 200)
    planes = [
        signal_of(SimulatedRun(CLEAN, sample)).reshape(-1, 400)
        for sample in (Sample(humps=(narrow,)), Sample(family))
    ]
    assert planes[0].sum() == pytest.approx(planes[1].sum(), rel=0.04)
    for axis, allowed in ((1, 0.7), (0, 2)):  # modulations, and frames
        sums = [plane.sum(axis=axis) for plane in planes]
        centres = [np.average(np.arange(len(each)), weights=each) for each in sums]
        assert centres[0] == pytest.approx(centres[1], abs=allowed)


def test_a_hump_has_one_maximum_and_leaves_the_peaks_as_they_are():
    plain = SimulatedRun(CLEAN, Sample(alkanes(9, 16)))
    both = SimulatedRun(CLEAN, Sample(alkanes(9, 16), (AROMATICS,)))
    assert both.truth() == plain.truth()
    envelope = (signal_of(both) - signal_of(plain)).reshape(-1, 400).sum(axis=1)
    assert len(find_peaks(envelope, prominence=0.002 * envelope.max())[0]) == 1


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Hump("phenol", 1, (900, 1000)), "class .'phenol'. must be one of n-alkane"),
        (lambda: Hump("alkene", -1, (900, 1000)), "amount_ng"),
        (lambda: Hump("alkene", 1, (1000, 900)), "lri .1000, 900. must rise"),
        (lambda: Shape(slow_share1=1), "slow_share1 .1. must be from 0 to 0.9"),
        (lambda: Wear(noise_correlation_s=60), "noise_correlation_s .60. must be at most 10"),
    ],
)
def test_impossible_settings_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
