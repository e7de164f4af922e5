"""Each fault: an alarm, all made safe, the run closed with its data, and `fault` until `reset`."""

import time

import pytest

from daq.instrument.control.thermostat import Following
from daq.settings.instrument import Safety
from tests.daq.rig import RATE_HZ, method_text, rig_in, stored, until

pytestmark = pytest.mark.slow
UP_AND_DOWN = "{ rate_c_min = 30, to_c = 300 }, { rate_c_min = 30, to_c = 40 }, "
RAMP = method_text(hold_s=1, oven=f"ramps = [{20 * UP_AND_DOWN}]")


def assert_holds_fault(rig, kind):
    rig.state("fault")
    (alarm,) = rig.on("alarm")
    assert alarm["kind"] == kind
    assert rig.on("status")[-1]["error"] == alarm["message"]
    assert "reset" in rig.command("start", method="short")["error"]
    assert rig.command("abort")["ok"]
    assert rig.states()[-1] == "fault"
    return alarm


@pytest.mark.parametrize(
    ("device", "fault", "kind", "words"),
    [
        ("oven", "sensor_break", "device", "sensor is broken"),
        ("second_oven", "stuck", "not_following", "[second_oven] is at"),
        ("hot_jet", "silent", "device", "[hot_jet]"),
        ("modulator", "silent", "device", "modulator: no reply"),
        ("detector", "silent", "device", "detector: no reply"),
        ("detector", "lamp", "lamp", "No light"),
    ],
)
def test_a_fault_in_a_run(tmp_path, device, fault, kind, words):
    with rig_in(tmp_path, speed=100, ramp=RAMP) as rig:
        run = rig.under_way("ramp")
        broken = getattr(rig.sim, device)
        broken.fault = fault
        end = rig.end(run)
        alarm = assert_holds_fault(rig, kind)
        assert words in alarm["message"]
        assert alarm["run"] == run
        mute = fault == "silent" and device != "detector"
        assert (f"except {device}" in alarm["action"]) == mute
        assert rig.is_safe() != mute
        assert rig.sim.oven.safe

        broken.fault = None
        assert rig.command("reset")["ok"]
        assert rig.states()[-1] == "idle"
        assert rig.is_safe()
        assert rig.end(rig.start())["outcome"] == "completed"
    assert end["outcome"] == stored(end["file"], "outcome") == "fault"
    assert len(stored(end["file"])) == end["spectra"] > 4 * RATE_HZ
    assert end["results"]


def test_over_temperature_holds_until_the_zone_has_cooled(tmp_path):
    with rig_in(tmp_path, "column_max_c = 100\n[safety]\nfollow_s = 1e6\n") as rig:
        run = rig.under_way()
        rig.sim.oven.fault = "runaway"
        assert rig.end(run)["outcome"] == "fault"
        assert "above its limit of 100 °C" in assert_holds_fault(rig, "over_temperature")["message"]
        assert rig.is_safe()
        assert "the fault remains: [oven] is at" in rig.command("reset")["error"]
        rig.sim.oven.fault = None
        until(lambda: rig.sim.oven.true_c() < 100)
        assert rig.command("reset")["ok"]


def test_a_zone_is_watched_when_idle_and_made_safe_once_it_answers(tmp_path):
    with rig_in(tmp_path) as rig:
        rig.sim.oven.follow(200)
        rig.sim.oven.fault = "silent"
        assert_holds_fault(rig, "device")
        assert "no reply" in rig.command("reset")["error"]
        assert rig.wait("telemetry", since=len(rig.messages))["state"] == "fault"
        rig.sim.oven.fault = None
        until(lambda: rig.sim.oven.safe)
        assert rig.states()[-1] == "fault"


def test_a_dead_lamp_is_found_before_the_sample_is_injected(tmp_path):
    with rig_in(tmp_path) as rig:
        rig.sim.detector.fault = "lamp"
        rig.start()
        assert "Check the lamp" in assert_holds_fault(rig, "lamp")["message"]
        assert rig.sim.start_line.started() is None
        assert rig.is_safe()


def test_a_detector_that_answers_but_has_no_frames_is_silent(tmp_path):
    with rig_in(tmp_path, "[safety]\nsilent_s = 0.5\n") as rig:
        run = rig.under_way()
        nothing = rig.sim.detector.take(0)
        rig.sim.detector.read = lambda timeout_s: time.sleep(timeout_s) or nothing
        assert rig.end(run)["outcome"] == "fault"
        assert "no spectrum" in assert_holds_fault(rig, "device")["message"]


def test_a_mistake_in_a_driver_is_a_fault_too(tmp_path):
    with rig_in(tmp_path) as rig:
        run = rig.under_way()
        rig.sim.hot_jet.temperature_c = rig.sim.detector.stop = lambda: 1 / 0
        assert rig.end(run)["outcome"] == "fault"
        assert "ZeroDivisionError" in assert_holds_fault(rig, "internal")["message"]
        assert rig.is_safe()


def test_zones_that_never_settle_end_the_preparation(tmp_path):
    with rig_in(tmp_path, "[run]\nprepare_timeout_s = 30\n", speed=200) as rig:
        until(lambda: rig.sim.oven.true_c() == 30)
        rig.sim.oven.fault = "stuck"
        rig.start()
        assert "not settled" in assert_holds_fault(rig, "not_following")["message"]


@pytest.mark.parametrize(
    ("limits", "ramp", "words"),
    [
        ("", "rate_c_min = 10, to_c = 321", "oven would reach 321 °C, above the instrument's"),
        ("column_max_c = 250", "rate_c_min = 10, to_c = 260", "limits.column_max_c (250)"),
        ("column_max_c = 250", "rate_c_min = 10, to_c = 248", "second oven would reach 253 °C"),
        ("second_column_max_c = 200", "rate_c_min = 9, to_c = 199", "second_column_max_c (200)"),
        ("ramp_max_c_min = 20", "rate_c_min = 25, to_c = 99", "limits.ramp_max_c_min (20)"),
    ],
)
def test_a_method_beyond_the_limits_is_refused_before_anything_heats(tmp_path, limits, ramp, words):
    hot = method_text(oven=f"ramps = [{{ {ramp} }}, {{ rate_c_min = 5, to_c = 50 }}]")
    with rig_in(tmp_path, limits, hot=hot) as rig:
        error = rig.command("start", method="hot")["error"]
        assert rig.is_safe()
    assert "hot.toml" in error
    assert words in error
    assert rig.states() == ["idle"]


def test_the_jet_has_a_limit_of_its_own(tmp_path):
    hot = method_text().replace("jet_offset_c = 10", "jet_offset_c = 320")
    with rig_in(tmp_path, hot=hot) as rig:
        assert "hot jet would reach 365 °C" in rig.command("start", method="hot")["error"]


def test_a_zone_may_be_far_off_while_it_comes_closer():
    cooling, stalled = Following(Safety()), Following(Safety())
    assert not any(cooling.has_failed(250 - 0.1 * t_s, t_s) for t_s in range(2500))
    verdicts = [stalled.has_failed(max(250 - t_s, 100), t_s) for t_s in range(300)]
    assert verdicts.index(True) == 150 + 61
