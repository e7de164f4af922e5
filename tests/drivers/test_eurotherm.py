from contextlib import nullcontext

import pytest

from drivers.eurotherm import Register
from drivers.interfaces import DeviceError
from tests.drivers.rigs import eventually

pytestmark = pytest.mark.slow


@pytest.fixture
def controller(bench):
    return bench.zones["oven"]


@pytest.fixture
def oven(connect):
    oven = connect("oven")
    oven.protect(350, 30)
    return oven


def test_protect_stores_the_limit_and_a_cool_fallback(controller, oven):
    assert [controller.values[register] for register in (111, 24, 25)] == [350, 30, 30]


def test_a_lower_limit_of_the_lab_is_not_raised(controller, connect):
    controller.values[Register.HIGH_LIMIT] = 300
    with pytest.raises(DeviceError, match="own setpoint limit, 300 °C, is below"):
        connect("oven").protect(350, 30)
    assert controller.values[Register.HIGH_LIMIT] == 300


def test_a_whole_run_wears_the_memory_by_two_writes(controller, oven):
    before = controller.retained_writes
    oven.protect(350, 30)
    for tenths in range(400, 450):
        oven.follow(tenths / 10)
    assert controller.working_c() == 44.9
    oven.make_safe()
    oven.make_safe()
    assert controller.working_c() == 30
    assert controller.retained_writes - before == 2


@pytest.fixture
def tracking(bench):
    """A 2400 whose local setpoint follows the remote one."""
    bench.zones["hot_jet"].values[Register.REMOTE_TRACKING] = 1
    return bench.zones["hot_jet"]


def test_a_2400_with_remote_tracking_is_made_safe(tracking, connect):
    jet = connect("hot_jet")
    jet.protect(350, 30)
    jet.follow(300)
    assert tracking.values[Register.SETPOINT_1] == 300
    jet.make_safe()
    assert [tracking.read(register) for register in (5, 24, 25, 276)] == [30, 30, 30, 0]


@pytest.mark.parametrize("max_c", [350, 500], ids=["accepted", "refused"])
def test_a_zone_that_a_crash_left_hot_is_made_safe_by_the_next_host(tracking, connect, max_c):
    crashed = connect("hot_jet")
    crashed.follow(300)
    crashed.close()
    with pytest.raises(DeviceError, match="own setpoint limit") if max_c > 450 else nullcontext():
        connect("hot_jet").protect(max_c, 30)
    assert tracking.working_c() == 30


def test_the_heater_is_turned_down_before_anything_is_read(controller, oven, monkeypatch):
    oven.follow(300)
    working_c, read = [], controller.read
    monkeypatch.setattr(
        controller, "read", lambda n: (working_c.append(controller.working_c()), read(n))[1]
    )
    oven.make_safe()
    assert set(working_c) == {30}


@pytest.mark.parametrize("register", [24, 25, 276])
def test_a_step_that_is_refused_is_named_and_holds_up_no_other(controller, oven, register):
    oven.follow(300)
    controller.values |= {15: register == 24, 24: 200, 25: 200}
    controller.locked = {register}
    with pytest.raises(DeviceError, match=f"refused register {register}"):
        oven.make_safe()
    assert controller.working_c() == 30
    safe = {24: 30, 25: 30, 26: 30, 276: 0}
    assert [n for n in safe if controller.values[n] != safe[n]] == [register]


def test_it_is_safe_without_the_remote_setpoint(controller, oven):
    oven.follow(300)
    controller.locked = {Register.REMOTE_SETPOINT}
    oven.make_safe()
    assert controller.working_c() == 30


def test_a_zone_that_takes_every_write_and_stays_hot_is_reported(controller, oven, monkeypatch):
    monkeypatch.setattr("drivers.eurotherm._SETTLE_S", 0)
    monkeypatch.setattr(controller, "working_c", lambda: 300)
    with pytest.raises(DeviceError, match="still controls to 300 °C"):
        oven.make_safe()


def test_a_zone_in_manual_mode_cools_when_made_safe(controller, oven):
    oven.follow(300)
    controller.values[Register.MANUAL] = 1
    oven.make_safe()
    assert eventually(lambda: oven.temperature_c() == 30)


def test_standby_in_a_run_is_a_fault(controller, oven, monkeypatch):
    monkeypatch.setattr("drivers.eurotherm._VERIFY_EVERY_S", 0)
    oven.follow(200)
    controller.values[Register.INSTRUMENT_MODE] = 1
    with pytest.raises(DeviceError, match="standby"):
        oven.follow(200)


def test_a_3200_falls_back_when_the_host_dies(controller, oven):
    oven.follow(200)
    assert controller.values[Register.REMOTE_SETPOINT] == 200
    controller.remote_timeout_s = 0
    assert eventually(lambda: controller.working_c() == 30)


