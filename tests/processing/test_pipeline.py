"""The pipeline as its callers see it: results, events, and what must not change them."""

from dataclasses import replace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from processing import Acquisition, AnalysisSettings, Filter, Pipeline, Slice
from simulator import Wear
from tests.processing.runs import acquisition_of, analysed, changed, recorded, simulated

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def run():
    return simulated()


@pytest.fixture(scope="module")
def data(run):
    return recorded(run)


@pytest.fixture(scope="module")
def outcome(run, data):
    return analysed(run, data=data)


def test_every_compound_is_named_and_weighed(outcome):
    outcome.assert_all_named(amounts=0.01)


def test_times_indices_and_areas_are_the_truths(outcome):
    for name, peak in outcome.named.items():
        true = outcome.truth[name]
        assert peak.t1_s == pytest.approx(true.t1_s, abs=0.15)
        assert peak.t2_s == pytest.approx(true.t2_s, abs=0.003)
        assert peak.lri == pytest.approx(true.lri, abs=0.3)
        assert peak.peg2i == pytest.approx(true.peg2i, abs=0.3)
        assert peak.area == pytest.approx(true.area, rel=0.015)
        assert peak.match > 0.999


def test_peaks_are_in_order_and_classes_add_up(outcome):
    result = outcome.result
    assert [peak.t1_s for peak in result.peaks] == sorted(peak.t1_s for peak in result.peaks)
    totals = {total.compound_class: total for total in result.classes}
    assert totals["monoaromatic"].amount_ng == pytest.approx(18, rel=0.01)
    assert sum(total.mass_pct for total in result.classes) == pytest.approx(100)


@pytest.mark.parametrize("block", [7, 401, 10**6])
def test_blocks_change_nothing(run, data, outcome, block):
    other = analysed(run, data=data, block=block)
    assert other.result.peaks == outcome.result.peaks
    stream = [(u.peak, u.revision, u.run_time_s, u.final) for u in outcome.updates]
    assert [(u.peak, u.revision, u.run_time_s, u.final) for u in other.updates] == stream


def test_ragged_blocks_in_a_reused_buffer_change_nothing(run, data, outcome):
    pipeline = Pipeline(acquisition_of(run), None, run.library())
    cuts = np.sort(np.random.default_rng(3).integers(0, len(data[0]), 300))
    for time_s, absorbance in zip(*(np.split(part, cuts) for part in data), strict=True):
        time_s, absorbance = time_s.copy(), absorbance.copy()
        pipeline.feed(time_s, absorbance)
        time_s[:], absorbance[:] = 0, 9
    pipeline.finish()
    assert pipeline.result().peaks == outcome.result.peaks


@pytest.mark.parametrize("threads", [1, 2])
def test_threads_change_nothing(run, data, outcome, threads):
    with threadpool_limits(threads):
        assert analysed(run, data=data).result.peaks == outcome.result.peaks


def test_the_callers_spectra_are_left_alone():
    run = simulated(wear=Wear(spikes_per_s=2))
    time_s, absorbance = recorded(run)
    before = absorbance.copy()
    assert analysed(run, data=(time_s, absorbance), block=10**6).result.diagnostics["spikes"] > 100
    np.testing.assert_array_equal(absorbance, before)


def test_a_peak_is_published_within_five_periods_and_revised(outcome, run):
    first = {}
    for update in outcome.updates:
        first.setdefault(update.peak.id, update)
    delays = [first[peak.id].run_time_s - peak.t1_s for peak in outcome.peaks]
    assert np.median(delays) <= 5 * run.conditions.period_s
    early = first[outcome.named["m-xylene"].id]
    assert (early.peak.name, early.final, early.peak.peg2i) == ("m-xylene", False, None)
    assert "extrapolated" in early.peak.flags
    assert early.peak.lri == pytest.approx(outcome.truth["m-xylene"].lri, abs=15)


def test_the_last_revisions_are_the_result(outcome):
    table, revisions = {}, {}
    for update in outcome.updates:
        assert update.revision == revisions.get(update.peak.id, 0) + 1
        revisions[update.peak.id] = update.revision
        table[update.peak.id] = update
    standing = [update for update in table.values() if not update.withdrawn]
    assert all(update.final for update in standing)
    assert {update.peak for update in standing} == set(outcome.result.peaks)


