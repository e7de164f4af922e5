"""Made-up results whose totals and boiling points can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from processing import AnalysisSettings, Library, LibraryEntry, Peak, RunResult
from processing.fuels.added import with_sample_warnings
from processing.fuels.alkanes import boiling_point_c, density_g_ml
from processing.fuels.boiling import distribution_of
from processing.fuels.humps import TraceLog, hump_in
from processing.fuels.recording import record_of
from processing.fuels.totals import sample_totals
from processing.naming.classes import Unresolved, totals
from processing.quantitation import AmountCalibration
from processing.results import Slice
from processing.retention import IndexCalibration, Marker
from processing.sample import Rest, SampleSettings

# A time in seconds is the LRI.
LADDER = tuple(Marker(f"n-C{n}", 100.0 * n, None, 100.0 * n, 0.0) for n in (10, 12))


def peak(name, kind, lri, ng, carbons=None):
    return Peak(int(lri), name, kind, float(lri), area=ng, amount_ng=ng, carbon_number=carbons)


def entry(name, kind, **facts):
    return LibraryEntry(name, np.array([1.0, 2.0]), np.ones(2), compound_class=kind, **facts)


PEAKS = (
    peak("toluene-d8", "aromatic", 760, 10, 7),
    peak("n-C10", "alkane", 1000, 30, 10),
    peak("PEG-2", "glycol", 1010, 50, 4),
    peak("", "aromatic", 1100, 30, 10),
    peak("n-C12", "alkane", 1200, 30, 12),
)
LIBRARY = (
    entry("toluene-d8", "aromatic", formula="C7D8"),
    entry("n-C10", "alkane", marker="alkane", formula="C10H22"),
    entry("n-C12", "alkane", marker="alkane", formula="C12H26"),
    entry("PEG-2", "glycol", marker="peg"),
)


def made(peaks=PEAKS, rest=(), library=LIBRARY, ladder=LADDER, amounts=None, **sample):
    settings = AnalysisSettings(amount_calibration=amounts, sample=SampleSettings(**sample))
    unresolved = [Unresolved(r.compound_class, r.carbon_number, r.amount_ng) for r in rest]
    result = RunResult(
        tuple(peaks),
        1000,
        0,
        classes=totals(peaks, unresolved, by_carbon=False),
        classes_by_carbon=totals(peaks, unresolved, by_carbon=True),
        index_calibration=IndexCalibration(ladder),
        sample=record_of(settings, Library(library), rest, 0.0, 3000.0),
    )
    return with_sample_warnings(result)


def column(result, name="sample_ng"):
    return {t.total.compound_class: getattr(t, name) for t in sample_totals(result).classes}


def points(result, index=0):
    return {p.off_pct: p[1:] for p in distribution_of(result).curves[index].points}


@pytest.mark.parametrize(
    ("stated", "alkane", "aromatic", "glycol"),
    [
        ({}, 60, 40, 0),
        ({"markers_added": ()}, 60, 40, 50),
        ({"markers_added": ("peg", "alkane")}, 0, 40, 0),
        ({"added": ("Toluene-D8",)}, 60, 30, 0),
        ({"added": ("aromatic",)}, 60, 0, 0),
        ({"added_ng": {"n-C10": 12}}, 48, 40, 0),
        ({"added_ng": {"PEG-2": 45}}, 60, 40, 5),
        ({"added_ng": {"n-C10": 12}, "markers_added": ("alkane",)}, 18, 40, 50),
        ({"solvent_until_s": 800}, 60, 30, 0),
        ({"amounts": AmountCalibration((), internal_standard="toluene-d8")}, 60, 30, 0),
    ],
)
def test_what_was_added_is_left_out(stated, alkane, aromatic, glycol):
    result, own = made(**stated), {"alkane": alkane, "aromatic": aromatic, "glycol": glycol}
    whole, found = sum(own.values()), sample_totals(result)
    assert column(result, "sample_pct") == pytest.approx(
        {name: 100 * ng / whole for name, ng in own.items()}
    )
    assert sum(each.sample_ng for each in found.by_carbon) == pytest.approx(whole)
    assert sum(each.amount_ng for each in found.added) == pytest.approx(150 - whole)
    assert result.warnings == ()


@pytest.mark.parametrize(
    ("stated", "told"),
    [
        ({"added": ("tolune-d8",)}, "tolune-d8 is stated as added, but the run has no"),
        ({"added_ng": {"n-C11": 5}}, "no peak has that name"),
        ({"added_ng": {"n-C10": 40}}, "only 30 ng was found"),
        ({"peaks": (replace(PEAKS[1], flags=("blank",)),), "added_ng": {"n-C10": 5}}, "twice"),
        ({"peaks": PEAKS[3:4], "markers_added": ("alkane",)}, "no peak is named as one"),
        ({"peaks": (*PEAKS, peak("", "glycol", 900, 50))}, "25.0 % of the mass has no name"),
        (
            {"peaks": (replace(PEAKS[1], amount_ng=None),), "added_ng": {"n-C10": 5}},
            "its peak has no amount",
        ),
    ],
)
def test_an_addition_that_does_not_fit_the_run_is_a_warning(stated, told):
    (warning,) = made(**stated).warnings
    assert told in warning


def test_a_class_that_the_sample_shares_with_the_markers_keeps_its_unnamed_part():
    peaks = (*PEAKS, peak("", "glycol", 900, 7))
    assert column(made(peaks))["glycol"] == 0
    assert column(made(peaks, library=(*LIBRARY, entry("propanediol", "glycol"))))["glycol"] == 7


def test_unresolved_solvent_is_left_out():
    rest = [Rest(t1_s, 10, 5, 5, "alkane", 6) for t1_s in (500, 900)]
    assert column(made(rest=rest, solvent_until_s=600))["alkane"] == 65


def test_nothing_but_markers_has_no_shares_and_no_distribution():
    result = made(PEAKS[2:3])
    assert column(result, "sample_pct") == {"glycol": None}
    assert "only what was added" in distribution_of(result).notes[0]


def test_volume_needs_every_density():
    assert sample_totals(made()).without_density == ("aromatic",)
    assert set(column(made(), "volume_pct").values()) == {None}
    alkanes_nl = 30 / 0.730 + 30 / 0.7495
    stated = made(densities_g_ml={"aromatic": 0.86, "toluene-d8": 0.94})
    members = (
        entry("toluene-d8", "aromatic", formula="C7D8", density_g_ml=0.94),
        entry("butylbenzene", "aromatic", formula="C10H14", density_g_ml=0.86),
    )
    for result in (stated, made(library=(*members, *LIBRARY[1:]))):
        share = alkanes_nl / (alkanes_nl + 10 / 0.94 + 30 / 0.86)
        assert column(result, "volume_pct") == pytest.approx(
            {"alkane": 100 * share, "aromatic": 100 - 100 * share, "glycol": 0}, abs=0.02
        )


def test_the_alkanes_agree_with_another_handbook():
    """The CRC Handbook's boiling points, and its densities at 25 °C, which are 0.004 lower."""
    kelvin = {6: 341.87, 10: 447.25, 16: 560.05, 24: 664.15, 30: 724.15}
    found = boiling_point_c([100 * n for n in kelvin]) + 273.15
    assert found == pytest.approx(list(kelvin.values()), abs=1.5)
    found = [density_g_ml(n) - 0.004 for n in (8, 10, 16)]
    assert found == pytest.approx([0.6986, 0.7266, 0.7701], abs=0.001)


