"""Windows ends the process as soon as a handler returns, and after five seconds in any case."""

import asyncio
import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from daq.cli.demo import run_demo
from daq.cli.service import serving
from daq.instrument.control.daemon import Daemon
from daq.mqtt.connection import run_loop
from daq.runtime import win32
from daq.settings.broker import BrokerSettings
from daq.settings.instrument import load_instrument
from daq.settings.web import WebSettings
from tests.daq.rig import PATIENCE_S, Rig, Tally, rig_in, stored, until, write_config
from tests.daq.runtime import windows as os_
from tests.daq.runtime.windows import Windows

pytestmark = pytest.mark.slow
BROKER, NO_PAGE = BrokerSettings(listen="127.0.0.1:0"), WebSettings(listen="off")
ENDINGS = {
    "close": lambda windows: windows.console_event(os_.CTRL_CLOSE),
    "logoff": lambda windows: windows.console_event(os_.CTRL_LOGOFF),
    "shutdown": lambda windows: windows.console_event(os_.CTRL_SHUTDOWN),
    "logoff, with user32": lambda windows: windows.end_session(os_.ENDSESSION_LOGOFF),
    "shutdown, with user32": lambda windows: windows.end_session(),
    "taskkill": lambda windows: windows.send(os_.WM_CLOSE),
}


async def serve(daemon):
    async with serving(daemon, BROKER, NO_PAGE, quiet=True) as service:
        await service.stop.wait()


@pytest.fixture
def play(tmp_path, monkeypatch):
    """Runs the daemon in the main thread, and `scene`, which must end it, in another."""

    def play(windows, scene, main=serve, warm_up=lambda: None):
        monkeypatch.setattr(win32, "library", windows.library)
        settings = load_instrument(write_config(tmp_path))
        rig = Rig(Daemon(settings, tmp_path / "data", 50, Tally, warm_up))

        async def both():
            rig.loop = asyncio.get_running_loop()
            served = asyncio.ensure_future(main(rig.daemon))
            try:
                await asyncio.to_thread(scene, rig)
                await asyncio.wait_for(served, PATIENCE_S)
            finally:
                served.cancel()

        with rig.daemon.hub.subscribe(rig.hear):
            run_loop(both())
        assert (windows.handlers, windows.has_window) == ([], False)

    return play


def heating(rig):
    rig.state("idle")
    run = rig.under_way(seconds=1)
    assert not rig.sim.oven.safe
    assert not rig.sim.modulator.safe
    return run


def assert_closed(rig, run):
    assert rig.is_safe()
    assert not rig.daemon.folder.open_runs()
    assert stored(rig.daemon.folder.run_file(run), "outcome") == "aborted"
    assert not rig.on("alarm")


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_handler_returns_only_when_all_is_safe_and_the_run_is_closed(play, ending):
    windows = Windows()

    def scene(rig):
        run = heating(rig)
        assert windows.shutdown_level > 0x280, "a launcher that is ended first takes us with it"
        ENDINGS[ending](windows)
        assert_closed(rig, run)

    play(windows, scene)


def test_making_safe_waits_for_no_run_no_loop_no_log_and_no_other_device(play):
    windows = Windows()
    stuck, free, handed_back = (threading.Event() for _ in range(3))

    def hang(*_):
        stuck.set()
        free.wait(PATIENCE_S)

    def scene(rig):
        heating(rig)
        sim = rig.sim
        sim.start_line.stop_requested = hang
        stuck.wait(PATIENCE_S)
        rig.loop.call_soon_threadsafe(handed_back.wait, PATIENCE_S)
        make_safe = sim.hot_jet.make_safe
        sim.hot_jet.make_safe = lambda: hang() or make_safe()
        with ThreadPoolExecutor(1) as pool:
            with rig.daemon.hub._lock, rig.daemon.controller._lock:
                handled = pool.submit(windows.console_event, os_.CTRL_CLOSE)
                until(lambda: sim.modulator.safe)
                assert not handled.done()
                free.set()
                until(rig.is_safe)
            handed_back.set()
            assert handled.result()

    play(windows, scene)


def test_closing_the_console_during_start_up_begins_no_saved_sequence(play, tmp_path):
    windows, compiling, compiled = Windows(), threading.Event(), threading.Event()
    saved = tmp_path / "data/state/sequence.json"
    saved.parent.mkdir(parents=True)
    rows = [{"sample": "a", "method": "long"}]
    saved.write_text(json.dumps({"format_version": 1, "paused": None, "rows": rows}))

    def scene(rig):
        compiling.wait(PATIENCE_S)
        rig.sim.oven.follow(200)
        with ThreadPoolExecutor(1) as pool:
            handled = pool.submit(windows.console_event, os_.CTRL_CLOSE)
            until(rig.is_safe)
            assert not handled.done()
            compiled.set()
        assert rig.states() == ["idle"]

    play(windows, scene, warm_up=lambda: (compiling.set(), compiled.wait(PATIENCE_S)))


def test_devices_that_have_been_closed_are_left_alone(tmp_path):
    with rig_in(tmp_path) as rig:
        rig.daemon.shut_down()
        calls = []
        rig.sim.oven.make_safe = rig.sim.modulator.make_safe = lambda: calls.append("make_safe")
        rig.daemon.make_safe()
    assert not calls


def test_closing_the_console_of_the_demo(play):
    windows = Windows()

    def scene(rig):
        run = rig.wait("slice")["run"]
        assert windows.console_event(os_.CTRL_CLOSE)
        assert_closed(rig, run)

    play(windows, scene, lambda daemon: run_demo(daemon, BROKER, NO_PAGE, "long", True))


def test_a_service_outlasts_a_logoff_and_a_shutdown_that_is_called_off(play):
    windows = Windows(session=0)

    def scene(rig):
        run = heating(rig)
        assert windows.console_event(os_.CTRL_LOGOFF), "passed on, it would become a SIGBREAK"
        windows.end_session(os_.ENDSESSION_LOGOFF)
        windows.end_session(cancelled=True)
        assert not windows.console_event(os_.CTRL_C)
        assert not windows.console_event(os_.CTRL_BREAK)
        rig.wait("slice", since=len(rig.messages))
        assert rig.states()[-1] == "running"
        assert not rig.sim.oven.safe
        assert windows.console_event(os_.CTRL_SHUTDOWN)
        assert_closed(rig, run)

    play(windows, scene)


@pytest.mark.parametrize(
    ("call", "ending"),
    [("CreateWindowExW", "close"), ("SetConsoleCtrlHandler", "shutdown, with user32")],
)
def test_a_call_that_fails_is_logged_and_the_daemon_serves(play, call, ending):
    windows = Windows(failing=[call])

    def scene(rig):
        rig.state("idle")
        assert "End the daemon with Ctrl-C" in rig.daemon.folder.log.read_text("utf-8")
        ENDINGS[ending](windows)

    play(windows, scene)
