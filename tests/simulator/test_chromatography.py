"""Retention, modulation and peak shapes."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

from simulator import (
    PUBLISHED,
    SHAPES,
    Analyte,
    Ccd,
    Conditions,
    Ramp,
    Sample,
    SimulatedRun,
    Wear,
    alkanes,
    isomers,
    pegs,
)
from simulator.columns import passages
from simulator.retention import arrival_s, from_indices
from simulator.shapes import profile

AZOBENZENE = Analyte("azobenzene", 10, 1627.27, 71.87, "monoaromatic", "C12H10N2")
PYRENE = Analyte("pyrene", 10, 2115, 229, "polyaromatic", "C16H10")
SILOXANE = Analyte("siloxane", 10, 1440, -5, "siloxane", "C12H36O6Si6")
MIXTURE = Sample((*alkanes(8, 24), *pegs(2, 6), AZOBENZENE, PYRENE, SILOXANE))
CLEAN = Conditions(ccd=Ccd(25, (120.0, 5.0)), wear=Wear(bleed_ng_s=0))


def truth(conditions, sample=MIXTURE):
    return {peak.name: peak for peak in SimulatedRun(conditions, sample).truth()}


def trace(run, start_s, end_s):
    first, stop = round(start_s * 100), round(end_s * 100)
    return (np.arange(first, stop) + 0.5) / 100, run.true_absorbance(first, stop).mean(axis=1)


def test_the_published_method_gives_back_the_published_indices():
    peaks = truth(PUBLISHED)
    for analyte in MIXTURE.analytes:
        assert peaks[analyte.name].lri == pytest.approx(analyte.lri, abs=0.05)
        assert peaks[analyte.name].peg2i == pytest.approx(analyte.peg2i, abs=0.05)
    # The paper has hexadecane at 1676 s and 2.07 s, and azobenzene at 4.53 s.
    assert peaks["n-C16"].t1_s == pytest.approx(1676, rel=0.2)
    assert peaks["n-C16"].t2_s == pytest.approx(2.07, rel=0.1)
    assert peaks["azobenzene"].t2_s == pytest.approx(4.53, rel=0.1)


def test_ln_k_is_linear_in_the_inverse_temperature():
    solute = from_indices(np.array([1200.0]), np.array([40.0]))
    kelvins, log_k = np.array([390.0, 410.0, 440.0]), []
    for kelvin in kelvins:
        held = replace(CLEAN, programme=lambda _, k=kelvin: k - 273.15)
        hold_up_s = passages(held, np.zeros(1))[0].hold_up_s[0]
        log_k.append(np.log(arrival_s(solute, held)[0] / hold_up_s - 1))
    slopes_k = np.diff(log_k) / np.diff(1 / kelvins)
    assert slopes_k[0] == pytest.approx(slopes_k[1], rel=1e-6)
    assert 40e3 < 8.314 * slopes_k[0] < 60e3, "dodecane's heat of solution is about 50 kJ/mol"


def test_arrival_agrees_with_a_general_solver():
    solute = from_indices(np.array([1500.0]), np.array([0.0]))

    def speed(time_s, _):
        first, _ = passages(CLEAN, np.array([time_s]))
        return 1 / (first.hold_up_s * (1 + solute.first_k(first.temperature_k, first.column)))

    solution = solve_ivp(speed, (0, 900), [0.0], events=lambda _, x: x[0] - 1, rtol=1e-8, atol=1e-9)
    assert arrival_s(solute, CLEAN)[0] == pytest.approx(solution.t_events[0][0], abs=0.05)


@pytest.mark.parametrize(
    ("change", "t1", "t2"),
    [
        ({"programme": Ramp(35, 12, 5, 310)}, -1, -1),
        ({"flow_ml_min": 1.25}, -1, -1),
        ({"second_oven_offset_c": 20}, 0, 1),
    ],
)
def test_conditions_move_the_peaks_but_hardly_their_indices(change, t1, t2):
    before, after = (
        truth(PUBLISHED)["azobenzene"],
        truth(replace(PUBLISHED, **change))["azobenzene"],
    )
    assert np.sign(round((after.t1_s - before.t1_s) / 10)) == t1
    assert np.sign(after.t2_s - before.t2_s) == t2
    assert after.lri == pytest.approx(before.lri, abs=3)
    assert after.peg2i == pytest.approx(before.peg2i, rel=0.04)


# The other two spread beyond one short period, and have their tests in test_hard_parts.py.
@pytest.mark.parametrize("shape", [name for name in SHAPES if name not in ("curved", "rippled")])
def test_the_truth_describes_the_signal_whatever_the_shape(shape):
    run = SimulatedRun(replace(CLEAN, shape=SHAPES[shape], period_s=2.0), Sample((AZOBENZENE,)))
    (peak,) = run.truth()
    assert peak.wrapped
    time_s, signal = trace(run, peak.t1_s - 60, peak.t1_s + 60)
    assert signal.sum() / 100 == pytest.approx(peak.area, rel=1e-4)

    release_s = np.round((time_s - peak.t2_s) / 2) * 2
    assert np.average(release_s, weights=signal) == pytest.approx(peak.t1_s, abs=0.02)
    tallest = np.argsort(np.abs(np.unique(release_s) - peak.t1_s))[:2]
    releases_s = np.sort(np.unique(release_s)[tallest])
    t2_s = [time_s[np.argmax(signal * (release_s == each))] - each for each in releases_s]
    assert np.interp(peak.t1_s, releases_s, t2_s) == pytest.approx(peak.t2_s, abs=0.012)


def test_each_slice_comes_earlier_than_the_last():
    run = SimulatedRun(CLEAN, Sample((AZOBENZENE,)))
    centre_s = 4 * round(run.truth()[0].t1_s / 4)
    folded = trace(run, centre_s - 4, centre_s + 8)[1].reshape(3, 400)
    assert np.all(np.diff(folded.argmax(axis=1)) < 0)


def test_a_tail_is_an_exponentially_modified_gaussian():
    band = profile(2.0)
    assert band.passed == pytest.approx(stats.exponnorm.cdf(band.x, 2.0), abs=0.003)


@pytest.mark.parametrize(("tail", "overload", "side"), [(1, 0, 1), (-1, 0, -1), (0, 6, -1)])
def test_tails_lie_after_the_apex_and_fronts_before_it(tail, overload, side):
    band = profile(tail, overload)
    assert side * (band.mean - band.apex) > 0.2


def test_with_no_modulator_t1_is_the_apex():
    run = SimulatedRun(replace(CLEAN, period_s=None), Sample((*alkanes(15, 17), *pegs(2, 2))))
    peak = run.truth()[2]
    time_s, signal = trace(run, peak.t1_s - 10, peak.t1_s + 10)
    assert time_s[signal.argmax()] == pytest.approx(peak.t1_s, abs=0.05)
    assert (peak.t2_s, peak.peg2i, peak.lri) == (None, None, pytest.approx(1600))


def test_bleed_is_in_every_modulation_and_grows_with_temperature():
    run = SimulatedRun(replace(CLEAN, wear=Wear()), Sample())
    folded = trace(run, 900, 1100)[1].reshape(-1, 400)
    assert np.all(np.diff(folded.sum(axis=1)) > 0)
    assert np.ptp(folded.argmax(axis=1)) < 20
    assert run.truth() == ()


def test_what_has_not_eluted_is_not_in_the_truth():
    assert list(truth(replace(CLEAN, duration_s=400))) == ["n-C8", "n-C9"]


def test_isomers_share_the_amount():
    family = isomers(AZOBENZENE, 12)
    assert len({each.name for each in family}) == len({each.lri for each in family}) == 12
    assert sum(each.amount_ng for each in family) == pytest.approx(10)
