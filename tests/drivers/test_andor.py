"""The Andor camera, on a stand-in for its library."""

import ctypes.util

import numpy as np
import pytest
from numpy.polynomial import Polynomial

from drivers.andor.sdk import Status
from drivers.catalogue import check_settings
from drivers.interfaces import DeviceError
from simulator.devices.detector import SimulatedDetector
from tests.drivers.rigs import HandClock, andor_table, blank, take

TABLE = {"driver": "andor-sdk2", "wavelength_coefficients": [120, 0.12]}
CYCLE_S = 0.010016
"""The nearest that the stand-in comes to 100 Hz."""


@pytest.fixture
def clock():
    return HandClock()


@pytest.fixture
def sensor(clock):
    return SimulatedDetector(clock, blank())


@pytest.fixture
def stand_in(sensor, monkeypatch):
    return andor_table(sensor, monkeypatch)


@pytest.fixture
def camera(stand_in):
    return stand_in[0]


@pytest.fixture
def connect(stand_in, opened):
    return lambda **changes: opened("detector", stand_in[1] | changes)


@pytest.fixture
def started(connect, clock):
    def started(**changes):
        detector = connect(**changes)
        detector.start(100)
        return detector

    return started


def test_frames_are_the_sensors_and_are_timed_by_the_real_cycle(started, sensor, camera, clock):
    detector, began_s = started(), clock.now_s()
    clock.sleep(700.5 * CYCLE_S)
    frames = take(detector, 700)
    assert frames.counter.tolist() == list(range(700))
    assert np.array_equal(frames.counts, sensor.run.frames(0, 700, "reference").counts)
    exposure_s, cycle_s = camera.timings_s()
    assert (exposure_s, cycle_s) == pytest.approx((CYCLE_S - camera.read_out_s, CYCLE_S))
    expected_s = np.arange(700) * cycle_s + exposure_s / 2
    assert frames.clock_s - detector.clock_at(began_s) == pytest.approx(expected_s, abs=1e-5)


def test_a_mirrored_spectrograph_gives_rising_wavelengths(started, sensor, camera, clock):
    camera.mirrored = True
    forwards = Polynomial(sensor.run.conditions.ccd.wavelength_coefficients)
    backwards = forwards(Polynomial([999, -1])).coef.tolist()
    detector = started(wavelength_coefficients=backwards, low_nm=125, high_nm=200)
    clock.sleep(0.055)
    kept = (sensor.run.wavelength_nm >= 125) & (sensor.run.wavelength_nm <= 200)
    assert detector.info.wavelength_nm == pytest.approx(sensor.run.wavelength_nm[kept])
    assert list(detector.info.pixels) == (999 - np.flatnonzero(kept)).tolist()
    truth = sensor.run.frames(0, 5, "reference").counts[:, kept]
    assert np.array_equal(take(detector, 5).counts, truth)


def test_overwritten_frames_leave_a_gap_in_the_counter(started, camera, sensor, clock):
    camera.capacity = 40
    detector = started()
    clock.sleep(5.5 * CYCLE_S)
    assert take(detector, 5).counter.tolist() == list(range(5))
    clock.sleep(95 * CYCLE_S)
    frames = take(detector, 40)
    assert frames.counter.tolist() == list(range(60, 100))
    assert np.array_equal(frames.counts, sensor.run.frames(60, 100, "reference").counts)


def test_a_frame_that_is_overwritten_as_it_is_fetched_is_left_out(
    started, camera, sensor, clock, monkeypatch
):
    camera.capacity = 100
    detector, held = started(), camera._held
    clock.sleep(200.5 * CYCLE_S)
    monkeypatch.setattr(camera, "_held", lambda: (clock.sleep(CYCLE_S), held())[1])
    frames = detector.read(0)
    assert 90 <= len(frames.counter) < 100
    truth = sensor.run.frames(frames.counter[0], frames.counter[-1] + 1, "reference").counts
    assert np.array_equal(frames.counts, truth)


@pytest.mark.parametrize("status", [Status.COMPUTER_TOO_SLOW, Status.CAMERA_MEMORY_FULL])
def test_a_camera_that_gave_up_is_started_again_and_the_pause_shows(started, camera, clock, status):
    detector = started()
    clock.sleep(10.5 * CYCLE_S)
    before = take(detector, 10)
    clock.sleep(5 * CYCLE_S)
    camera.give_up(status)
    clock.sleep(34.5 * CYCLE_S)
    assert take(detector, 5).counter.tolist() == list(range(10, 15))
    assert not len(detector.read(0).counter)
    clock.sleep(3.5 * CYCLE_S)
    after = take(detector, 3)
    assert after.counter.tolist() == [50, 51, 52]
    assert after.clock_s[0] - before.clock_s[0] == pytest.approx(50 * CYCLE_S, abs=1e-4)


def test_a_camera_that_always_gives_up_is_an_error(started, camera):
    detector = started()
    for _ in range(3):
        camera.give_up(Status.COMPUTER_TOO_SLOW)
        detector.read(0)
    camera.give_up(Status.COMPUTER_TOO_SLOW)
    with pytest.raises(DeviceError, match=r"computer too slow \(status 20018\)"):
        detector.read(0)


