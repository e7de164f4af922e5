import numpy as np
import pytest

from drivers.clock import Clock
from drivers.interfaces import DeviceError
from drivers.ocean.beat import Beat
from drivers.ocean.maya import MODEL
from simulator.emulators.maya import MayaEmulator
from tests.drivers.rigs import TIMEOUT_S, sensor, take

pytestmark = pytest.mark.slow
TABLE = {"driver": "ocean-maya2000pro", "shutter": True, "timeout_s": TIMEOUT_S}


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def emulator(clock):
    return MayaEmulator(sensor(MODEL, clock, first_nm=153.0, step_nm=0.06))


@pytest.fixture
def line(usb_bus, emulator):
    return usb_bus.plug(emulator, MODEL.product_id, spectrum_bytes=100).line


def test_slots_are_read_byte_for_byte(emulator):
    emulator.slots[1] = b"153.2"
    assert emulator.answer(b"\x05\x01") == bytes.fromhex("05 01 31 35 33 2E 32 00") + bytes(9)


@pytest.mark.usefixtures("line")
def test_it_takes_its_calibration_from_the_device(emulator, opened):
    emulator.slots[17] = (60_000).to_bytes(2, "little")
    info = opened("detector", TABLE).info
    assert (len(info.wavelength_nm), round(info.wavelength_nm[0])) == (2048, 153)
    assert info.nonlinearity == pytest.approx((1, -0.02 / 64_000))
    assert (info.full_scale, info.counts_frames) == (60_000, False)


@pytest.mark.usefixtures("line")
@pytest.mark.parametrize("slot", [{2: b"\xff\xff"}, {2: b"-0.06"}, {6: b"40"}])
def test_a_damaged_calibration_is_refused(emulator, opened, slot):
    emulator.slots |= slot
    with pytest.raises(DeviceError, match="damaged"):
        opened("detector", TABLE)


@pytest.mark.parametrize("mishap", ["lost", "late", "short", "noise"])
def test_it_gets_back_in_step_and_shows_the_gap(line, opened, mishap):
    detector = opened("detector", TABLE)
    line.spoil(None, None, None, mishap, at_least=1000)
    detector.start(100)
    frames = take(detector, 8)
    assert line.spoiled == 1
    assert np.diff(frames.counter).max() > 1
    assert np.allclose(frames.counts, frames.counts[0], rtol=0.05)


def test_silence_is_an_error(line, opened):
    detector = opened("detector", TABLE)
    detector.start(100)
    line.silent = True
    with pytest.raises(DeviceError, match="no reply"):
        take(detector, 10**6)


@pytest.mark.parametrize("dead_time", [200e-6, 0.02, 0.2, 0.5])
def test_neither_dead_time_nor_the_hosts_jitter_counts_as_a_loss(dead_time):
    rng = np.random.default_rng(0)
    exposures = np.delete(np.arange(1, 3000), [1000, 1001])
    ends_s = exposures * 0.01 * (1 + dead_time)
    beat = Beat(0.003, exposure_s=0.01)
    arrivals_s = ends_s + rng.uniform(0, 0.006, len(ends_s))
    numbers, placed_s = np.transpose([beat.place(each) for each in arrivals_s])
    assert np.array_equal(numbers, exposures)
    # The cycle is measured, which takes some seconds.
    assert np.abs(placed_s - ends_s)[200:].max() < 0.003
    assert np.abs(placed_s - ends_s)[2000:].max() < 0.0015


def test_a_host_that_gets_every_other_spectrum_knows_it():
    beat = Beat(0.0, exposure_s=0.01)
    assert [beat.place(n * 0.0204)[0] for n in range(1, 500)] == list(range(2, 1000, 2))


@pytest.mark.usefixtures("line")
def test_dead_time_on_the_wire_leaves_no_gap(emulator, opened):
    emulator.dead_time_us = 60_000
    detector = opened("detector", TABLE)
    detector.start(5)
    frames = take(detector, 8)
    assert np.all(np.diff(frames.counter) == 1)
    assert np.diff(frames.clock_s).mean() == pytest.approx(0.26, abs=0.02)
