"""An hour of two crystals and a host that disagree, in made-up time."""

from types import SimpleNamespace

import numpy as np
import pytest

from drivers.interfaces import Frames, Modulation
from drivers.timebase import Timebase
from drivers.tracking import BurstTracker, ClockTracker
from simulator import Wear
from simulator.emulators.bench import Bench
from tests.drivers.rigs import HandClock, blank, eventually, take

FRAME_S, PERIOD_S, CYCLE_S = 0.01, 6.0, 3.7
HOST_RATE = 1 + 40e-6


def hour(ppm, stalls):
    """Errors of the frames' times. True time is the modulator's, and the start is seen late."""
    rng, clock = np.random.default_rng(0), HandClock()
    rate = 1 + ppm * 1e-6
    tracker, burst = ClockTracker(), BurstTracker(PERIOD_S, CYCLE_S, armed_s=-0.015)
    detector = SimpleNamespace(clock_at=lambda moment_s: moment_s + tracker.lead_s)

    def delay_s():
        return rng.exponential(0.001) + (rng.uniform(0, 0.3) if rng.random() < stalls else 0)

    def around(true_s):
        return (true_s - delay_s()) * HOST_RATE, (true_s + delay_s()) * HOST_RATE

    burst.observe(*around(0.005), triggered=True, ended=False)
    timebase, taken, errors_s = None, 0, []
    cycle_end_s = CYCLE_S
    for true_s in np.cumsum(rng.uniform(0.1, 0.3, 18_000)):
        if true_s > cycle_end_s + 0.01:
            burst.observe(*around(cycle_end_s - rng.uniform(0, 0.002)), False, False)
            burst.observe(*around(cycle_end_s + rng.uniform(0, 0.002)), False, True)
            cycle_end_s += PERIOD_S
        complete = int(true_s * rate / FRAME_S)
        asked_s, clock.time_s = around(true_s)
        newest_s = 5000 + complete * FRAME_S
        tracker.observe(newest_s - clock.time_s, newest_s + FRAME_S - asked_s)
        timebase = timebase or Timebase(clock, detector, burst, started_s=0.02)
        own_s = (np.arange(taken, complete) + 0.5) * FRAME_S
        errors_s.append(timebase.time_s(Frames(None, 5000 + own_s, None)) - own_s / rate)
        taken = complete
    return np.concatenate(errors_s)


@pytest.mark.parametrize(("ppm", "stalls"), [(100, 0), (-100, 0), (100, 0.2), (0, 0.2)])
def test_times_stay_within_a_frame_for_an_hour(ppm, stalls):
    errors_s = hour(ppm, stalls)
    settled_s = errors_s[round(90 / FRAME_S) :]
    assert len(errors_s) > 3500 / FRAME_S
    assert np.abs(settled_s).max() < FRAME_S
    assert np.ptp(settled_s) < FRAME_S
    assert np.abs(np.diff(errors_s)).max() < FRAME_S / 1000, "a correction must not bend a peak"


def test_a_slow_reply_does_not_move_the_estimate():
    tracker = ClockTracker()
    tracker.observe(0.999, 1.001)
    tracker.observe(0.2, 1.7)
    assert tracker.lead_s == 1.0
    tracker.observe(1.004, 1.5)
    assert tracker.lead_s == 1.004


def test_a_cycle_that_could_be_either_of_two_is_not_used():
    burst = BurstTracker(PERIOD_S, CYCLE_S, armed_s=0.0)
    burst.observe(0.01, 0.011, triggered=True, ended=False)
    burst.observe(10.0, 10.001, triggered=False, ended=True)
    assert burst.clock_at(10.0) is None


def test_the_real_drivers_follow_a_fast_detector(clock, opened):
    """At a large error, so that there is soon more of it than the link could hide."""
    with Bench(clock, blank(rate_hz=10, wear=Wear(clock_error_ppm=50_000))) as bench:
        detector = opened("detector", bench.tables(5.0)["detector"])
        modulator = opened("modulator", bench.tables(5.0)["modulator"])
        detector.start(10)
        take(detector, 10)
        modulator.arm(Modulation(4, 0.5, 10_000))
        started_s = clock.now_s()
        bench.dg645.falling_edge(started_s)
        timebase = Timebase(clock, detector, modulator, started_s)

        def corrected():
            timebase.time_s(detector.read(0.1))
            return timebase.correction_s < -0.005

        assert eventually(corrected)
        modulator.close()
