"""The QE Pro and the FX."""

from contextlib import closing
from struct import pack

import numpy as np
import pytest

from daq.instrument.acquisition.numbering import Numbering
from drivers.catalogue import open_device
from drivers.clock import Clock
from drivers.interfaces import Cooling, DeviceError
from drivers.ocean import fx, qepro
from drivers.wire.obp import Error, Kind, Message
from simulator.emulators.bench import Bench
from simulator.emulators.ocean import ObpEmulator
from tests.drivers.rigs import HandClock, blank, sensor, take

pytestmark = pytest.mark.slow


@pytest.fixture
def clock():
    return HandClock()


@pytest.fixture
def bench(clock, request):
    with Bench(clock, blank(), getattr(request, "param", "fx")) as bench:
        yield bench


@pytest.fixture
def detector(connect):
    detector = connect("detector")
    detector.start(100)
    return detector


both = pytest.mark.parametrize("bench", ["fx", "qepro"], indirect=True)


@both
def test_axis_nonlinearity_and_counts_are_the_devices_own(bench, detector, clock):
    run, info = bench.instrument.detector.run, detector.info
    pixels = np.searchsorted(run.wavelength_nm, info.wavelength_nm - 1e-6)
    assert info.wavelength_nm == pytest.approx(run.wavelength_nm[pixels])
    assert info.wavelength_nm[[0, -1]] == pytest.approx([120, 240], abs=0.15)
    assert info.nonlinearity == pytest.approx(run.nonlinearity)
    assert info.full_scale == run.full_scale

    clock.time_s = 4.005
    frames = take(detector, 400)
    assert frames.counter.tolist() == list(range(400))
    assert np.array_equal(frames.counts, run.frames(0, 400, "reference").counts[:, pixels])
    host_s = frames.clock_s - detector.clock_at(0.0)
    assert host_s == pytest.approx((np.arange(400) + 0.5) / 100, abs=0.005 + 1e-6)


@both
def test_start_leaves_no_old_spectra(detector, clock):
    clock.time_s = 1.0
    detector.start(50)
    assert not len(detector.read(0).counter)
    clock.time_s = 1.11
    assert np.diff(take(detector, 5).clock_s) == pytest.approx([0.02] * 4, abs=2e-6)


@pytest.fixture
def per_trigger(monkeypatch):
    monkeypatch.setattr(fx, "MOST_PER_TRIGGER", 100)


def test_the_fx_is_not_started_like_a_qe_pro(bench, connect, clock):
    answer = bench.spectrometer.answer
    assert answer(Message(Kind.ACQUIRE)).error == Error.UNKNOWN_MESSAGE
    assert answer(Message(Kind.SET_SPECTRA_PER_TRIGGER, pack("<I", 50_001))).error
    assert answer(Message(Kind.GET_BUFFERED_RECORDS, pack("<I", 1))).error == 13
    clock.time_s = 1.0
    assert answer(Message(Kind.GET_WAITING)).data == pack("<I", 1)


@pytest.mark.usefixtures("per_trigger")
def test_the_fx_is_triggered_again_and_the_pause_is_counted(detector, clock):
    numbering, passed = Numbering(100, 32), 0
    for clock.time_s in (0.505, 1.305, 2.005, 2.305, 2.805):
        while len((frames := detector.read(0)).counter):
            passed += len(numbering.accept(frames, frames.clock_s - 86_400, 1e9)[0])
    assert (passed, numbering.missing) == (250, 30)


def test_the_fx_is_triggered_again_at_once_if_the_host_is_reading(monkeypatch):
    monkeypatch.setattr(fx, "MOST_PER_TRIGGER", 3)
    with Bench(clock := Clock(), blank()) as bench:
        table = bench.tables()["detector"]
        with closing(open_device("detector", table, clock)) as detector:
            detector.start(4)
            clock.sleep(0.55)
            frames = detector.read(30)
    assert frames.counter.tolist() == [0, 1, 2, 3]


def test_the_fx_says_which_pixels_are_active_and_which_dark(bench, connect, clock):
    bench.spectrometer.active, bench.spectrometer.dark = (
        [(4, 5), (100, 2136)],
        [(14, 20), (99, 100)],
    )
    detector, run = connect("detector", shutter=False, high_nm=999), bench.instrument.detector.run
    assert detector.info.pixels == range(100, 2136)
    assert detector.info.wavelength_nm == pytest.approx(run.wavelength_nm[100:])
    detector.set_dark(True)
    detector.start(100)
    clock.time_s = 0.015
    dark = run.frames(0, 1, "reference").counts[0, [*range(14, 21), 99]].mean()
    assert np.all(take(detector, 1).counts == round(dark))


@pytest.mark.parametrize("bench", ["qepro"], indirect=True)
def test_the_qe_pro_tells_when_its_cooler_is_stable(connect, clock):
    detector, states = connect("detector"), []
    for clock.time_s in (20, 40, 50):
        states.append(detector.cooling())
    assert states == [Cooling(5, -10, False), Cooling(-10, -10, False), Cooling(-10, -10, True)]


