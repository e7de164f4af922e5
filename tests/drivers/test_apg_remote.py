import pytest

from drivers.interfaces import DeviceError
from tests.drivers.rigs import eventually, old_pyserial

pytestmark = old_pyserial


@pytest.fixture
def line(connect):
    return connect("start_line")


def test_opening_starts_nothing_and_holds_the_autosampler(bench, line):
    assert not bench.apg.inject()
    assert (bench.apg.starts, line.started()) == (0, None)


def test_the_autosamplers_start_is_seen_once(bench, line, clock, monkeypatch):
    monkeypatch.setattr("simulator.emulators.apg_remote._RELAY_S", 60)
    line.set_ready(True)
    assert bench.apg.inject()
    started_s = eventually(line.started)
    assert started_s <= clock.now_s()
    line.set_ready(False)
    assert line.started() == started_s
    # The relay is still closed, which is no new start.
    line.set_ready(True)
    assert eventually(line.others_ready)
    assert line.started() is None


def test_a_gc_that_is_not_ready_shows(bench, line):
    line.set_ready(True)
    assert eventually(line.others_ready)
    bench.apg.set_gc_ready(False)
    assert eventually(lambda: not line.others_ready())


def test_a_stop_in_the_run_is_kept_until_the_next(bench, line):
    line.set_ready(True)
    line.fire()
    assert bench.apg.starts == 1
    bench.apg.pull_stop(True)
    assert eventually(line.stop_requested)
    bench.apg.pull_stop(False)
    assert line.stop_requested()
    line.set_ready(True)
    assert not line.stop_requested()


@pytest.mark.parametrize(("inverted", "ready"), [([], False), (["dtr"], True), (["dsr"], True)])
def test_polarity_is_a_setting(opened, inverted, ready):
    # This port feeds DTR back to DSR, so it reads true while READY is held low.
    table = {"driver": "apg-remote", "port": "loop://", "stop_in": "none", "inverted": inverted}
    line = opened("start_line", table)
    line.set_ready(True)
    assert line.others_ready() == ready


def test_stop_can_take_the_place_of_wait(bench, connect, monkeypatch):
    line = connect("start_line", wait_out="none", stop_out="dtr")
    levels = []
    monkeypatch.setattr(bench.apg, "_notify", lambda: levels.append(bench.apg.dtr))
    line.set_ready(False)
    line.send_stop()
    assert levels == [True, False]


def test_a_ready_line_that_cannot_be_held_low_is_reported(bench, connect, monkeypatch, caplog):
    monkeypatch.setattr("drivers.apg_remote._SETTLE_S", 0.05)
    connect("start_line", inverted=["dtr"]).set_ready(False)
    assert eventually(lambda: "READY stays high" in caplog.text)


def test_a_missing_port_is_named(opened, tmp_path):
    with pytest.raises(DeviceError, match=r"APG Remote at .*ttyNONE"):
        opened("start_line", {"driver": "apg-remote", "port": str(tmp_path / "ttyNONE")})
