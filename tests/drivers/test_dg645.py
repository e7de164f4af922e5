import pytest

from drivers.interfaces import DeviceError, Modulation
from simulator.emulators import dg645
from tests.drivers.rigs import eventually

pytestmark = pytest.mark.slow
PULSES = Modulation(period_s=6, hot_jet_s=0.7, count=600)


def fault_of(modulator):
    def fault():
        try:
            modulator.check()
        except DeviceError as error:
            return str(error)

    return eventually(fault)


@pytest.fixture
def running(bench, connect, clock):
    modulator = connect("modulator")
    modulator.arm(PULSES)
    bench.dg645.falling_edge(clock.now_s())
    modulator.trigger()
    modulator.check()
    return modulator


def test_a_dual_stage_jet_fires_twice_a_period(bench, connect):
    connect("modulator", cold_jets=True).arm(PULSES)
    device = bench.dg645
    assert [device.delay_s(edge) for edge in range(2, 10)] == [0, 0.7, 3, 3.7] * 2
    assert [device.values["LPOL", output] for output in (1, 2, 3, 4)] == [1, 1, 0, 0]
    assert [device.values[name, 0] for name in ("BURM", "BURC", "BURP")] == [1, 600, 6]
    assert device.triggered_s is None


def test_a_second_start_cannot_begin_a_second_burst(bench, connect, clock):
    modulator = connect("modulator")
    modulator.arm(Modulation(0.1, 0.01, count=2))
    bench.dg645.falling_edge(clock.now_s())
    assert eventually(lambda: bench.dg645.execute("*STB?") == 0)
    modulator.check()
    bench.dg645.falling_edge(clock.now_s())
    assert bench.dg645.triggered_s is None


def test_make_safe_stops_the_burst_and_turns_every_jet_off(bench, connect):
    modulator = connect("modulator", trigger="software", cold_jets=True)
    modulator.arm(PULSES)
    modulator.trigger()
    device = bench.dg645
    assert device.triggered_s is not None
    modulator.make_safe()
    assert device.triggered_s is None
    for output in (1, 2, 3, 4):
        assert device.delay_s(2 * output) == device.delay_s(2 * output + 1)
        assert device.values["LPOL", output] == 1


def ignoring(device, monkeypatch, start, instead):
    """Has the device carry out `instead` for every command that begins with `start`."""
    execute = device.execute
    monkeypatch.setattr(device, "execute", lambda c: execute(instead if c.startswith(start) else c))


def widths_s(device):
    return [device.delay_s(2 * n + 1) - device.delay_s(2 * n) for n in (1, 2, 3, 4)]


def test_the_jets_go_off_even_if_the_burst_cannot_be_left(bench, running, monkeypatch):
    ignoring(bench.dg645, monkeypatch, "BURM ", "BURM 9")
    with pytest.raises(DeviceError, match="value out of range"):
        running.make_safe()
    assert widths_s(bench.dg645) == [0] * 4


def test_a_jet_that_keeps_its_pulse_is_reported_and_the_burst_is_left(bench, running, monkeypatch):
    ignoring(bench.dg645, monkeypatch, "DLAY 3,", "*CLS")
    with pytest.raises(DeviceError, match="output AB is not off"):
        running.make_safe()
    assert bench.dg645.values["BURM", 0] == 0


def test_a_logic_input_gets_five_volts_and_the_change_is_announced(bench, opened, caplog):
    table = bench.tables()["modulator"]
    opened("modulator", table | {"amplitude_v": 5}).arm(PULSES)
    assert (bench.dg645.unterminated_v(1), caplog.text) == (7, "")
    del table["amplitude_v"]
    opened("modulator", table).arm(PULSES)
    assert bench.dg645.unterminated_v(1) == 5
    assert "amplitude_v = 5" in caplog.text


@pytest.mark.parametrize(
    ("changes", "kept"), [({}, 5), ({"inhibit": "AB-CD"}, 3), ({"inhibit": "off"}, 0)]
)
def test_the_inhibit_interlock_outlasts_arming(bench, connect, changes, kept):
    bench.dg645.execute("INHB 5")
    modulator = connect("modulator", **changes)
    for _ in range(2):
        modulator.arm(PULSES)
        modulator.make_safe()
    assert bench.dg645.values["INHB", 0] == kept


