"""What the daemon relies on in each kind of device, as tests that any driver can be run against.

Subclass a contract in a pytest module, and give it the fixtures `device` (freshly opened, and
closed afterwards) and `clock` (the one that it was opened with). The tests heat a zone to 45 °C,
fire the jets and give a start signal, so take the sample out first.
"""

import time
from collections.abc import Callable

import numpy as np

from drivers.clock import Clock
from drivers.interfaces import (
    Cooled,
    Detector,
    DeviceError,
    Frames,
    Modulation,
    Modulator,
    Oven,
    StartLine,
)


class Contract:
    """What holds for every device."""

    patience_s = 60.0
    """Real seconds to wait for anything. A real oven needs more."""

    def test_closing_twice_is_harmless(
        self, device: Oven | Modulator | Detector | StartLine
    ) -> None:
        device.close()
        device.close()

    def _eventually(self, what: str, holds: Callable[[], bool]) -> None:
        deadline_s = time.monotonic() + self.patience_s
        while not holds():
            assert time.monotonic() < deadline_s, f"{what} did not happen in {self.patience_s} s"
            time.sleep(0.01)

    def _refused(self, what: str, action: Callable[[], object]) -> None:
        try:
            action()
        except DeviceError:
            return
        raise AssertionError(f"{what} was not refused with a DeviceError")


class OvenContract(Contract):
    max_c, warm_c, safe_c = 350.0, 45.0, 30.0

    def test_follows_a_setpoint_and_cools_when_made_safe(self, device: Oven) -> None:
        def warm() -> bool:
            device.follow(self.warm_c)
            return abs(device.temperature_c() - self.warm_c) < 1

        device.protect(self.max_c, self.safe_c)
        self._eventually("reaching the setpoint", warm)
        device.make_safe()
        self._eventually("cooling", lambda: device.temperature_c() < self.safe_c + 2)

    def test_refuses_a_setpoint_above_its_limit(self, device: Oven) -> None:
        device.protect(self.max_c, self.safe_c)
        self._refused("a setpoint above the limit", lambda: device.follow(self.max_c + 1))

    def test_can_be_made_safe_at_any_time(self, device: Oven) -> None:
        device.make_safe()
        device.make_safe()
        assert -100 < device.temperature_c() < 500, "the temperature is not in °C"


class ModulatorContract(Contract):
    """Also needs the fixture `start`: a function that gives the start signal."""

    modulation = Modulation(period_s=4.0, hot_jet_s=0.5, count=10_000)

    def test_knows_no_time_before_the_start(self, device: Modulator, clock: Clock) -> None:
        device.arm(self.modulation)
        device.check()
        assert device.clock_at(clock.now_s()) is None, "the pulses began before the start"
        device.make_safe()

    def test_counts_from_the_start_in_one_run_after_another(
        self, device: Modulator, clock: Clock, start: Callable[[], None]
    ) -> None:
        for _ in range(2):
            device.arm(self.modulation)
            before_s = clock.now_s()
            start()
            device.trigger()
            after_s = clock.now_s()
            self._eventually("timing a pulse", lambda: device.clock_at(0.0) is not None)
            first_pulse_s = -(device.clock_at(0.0) or 0.0)
            slack_s = self.modulation.period_s / 2
            assert before_s - slack_s < first_pulse_s < after_s + slack_s, "a cycle was miscounted"
            device.check()
            device.make_safe()
            assert device.clock_at(clock.now_s()) is None, "it still counts after make_safe"

    def test_can_be_made_safe_at_any_time(self, device: Modulator) -> None:
        device.make_safe()
        device.make_safe()
        device.check()

    def test_gives_no_pulses_unless_armed(self, device: Modulator, clock: Clock) -> None:
        device.trigger()
        device.check()
        assert device.clock_at(clock.now_s()) is None, "it counts pulses that were never loaded"


class DetectorContract(Contract):
    rate_hz = 100.0

    def test_describes_itself(self, device: Detector) -> None:
        info = device.info
        assert info.identity, "it has no name"
        assert np.all(np.diff(info.wavelength_nm) > 0), "the wavelengths must increase"
        assert 0 < info.full_scale <= np.iinfo(info.dtype).max, "full scale does not fit the type"

    def test_numbers_and_times_its_frames(self, device: Detector) -> None:
        device.start(self.rate_hz)
        frames, info = self._take(device, 60), device.info
        assert frames.counts.shape[1:] == info.wavelength_nm.shape, "pixels and wavelengths differ"
        assert frames.counts.dtype == info.dtype, "the counts are not of the stated type"
        steps = np.diff(frames.counter) % 2**info.counter_bits
        assert np.all(steps >= 1), "a frame came twice"
        assert np.all(np.diff(frames.clock_s) > 0), "the clock must run forwards"
        if info.counts_frames:
            assert np.all(steps == 1), "a frame was lost"
            intervals = np.diff(frames.clock_s) * self.rate_hz
            assert np.allclose(intervals, 1, atol=0.05), "the frames do not come at the rate"

    def test_ties_its_clock_to_the_host(self, device: Detector, clock: Clock) -> None:
        before_s = clock.now_s()
        device.start(self.rate_hz)
        frames = self._take(device, 20)
        after_s = clock.now_s()
        doubt_s = (after_s - before_s) / 2 + 1 / self.rate_hz
        middle_s = device.clock_at((before_s + after_s) / 2)
        assert np.all(np.abs(frames.clock_s - middle_s) < 2 * doubt_s), "clock_at is wrong"

    def test_sees_less_in_the_dark(self, device: Detector) -> None:
        levels = []
        for dark in (True, False):
            device.set_dark(dark)
            device.start(self.rate_hz)
            levels.append(self._take(device, 5).counts.mean(axis=1))
        assert levels[0].max() < levels[1].min() / 2, "dark frames and lit ones are mixed or alike"

    def test_gives_nothing_once_stopped(self, device: Detector) -> None:
        device.start(self.rate_hz)
        self._take(device, 1)
        device.stop()
        frames = device.read(0.05)
        assert frames.counts.shape == (0, len(device.info.wavelength_nm)), "frames after stop"

    def test_a_cooler_becomes_stable_at_its_setpoint(self, device: Detector) -> None:
        if isinstance(device, Cooled):
            self._eventually("a stable temperature", lambda: device.cooling().stable)
            cooling = device.cooling()
            assert abs(cooling.temperature_c - cooling.setpoint_c) < 3, "stable, but elsewhere"

    def _take(self, device: Detector, count: int) -> Frames:
        blocks: list[Frames] = []

        def enough() -> bool:
            blocks.append(device.read(0.1))
            return sum(len(block.counter) for block in blocks) >= count

        self._eventually(f"taking {count} frames", enough)
        return Frames.joined(blocks)


class StartLineContract(Contract):
    def test_reports_each_start_once_and_when_it_came(
        self, device: StartLine, clock: Clock
    ) -> None:
        for _ in range(2):
            device.set_ready(True)
            self._eventually("the others becoming ready", device.others_ready)
            assert device.started() is None, "a start is reported before there was one"
            before_s = clock.now_s()
            device.fire()
            started_s = device.started()
            assert started_s is not None, "our own start is not reported"
            assert before_s - 0.05 <= started_s <= clock.now_s(), "the start's time is wrong"
            device.fire()
            device.set_ready(False)
            assert device.started() == started_s, "the start's time changed"
            assert not device.stop_requested(), "a stop is reported that nobody gave"
            device.send_stop()