def test_boiling_points_and_cuts_count_unresolved_mass():
    hump = [Rest(1150, 100, 0, 100, "aromatic", 11), Rest(1150, 100, 100)]
    result = made(rest=hump, cut_points_c=(150.0, 206.1))
    found = points(result)
    assert found[10] == (pytest.approx(174.2, abs=0.01), "extrapolated")
    assert found[60] == (pytest.approx((195.9 + 216.3) / 2), "")
    whole, alkane, aromatic = distribution_of(result).curves
    assert (alkane.compound_class, aromatic.compound_class) == ("alkane", "aromatic")
    assert [cut.pct for cut in whole.cuts] == pytest.approx([5, 55, 40])
    assert [cut.flag for cut in whole.cuts] == ["extrapolated", "extrapolated", ""]
    assert distribution_of(result).notes[-1].endswith("more than half: aromatic.")
    # The class total has the last word, so that whatever lowers it lowers the hump too.
    less = replace(result, classes=made().classes)
    assert points(less) == points(made())


def test_far_beyond_the_ladder_there_is_no_boiling_point():
    result = made((peak("", "alkane", 1500, 50), peak("", "alkane", 2990, 50)), cut_points_c=(400,))
    assert points(result)[10] == (pytest.approx(270.7, abs=0.01), "extrapolated")
    assert points(result)[90] == (None, "out-of-range")
    boiling = distribution_of(result)
    assert [cut.pct for cut in boiling.curves[0].cuts] == [None, None]
    assert "still eluting" in boiling.notes[-1]


@pytest.mark.parametrize(
    ("result", "reason"),
    [
        (made(ladder=LADDER[:1]), "neither two n-alkane markers"),
        (made(ladder=tuple(replace(rung, peg2i=None) for rung in LADDER)), "not one of n-alkanes"),
        (made(boiling_points=False), "turns it off"),
        (replace(made(), sample=None), "an earlier release"),
    ],
)
def test_it_says_why_there_is_no_distribution(result, reason):
    boiling = distribution_of(result)
    assert boiling.curves == ()
    assert reason in boiling.notes[0]


def test_peaks_with_no_amount_turn_it_to_area_and_a_likely_solvent_is_pointed_out():
    boiling = distribution_of(made((Peak(1, t1_s=700, area=900), *PEAKS)))
    assert (boiling.basis, len(boiling.curves)) == ("area", 1)
    assert "90 % of the signal has no amount" in boiling.notes[0]
    assert "solvent_until_s" in boiling.notes[-1]


@pytest.mark.parametrize("height", [0.0, 1.0])
def test_a_hump_is_told_from_drift_bleed_noise_and_a_dip(height):
    time_s = np.arange(12000) / 10
    trace = 5 - time_s / 2000 + np.exp((time_s - 1200) / 60) - 3.0 * (np.abs(time_s - 40) < 1)
    trace += height * np.exp(-0.5 * ((time_s - 500) / 60) ** 2)
    trace += np.random.default_rng(0).normal(0, 0.005, len(trace))
    log = TraceLog()
    for k, values in enumerate(trace.reshape(-1, 40)):
        log.add(Slice(k, 4.0 * k, 0.1, {"mean": values}, 4.0 * k + 3.9))
    area = sum(each.area for each in hump_in(log.levels((), {}, 0.0)))
    assert area == pytest.approx(height * 60 * np.sqrt(2 * np.pi), abs=3)