def test_an_interlock_that_blocks_the_jets_is_a_fault(bench, connect):
    bench.dg645.inhibit_input = True
    modulator = connect("modulator", trigger="software", inhibit="AB-GH")
    modulator.arm(PULSES)
    modulator.trigger()
    assert "inhibit input blocked" in fault_of(modulator)


def test_a_burst_that_will_not_stop_is_reported(bench, running, monkeypatch):
    monkeypatch.setattr(bench.dg645, "_interrupt", lambda: None)
    with pytest.raises(DeviceError, match="cut the jets' supply"):
        running.make_safe()


def test_a_start_that_never_reaches_the_trigger_is_a_fault(connect, monkeypatch):
    monkeypatch.setattr("drivers.dg645.watch._TRIGGER_GRACE_S", 0)
    modulator = connect("modulator")
    modulator.arm(PULSES)
    modulator.trigger()
    assert "did not reach its trigger input" in fault_of(modulator)


def test_a_lost_trigger_flag_neither_ends_the_run_nor_loses_the_clock(bench, connect, monkeypatch):
    monkeypatch.setattr("drivers.dg645.watch._TRIGGER_GRACE_S", 0)
    execute = bench.dg645.execute

    def forgetful(command):
        answer = execute(command)
        return answer & ~1 if command == "INSR?" else answer

    monkeypatch.setattr(bench.dg645, "execute", forgetful)
    modulator = connect("modulator", trigger="software")
    modulator.arm(PULSES)
    modulator.trigger()
    assert eventually(lambda: modulator.clock_at(0.0) is not None)
    modulator.check()


def test_a_setting_changed_in_the_run_is_a_fault(bench, running):
    bench.dg645.execute("BURP 5")
    assert "cut short" in (fault := fault_of(running)) or "pulses stopped" in fault


def test_a_burst_that_ends_unannounced_is_a_fault(bench, running):
    bench.dg645.triggered_s = None
    assert "pulses stopped" in fault_of(running)


def test_a_period_beyond_the_specification_is_refused(connect):
    with pytest.raises(DeviceError, match=r"period_s \(50\) must be at most 42.9"):
        connect("modulator").arm(Modulation(50, 1, 10))


def test_a_refused_value_is_named(connect):
    with pytest.raises(DeviceError, match="refused BURC 0: value out of range"):
        connect("modulator").arm(Modulation(6, 0.7, 0))


def test_a_value_that_is_not_kept_is_noticed(bench, connect, monkeypatch):
    execute = bench.dg645.execute
    monkeypatch.setattr(bench.dg645, "execute", lambda c: execute(c.replace("BURP 6", "BURP 5")))
    with pytest.raises(DeviceError, match=r"reads back \+5\.0+ after BURP 6"):
        connect("modulator").arm(PULSES)


def test_another_instrument_is_refused(connect, monkeypatch):
    monkeypatch.setattr(dg645, "IDENTITY", "Stanford Research Systems,SR830,s/n1,ver1")
    with pytest.raises(DeviceError, match=r"SR830.* not as a DG645"):
        connect("modulator")


@pytest.mark.parametrize("mishap", ["lost", "late", "short", "garbled", "noise", "hang_up"])
def test_it_finds_its_place_after_a_bad_reply(bench, connect, mishap):
    modulator, line = connect("modulator"), bench.servers["modulator"].line
    line.spoil(mishap, at_least=10)
    modulator.arm(PULSES)
    assert line.spoiled == 1
    assert bench.dg645.delay_s(5) == 3.7


def test_silence_is_an_error_from_which_it_recovers(bench, connect):
    modulator, line = connect("modulator"), bench.servers["modulator"].line
    line.silent = True
    with pytest.raises(DeviceError, match=r"DG645 at TCPIP.*: no reply"):
        modulator.check()
    line.silent = False
    modulator.check()


def test_nobody_listening_is_an_error_at_once(bench, connect):
    bench.servers["modulator"].close()
    with pytest.raises(DeviceError, match="DG645 at TCPIP"):
        connect("modulator")