def test_an_overflow_shows_in_the_counter(bench, connect, clock):
    bench.spectrometer.largest_buffer = 20
    detector = connect("detector")
    detector.start(100)
    clock.time_s = 1.005
    assert take(detector, 20).counter.tolist() == list(range(80, 100))


@pytest.mark.parametrize(
    ("mishap", "lost"),
    [("late", 0), ("noise", 0), ("lost", 15), ("short", 15), ("garbled", 15), ("hang_up", 15)],
)
def test_a_bad_reply_loses_at_most_its_own_spectra(bench, detector, clock, mishap, lost):
    bench.servers["detector"].line.spoil(None, mishap, at_least=1000)
    clock.time_s = 0.605
    frames = take(detector, 60 - lost)
    assert frames.counter.tolist() == [*range(15), *range(15 + lost, 60)]
    truth = bench.instrument.detector.run.frames(0, 60, "reference").counts
    assert np.array_equal(frames.counts, truth[frames.counter, 30 : 30 + frames.counts.shape[1]])


@pytest.mark.parametrize("mishap", ["late", "short", "garbled"])
def test_a_bad_reply_to_a_question_is_asked_for_again(bench, connect, mishap):
    bench.servers["detector"].line.spoil(None, None, mishap)
    assert connect("detector").info.wavelength_nm[[0, -1]] == pytest.approx([120, 240], abs=0.15)


def test_spectra_that_are_always_garbled_are_an_error(bench, detector, clock):
    bench.servers["detector"].line.spoil(*["garbled"] * 3, at_least=1000)
    clock.time_s = 1.0
    with pytest.raises(DeviceError, match="garbled"):
        take(detector, 1)


def test_silence_is_an_error(bench, detector):
    bench.servers["detector"].line.silent = True
    with pytest.raises(DeviceError, match=r"Ocean FX at 127.0.0.1:\d+: no reply"):
        detector.read(0)


def test_it_does_without_checksums_if_the_device_has_none(bench, connect):
    bench.spectrometer.knows_md5 = False
    assert connect("detector").info.identity == "Ocean FX EMULATED"


def test_with_no_shutter_the_masked_pixels_give_the_dark(bench, connect, clock):
    detector = connect("detector", shutter=False)
    detector.set_dark(True)
    detector.start(100)
    clock.time_s = 0.5
    dark = bench.instrument.detector.run.dark().mean()
    assert take(detector, 40).counts.mean(axis=0) == pytest.approx(dark, rel=0.005)


@pytest.mark.parametrize(
    ("bench", "changes", "rate_hz", "cause"),
    [
        ("qepro", {"baud": 115_200}, 100, r"carries 2\.7 spectra a second, not 100"),
        ("qepro", {}, 200, r"rate_hz \(200\) must be from .* to 125"),
        ("fx", {}, 5000, "carries"),
    ],
    indirect=["bench"],
)
def test_a_rate_that_cannot_be_kept_is_refused(connect, changes, rate_hz, cause):
    with pytest.raises(DeviceError, match=cause):
        connect("detector", **changes).start(rate_hz)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"serial_number": "OFX01"}, "EMULATED is not the configured OFX01"),
        ({"low_nm": 10, "high_nm": 100}, "covers 120–"),
    ],
)
def test_a_device_that_does_not_suit_the_settings_is_refused(connect, changes, cause):
    with pytest.raises(DeviceError, match=cause):
        connect("detector", **changes)


@pytest.mark.parametrize("bench", ["qepro"], indirect=True)
def test_a_qe_pro_is_not_taken_for_an_fx(bench, opened):
    table = {"driver": "ocean-fx", "host": "127.0.0.1", "tcp_port": bench.servers["detector"].port}
    with pytest.raises(DeviceError, match="refused GET_SATURATION: unknown message"):
        opened("detector", table)


def test_usb_devices_are_chosen_by_serial_number(usb_bus, opened, clock):
    with pytest.raises(DeviceError, match="none is on USB"):
        opened("detector", {"driver": "ocean-qepro"})
    for serial_number in ("QEP01", "QEP02", "QEP03"):
        emulator = ObpEmulator(qepro.MODEL, sensor(qepro.MODEL, clock))
        emulator.serial_number = serial_number
        usb_bus.plug(emulator, qepro.MODEL.product_id)
    detector = opened("detector", {"driver": "ocean-qepro", "serial_number": "QEP02"})
    assert detector.info.identity == "QE Pro QEP02"


def test_a_slow_usb_port_limits_the_rate(usb_bus, opened, clock):
    usb_bus.plug(ObpEmulator(fx.MODEL, sensor(fx.MODEL, clock)), fx.MODEL.product_id, slow=True)
    with pytest.raises(DeviceError, match="USB 1-1 carries 182 spectra"):
        opened("detector", {"driver": "ocean-fx"}).start(500)