def test_a_loop_that_ignores_the_remote_setpoint_is_a_fault(controller, oven, monkeypatch):
    monkeypatch.setattr("drivers.eurotherm._VERIFY_EVERY_S", 0)
    oven.follow(200)
    controller.values[Register.REMOTE_SELECTED] = 0
    oven.follow(200)
    with pytest.raises(DeviceError, match="controls to 30 °C, not to the remote setpoint of 200"):
        oven.follow(200)


@pytest.mark.parametrize(
    ("zone", "values", "setpoint_c"),
    [
        ("oven", {Register.DECIMALS: 0}, 123),
        ("hot_jet", {Register.DECIMALS: 2, Register.WHOLE_NUMBERS: 1}, 123),
        ("oven", {Register.LOW_LIMIT: -50}, -12.3),
    ],
)
def test_scaling_follows_the_controller(bench, connect, zone, values, setpoint_c):
    bench.zones[zone].values |= values
    connect(zone).follow(setpoint_c)
    assert bench.zones[zone].working_c() == setpoint_c


@pytest.mark.parametrize(
    ("zone", "register", "value", "cause"),
    [
        ("oven", Register.UNITS, 1, "°C"),
        ("oven", Register.UNITS, 77, "not answer like a Eurotherm"),
        ("oven", Register.DECIMALS, 2, "two decimals"),
        ("oven", Register.INSTRUMENT_MODE, 1, "standby"),
        ("hot_jet", Register.INSTRUMENT_MODE, 1, "standby"),
        ("hot_jet", Register.REMOTE_ALLOWED, 0, "register 535"),
    ],
)
def test_a_controller_that_is_set_up_wrongly_is_refused(
    bench, connect, zone, register, value, cause
):
    bench.zones[zone].values[register] = value
    with pytest.raises(DeviceError, match=cause):
        connect(zone)


def test_another_model_is_refused_and_frees_the_address(connect):
    with pytest.raises(DeviceError, match="model code is 0x0c80, not 0x1234"):
        connect("oven", model_code=0x1234)
    assert connect("oven", model_code=3200).temperature_c() == 40


def test_zones_share_a_port_but_not_an_address(connect):
    temperatures_c = [connect(zone).temperature_c() for zone in ("oven", "second_oven", "hot_jet")]
    assert temperatures_c == [40, 60, 80]
    with pytest.raises(DeviceError, match="two devices"):
        connect("oven")
    with pytest.raises(DeviceError, match="same baud"):
        connect("oven", address=9, baud=9600)


@pytest.mark.parametrize(
    ("zone", "bit", "cause"),
    [
        ("oven", 5, "sensor is broken"),
        ("oven", 4, "manual mode"),
        ("oven", 7, "heater has failed"),
        ("oven", 1, "alarm 2"),
        ("hot_jet", 14, "sensor input"),
    ],
)
def test_status_bits_are_faults(bench, connect, zone, bit, cause):
    oven = connect(zone, alarms=[2])
    bench.zones[zone].status_bits = 1  # Alarm 1 is the lab's own affair.
    oven.temperature_c()
    bench.zones[zone].status_bits = 1 << bit
    with pytest.raises(DeviceError, match=cause):
        oven.temperature_c()


def test_a_refusal_is_reported(oven):
    with pytest.raises(DeviceError, match="refused register 26: the value is not allowed"):
        oven.follow(-5)


# pyserial does not close a socket whose peer has gone.
@pytest.mark.filterwarnings("ignore:unclosed <socket:ResourceWarning")
@pytest.mark.parametrize("mishap", ["lost", "late", "short", "garbled", "noise", "hang_up"])
def test_it_finds_its_place_after_a_bad_reply(bench, connect, mishap):
    oven, line = connect("oven"), bench.servers["zones"].line
    # The spoiled reply is the status, 0, which must never be taken for the next temperature.
    line.spoil(None, mishap)
    assert [oven.temperature_c() for _ in range(3)] == [40, 40, 40]
    assert line.spoiled == 1


def test_a_silent_zone_leaves_the_others_working(bench, connect):
    oven, jet = connect("oven"), connect("hot_jet")
    bench.instrument.oven.fault = "silent"
    with pytest.raises(DeviceError, match=r"Eurotherm 3200 at .*address 1: no reply"):
        oven.temperature_c()
    assert jet.temperature_c() == 80
    bench.instrument.oven.fault = None
    assert oven.temperature_c() == 40


def test_a_missing_port_is_named(opened, tmp_path):
    table = {"driver": "eurotherm-3200", "port": str(tmp_path / "ttyNONE"), "address": 1}
    with pytest.raises(DeviceError, match="ttyNONE"):
        opened("oven", table)
