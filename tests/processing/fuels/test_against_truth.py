"""Totals and boiling points of simulated fuels, most of whose mass is in humps."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from processing import Acquisition, AnalysisSettings, Library
from processing.blank import less_blank
from processing.fuels.boiling import distribution_of
from processing.fuels.totals import sample_totals
from processing.retention import calibrate, identify_marker
from processing.sample import SampleSettings
from simulator import Analyte, Hump, Sample, SimulatedRun, alkanes, pegs
from tests.processing.runs import SHORT, analysed, recorded

pytestmark = pytest.mark.slow
LADDER_C = {700: 98.4, 800: 125.7, 900: 150.8, 1000: 174.2, 1100: 195.9}
HUMPS = (Hump("isoalkane", 500, (720, 940)), Hump("monoaromatic", 150, (830, 990), (21, 27)))
COMPOUNDS = (*alkanes(7, 10, 30), *pegs(2, 2, 60))
SETTINGS = AnalysisSettings(sample=SampleSettings(cut_points_c=(140.0,)))


def library():
    members = [
        Analyte(f"{kind} {n}{x}", 1, 100 * n + lri + 9 * x, peg2i, kind, f"C{n}H{2 * n + spare}")
        for kind, lri, peg2i, spare in (("isoalkane", -60, 0, 2), ("monoaromatic", 50, 24, -6))
        for n in (8, 9)
        for x in range(3)
    ]
    return SimulatedRun(SHORT, Sample((*COMPOUNDS, *members))).library()


@cache
def fuel(period_s):
    run = SimulatedRun(replace(SHORT, period_s=period_s), Sample(COMPOUNDS, HUMPS), seed=1)
    return run, recorded(run, start_s=150)


@cache
def spectral():
    run, data = fuel(SHORT.period_s)
    return analysed(run, library(), SETTINGS, data).result


def true_pcts(run, size, compound_class=None):
    """Boiling points, and the per cent of the sample below each. A hump is a raised cosine."""
    lri, below = np.arange(690, 1010, 0.1), 0.0
    for peak in run.truth():
        if peak.marker != "peg" and compound_class in (None, peak.compound_class):
            below = below + getattr(peak, size) * (lri >= peak.lri)
    for hump, true in zip(HUMPS, run.true_humps(), strict=True):
        if compound_class in (None, hump.compound_class):
            turn = 2 * np.pi * np.clip((lri - hump.lri[0]) / (hump.lri[1] - hump.lri[0]), 0, 1)
            below = below + getattr(true, size) * (turn - np.sin(turn)) / (2 * np.pi)
    return np.interp(lri, list(LADDER_C), list(LADDER_C.values())), 100 * below / below[-1]


def errors_c(curve, truth):
    celsius, pcts = truth
    points = [point for point in curve.points if point.off_pct in range(10, 91, 10)]
    return np.array([p.boiling_point_c - celsius[pcts.searchsorted(p.off_pct)] for p in points])


def baseline(time_s):
    return 0.01 + 0.001 * np.exp((time_s - 450) / 40)


def one_channel(period_s, settings=SETTINGS, names=None, extra=lambda time_s: 0):
    """The mean of the spectra as an FID's trace, on a baseline that rises with bleed."""
    run, (time_s, absorbance) = fuel(period_s)
    trace = absorbance.mean(axis=1) + baseline(time_s) + extra(time_s)
    acquisition = Acquisition(np.array([np.nan]), period_s, unit="pA")
    ladder = [identify_marker(p.name).at(p.name, p.t1_s, p.t2_s) for p in run.truth()]
    saved = calibrate([marker for marker in ladder if not marker.is_polar])
    times_s = {peak.name: peak.t1_s for peak in run.truth()}
    entries = (replace(entry, t1_s=times_s[entry.name]) for entry in run.library().entries)
    settings = settings if names else replace(settings, index_calibration=saved)
    data = time_s, trace[:, None]
    return run, analysed(run, Library(tuple(entries) if names else ()), settings, data, acquisition)


