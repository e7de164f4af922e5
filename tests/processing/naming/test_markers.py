"""Markers are recognised where they are, and nowhere else."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest

from daq.formats.library import read_library
from daq.instrument.simulation.runs import simulate
from daq.runtime.paths import shipped_config
from daq.settings.method import load_method
from processing import AnalysisSettings
from processing.naming.markers import MarkerFinder
from processing.naming.references import References
from simulator import Analyte, alkanes, pegs
from tests.processing.runs import (
    ANALYTES,
    CCD,
    acquisition_of,
    analysed,
    changed,
    recorded,
    simulated,
)

pytestmark = pytest.mark.slow
LADDER, GLYCOLS = alkanes(7, 14), pegs(2, 3)
DECANOL = Analyte("1-decanol", 24, 1273, 15, "alcohol", "C10H22O")
ISOALKANE = Analyte("isoalkane", 30, 950, -0.3, "isoalkane", "C10H22")
ALCOHOLS = tuple(
    Analyte(f"C{n} alcohol", 20, 100 * n + 260, 15, "alcohol", f"C{n}H{2 * n + 2}O")
    for n in range(5, 11)
)


@dataclass(frozen=True)
class Seen:
    """What the finder was given in a run, so that it can be tried with several libraries."""

    run: object
    references: References
    batches: list

    def named(self, library):
        """After each batch, the name of each marker and the compound that it really is."""
        references = References(library, acquisition_of(self.run), self.references.detector)
        finder = MarkerFinder(references, AnalysisSettings(), self.run.conditions.period_s)
        truth = {c.serial: self._nearest(c) for batch in self.batches for c in batch}
        history = []
        for batch in self.batches:
            finder.add(batch)
            found = finder.assignments.items()
            history.append({references.entries[i.entry].name: truth[s] for s, i in found})
        return history

    def _nearest(self, component):
        period_s = self.run.conditions.period_s

        def distance(peak):
            across_s = (component.t2_s - peak.t2_s + period_s / 2) % period_s - period_s / 2
            return np.hypot(component.t1_s - peak.t1_s, 30 * across_s)

        return min(self.run.truth(), key=distance).name


def watched(run):
    batches, finders, add = [], [], MarkerFinder.add

    def note(finder, components):
        batches.append(components)
        finders.append(finder)
        return add(finder, components)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(MarkerFinder, "add", note)
        analysed(run)
    return Seen(run, finders[0]._references, batches)


@cache
def seen(*compounds):
    return watched(simulated(compounds, markers=(), duration_s=700))


@cache
def library_of(*analytes):
    return simulated(analytes, (*LADDER, *GLYCOLS), duration_s=700).library()


def rightly(*markers):
    return {marker.name: marker.name for marker in markers}


def wrongly(history):
    return {pair for step in history for pair in step.items() if pair[0] != pair[1]}


def measured_elsewhere(library, references, cosine, markers_only):
    """With smooth errors of gain that give this cosine, weighted by noise as a match is."""
    rng = np.random.default_rng(0)

    def distort(entry):
        if markers_only and not entry.marker:
            return entry
        true, nm = entry.values, entry.wavelength_nm
        weights = np.interp(nm, references.channels.wavelength_nm, references.noise.sd**-2)
        error = true * np.sin(nm / rng.uniform(8, 12) + 1)
        error -= true * (weights @ (error * true)) / (weights @ true**2)
        size = np.tan(np.arccos(cosine)) * np.sqrt((weights @ true**2) / (weights @ error**2))
        return replace(entry, values=true + size * error)

    return changed(library, distort)


@pytest.mark.parametrize("listed", [(DECANOL,), ()], ids=["listed", "unlisted"])
def test_an_alcohol_is_never_the_next_alkane(listed):
    history = seen(*LADDER, *GLYCOLS, *ANALYTES, DECANOL).named(library_of(*ANALYTES, *listed))
    assert history[-1] == rightly(*LADDER, *GLYCOLS)
    assert not wrongly(history)


@pytest.mark.parametrize("markers_only", [False, True])
@pytest.mark.parametrize("cosine", [0.9996, 0.995, 0.974])
def test_markers_are_found_with_a_library_from_another_laboratory(cosine, markers_only):
    run = seen(*LADDER, *GLYCOLS, *ANALYTES, DECANOL)
    library = measured_elsewhere(library_of(*ANALYTES), run.references, cosine, markers_only)
    assert run.named(library)[-1] == rightly(*LADDER, *GLYCOLS)


def test_markers_are_found_though_the_librarys_times_are_from_another_method():
    run = seen(*LADDER, *GLYCOLS, *ANALYTES, DECANOL)
    times_s = {peak.name: 3 * peak.t1_s for peak in run.run.truth() if peak.marker}
    library = changed(library_of(*ANALYTES), lambda e: replace(e, t1_s=times_s.get(e.name)))
    assert run.named(library)[-1] == rightly(*LADDER, *GLYCOLS)


def test_an_even_row_of_unlisted_homologues_is_no_ladder():
    history = seen(*ALCOHOLS, *ANALYTES).named(library_of(*ANALYTES))
    assert len(history) >= len(ALCOHOLS)
    assert not any(history)


def test_a_lone_look_alike_is_no_marker():
    run = seen(ISOALKANE)
    assert len({component.serial for batch in run.batches for component in batch}) == 1
    assert run.named(library_of()) == [{}] * len(run.batches)


@pytest.mark.parametrize("peg2i", [-0.3, 1.0])
def test_a_look_alike_on_the_band_is_no_polar_marker(peg2i):
    impostor = replace(ISOALKANE, lri=965, peg2i=peg2i)
    history = seen(*LADDER[:5], impostor).named(library_of())
    assert history[-1] == rightly(*LADDER[:5])
    assert not wrongly(history)


def test_a_lone_polar_marker_is_found():
    markers = (*LADDER[:5], GLYCOLS[0])
    assert seen(*markers).named(library_of())[-1] == rightly(*markers)


def test_a_fuel_has_no_polar_marker_until_the_first_has_eluted():
    method = load_method(shipped_config() / "methods" / "diesel.toml")
    library = read_library(method.library_path)
    run = simulate(method, library)
    history = watched(run.under(replace(run.conditions, duration_s=720, ccd=CCD))).named(library)
    assert set(history[-1]) == {"n-C8", "n-C9", "n-C10", "PEG-2"}
    polar = {pair for step in history for pair in step.items() if "PEG" in pair[0]}
    assert polar == {("PEG-2", "PEG-2")}


def test_the_front_of_an_alkane_that_the_end_cuts_off_is_no_rung():
    run = simulated()
    time_s, absorbance = recorded(run)
    outcome = analysed(run, data=(time_s[time_s < 416], absorbance[time_s < 416]))
    assert outcome.truth["n-C10"].t1_s > 419
    assert [rung.name for rung in outcome.result.index_calibration.ladder][-1] == "n-C9"
    assert outcome.named["chlorobenzene"].lri == pytest.approx(930, abs=2)