def test_a_cycle_time_that_is_not_met_is_an_error_after_the_last_frame(started, camera, clock):
    detector = started()
    clock.sleep(3.5 * CYCLE_S)
    camera.give_up(Status.CYCLE_TIME_NOT_MET)
    assert len(detector.read(0).counter) == 3
    with pytest.raises(DeviceError, match="cycle time not met"):
        detector.read(0)


def test_a_rate_beyond_the_read_out_is_refused(connect, camera):
    camera.read_out_s = 0.0128
    with pytest.raises(DeviceError, match=r"12\.8 ms to read a spectrum out, and cannot give 100"):
        connect().start(100)


def test_a_shorter_exposure_keeps_the_rate(started, camera):
    started(exposure_s=0.0032, horizontal_speed=1, preamp_gain=2)
    assert camera.timings_s() == pytest.approx((0.0032, CYCLE_S))
    assert (camera.settings["SetHSSpeed"], camera.settings["SetPreAmpGain"]) == ((0, 1), (2,))


def test_the_shutter_is_open_only_for_light_frames(connect, camera):
    detector, modes = connect(shutter_opens_on="low", shutter_ms=27), []
    for step in (
        lambda: None,
        lambda: detector.start(100),
        lambda: detector.set_dark(True),
        lambda: detector.set_dark(False),
        detector.stop,
    ):
        step()
        modes.append(camera.settings["SetShutter"])
    assert modes == [(0, mode, 27, 27) for mode in (2, 1, 2, 1, 2)]


def test_without_a_shutter_the_dark_level_is_the_configured_one(connect, camera, clock):
    detector = connect(shutter=False, dark_counts=1500)
    detector.set_dark(True)
    detector.start(100)
    clock.sleep(0.1)
    assert np.all(take(detector, 5).counts == 1500)
    assert "SetShutter" not in camera.calls


def test_it_cools_and_is_shut_down_only_once_it_is_warm(connect, camera, clock, caplog):
    detector = connect(cooler_c=-70)
    assert not detector.cooling().stable
    clock.sleep(200)
    cooling = detector.cooling()
    assert (cooling.temperature_c, cooling.stable) == (-70, True)
    detector.start(100)
    detector.close()
    assert -20 <= camera.shut_down_at_c < -18
    assert camera.calls.count("ShutDown") == 1
    assert "warming from -70 to -20 °C" in caplog.text


def test_a_warm_up_that_takes_too_long_is_reported(connect, camera, clock):
    detector = connect(warm_up_timeout_s=5)
    clock.sleep(200)
    with pytest.raises(DeviceError, match=r"still at -45 °C .* shut down cold"):
        detector.close()
    assert camera.calls[-1] == "ShutDown"


def test_an_unplugged_camera_is_an_error_and_is_still_shut_down(started, camera):
    detector = started()
    camera.unplugged = True
    for step in (lambda: detector.read(0), detector.close):
        with pytest.raises(DeviceError, match=r"no answer \(status 20013\); check the camera's"):
            step()
    assert camera.calls[-1] == "ShutDown"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"cooler_c": -110}, "first argument invalid.* cooler_c"),
        ({"horizontal_speed": 7}, "second argument invalid.* horizontal_speed"),
        ({"wavelength_coefficients": [120, 0.1, -1e-4]}, "rise or fall steadily over its 1000"),
        ({"high_nm": 100}, "covers 120–240 nm"),
        ({"nonlinearity": [40]}, "nonlinearity"),
    ],
)
def test_settings_that_do_not_suit_the_camera_are_named(connect, camera, changes, cause):
    with pytest.raises(DeviceError, match=cause):
        connect(**changes)
    assert camera.calls[-1] == "ShutDown"


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"driver": "andor-sdk2"}, "wavelength_coefficients: is required"),
        (TABLE | {"shutter": False}, "dark_counts: is required"),
        (TABLE | {"dark_counts": 300}, "dark_counts: is only for"),
    ],
)
def test_an_incomplete_table_is_refused(table, cause):
    with pytest.raises(ValueError, match=cause):
        check_settings("detector", table)


def test_a_missing_library_gets_one_line_that_says_what_to_install(opened, monkeypatch, tmp_path):
    monkeypatch.setattr("drivers.andor.sdk.usual_paths", lambda: [str(tmp_path / "absent.so")])
    with pytest.raises(DeviceError, match=r"^[^\n]*was not found; install the 64-bit Andor SDK2"):
        opened("detector", TABLE)
    (tmp_path / "broken.so").write_text("no library")
    with pytest.raises(DeviceError, match=r"broken\.so does not load"):
        opened("detector", TABLE | {"library": str(tmp_path / "broken.so")})


def test_another_library_is_not_taken_for_andors(opened):
    other = ctypes.util.find_library("m") or "kernel32"
    with pytest.raises(DeviceError, match="has no Initialize"):
        opened("detector", TABLE | {"library": other})
