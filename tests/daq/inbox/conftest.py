import json
import sys
from pathlib import Path

import pytest

from daq.inbox import child_process
from daq.inbox.watcher import Watcher
from daq.mqtt.hub import Hub
from daq.settings.instrument import load_instrument
from daq.storage.data_folder import DataFolder
from tests.daq.inbox.stand_in import InThisProcess
from tests.daq.processes import ROOT
from tests.daq.rig import Heard


class Desk(Heard):
    """An inbox whose clock the test moves."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.now_s, self.watcher = folder, 0.0, None
        self.inbox, self.data = folder / "inbox", folder / "data"
        for each in (self.inbox, folder / "methods"):
            each.mkdir()

    def restart(self, config=""):
        self.close()
        self.data.mkdir(exist_ok=True)
        path = self.folder / "inbox.toml"
        path.write_text(f'name = "vga"\nmethods = "methods"\n{config}', "utf-8")
        hub, folder = Hub(), DataFolder(self.data)
        self._hearing = hub.subscribe(self.hear)
        self._hearing.__enter__()
        self.watcher = Watcher(self.inbox, load_instrument(path), folder, hub, lambda: self.now_s)

    def hear(self, message):
        self.messages.append((message.topic, json.loads(message.json())))

    def look(self, after_s=0):
        self.now_s += after_s
        self.watcher.step()

    def settle(self):
        """Let the quiet time pass, and give the messages with which runs have ended in it."""
        since = len(self.messages)
        self.look()
        self.look(10)
        return [body for body in self.on("run", since) if "outcome" in body]

    def names(self):
        return [Path(end["file"]).relative_to(self.inbox).as_posix() for end in self.settle()]

    def close(self):
        if self.watcher:
            self.watcher.close()


@pytest.fixture
def bare_desk(tmp_path):
    desk = Desk(tmp_path)
    desk.restart()
    yield desk
    desk.close()


@pytest.fixture
def desk(bare_desk, monkeypatch):
    """The real analysis, without the seconds that a new process takes to load it."""
    monkeypatch.setattr("daq.inbox.intake.ChildProcess", InThisProcess)
    return bare_desk


@pytest.fixture
def fragile_desk(bare_desk, monkeypatch):
    """A real process, which crashes or hangs on a file of that name."""
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setattr(
        child_process, "COMMAND", (sys.executable, "-m", "tests.daq.inbox.stand_in")
    )
    return bare_desk