def test_a_slice_is_the_mean_over_each_filter(run, data):
    settings = AnalysisSettings(filters=(Filter("mid", 170, 200), Filter("beyond", 300, 400)))
    events = analysed(run, settings=settings, data=data).events
    slices = [event for event in events if isinstance(event, Slice)]
    assert [s.modulation for s in slices] == list(range(50, 50 + len(slices)))
    one = slices[33]
    assert set(one.traces) == {"mean", "mid"}
    band = (run.wavelength_nm >= 170) & (run.wavelength_nm <= 200)
    at_s = one.start_s + one.step_s * np.arange(400)
    expected = np.interp(at_s, data[0], data[1][:, band].mean(axis=1))
    np.testing.assert_allclose(one.traces["mid"], expected, atol=1e-6)


def test_the_evidence_shows_both_xylenes_under_one_peak(outcome):
    meta, para = outcome.named["m-xylene"], outcome.named["p-xylene"]
    detail = outcome.result.details[meta.id]
    assert set(detail.fitted) == {meta.id, para.id}
    left = detail.observed - sum(detail.fitted.values())
    assert np.abs(left).max() < 0.02 * detail.observed.max()
    assert detail.spectrum.mean() == pytest.approx(1)
    np.testing.assert_allclose(detail.spectrum, detail.library_spectrum, atol=0.15)


def test_without_a_library_peaks_are_unnamed_with_their_areas(run, data):
    outcome = analysed(run, None, data=data)
    assert not outcome.named
    for name in ("toluene", "n-C9", "PEG-2"):
        true = outcome.truth[name]
        (peak,) = (p for p in outcome.peaks if abs(p.t1_s - true.t1_s) < 0.3)
        assert peak.area == pytest.approx(true.area, rel=0.01)
        assert (peak.amount_ng, peak.lri) == (None, None)


def test_relative_spectra_give_names_and_areas_but_no_amounts(run, data):
    library = changed(run.library(), lambda e: replace(e, values=e.values * 3e15, relative=True))
    outcome = analysed(run, library, data=data)
    assert set(outcome.named) == set(outcome.truth)
    for name, peak in outcome.named.items():
        assert peak.amount_ng is None
        assert peak.area == pytest.approx(outcome.truth[name].area, rel=0.015)


def test_the_phase_moves_the_seam_and_nothing_else(run, data, outcome):
    toluene = outcome.named["toluene"]
    acquisition = replace(acquisition_of(run), phase_s=toluene.t2_s)
    peaks = analysed(run, None, data=data, acquisition=acquisition).peaks
    (cut,) = (p for p in peaks if abs(p.t1_s + p.t2_s - toluene.t1_s - toluene.t2_s) < 0.2)
    assert cut.area == pytest.approx(toluene.area, rel=0.003)


@pytest.mark.parametrize("period_s", [None, 2.0])
@pytest.mark.parametrize("frames", [0, 1, 3, 40, 3000])
@pytest.mark.parametrize("value", [0.0, 5.0, np.nan])
def test_a_run_with_nothing_in_it_has_no_peaks(period_s, frames, value):
    pipeline = Pipeline(Acquisition(np.linspace(125, 240, 30), period_s))
    pipeline.feed(np.arange(frames) / 50, np.full((frames, 30), value))
    pipeline.finish()
    assert (pipeline.result().peaks, pipeline.result().spectra) == ((), frames)


def test_bad_input_is_named():
    pipeline = Pipeline(Acquisition(np.array([150.0, 200.0]), 0.05))
    with pytest.raises(ValueError, match="2 wavelengths"):
        pipeline.feed([0.0], [[1.0]])
    with pytest.raises(ValueError, match="do not increase"):
        pipeline.feed([0.0, 0.0], np.zeros((2, 2)))
    with pytest.raises(ValueError, match="not been finished"):
        pipeline.result()
    with pytest.raises(ValueError, match="fewer than 8 spectra"):
        pipeline.feed(np.arange(2000) / 100, np.zeros((2000, 2)))
