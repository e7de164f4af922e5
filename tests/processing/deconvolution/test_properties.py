"""What must hold of any run, on small ones with hard shapes, of one channel and spectral."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import ndtr

from processing import Acquisition, Library, Pipeline
from simulator import SHAPES, Analyte, Hump, Sample, SimulatedRun, Wear, alkanes, pegs
from tests.processing.runs import (
    ANALYTES,
    MARKERS,
    SHORT,
    TOLUENE,
    Outcome,
    analysed,
    recorded,
    simulated,
)

pytestmark = pytest.mark.slow
NM = np.linspace(125, 240, 24)
SPECTRUM = 1 + np.cos((NM - 140) / 35)
SPECTRUM /= SPECTRUM.mean()
UNIT = 1e-4
"""In AU: the noise of a made-up run, and the unit of its trace."""

both_detectors = pytest.mark.parametrize("spectral", [False, True], ids=["channel", "spectral"])
both_dimensions = pytest.mark.parametrize("period_s", [4.0, None], ids=["GCxGC", "GC"])


def through(time_s, values, period_s, phase_s=0.0, nm=NM, block=10**6, live=False):
    """`values` are frames × channels."""
    nm = nm if values.shape[1] > 1 else np.array([np.nan])
    pipeline, events = Pipeline(Acquisition(nm, period_s, phase_s), live=live), []
    for start in range(0, len(time_s), block):
        events += pipeline.feed(time_s[start : start + block], values[start : start + block])
    events += pipeline.finish()
    return Outcome({}, pipeline.result(), events)


@cache
def hard_run(period_s):
    """Curved tails on tilted slices, under correlated noise, with two isomers in one peak."""
    run = simulated(
        period_s=period_s,
        rate_hz=50 if period_s else 10,
        shape=replace(SHAPES["curved"], tilt=2.0),
        wear=Wear(noise_correlation_s=0.02),
    )
    return run, *recorded(run, start_s=160)


@cache
def hard(period_s, spectral, gain=1.0, start_s=0.0, **how):
    run, time_s, values = hard_run(period_s)
    values = values if spectral else values[:, 10:70].mean(axis=1, keepdims=True)
    kept = time_s >= start_s
    return through(time_s[kept], gain * values[kept], period_s, nm=run.wavelength_nm, **how)


def detected_s(peak):
    return peak.t1_s + (peak.t2_s or 0)


def assert_same_peaks(these, those, rel, gain=1.0):
    these, those = (sorted(outcome.peaks, key=detected_s) for outcome in (these, those))
    assert len(those) >= 8
    assert [detected_s(p) for p in these] == pytest.approx([detected_s(p) for p in those], abs=0.3)
    assert [p.area / gain for p in these] == pytest.approx([p.area for p in those], rel=rel)


def made_up(trace, spectral, seed=0, kept=0.0):
    """A trace with one spectrum, under noise that keeps a share of itself from frame to frame."""
    spectrum = SPECTRUM if spectral else np.ones(1)
    noise = np.random.default_rng(seed).normal(size=(len(trace), len(spectrum)))
    noise = lfilter([np.sqrt(1 - kept**2)], [1, -kept], noise, axis=0)
    return UNIT * (np.outer(trace, spectrum) + noise)


def gaussian(time_s, at_s, sd_s):
    """Of unit area."""
    return np.exp(-0.5 * ((time_s - at_s) / sd_s) ** 2) / (sd_s * np.sqrt(2 * np.pi))


def eluting(time_s, t1_s, period_s):
    """A peak of unit area, in slices if there is a modulator."""
    if not period_s:
        return gaussian(time_s, t1_s, 2.0)
    t2_s = time_s % period_s
    return period_s * gaussian(time_s - t2_s, t1_s, 0.8 * period_s) * gaussian(t2_s, 1.7, 0.08)


@cache
def tailing(period_s, spectral):
    """Eight peaks a minute apart, with tails in the first dimension."""
    time_s = np.arange(0, 620, 0.04)
    parts = [(90 + 61 * n + 1.5 * lag, 500 * (n + 1) * 0.6**lag) for n, lag in np.ndindex(8, 8)]
    trace = sum(area * eluting(time_s, t1_s, period_s) for t1_s, area in parts)
    return time_s, made_up(trace, spectral)


@both_detectors
@both_dimensions
@pytest.mark.parametrize("gain", [1.001, 0.37])
def test_a_gain_changes_only_the_scale(period_s, spectral, gain):
    assert_same_peaks(hard(period_s, spectral, gain), hard(period_s, spectral), 0.01, gain)


@both_detectors
@pytest.mark.parametrize("phase_s", [1.37, 2.9])
def test_another_phase_changes_only_how_a_place_is_given(spectral, phase_s):
    assert_same_peaks(hard(4.0, spectral, phase_s=phase_s), hard(4.0, spectral), 0.01)


@both_detectors
def test_a_later_start_keeps_every_peak_and_its_area(spectral):
    assert_same_peaks(hard(4.0, spectral, start_s=189.3), hard(4.0, spectral), 0.05)


@both_detectors
@both_dimensions
def test_a_later_start_changes_nothing_among_peaks_that_stand_apart(period_s, spectral):
    time_s, values = tailing(period_s, spectral)
    later = time_s > 29.3
    whole, part = through(time_s, values, period_s), through(time_s[later], values[later], period_s)
    assert_same_peaks(part, whole, 0.01)


@both_detectors
@both_dimensions
def test_a_split_into_blocks_changes_no_bit(period_s, spectral):
    whole, split = (
        hard(period_s, spectral, live=True),
        hard(period_s, spectral, live=True, block=137),
    )
    assert whole.peaks
    assert (split.result.peaks, split.result.balance) == (whole.result.peaks, whole.result.balance)
    assert [(u.peak, u.revision, u.run_time_s) for u in split.updates] == [
        (u.peak, u.revision, u.run_time_s) for u in whole.updates
    ]


@both_detectors
@both_dimensions
def test_publishing_early_changes_only_the_ids(period_s, spectral):
    live, quiet = hard(period_s, spectral, live=True), hard(period_s, spectral)
    assert all(update.final for update in quiet.updates)
    these, those = ({replace(p, id=0) for p in each.result.peaks} for each in (live, quiet))
    assert these == those
    assert live.result.balance == quiet.result.balance


@both_detectors
@both_dimensions
def test_only_a_live_run_publishes_before_its_end(period_s, spectral):
    live, quiet = (through(*tailing(period_s, spectral), period_s, live=x) for x in (True, False))
    assert len({update.peak.id for update in live.updates if not update.final}) >= 6
    assert all(update.final for update in quiet.updates)
    assert [replace(p, id=0) for p in live.peaks] == [replace(p, id=0) for p in quiet.peaks]


@both_detectors
@both_dimensions
def test_no_area_is_ever_negative(period_s, spectral):
    outcome = hard(period_s, spectral, live=True)
    assert min(update.peak.area for update in outcome.updates) > 0
    assert min(vars(outcome.result.balance).values()) >= 0


def total(balance):
    return balance.named + balance.unnamed + balance.unresolved + balance.background


def test_the_books_of_a_modulated_run_balance():
    run, *data = hard_run(4.0)
    outcome = analysed(run, data=data)
    balance = outcome.result.balance
    assert total(balance) == pytest.approx(sum(peak.area for peak in run.truth()), rel=0.03)
    assert balance.named == pytest.approx(sum(peak.area for peak in outcome.named.values()))
    assert balance.unnamed == pytest.approx(sum(peak.area for peak in outcome.unnamed))
    assert balance.named > 0.9 * total(balance)


@both_detectors
@both_dimensions
def test_the_books_of_a_run_with_no_library_balance(period_s, spectral):
    time_s = np.arange(0, 300, 0.02 if period_s else 0.1)
    areas = {90: 4000, 112: 900, 200: 150}
    trace = sum(area * eluting(time_s, t1_s, period_s) for t1_s, area in areas.items())
    outcome = through(time_s, made_up(trace, spectral), period_s)
    balance = outcome.result.balance
    assert (len(outcome.peaks), balance.named) == (len(areas), 0)
    assert balance.unnamed == pytest.approx(sum(peak.area for peak in outcome.peaks))
    assert total(balance) == pytest.approx(UNIT * sum(areas.values()), rel=0.02)


@pytest.mark.parametrize(
    "hump",
    [
        Hump("monoaromatic", 200, (700, 1000), (5, 45)),
        Hump("monoaromatic", 200, (760, 960), (18, 28)),
        Hump("monoaromatic", 300, (720, 1000), (5, 45)),
    ],
    ids=["broad", "as narrow as a streak", "strong"],
)
def test_a_hump_is_in_the_books_and_in_its_class_total(hump):
    run = SimulatedRun(replace(SHORT, rate_hz=50), Sample((*MARKERS, TOLUENE), (hump,)), seed=1)
    result, truth = analysed(run).result, [*run.truth(), *run.true_humps()]
    assert total(result.balance) == pytest.approx(sum(each.area for each in truth), rel=0.03)
    assert min(peak.area for peak in result.peaks) > 0
    true_ng = sum(each.amount_ng for each in truth if each.compound_class == hump.compound_class)
    found = {each.compound_class: each for each in result.classes}[hump.compound_class]
    assert found.amount_ng == pytest.approx(true_ng, rel=0.15)
    assert 0 < found.unresolved_ng <= found.amount_ng


@both_detectors
@pytest.mark.parametrize("period_s", [4.0, 6.0, 8.0])
def test_a_peak_is_published_within_half_a_minute_as_provisional(period_s, spectral):
    time_s, times_s = (
        np.arange(0, 60 * period_s, 0.04),
        period_s * np.array([15, 26.25, 36.5, 47.8]),
    )
    trace = sum(300 * eluting(time_s, t1_s, period_s) for t1_s in times_s)
    outcome = through(time_s, made_up(trace, spectral), period_s, live=True)
    assert [peak.t1_s for peak in outcome.peaks] == pytest.approx(times_s, abs=0.5)
    for peak in outcome.peaks:
        first = next(update for update in outcome.updates if update.peak.id == peak.id)
        assert first.run_time_s - peak.t1_s <= 30
        assert "provisional" in first.peak.flags
        assert "provisional" not in peak.flags
    for update in outcome.updates:
        assert update.withdrawn or update.final != ("provisional" in update.peak.flags)


@both_detectors
def test_a_steep_solvent_streak_across_the_seam_is_one_row_of_background(spectral):
    time_s, releases_s = np.arange(0, 320, 0.02), np.arange(0, 316, 4.0)
    t2_s, areas = 2.5 + 3 * np.exp(-releases_s / 100), 60 * np.exp(-releases_s / 150)
    trace = areas @ gaussian(time_s, (releases_s + t2_s)[:, None], 0.06)
    (row,) = through(time_s, made_up(trace, spectral), 4.0).result.peaks
    assert "background" in row.flags
    assert row.area == pytest.approx(UNIT * areas.sum(), rel=0.05)


@both_detectors
@pytest.mark.parametrize("size", [30, 3000])
@pytest.mark.parametrize("kind", ["up", "down", "up and down", "dip"])
def test_steps_and_dips_in_an_unmodulated_run_are_no_peaks(kind, size, spectral):
    time_s = np.arange(0, 600, 0.1)
    step, later = ndtr((time_s - 250) / 0.5), ndtr((time_s - 330) / 0.5)
    dip = -5 * gaussian(time_s, 250, 2)
    trace = size * {"up": step, "down": -step, "up and down": step - later, "dip": dip}[kind]
    assert through(time_s, made_up(trace, spectral), None).peaks == []


@pytest.mark.parametrize("seed", range(3))
def test_a_rippled_overloaded_peak_is_one_row_with_its_whole_area(seed):
    heavy = replace(TOLUENE, name=f"solute {seed}", amount_ng=3000, shape=SHAPES["rippled"])
    run = simulated((heavy,), (), seed, period_s=None, rate_hz=10, duration_s=600)
    time_s, values = recorded(run, start_s=60)
    (peak,) = through(time_s, values.mean(axis=1, keepdims=True), None).peaks
    assert peak.area == pytest.approx(run.truth()[0].area, rel=0.02)


@both_detectors
@both_dimensions
@pytest.mark.parametrize("kept", [0.5, 0.8])
def test_correlated_noise_alone_gives_no_peaks(kept, period_s, spectral):
    time_s = np.arange(0, 300, 0.02 if period_s else 0.05)
    assert through(time_s, made_up(0 * time_s, spectral, kept=kept), period_s).peaks == []


@both_detectors
@both_dimensions
@pytest.mark.parametrize("live", [False, True])
def test_a_long_gap_loses_no_peak_on_either_side(live, period_s, spectral):
    time_s, times_s = np.arange(0, 560, 0.04), [60, 158, 402, 500]
    time_s = time_s[(time_s < 181) | (time_s > 378.5)]
    trace = sum(1000 * eluting(time_s, t1_s, period_s) for t1_s in times_s)
    outcome = through(time_s, made_up(trace, spectral), period_s, live=live)
    assert [peak.t1_s for peak in outcome.peaks] == pytest.approx(times_s, abs=0.3)
    assert [peak.area for peak in outcome.peaks] == pytest.approx([1000 * UNIT] * 4, rel=0.02)


@both_detectors
@pytest.mark.parametrize(
    ("period_s", "frames", "has"),
    [
        (None, 0, "0 spectra"),
        (None, 12, "12 spectra"),
        (4.0, 1, "1 spectra"),
        (4.0, 500, "2.5 mod"),
    ],
)
def test_a_run_too_short_says_so(period_s, frames, has, spectral):
    time_s = np.arange(frames) / 50
    warning, *_ = through(time_s, made_up(0 * time_s, spectral), period_s).result.warnings
    assert warning.startswith(f"the run is too short to analyse: it has {has}")


@both_dimensions
def test_a_run_long_enough_has_no_such_warning(period_s):
    assert not [each for each in hard(period_s, True).result.warnings if "too short" in each]


def with_twin(shift_nm, amount_ng):
    entry = next(e for e in simulated().library(0, 0).entries if e.name == "toluene")
    spectra = Library(
        (entry, replace(entry, name="twin", wavelength_nm=entry.wavelength_nm + shift_nm))
    )
    major = replace(TOLUENE, amount_ng=25)
    twin = replace(major, name="twin", amount_ng=amount_ng)
    return analysed(simulated((major, twin), spectra=spectra, rate_hz=50))


def test_a_major_peak_says_which_isomer_it_may_hide():
    named = with_twin(0.5, 0.25).named
    assert "twin" not in named
    doubted = {name: p.candidates for name, p in named.items() if "may-hide-isomer" in p.flags}
    assert doubted == {"toluene": ("twin",)}


def test_an_isomer_that_was_found_is_not_said_to_be_hidden():
    outcome = with_twin(4, 5)
    assert {"toluene", "twin"} <= set(outcome.named)
    assert not any("may-hide-isomer" in peak.flags for peak in outcome.peaks)


@pytest.mark.parametrize(("first_lri", "peg2i"), [(715, 85), (760, 45), (700, 2)])
def test_unlisted_siloxanes_in_a_blank_are_not_named_as_markers(first_lri, peg2i):
    dirt = [
        Analyte(f"siloxane {n}", 15, first_lri + 50 * n, peg2i, "siloxane", "C8H24O4Si4")
        for n in range(6)
    ]
    library = simulated(ANALYTES, (*alkanes(7, 14), *pegs(2, 4)), duration_s=900).library()
    outcome = analysed(simulated(dirt, (), rate_hz=50), library)
    assert len(outcome.peaks) == len(dirt)
    assert not outcome.named
    assert all(peak.lri is None for peak in outcome.peaks)


def test_unresolved_signal_that_is_in_no_class_is_warned_of():
    def warnings(hump):
        run = SimulatedRun(replace(SHORT, rate_hz=50), Sample((*MARKERS, TOLUENE), (hump,)), seed=1)
        library = run.library()
        kept = tuple(entry for entry in library.entries if entry.compound_class != "n-alkane")
        results = (analysed(run, each).result for each in (library, Library(kept)))
        return [any("in no class total" in w for w in result.warnings) for result in results]

    assert warnings(Hump("monoaromatic", 200, (700, 1000), (5, 45))) == [False, True]
