"""Components that are no compound of their own: half of a peak, or a scrap of a streak."""

from dataclasses import replace

import numpy as np
import pytest

from processing import Pipeline
from processing.deconvolution.component import Form
from processing.deconvolution.parameters import T1
from processing.naming.background import Streaks
from processing.naming.compounds import Resolver
from tests.processing.runs import TOLUENE, acquisition_of, recorded, simulated


@pytest.fixture(scope="module")
def toluene():
    """Its component, the verdict on it, and the library as the run saw it."""
    run = simulated((replace(TOLUENE, amount_ng=1),))
    pipeline = Pipeline(acquisition_of(run), library=run.library())
    pipeline.feed(*recorded(run))
    pipeline.finish()
    namer = pipeline._stages._namer
    for case, verdict in namer.decided:
        if verdict and namer.references.entries[verdict.entries[0]].name == "toluene":
            return case.component, verdict, namer.references
    raise AssertionError("toluene was not found")


def test_a_compound_that_was_fitted_as_two_keeps_its_name_and_all_its_area(toluene):
    whole, verdict, references = toluene

    def part(serial, share, later_s):
        parameters = whole.parameters.copy()
        parameters[:, T1] += later_s
        sized = {name: share * getattr(whole, name) for name in ("spectrum", "white", "snr")}
        return replace(
            whole, serial=serial, parameters=parameters, leaks={3 - serial: 0.2}, **sized
        )

    lesser = replace(verdict, sizes=0.4 * verdict.sizes)
    (found,) = Resolver(references, 7).resolve([part(1, 0.4, 0.0), part(2, 0.6, 0.0)], {1: lesser})
    assert found.entry == verdict.entries[0]
    assert found.size == pytest.approx(verdict.sizes[0], rel=0.01)


@pytest.mark.parametrize(("wider", "is_scrap"), [(1, False), (2.5, True)])
def test_a_faint_drawn_out_peak_on_a_streaks_track_is_the_streak(toluene, wider, is_scrap):
    peak = toluene[0]
    streaks = Streaks(4.0)
    streak = streaks.absorb(replace(peak, t1_s=peak.t1_s + 40, first=None, flags=("background",)))
    first = Form(wider * peak.first.half_width_s, wider * peak.first.tenth_width_s, 1.0)
    other = replace(peak, first=first, white=0.3 * np.roll(peak.white, 9))
    assert streaks.absorb(other) is (streak if is_scrap else None)