def test_the_markers_are_no_part_of_the_sample():
    totals = {each.total.compound_class: each for each in sample_totals(spectral()).classes}
    true_ng = {"n-alkane": 120, "isoalkane": 500, "monoaromatic": 150, "glycol": 0}
    found = {name: each.sample_pct for name, each in totals.items()}
    assert found == pytest.approx({k: 100 * ng / 770 for k, ng in true_ng.items()}, abs=3)
    assert found["glycol"] == 0
    assert totals["glycol"].total.mass_pct == pytest.approx(100 * 60 / 830, abs=1)


def test_boiling_points_of_the_sample_and_of_each_hump():
    run, boiling = fuel(SHORT.period_s)[0], distribution_of(spectral())
    curves = {curve.compound_class: curve for curve in boiling.curves}
    assert boiling.basis == "mass"
    assert "glycol" not in curves
    assert sum(total.unresolved_ng for total in spectral().classes) > 100
    for name in (None, "isoalkane", "monoaromatic"):
        truth = true_pcts(run, "amount_ng", name)
        assert np.abs(errors_c(curves[name], truth)).max() < 2, name
        assert curves[name].cuts[0].pct == pytest.approx(np.interp(140, *truth), abs=3), name


@pytest.mark.parametrize("period_s", [SHORT.period_s, None])
def test_one_channel_with_a_saved_calibration_goes_by_area(period_s):
    run, outcome = one_channel(period_s)
    boiling = distribution_of(outcome.result)
    assert (boiling.basis, len(boiling.curves)) == ("area", 1)
    # With no library nothing names the PEG, so it is part of the sample.
    celsius, pcts = true_pcts(run, "area")
    peg = next(peak for peak in run.truth() if peak.marker == "peg")
    share = peg.area / sum(each.area for each in (*run.truth(), *run.true_humps()))
    peg_c = np.interp(peg.lri, list(LADDER_C), list(LADDER_C.values()))
    truth = celsius, (1 - share) * pcts + 100 * share * (celsius >= peg_c)
    assert np.abs(errors_c(boiling.curves[0], truth)).max() < 2


def test_one_channel_with_its_own_ladder_leaves_out_the_solvent():
    def solvent(time_s):
        return 0.5 * np.exp(-0.5 * ((time_s - 170) / 2) ** 2)

    settings = AnalysisSettings(sample=SampleSettings(solvent_until_s=190.0))
    run, outcome = one_channel(None, settings, names=True, extra=solvent)
    boiling = distribution_of(outcome.result)
    assert np.abs(errors_c(boiling.curves[0], true_pcts(run, "area"))).max() < 2
    assert [each.name for each in sample_totals(outcome.result).added] == ["solvent", "PEG-2"]


def test_a_blank_takes_off_bleed_that_levels_off():
    def bleed(time_s):
        return 0.004 / (1 + np.exp((360 - time_s) / 15))

    run, outcome = one_channel(None, names=True, extra=bleed)
    time_s = fuel(None)[1][0]
    trace = baseline(time_s) + bleed(time_s) + np.random.default_rng(2).normal(0, 3e-5, len(time_s))
    acquisition = Acquisition(np.array([np.nan]), unit="pA")
    blank = analysed(run, Library(), SETTINGS, (time_s, trace[:, None]), acquisition).result
    net = less_blank(outcome.result, acquisition, blank, acquisition, SETTINGS)
    before, after = (
        np.abs(errors_c(distribution_of(result).curves[0], true_pcts(run, "area"))).max()
        for result in (outcome.result, net)
    )
    assert after < 2 < before


def test_a_hump_that_has_no_amount_is_not_dropped_from_a_run_with_no_modulator():
    run, data = fuel(None)
    result = analysed(run, library(), SETTINGS, data).result
    boiling = distribution_of(result)
    assert boiling.basis == "area"
    assert sample_totals(result).unweighed > 0.3
    assert any("hump or drift" in warning for warning in result.warnings)
    assert np.abs(errors_c(boiling.curves[0], true_pcts(run, "area"))).max() < 2
