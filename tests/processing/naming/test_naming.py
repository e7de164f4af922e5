"""Names and indices, against the simulator's truth."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from daq.analysis.replay import Replay
from daq.mqtt.hub import Hub
from daq.storage.run.reader import RecordedRun
from processing import Library, LibraryEntry
from processing.naming.classes import carbon_number
from simulator import Analyte, Ccd, alkanes, pegs
from tests.processing.runs import (
    ANALYTES,
    MARKERS,
    TOLUENE,
    analysed,
    changed,
    simulated,
    without,
)

pytestmark = pytest.mark.slow


def toluene_and_twin(shift_nm):
    entry = next(e for e in simulated().library(0, 0).entries if e.name == "toluene")
    return entry, replace(entry, name="twin", wavelength_nm=entry.wavelength_nm + shift_nm)


def with_entries(library, *entries):
    return Library((*library.entries, *entries))


def isomers_in_one_peak(shift_nm, ratio):
    major = replace(TOLUENE, amount_ng=25)
    minor = replace(major, name="twin", amount_ng=25 / ratio)
    spectra = Library(toluene_and_twin(shift_nm))
    return analysed(simulated((major, minor), spectra=spectra, ccd=Ccd()))


@pytest.mark.parametrize(("shift_nm", "ratio"), [(0.5, 1), (0.5, 10), (1.5, 30), (4, 100)])
def test_isomers_with_no_separation(shift_nm, ratio):
    isomers_in_one_peak(shift_nm, ratio).assert_all_named(amounts=0.01)


def test_an_isomer_that_changes_the_spectrum_less_than_a_library_errs_counts_as_its_neighbour():
    outcome = isomers_in_one_peak(0.5, 100)
    assert not outcome.unnamed
    assert outcome.named["toluene"].amount_ng == pytest.approx(25.25, rel=0.005)


@pytest.mark.parametrize(("shift_nm", "ratio"), [(0.5, 30), (0.5, 100), (1.5, 100)])
def test_the_limit_of_an_isomer_that_was_not_found_covers_what_its_major_hides(shift_nm, ratio):
    (limit,) = isomers_in_one_peak(shift_nm, ratio).result.detection_limits
    assert limit.name == "twin"
    assert 25 / ratio < limit.amount_ng < 2.5


def test_an_absent_isomer_is_not_found_and_gets_a_detection_limit():
    run = simulated()
    absent = replace(toluene_and_twin(2.0)[1], lri=770.0)
    outcome = analysed(run, with_entries(run.library(), absent))
    outcome.assert_all_named()
    assert [limit.name for limit in outcome.result.detection_limits] == ["twin"]


def test_a_detection_limit_is_where_a_compound_comes_into_sight():
    library = simulated((TOLUENE,)).library()
    (limit,) = analysed(simulated(()), library).result.detection_limits
    for multiple, is_found in ((1.3, True), (0.3, False)):
        run = simulated((replace(TOLUENE, amount_ng=multiple * limit.amount_ng),))
        assert ("toluene" in analysed(run, library).named) == is_found


def test_entries_that_cannot_be_told_apart_are_listed_not_guessed():
    run = simulated()
    entry = next(e for e in run.library().entries if e.name == "toluene")
    outcome = analysed(run, with_entries(run.library(), replace(entry, name="twin")))
    (peak,) = outcome.unnamed
    assert "ambiguous" in peak.flags
    assert set(peak.candidates) == {"toluene", "twin"}
    assert (peak.compound_class, peak.amount_ng) == ("monoaromatic", pytest.approx(6, rel=0.01))


def test_indices_decide_between_equal_spectra():
    run = simulated()
    entry = next(e for e in run.library().entries if e.name == "toluene")
    twins = replace(entry, name="later", lri=entry.lri + 40), replace(entry, name="polar", peg2i=60)
    analysed(run, with_entries(run.library(), *twins)).assert_all_named()


def test_a_stranger_does_not_take_its_isomers_name_but_gets_its_class():
    run = simulated()
    outcome = analysed(run, with_entries(without(run.library(), "toluene"), toluene_and_twin(3)[1]))
    (peak,) = outcome.unnamed
    assert (peak.compound_class, peak.carbon_number) == ("monoaromatic", 7)
    assert "estimated" in peak.flags
    assert peak.amount_ng == pytest.approx(6, rel=0.25)


def test_a_library_from_another_laboratory_still_names():
    rng = np.random.default_rng(2)

    def measured_elsewhere(entry):
        gain = 1 + 0.04 * np.sin(entry.wavelength_nm / rng.uniform(8, 20) + rng.uniform(0, 6))
        return replace(entry, values=entry.values * gain)

    run = simulated(tuple(analyte for analyte in ANALYTES if analyte.name != "p-xylene"))
    analysed(run, changed(run.library(), measured_elsewhere)).assert_all_named(amounts=0.06)


def test_a_missing_part_of_a_spectrum_is_not_zero():
    def from_150(entry):
        kept = entry.wavelength_nm >= (150 if entry.compound_class == "monoaromatic" else 0)
        return replace(entry, wavelength_nm=entry.wavelength_nm[kept], values=entry.values[kept])

    run = simulated()
    outcome = analysed(run, changed(run.library(), from_150))
    outcome.assert_all_named()
    assert outcome.named["toluene"].area == pytest.approx(outcome.truth["toluene"].area, rel=0.01)


def test_an_entry_beyond_the_runs_wavelengths_is_reported():
    run = simulated()
    far = LibraryEntry("far", np.array([300.0, 400.0]), np.ones(2))
    outcome = analysed(run, with_entries(run.library(), far))
    outcome.assert_all_named()
    assert any("far" in warning for warning in outcome.result.warnings)


def test_markers_are_numbered_with_no_hint_a_gap_and_a_late_start():
    ladder = alkanes(6, 14)
    present = (*ladder[2:4], *ladder[5:], *pegs(2, 3))
    library = simulated(markers=(*ladder, *pegs(2, 3)), duration_s=700).library()
    outcome = analysed(
        simulated(markers=present, duration_s=700),
        changed(library, lambda e: replace(e, t1_s=None)),
    )
    outcome.assert_all_named()
    assert "extrapolated" in outcome.named["toluene"].flags
    assert outcome.named["n-C11"].lri == pytest.approx(1100, abs=0.05)


def test_peaks_that_wrap_once_and_twice_are_unwrapped_named_or_not():
    polar = [
        Analyte(f"polar {i}", 10, 800 + 35 * i, peg2i, kind, "C6H7N")
        for i, (peg2i, kind) in enumerate([(150, "aniline"), (290, "phenol"), (160, "nitro")])
    ]
    run = simulated((*ANALYTES, *polar), MARKERS, period_s=3.0)
    outcome = analysed(run, without(run.library(), "polar 2"))
    assert [outcome.truth[f"polar {i}"].t2_s // 3 for i in range(3)] == [1, 2, 1]
    for i, peak in enumerate(
        [outcome.named["polar 0"], outcome.named["polar 1"], *outcome.unnamed]
    ):
        true = outcome.truth[f"polar {i}"]
        assert "wrapped" in peak.flags
        assert (peak.t1_s, peak.t2_s) == pytest.approx((true.t1_s, true.t2_s), abs=0.1)


def test_two_thousand_entries_name_the_same_peaks():
    run, rng = simulated(), np.random.default_rng(0)
    entries = run.library().entries
    others = [
        replace(
            entries[i % len(entries)],
            name=f"other {i}",
            marker="",
            t1_s=None,
            lri=rng.uniform(600, 3000),
            wavelength_nm=entries[i % len(entries)].wavelength_nm + rng.uniform(1, 9),
        )
        for i in range(2000)
    ]
    analysed(run, with_entries(run.library(), *others)).assert_all_named()


@pytest.mark.parametrize(
    ("known", "carbons"),
    [
        ({"formula": "C6H4Cl2"}, 6),
        ({"molar_mass": 178.234}, 14),
        ({"molar_mass": 226.448}, 16),
        ({"molar_mass": 116.160}, None),
        ({}, None),
    ],
)
def test_carbon_number(known, carbons):
    assert carbon_number(LibraryEntry("x", np.ones(1), np.ones(1), **known)) == carbons


def test_a_run_that_ends_in_its_last_peak_keeps_its_names():
    with RecordedRun(Path(__file__).parents[2] / "daq/storage/version-1/run.h5") as run:
        stored, peaks = run.results()["peaks"], Replay(run, Hub()).play().peaks
    assert [p.t1_s for p in peaks] == pytest.approx([p["t1_s"] for p in stored], abs=0.6)
    assert [p.name for p in peaks] == [p["name"] for p in stored] == ["n-C8", "m-xylene", "n-C9"]
    assert [p.area for p in peaks[:2]] == pytest.approx([p["area"] for p in stored[:2]], rel=0.02)
    # The stored area of the last is extrapolated beyond the run's end.
    assert "gap" not in peaks[0].flags
    assert "gap" in peaks[2].flags
    assert 0.75 * stored[2]["area"] < peaks[2].area < stored[2]["area"]
