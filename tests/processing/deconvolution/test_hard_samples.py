"""Shapes, wear and crowds, against the simulator's truth."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from processing import AnalysisSettings
from simulator import SHAPES, WORN, Analyte, Wear, alkanes, isomers
from tests.processing.runs import (
    ANALYTES,
    TOLUENE,
    analysed,
    changed,
    recorded,
    simulated,
    without,
)

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("family", [family for family in SHAPES if family != "curved"])
def test_any_shape_gives_right_amounts_and_no_extra_peak(family):
    analysed(simulated(shape=SHAPES[family])).assert_all_named()


def test_long_curved_tails_keep_their_names_and_most_of_their_amounts():
    outcome = analysed(simulated(shape=SHAPES["curved"]))
    amounts = {name: peak.amount_ng for name, peak in outcome.named.items()}
    assert amounts == pytest.approx({n: t.amount_ng for n, t in outcome.truth.items()}, rel=0.1)
    named_area = sum(peak.area for peak in outcome.named.values())
    assert sum(peak.area for peak in outcome.unnamed) < 0.01 * named_area


def test_a_period_need_not_be_a_whole_number_of_frames():
    analysed(simulated(period_s=3.337, rate_hz=61.3)).assert_all_named()


def test_a_worn_instrument_is_seen_through():
    outcome = analysed(simulated(wear=WORN))
    outcome.assert_all_named(amounts=0.05)
    assert outcome.result.missing_spectra > 0
    assert outcome.result.diagnostics["wavelength_shift_nm"] == pytest.approx(0.3, abs=0.06)
    assert any("wavelengths" in warning for warning in outcome.result.warnings)


@pytest.mark.parametrize("wear", [Wear(bleed_ng_s=300), Wear(solvent_tail_ng_s=10), Wear()])
def test_a_blank_has_only_background(wear):
    outcome = analysed(simulated((), (), wear=wear), simulated().library())
    assert not outcome.peaks
    assert bool(outcome.result.peaks) == (wear != Wear())
    assert len(outcome.result.peaks) <= 2
    assert not outcome.result.classes


def test_a_saturated_peak_is_rebuilt_and_flagged():
    run = simulated((replace(TOLUENE, amount_ng=150), *ANALYTES[1:]), wear=Wear(stray_light=0.003))
    assert np.nanmax(recorded(run)[1]) > 2
    outcome = analysed(run)
    outcome.assert_all_named(amounts=0.04)
    assert [peak.name for peak in outcome.peaks if "saturated" in peak.flags] == ["toluene"]


def test_frames_lost_on_an_apex_are_counted_and_flagged():
    run = simulated()
    time_s, absorbance = recorded(run)
    true = next(peak for peak in run.truth() if peak.name == "toluene")
    apex = np.searchsorted(time_s, 4 * round(true.t1_s / 4) + true.t2_s)
    kept = np.delete(np.arange(len(time_s)), apex + np.arange(-2, 3))
    outcome = analysed(run, data=(time_s[kept], absorbance[kept]))
    outcome.assert_all_named()
    assert outcome.result.missing_spectra == 5
    assert [peak.name for peak in outcome.peaks if "gap" in peak.flags] == ["toluene"]


def test_an_unknown_under_a_known_peak_is_found_and_does_not_inflate_it():
    stranger = Analyte("stranger", 20, TOLUENE.lri + 3, TOLUENE.peg2i + 2, "ketone", "C6H10O")
    run = simulated((TOLUENE, stranger))
    outcome = analysed(run, without(run.library(), "stranger"))
    assert outcome.named["toluene"].amount_ng == pytest.approx(TOLUENE.amount_ng, rel=0.03)
    (found,) = outcome.unnamed
    assert found.area == pytest.approx(outcome.truth["stranger"].area, rel=0.03)
    entry = next(e for e in run.library().entries if e.name == "stranger")
    true = np.interp(run.wavelength_nm, entry.wavelength_nm, entry.values)
    assert np.corrcoef(true, outcome.result.details[found.id].spectrum)[0, 1] > 0.995


def test_without_a_library_a_coelution_is_split_by_its_spectra():
    other = Analyte("other", 20, TOLUENE.lri + 2, TOLUENE.peg2i + 1.5, "alkene", "C8H16")
    outcome = analysed(simulated((TOLUENE, other), ()), None)
    areas = [outcome.truth[name].area for name in ("toluene", "other")]
    assert [peak.area for peak in outcome.peaks] == pytest.approx(areas, rel=0.05)


def test_the_claimed_uncertainty_holds_when_runs_are_repeated():
    faint = tuple(replace(analyte, amount_ng=analyte.amount_ng / 60) for analyte in ANALYTES)
    faint = tuple(analyte for analyte in faint if analyte.name != "p-xylene")
    deviations = []
    for seed in range(10):
        outcome = analysed(simulated(faint, seed=seed))
        for analyte in faint:
            peak = outcome.named[analyte.name]
            deviations.append((peak.amount_ng - analyte.amount_ng) / peak.amount_sd_ng)
    assert 0.6 < np.sqrt(np.mean(np.square(deviations))) < 1.4


def test_a_crowd_gives_the_mass_of_each_class_and_carbon_number():
    kinds = [("isoalkane", -1, 2), ("cycloalkane", 8, 0), ("monoaromatic", 24, -6)]
    crowd = [
        isomer
        for kind, peg2i, spare in kinds
        for n in (8, 9)
        for isomer in isomers(
            Analyte(f"{kind} C{n}", 60, 100 * n, peg2i, kind, f"C{n}H{2 * n + spare}"), 30
        )
    ]
    run = simulated(crowd, (*alkanes(7, 10, 40), *simulated().sample.analytes[4:5]))
    listed = {analyte.name for analyte in crowd[::6]}
    outcome = analysed(
        run, changed(run.library(), lambda e: e if e.marker or e.name in listed else None)
    )
    true = Counter()
    for peak in outcome.truth.values():
        true[peak.compound_class] += peak.amount_ng
    found = {total.compound_class: total.mass_pct for total in outcome.result.classes}
    assert found == pytest.approx({k: 100 * ng / true.total() for k, ng in true.items()}, abs=2)
    assert sum(t.amount_ng for t in outcome.result.classes) == pytest.approx(true.total(), rel=0.04)
    aromatics = {
        total.carbon_number: total.amount_ng
        for total in outcome.result.classes_by_carbon
        if total.compound_class == "monoaromatic"
    }
    assert (aromatics[8], aromatics[9]) == pytest.approx((60, 60), rel=0.2)
    assert any("crowded" in peak.flags for peak in outcome.peaks)

    names = [peak.name for peak in outcome.peaks if peak.name]
    assert len(names) == len(set(names))
    for name in listed & {*names}:
        off = abs(outcome.named[name].lri - outcome.truth[name].lri)
        assert off < 2.5 * AnalysisSettings().lri_tolerance, name
        peak, true_ng = outcome.named[name], outcome.truth[name].amount_ng
        assert abs(peak.amount_ng - true_ng) < 6 * peak.amount_sd_ng, name
    limits = outcome.result.detection_limits
    covered = [limit.amount_ng > outcome.truth[limit.name].amount_ng for limit in limits]
    assert sum(covered) >= 0.8 * len(covered) > 0


@pytest.mark.parametrize("seed", range(12))
def test_three_strong_unknowns_that_overlap_in_both_dimensions(seed):
    rng = np.random.default_rng(seed)
    kinds = [("isoalkane", "C12H26"), ("monoaromatic", "C9H12"), ("alkene", "C10H20")]
    trio = [
        Analyte(f"{seed} {n}", rng.uniform(10, 40), 830 + 4 * n, 25 + 2.5 * n, *kind)
        for n, kind in enumerate(kinds)
    ]
    outcome = analysed(simulated(trio, ()), None)
    true = [peak.area for peak in outcome.truth.values()]
    assert [peak.area for peak in outcome.peaks] == pytest.approx(true, rel=0.05)
